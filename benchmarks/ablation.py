"""What each part of the default is worth: the scores with that part taken out."""

import math
from dataclasses import replace
from typing import Any
from unittest import mock

from benchmarks import runner, scoring
from benchmarks.suites import SUITES, TUNING
from optuna_contraction.core.policies.adaptive import tuning

COLUMNS = ("paper", "bbob", "live")
# The BBOB functions on which samplers differ most; the others are solved by all or by none.
SUBSETS = {"bbob": [f"f{k}-5d" for k in (2, 7, 8, 10, 12, 13)]}
PARTS: dict[str, dict[str, Any]] = {
    "default": {"MAX_ROTATED": tuning.MAX_ROTATED},
    "no cuts": {"MIN_STAGE": tuning.PerAxis(math.inf, 0)},
    "only tested cuts": {"FULL_STAGE": tuning.PerAxis(math.inf, 0)},
    "no halo": {"HALO": tuning.PerAxis(0, 0), "RECENT": tuning.PerAxis(1, 0)},
    "no rotation": {"MAX_ROTATED": 0},
    "no warp": {"PRIORS": tuple(replace(prior, max_log_warp=0.0) for prior in tuning.PRIORS)},
    "no central start": {"FIRST_SPREAD": 1.0, "STARTUP_SPREAD": 1.0},
    "never rough": {"PRIORS": (tuning.SMOOTH,), "ROUGH_FROM": math.inf},
    "no minimiser": {"ROUND": ("improvement",) * 9, "EXACT": 0.0},
    "no audits": {"AUDIT_SHARES": (0.0, 0.0, 0.0)},
}


def curve_without(part: str, name: str, seed: int) -> list[float]:
    with mock.patch.multiple(tuning, **PARTS[part]):
        return scoring.best_curve("default", name, seed)


def main() -> None:
    args = runner.parser(__doc__, seeds=12).parse_args()
    suites = {s: runner.selected(SUBSETS.get(s, SUITES[s]), args) for s in COLUMNS}
    suites = {suite: names for suite, names in suites.items() if names}
    runs = [
        (name, seed) for names in suites.values() for name in names for seed in range(args.seeds)
    ]
    results = runner.run_all(curve_without, [(part, *run) for part in PARTS for run in runs], args)

    def score(part: str, suite: str) -> str:
        own, whole = (scoring.curves_of(results, p, suites[suite]) for p in (part, "default"))
        if suite not in TUNING:
            return scoring.summary(scoring.targets_hit(own))[-1]
        return "" if part == "default" else scoring.summary(scoring.wins(own, whole))[-1]

    rows = [[part, *(score(part, suite) for suite in suites)] for part in PARTS]
    title = "Share of targets hit at the full budget; on live, the chance of beating the default"
    runner.print_table(title, ["variant", *suites], rows)


if __name__ == "__main__":
    main()
