"""The core always minimises. This is the sign that makes a study's values so."""

from __future__ import annotations

from optuna.study import Study, StudyDirection


def sign_of(study: Study) -> float:
    """1 to minimise, -1 to maximise."""
    if len(study.directions) != 1:
        raise ValueError(
            f"The contraction method needs one objective, and this study has "
            f"{len(study.directions)}. Use optuna.samplers.TPESampler or NSGAIISampler, or turn "
            "the other objectives into constraints."
        )
    return -1.0 if study.directions[0] == StudyDirection.MAXIMIZE else 1.0
