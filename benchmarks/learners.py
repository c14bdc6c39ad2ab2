"""Models with the search spaces that people write for them, small enough to train in a blink."""

from typing import Any

from optuna.trial import BaseTrial
from sklearn import ensemble, linear_model, neighbors, neural_network, preprocessing, svm, tree
from sklearn.decomposition import PCA
from sklearn.kernel_approximation import RBFSampler
from sklearn.pipeline import make_pipeline


def lightgbm(trial: BaseTrial, regression: bool, seed: int) -> Any:
    from lightgbm import LGBMClassifier, LGBMRegressor

    return (LGBMRegressor if regression else LGBMClassifier)(
        n_estimators=trial.suggest_int("trees", 10, 100),
        learning_rate=trial.suggest_float("rate", 0.01, 1, log=True),
        num_leaves=trial.suggest_int("leaves", 2, 48),
        min_child_samples=trial.suggest_int("min_leaf", 3, 80),
        subsample=trial.suggest_float("rows", 0.3, 1),
        colsample_bytree=trial.suggest_float("columns", 0.2, 1),
        reg_alpha=trial.suggest_float("l1", 1e-7, 30, log=True),
        reg_lambda=trial.suggest_float("l2", 1e-7, 30, log=True),
        max_bin=trial.suggest_categorical("bins", [15, 31, 63, 127]),
        subsample_freq=1,
        n_jobs=1,
        verbose=-1,
        random_state=seed,
    )


def xgboost(trial: BaseTrial, regression: bool, seed: int) -> Any:
    from xgboost import XGBClassifier, XGBRegressor

    settings = {
        "booster": trial.suggest_categorical("booster", ["gbtree", "gblinear"]),
        "n_estimators": trial.suggest_int("rounds", 5, 60),
        "learning_rate": trial.suggest_float("eta", 0.01, 1, log=True),
        "reg_alpha": trial.suggest_float("alpha", 1e-6, 3, log=True),
        "reg_lambda": trial.suggest_float("lambda", 1e-6, 30, log=True),
    }
    if settings["booster"] == "gbtree":
        settings |= {
            "max_depth": trial.suggest_int("depth", 1, 7),
            "min_child_weight": trial.suggest_float("min_weight", 0.5, 50, log=True),
            "gamma": trial.suggest_float("gamma", 1e-6, 3, log=True),
            "subsample": trial.suggest_float("rows", 0.3, 1),
            "colsample_bytree": trial.suggest_float("columns", 0.3, 1),
            "max_bin": 32,
        }
    return (XGBRegressor if regression else XGBClassifier)(n_jobs=1, random_state=seed, **settings)


def network(trial: BaseTrial, regression: bool, seed: int) -> Any:
    width = trial.suggest_categorical("width", [8, 16, 32, 64])
    return (neural_network.MLPRegressor if regression else neural_network.MLPClassifier)(
        hidden_layer_sizes=[width] * trial.suggest_int("layers", 1, 3),
        activation=trial.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        learning_rate_init=trial.suggest_float("rate", 1e-4, 0.5, log=True),
        alpha=trial.suggest_float("decay", 1e-6, 3, log=True),
        beta_1=trial.suggest_float("beta_1", 0.5, 0.99),
        batch_size=trial.suggest_categorical("batch", [32, 64, 128, 256]),
        max_iter=trial.suggest_int("epochs", 2, 10),
        random_state=seed,
    )


def brief_network(trial: BaseTrial, regression: bool, seed: int) -> Any:
    """Over most of its space it learns next to nothing in its three epochs."""
    layers = range(trial.suggest_int("layers", 1, 3))
    return (neural_network.MLPRegressor if regression else neural_network.MLPClassifier)(
        hidden_layer_sizes=[trial.suggest_int(f"units{i}", 4, 64, log=True) for i in layers],
        activation=trial.suggest_categorical("activation", ["relu", "logistic"]),
        solver=trial.suggest_categorical("solver", ["adam", "sgd"]),
        learning_rate_init=trial.suggest_float("rate", 1e-7, 0.1, log=True),
        alpha=trial.suggest_float("decay", 1e-6, 10, log=True),
        batch_size=128,
        max_iter=3,
        random_state=seed,
    )


def support_vectors(trial: BaseTrial, regression: bool, seed: int) -> Any:
    settings = {
        "kernel": trial.suggest_categorical("kernel", ["linear", "rbf", "poly"]),
        "C": trial.suggest_float("C", 1e-3, 1e3, log=True),
        "max_iter": 2000,
    }
    if settings["kernel"] != "linear":
        settings["gamma"] = trial.suggest_float("gamma", 1e-4, 3, log=True)
    if settings["kernel"] == "poly":
        settings["degree"] = trial.suggest_int("degree", 2, 4)
        settings["coef0"] = trial.suggest_float("coef0", 0, 3)
    if regression:
        return svm.SVR(epsilon=trial.suggest_float("epsilon", 0.003, 1.5, log=True), **settings)
    return svm.SVC(**settings)


