"""Real storages, all on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
import uuid

import optuna
import pytest
import sqlalchemy
from optuna.storages.journal import JournalFileBackend, JournalRedisBackend

POSTGRESQL = "OPTUNA_CONTRACTION_TEST_POSTGRESQL"
KINDS = ["memory", "sqlite", "journal", "grpc", "postgresql", "redis"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def server(code, port, *arguments):
    """Runs Python code in its own process until it has been left, once it listens on ``port``."""
    return _listening([sys.executable, "-c", code, str(port), *arguments], port)


@contextlib.contextmanager
def _listening(command, port):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            for _ in range(600):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                assert process.poll() is None, "the server stopped"
                time.sleep(0.1)
            yield
        finally:
            process.kill()


def connect(address):
    """A new connection to what ``storage_factory`` returned, in this process or another."""
    kind, _, rest = address.partition(":")
    if kind == "memory":
        return optuna.storages.InMemoryStorage()
    if kind == "journal":
        return optuna.storages.JournalStorage(JournalFileBackend(rest))
    if kind == "redis":
        return optuna.storages.JournalStorage(JournalRedisBackend(address))
    if kind == "grpc":
        return optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=int(rest))
    return optuna.storages.get_storage(address)


@pytest.fixture(scope="session")
def postgresql_server():
    if POSTGRESQL not in os.environ:
        pytest.skip(f"needs a PostgreSQL server: set {POSTGRESQL} to its URL")
    engine = sqlalchemy.create_engine(os.environ[POSTGRESQL], isolation_level="AUTOCOMMIT")
    yield engine
    engine.dispose()


@pytest.fixture
def postgresql(postgresql_server):
    name = f"test_{uuid.uuid4().hex}"
    with postgresql_server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield postgresql_server.url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def storage_factory(request, tmp_path):
    """Makes an empty storage of a kind, and returns its address."""
    with contextlib.ExitStack() as stack:

        def make(kind):
            if kind == "postgresql":
                return request.getfixturevalue("postgresql")
            if kind == "grpc":
                pytest.importorskip("grpc")
                code = (
                    "import optuna, sys; optuna.storages.run_grpc_proxy_server("
                    "optuna.storages.InMemoryStorage(), host='127.0.0.1', port=int(sys.argv[1]))"
                )
                port = free_port()
                stack.enter_context(server(code, port))
                return f"grpc:{port}"
            if kind == "redis":
                pytest.importorskip("redis")
                program, port = shutil.which("redis-server"), free_port()
                if program is None:
                    pytest.skip("needs redis-server on the path")
                options = ["--bind", "127.0.0.1", "--port", str(port), "--dir", str(tmp_path)]
                stack.enter_context(_listening([program, *options, "--logfile", "redis.log"], port))
                return f"redis://127.0.0.1:{port}"
            return {
                "memory": "memory:",
                "sqlite": f"sqlite:///{tmp_path / 'study.db'}",
                "journal": f"journal:{tmp_path / 'study.log'}",
            }[kind]

        yield make
