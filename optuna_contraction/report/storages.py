"""Opens a stored study without creating a file or a table, as Optuna's own classes would."""

import sqlite3
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import optuna
import sqlalchemy
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalRedisBackend

_SQLITE_HEADER = b"SQLite format 3"


def load_study(location: str, name: str) -> optuna.Study:
    """From a database or Redis URL, or the path of a journal or SQLite file."""
    storage = _from_url(location) if "://" in location else _from_path(Path(location))
    names = optuna.get_all_study_names(storage)
    if name not in names:
        raise ValueError(f"No study is named {name!r}. The storage has {names[:10] or 'none'}.")
    return optuna.load_study(study_name=name, storage=storage)


def kind_of(path: Path) -> str | None:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    with path.open("rb") as file:
        start = file.read(len(_SQLITE_HEADER))
    if start == _SQLITE_HEADER:
        return "sqlite"
    return "journal" if start.startswith(b'{"op_code"') else None


def _from_url(location: str) -> BaseStorage:
    if location.startswith(("redis://", "rediss://")):
        return _redis(location)
    url = sqlalchemy.make_url(location)
    if url.get_backend_name() != "sqlite":
        return _database(url.render_as_string(hide_password=False), str(url), {})
    if url.host or not url.database:
        raise ValueError(f"{location} names no file. It takes three slashes: sqlite:///study.db")
    is_uri = "uri" in url.query and url.database.startswith("file:")
    path = Path(unquote(urlsplit(url.database).path) if is_uri else url.database)
    kind_of(path)
    return _sqlite(path)


def _from_path(path: Path) -> BaseStorage:
    kind = kind_of(path)
    if kind == "sqlite":
        return _sqlite(path)
    if kind is None:
        raise ValueError(f"{path} is neither an SQLite database nor a journal as Optuna writes.")
    try:
        return JournalStorage(JournalFileBackend(str(path)))
    except (AssertionError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"The journal {path} is damaged: {error!r}") from error


def _redis(url: str) -> BaseStorage:
    try:
        errors = import_module("redis").RedisError
    except ImportError as error:
        raise ImportError("A journal on Redis needs `pip install redis`.") from error
    try:
        return JournalStorage(JournalRedisBackend(url))
    except errors as error:
        raise OSError(f"Cannot read the journal on Redis: {error}") from error


def _sqlite(path: Path) -> BaseStorage:
    """By a connection of our own, since not every path can be written as a URL."""
    uri = f"{path.resolve().as_uri()}?mode=rw"
    return _database("sqlite://", str(path), {"creator": lambda: sqlite3.connect(uri, uri=True)})


def _database(url: str, label: str, arguments: dict[str, Any]) -> BaseStorage:
    engine = sqlalchemy.create_engine(url, **arguments)
    try:
        with engine.connect() as connection:
            for table in ("studies", "version_info", "alembic_version"):
                rows = sqlalchemy.select(sqlalchemy.func.count()).select_from(
                    sqlalchemy.table(table)
                )
                if not sqlalchemy.inspect(connection).has_table(table) or not connection.scalar(
                    rows
                ):
                    raise ValueError(f"{label} holds no Optuna study.")
    finally:
        engine.dispose()
    template = url.replace("{", "{{").replace("}", "}}")  # Optuna formats it.
    return RDBStorage(template, engine_kwargs=arguments, skip_table_creation=True)
