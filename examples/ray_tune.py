"""The sampler inside Ray Tune's OptunaSearch, on a local Ray. Needs ray[tune]."""

import math
import os
import tempfile

os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")

import ray
from ray import tune
from ray.tune.search.optuna import OptunaSearch

from optuna_contraction import ContractionSampler


def train(config: dict[str, float]) -> dict[str, float]:
    # Return a finite value or raise: after a NaN, Ray leaves the Optuna trial running for ever.
    return {"loss": (math.log10(config["rate"]) + 3) ** 2 + (config["momentum"] - 0.9) ** 2}


ray.init(num_cpus=2, include_dashboard=False)  # Give `address` to join a cluster.
with tempfile.TemporaryDirectory() as folder:
    tuner = tune.Tuner(
        train,
        param_space={"rate": tune.loguniform(1e-6, 1), "momentum": tune.uniform(0, 1)},
        tune_config=tune.TuneConfig(
            search_alg=OptunaSearch(sampler=ContractionSampler(seed=0)),
            metric="loss",
            mode="min",
            num_samples=24,
            max_concurrent_trials=2,  # Without a limit Ray asks for trials long before results.
            reuse_actors=True,
        ),
        run_config=tune.RunConfig(storage_path=folder, verbose=0),
    )
    best = tuner.fit().get_best_result()
print(f"Best loss {best.metrics['loss']:.3g} with {best.config}")