def extra_trees(trial: BaseTrial, regression: bool, seed: int) -> Any:
    return (ensemble.ExtraTreesRegressor if regression else ensemble.ExtraTreesClassifier)(
        n_estimators=10,
        max_depth=trial.suggest_int("depth", 2, 20),
        min_samples_leaf=trial.suggest_int("min_leaf", 1, 50, log=True),
        max_features=trial.suggest_float("columns", 0.1, 1),
        min_impurity_decrease=trial.suggest_float("min_gain", 1e-7, 0.1, log=True),
        bootstrap=trial.suggest_categorical("bootstrap", [False, True]),
        random_state=seed,
    )


def one_tree(trial: BaseTrial, regression: bool, seed: int) -> Any:
    return (tree.DecisionTreeRegressor if regression else tree.DecisionTreeClassifier)(
        max_depth=trial.suggest_int("depth", 1, 16),
        min_samples_leaf=trial.suggest_int("min_leaf", 1, 100, log=True),
        min_samples_split=trial.suggest_int("min_split", 2, 100),
        max_features=trial.suggest_float("columns", 0.2, 1),
        ccp_alpha=trial.suggest_float("pruning", 1e-6, 0.1, log=True),
        random_state=seed,
    )


def random_features(trial: BaseTrial, regression: bool, seed: int) -> Any:
    """Stochastic gradient descent on random Fourier features."""
    features = RBFSampler(
        gamma=trial.suggest_float("gamma", 1e-3, 3, log=True),
        n_components=trial.suggest_int("features", 16, 160, log=True),
        random_state=seed,
    )
    kind = linear_model.SGDRegressor if regression else linear_model.SGDClassifier
    descent = kind(
        loss="squared_error" if regression else "log_loss",
        penalty="elasticnet",
        alpha=trial.suggest_float("alpha", 1e-7, 0.1, log=True),
        l1_ratio=trial.suggest_float("l1_ratio", 0, 1),
        learning_rate=trial.suggest_categorical("schedule", ["constant", "invscaling"]),
        eta0=trial.suggest_float("rate", 1e-3, 3, log=True),
        average=trial.suggest_categorical("average", [False, True]),
        max_iter=6,
        random_state=seed,
    )
    return make_pipeline(features, descent)


def nearest_neighbours(trial: BaseTrial, regression: bool, seed: int) -> Any:
    kind = neighbors.KNeighborsRegressor if regression else neighbors.KNeighborsClassifier
    return make_pipeline(
        PCA(
            trial.suggest_float("variance", 0.3, 0.999),
            whiten=trial.suggest_categorical("whiten", [False, True]),
        ),
        kind(
            trial.suggest_int("k", 1, 100, log=True),
            weights=trial.suggest_categorical("weights", ["uniform", "distance"]),
            p=trial.suggest_int("p", 1, 2),
        ),
    )


def any_learner(trial: BaseTrial, regression: bool, seed: int) -> Any:
    """The choice of the model is searched too."""
    learners = {f.__name__: f for f in (one_tree, nearest_neighbours, random_features)}
    return learners[trial.suggest_categorical("learner", list(learners))](trial, regression, seed)


def ridge(trial: BaseTrial, regression: bool, seed: int) -> Any:
    penalty = trial.suggest_float("penalty", 1e-3, 1e4, log=True)
    if regression:
        return linear_model.Ridge(alpha=penalty)
    return linear_model.LogisticRegression(C=1 / penalty)


def radial_machine(trial: BaseTrial, regression: bool, seed: int) -> Any:
    return (svm.SVR if regression else svm.SVC)(
        C=trial.suggest_float("C", 1e-3, 1e3, log=True),
        gamma=trial.suggest_float("gamma", 1e-4, 3, log=True),
        max_iter=2000,
    )


def scaled_machine(trial: BaseTrial, regression: bool, seed: int) -> Any:
    """Each of ten scalers has another best ``gamma``, though no parameter of its own."""
    scalers = {
        "none": None,
        "range": preprocessing.MinMaxScaler(),
        "largest": preprocessing.MaxAbsScaler(),
        "robust": preprocessing.RobustScaler(),
        "uniform": preprocessing.QuantileTransformer(n_quantiles=30),
        "normal": preprocessing.QuantileTransformer(n_quantiles=30, output_distribution="normal"),
        "rows": preprocessing.Normalizer(),
        "whitened": PCA(whiten=True),
        "splines": preprocessing.SplineTransformer(n_knots=3, degree=2),
        "bins": preprocessing.KBinsDiscretizer(6, encode="ordinal", strategy="uniform"),
    }
    scaler = scalers[trial.suggest_categorical("scaler", list(scalers))]
    return make_pipeline(scaler, radial_machine(trial, regression, seed))


def uneven_models(trial: BaseTrial, regression: bool, seed: int) -> Any:
    """A choice of models with one, two, five and nine parameters."""
    learners = {f.__name__: f for f in (ridge, radial_machine, nearest_neighbours, lightgbm)}
    return learners[trial.suggest_categorical("learner", list(learners))](trial, regression, seed)
