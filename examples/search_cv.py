"""scikit-learn's search interface, through OptunaSearchCV. Needs optuna-integration."""

import optuna
from optuna.distributions import FloatDistribution
from optuna_integration import OptunaSearchCV
from sklearn.datasets import load_wine
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from optuna_contraction import ContractionSampler, get_contraction

optuna.logging.set_verbosity(optuna.logging.WARNING)
search = OptunaSearchCV(
    make_pipeline(StandardScaler(), SVC()),
    {
        "svc__C": FloatDistribution(1e-3, 1e3, log=True),
        "svc__gamma": FloatDistribution(1e-5, 10, log=True),
    },
    study=optuna.create_study(direction="maximize", sampler=ContractionSampler(seed=0)),
    n_trials=40,
)
search.fit(*load_wine(return_X_y=True))
print(f"Best accuracy {search.best_score_:.4f} with {search.best_params_}")
print(get_contraction(search.study_))
