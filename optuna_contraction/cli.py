"""The ``optuna-contraction`` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import optuna
import sqlalchemy
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend

from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.snapshot import Snapshot

_SQLITE_HEADER = b"SQLite format 3"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="optuna-contraction")
    commands = parser.add_subparsers(dest="command", required=True)
    report = commands.add_parser("report", help="show how far a stored study has contracted")
    default = os.environ.get("OPTUNA_STORAGE")
    report.add_argument(
        "--storage",
        default=default,
        required=not default,
        help="a database URL, or the path of a journal or SQLite file (default: $OPTUNA_STORAGE)",
    )
    report.add_argument("--study-name", required=True)
    report.add_argument("--html", type=Path, metavar="FILE", help="also write the plots to FILE")
    args = parser.parse_args(argv)
    try:
        study = _load(args.storage, args.study_name)
        snapshot = Snapshot(study)
        print(Contraction(snapshot))
        if args.html is not None:
            from optuna_contraction.visualization._page import html_page

            if args.html.is_file() and _kind_of(args.html) is not None:
                raise ValueError(f"{args.html} is a database or journal, and is left as it is.")
            args.html.write_text(html_page(study, snapshot), encoding="utf-8")
    except (
        ImportError,
        OSError,
        RuntimeError,
        ValueError,
        sqlalchemy.exc.SQLAlchemyError,
    ) as error:
        print(f"optuna-contraction: {str(error).splitlines()[0]}", file=sys.stderr)
        return 1
    return 0


def _load(location: str, name: str) -> optuna.Study:
    storage = _open(location)
    names = optuna.get_all_study_names(storage)
    if name not in names:
        raise ValueError(f"No study is named {name!r}. The storage has {names[:10] or 'none'}.")
    return optuna.load_study(study_name=name, storage=storage)


def _open(location: str) -> BaseStorage:
    """Opens a storage without creating a file or a table, as Optuna's own classes would."""
    if "://" in location:
        url = sqlalchemy.make_url(location)
        if url.get_backend_name() == "sqlite" and "uri" not in url.query:
            _kind_of(Path(url.database or ""))
    elif (kind := _kind_of(Path(location))) == "sqlite":
        url = sqlalchemy.URL.create("sqlite", database=location)
    elif kind == "journal":
        try:
            return JournalStorage(JournalFileBackend(location))
        except (AssertionError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"The journal {location} is damaged: {error!r}") from error
    else:
        raise ValueError(
            f"{location} is neither an SQLite database nor a journal as Optuna writes."
        )
    engine = sqlalchemy.create_engine(url)
    try:
        if not sqlalchemy.inspect(engine).has_table("studies"):
            raise ValueError(f"{url} holds no Optuna study.")
    finally:
        engine.dispose()
    return RDBStorage(url.render_as_string(hide_password=False), skip_table_creation=True)


def _kind_of(path: Path) -> str | None:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    with path.open("rb") as file:
        start = file.read(len(_SQLITE_HEADER))
    if start == _SQLITE_HEADER:
        return "sqlite"
    return "journal" if start.startswith(b'{"op_code"') else None
