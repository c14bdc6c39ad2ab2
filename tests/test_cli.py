import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from optuna_contraction import get_contraction
from optuna_contraction.cli import main
from tests.helpers import DATA, bowl, run
from tests.servers import connect, free_port


@pytest.mark.parametrize("kind", ["sqlite", "journal", "postgresql", "redis"])
def test_the_command_prints_the_report_and_writes_the_page(kind, storage_factory, tmp_path, capsys):
    address = storage_factory(kind)
    study, page = run(bowl, 25, storage=connect(address)), tmp_path / "report.html"
    location = address.removeprefix("journal:")
    assert (
        main(["report", "--storage", location, "--study-name", "study", "--html", str(page)]) == 0
    )
    assert capsys.readouterr().out == f"{get_contraction(study)}\n"
    assert "contraction-stages" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("location", "name", "words"),
    [
        ("sqlite:///absent.db", "study", "no file absent.db"),
        ("absent.log", "study", "no file absent.log"),
        ("sqlite:///study.db", "other", "No study is named 'other'"),
        ("study.db", "other", "No study is named 'other'"),
        ("study.log", "other", "No study is named 'other'"),
        ("sqlite:///empty", "study", "holds no Optuna study"),
        ("sqlite:///notes", "study", "not a database"),
        ("notes", "study", "neither"),
        ("damaged.log", "study", "damaged"),
        ("sqlite:///file:absent.db?uri=true", "study", "no file absent.db"),
        ("sqlite://study.db", "study", "three slashes"),
        ("foreign.db", "study", "holds no Optuna study"),
        ("absent\n\x1b[2J", "study", "no file absent\\n\\x1b[2J"),
        ("unknown://", "study", "unknown"),
    ],
)
def test_a_mistake_gives_one_line_and_creates_nothing(
    location, name, words, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for address in ("sqlite:///study.db", "journal:study.log"):
        if address.endswith(location[-8:]):
            run(bowl, 1, storage=connect(address))
    for file, text in (
        ("empty", ""),
        ("notes", "words " * 50),
        ("damaged.log", '{"op_code": 0}\n'),
    ):
        (tmp_path / file).write_text(text)
    with closing(sqlite3.connect("foreign.db")) as foreign:
        foreign.executescript("create table studies (title); insert into studies values ('a')")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", "--storage", location, "--study-name", name, "--html", "out.html"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_redis_server_that_is_down_or_empty_gives_one_line(storage_factory, capsys):
    empty, down = storage_factory("redis"), f"redis://:secret@127.0.0.1:{free_port()}"
    for address, words in ((empty, "No study is named 'study'"), (down, "Redis")):
        assert main(["report", "--storage", address, "--study-name", "study"]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line
        assert "secret" not in line
    assert not pytest.importorskip("redis").Redis.from_url(empty).keys()


def test_the_page_never_overwrites_a_storage(tmp_path):
    path = tmp_path / "study.log"
    run(bowl, 2, storage=connect(f"journal:{path}"))
    before = path.read_bytes()
    arguments = ["report", "--storage", path, "--study-name", "study", "--html", path]
    result = subprocess.run(
        [sys.executable, "-m", "optuna_contraction", *arguments], capture_output=True
    )
    assert (result.returncode, path.read_bytes()) == (1, before)
    assert b"left as it is" in result.stderr


@pytest.mark.slow
def test_a_name_that_the_output_cannot_encode_is_spelt_out(tmp_path):
    """Windows writes to a file or a pipe in its local code page."""
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    study = run(lambda trial: trial.suggest_float("éλ", 0, 1), 12, storage=storage)
    arguments = ["report", "--storage", storage, "--study-name", "study"]
    output = subprocess.check_output(
        [sys.executable, "-m", "optuna_contraction", *arguments],
        env={**os.environ, "PYTHONIOENCODING": "cp1252"},
        encoding="cp1252",
    )
    assert output == f"{get_contraction(study)}\n".replace("λ", "\\u03bb")


def test_the_storage_defaults_to_optunas_variable(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("OPTUNA_STORAGE", raising=False)
    with pytest.raises(SystemExit):
        main(["report", "--study-name", "paper"])
    assert "--storage" in capsys.readouterr().err
    monkeypatch.setenv("OPTUNA_STORAGE", str(DATA / "format-1.log"))
    assert main(["report", "--study-name", "other"]) == 1
    assert "['adaptive', 'paper']" in capsys.readouterr().err
    page = tmp_path / "report.html"
    page.write_text("last week's report")
    assert main(["report", "--study-name", "adaptive", "--html", str(page)]) == 0
    assert page.read_text(encoding="utf-8").count("<html") == 1


@pytest.mark.parametrize(
    ("name", "location"),
    [
        ("a?b{c}%20#.db", "a?b{c}%20#.db"),
        ("a{b}.db", "sqlite:///a{b}.db"),
        ("a.db", "sqlite:///file:a.db?uri=true"),
    ],
)
@pytest.mark.slow
def test_any_path_opens_and_no_name_steers_the_terminal(
    name, location, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    run(lambda trial: trial.suggest_float("x\n\x1b[2J", 0, 1), 12, storage="sqlite:///plain.db")
    (tmp_path / "plain.db").rename(name)
    assert main(["report", "--storage", location, "--study-name", "study"]) == 0
    output = capsys.readouterr().out
    assert "\x1b" not in output
    assert "x\\n\\x1b[2J" in output
    assert [path.name for path in tmp_path.iterdir()] == [name]
