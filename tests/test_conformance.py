import pytest
from optuna.testing import pytest_samplers as cases

from optuna_contraction import ContractionSampler


@pytest.mark.filterwarnings("ignore::UserWarning")
class TestContractionSampler(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture(params=["adaptive", "paper"])
    def sampler(self, request):
        return lambda: ContractionSampler(method=request.param, n_startup_trials=0)
