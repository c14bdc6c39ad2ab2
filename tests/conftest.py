import gc
import os

import optuna
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from tests.servers import postgresql, postgresql_server, storage_factory  # noqa: F401

settings.register_profile(
    "quick", deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
optuna.logging.set_verbosity(optuna.logging.ERROR)
os.environ["OMP_NUM_THREADS"] = "1"  # As one_thread, for child processes and later imports.


def pytest_collection_finish():
    """Spares the garbage collector its walks through all that Ax and torch have imported."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Test processes share the cores."""
    with threadpool_limits(1):
        yield
