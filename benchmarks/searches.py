"""Other things that people search with Optuna. The default was developed on none of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from optuna.trial import BaseTrial
from sklearn import datasets, ensemble, linear_model, metrics, neighbors, preprocessing, svm, tree
from sklearn.cluster import DBSCAN
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectPercentile, f_regression
from sklearn.pipeline import make_pipeline

from benchmarks.live import halves

_N_FEATURES = 20
_GRADES = (0.15, 0.45, 0.7, 0.9)  # The quantiles of the target at which the next grade begins.


@dataclass(frozen=True)
class Search:
    loss: Callable[[BaseTrial, str], float]
    data: str

    @property
    def name(self) -> str:
        return f"{self.loss.__name__}/{self.data}"

    def objective(self, seed: int) -> Callable[[BaseTrial], float]:
        return lambda trial: float(self.loss(trial, self.data))


def _error(model: Any, data: str, features: Callable[[Any], Any] = np.asarray) -> float:
    x, y, x_valid, y_valid = halves(data)
    predicted = model.fit(features(x), y).predict(features(x_valid))
    return np.sqrt(metrics.mean_squared_error(y_valid, predicted))


def selection(trial: BaseTrial, data: str) -> float:
    """A switch for each feature, and for some of their products."""
    n_own = halves(data)[0].shape[1]
    a, b = np.random.default_rng(0).integers(n_own, size=(2, _N_FEATURES - n_own))
    used = [trial.suggest_categorical(f"use{j}", [False, True]) for j in range(_N_FEATURES)]
    model = neighbors.KNeighborsRegressor(trial.suggest_int("k", 1, 50))
    return _error(model, data, lambda x: np.hstack([x, x[:, a] * x[:, b]]) * used)


@cache
def _predictions(data: str) -> Any:
    """Of eight models on the validation rows. The last is gradient boosting."""
    x, y, x_valid, _ = halves(data)
    models = [
        linear_model.Ridge(),
        linear_model.Lasso(0.05),
        svm.SVR(),
        svm.SVR(C=10),
        neighbors.KNeighborsRegressor(),
        tree.DecisionTreeRegressor(max_depth=4, random_state=0),
        ensemble.ExtraTreesRegressor(30, random_state=0),
        ensemble.GradientBoostingRegressor(random_state=0),
    ]
    return np.array([model.fit(x, y).predict(x_valid) for model in models])


def blend(trial: BaseTrial, data: str) -> float:
    predictions = _predictions(data)
    weights = [trial.suggest_float(f"weight{i}", 0, 1) + 1e-12 for i in range(len(predictions))]
    return metrics.mean_absolute_error(halves(data)[3], np.average(predictions, 0, weights))


def thresholds(trial: BaseTrial, data: str) -> float:
    """Where to cut a regression's output into five grades, by quadratically weighted kappa."""
    y = halves(data)[3]
    cuts = [trial.suggest_float(f"cut{i}", 0.6 * i - 2, 0.6 * i + 0.2) for i in range(len(_GRADES))]
    true = np.digitize(y, np.quantile(y, _GRADES))
    given = np.digitize(_predictions(data)[-1], sorted(cuts))
    return 1 - metrics.cohen_kappa_score(true, given, weights="quadratic")


@cache
def _bundled(data: str) -> tuple[Any, ...]:
    """The first rows of one of scikit-learn's data sets: features, then classes."""
    return tuple(a[:400] for a in getattr(datasets, f"load_{data}")(return_X_y=True))


def clustering(trial: BaseTrial, data: str) -> float:
    """DBSCAN on principal components, by its agreement with the classes."""
    x, y = _bundled(data)
    components = PCA(
        trial.suggest_int("components", 2, min(x.shape[1], 12)),
        whiten=trial.suggest_categorical("whiten", [False, True]),
        svd_solver="full",
    )
    clusters = DBSCAN(
        trial.suggest_float("radius", 0.1, 5),
        min_samples=trial.suggest_int("min_samples", 2, 30),
        metric=trial.suggest_categorical("metric", ["euclidean", "manhattan"]),
    )
    found = make_pipeline(preprocessing.StandardScaler(), components, clusters).fit_predict(x)
    return 1 - metrics.adjusted_rand_score(y, found)


