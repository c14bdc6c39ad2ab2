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


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Test processes share the cores."""
    with threadpool_limits(1):
        yield
