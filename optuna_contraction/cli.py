"""The ``optuna-contraction`` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import sqlalchemy

from optuna_contraction.report.contraction import Contraction
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.report.storages import kind_of, load_study
from optuna_contraction.report.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="optuna-contraction")
    commands = parser.add_subparsers(dest="command", required=True)
    report = commands.add_parser("report", help="say what a stored study's trials show")
    default = os.environ.get("OPTUNA_STORAGE")
    report.add_argument(
        "--storage",
        default=default,
        required=not default,
        help="a database or Redis URL, or a journal or SQLite file (default: $OPTUNA_STORAGE)",
    )
    report.add_argument("--study-name", required=True)
    report.add_argument("--html", type=Path, metavar="FILE", help="also write the plots to FILE")
    args = parser.parse_args(argv)
    try:
        study = load_study(args.storage, args.study_name)
        snapshot = Snapshot(study)
        _show(str(Contraction(snapshot)))
        if args.html is not None:
            from optuna_contraction.visualization._page import html_page

            if args.html.is_file() and kind_of(args.html) is not None:
                raise ValueError(f"{args.html} is a database or journal, and is left as it is.")
            args.html.write_text(html_page(study, snapshot), encoding="utf-8")
    except (
        ImportError,
        OSError,
        RuntimeError,
        ValueError,
        sqlalchemy.exc.SQLAlchemyError,
    ) as error:
        print(f"optuna-contraction: {printable(_first_line(error))}", file=sys.stderr)
        return 1
    return 0


def _show(text: str) -> None:
    """Spells out the letters that the output's encoding lacks, such as a Windows code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _first_line(error: Exception) -> str:
    if isinstance(error, sqlalchemy.exc.SQLAlchemyError):  # It goes on with its SQL.
        return str(error).splitlines()[0]
    return str(error)
