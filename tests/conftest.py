import optuna
import pytest
from hypothesis import HealthCheck, settings

from optuna_contraction.core.numerics import exclusive
from tests.servers import postgresql, postgresql_server, storage_factory  # noqa: F401

settings.register_profile(
    "quick", deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.fixture
def one_thread():
    with exclusive():
        yield
