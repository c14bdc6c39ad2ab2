"""The core always minimises. These are the signs that make a study's values so."""

from optuna.study import Study, StudyDirection

from optuna_contraction.core.space.dominance import MAX_OBJECTIVES

Signs = tuple[float, ...]


def signs_of(study: Study) -> Signs:
    """Per objective, 1 to minimise and -1 to maximise."""
    return tuple(-1.0 if d == StudyDirection.MAXIMIZE else 1.0 for d in study.directions)


def check_count(n_objectives: int) -> None:
    if n_objectives > MAX_OBJECTIVES:
        raise ValueError(
            f"The contraction method handles at most {MAX_OBJECTIVES} objectives, and this study "
            f"has {n_objectives}. Use optuna.samplers.NSGAIIISampler or TPESampler, or turn some "
            "objectives into constraints."
        )