def pipeline(trial: BaseTrial, data: str) -> float:
    """Three optional steps before an elastic net."""
    scalers = {
        "none": "passthrough",
        "range": preprocessing.MinMaxScaler(),
        "robust": preprocessing.RobustScaler(),
        "quantile": preprocessing.QuantileTransformer(n_quantiles=30),
    }
    steps = [scalers[trial.suggest_categorical("scaler", list(scalers))]]
    expansion = trial.suggest_categorical("expansion", ["none", "products", "splines"])
    if expansion == "products":
        mixed_only = trial.suggest_categorical("mixed_only", [False, True])
        steps.append(preprocessing.PolynomialFeatures(interaction_only=mixed_only))
    elif expansion == "splines":
        knots, degree = trial.suggest_int("knots", 2, 8), trial.suggest_int("degree", 1, 3)
        steps.append(preprocessing.SplineTransformer(knots, degree))
    reduction = trial.suggest_categorical("reduction", ["none", "components", "best"])
    if reduction == "components":
        steps.append(PCA(trial.suggest_float("variance", 0.5, 0.999)))
    elif reduction == "best":
        steps.append(SelectPercentile(f_regression, percentile=trial.suggest_int("kept", 20, 100)))
    net = linear_model.ElasticNet(
        trial.suggest_float("alpha", 1e-4, 1, log=True),
        l1_ratio=trial.suggest_float("l1_ratio", 0, 1),
        max_iter=200,
    )
    return _error(make_pipeline(*steps, net), data)


def stepped(trial: BaseTrial, data: str) -> float:
    """LightGBM with no logarithmic scale, and a step in each range."""
    from lightgbm import LGBMRegressor

    model = LGBMRegressor(
        n_estimators=trial.suggest_int("trees", 10, 100, step=10),
        learning_rate=trial.suggest_float("rate", 0.01, 0.5, step=0.01),
        num_leaves=trial.suggest_int("leaves", 20, 300, step=20),
        max_depth=trial.suggest_int("depth", 2, 10),
        min_child_samples=trial.suggest_int("min_leaf", 5, 100, step=5),
        min_split_gain=trial.suggest_float("min_gain", 0, 15, step=0.5),
        subsample=trial.suggest_float("rows", 0.5, 1, step=0.1),
        colsample_bytree=trial.suggest_float("columns", 0.5, 1, step=0.1),
        reg_alpha=trial.suggest_float("l1", 0, 10, step=0.5),
        reg_lambda=trial.suggest_float("l2", 0, 10, step=0.5),
        subsample_freq=1,
        n_jobs=1,
        verbose=-1,
        random_state=0,
    )
    return _error(model, data)


def peak(trial: BaseTrial, data: str) -> float:
    """Fits a peak to a noisy one drawn with the seed ``data``. Most misses score about alike."""
    rng, x = np.random.default_rng(int(data)), np.linspace(0, 10, 150)

    def curve(height: float, place: float, width: float, power: float) -> Any:
        return height * np.exp(-(np.abs((x - place) / width) ** power))

    y = curve(rng.lognormal(), rng.uniform(1, 9), 0.3 * rng.lognormal(0, 0.7), rng.uniform(1, 3))
    y += rng.normal(0, 0.05 * y.std(), len(x))
    fitted = curve(
        trial.suggest_float("height", 0.01, 100, log=True),
        trial.suggest_float("place", 0, 10),
        trial.suggest_float("width", 0.05, 10, log=True),
        trial.suggest_float("power", 1, 3),
    )
    return np.sqrt(metrics.mean_squared_error(y, fitted))


def _on(loss: Callable[[BaseTrial, str], float], data: str) -> dict[str, Search]:
    searches = (Search(loss, name) for name in data.split())
    return {search.name: search for search in searches}


KINDS = {
    "feature selection": _on(selection, "attend beauty catholic wage2"),
    "blending weights": _on(blend, "401k card gpa2 mlb1"),
    "thresholds": _on(thresholds, "attend beauty card htv"),
    "clustering": _on(clustering, "breast_cancer digits iris wine"),
    "preprocessing": _on(pipeline, "401k gpa2 mlb1 wage2"),
    "plain scales with steps": _on(stepped, "card catholic hprice2 htv"),
    "curve fitting": _on(peak, "0 1 2 3"),
}
