"""How often a cut drops a true minimiser, by the confidence parameter t."""

import optuna

from benchmarks import runner
from benchmarks.paper import EXPERIMENTS
from optuna_contraction.core.sets.region import Region
from optuna_contraction.report.snapshot import Snapshot

NAMES = ("branin", "sin2", "deceptive", "rosenbrock-2", "lipschitz", "holder", "trap")
SETTINGS = (("paper", 2.0), ("paper", 3.5), ("paper", 4.5), ("default", None))
N_TRIALS = 120
N_CUTS = 8


def retention(name: str, method: str, confidence: float | None, seed: int) -> tuple[int, bool]:
    """The cuts up to the first that drops a minimiser, and whether there is such a one."""
    function = EXPERIMENTS[name].function
    options = {"confidence": confidence, "max_contractions": N_CUTS} if confidence else {}
    study = optuna.create_study(sampler=runner.make_sampler(method, seed, **options))
    study.optimize(function, n_trials=N_TRIALS)
    snapshot = Snapshot(study)
    params = [{f"x{j}": x for j, x in enumerate(point)} for point in function.minimisers]
    points = snapshot.space.encode(params)
    cuts = snapshot.region.cuts[:N_CUTS]
    for count, cut in enumerate(cuts, start=1):
        if not Region(snapshot.region.domain, (cut,)).contains(points).all():
            return count, True
    return len(cuts), False


def main() -> None:
    args = runner.parser(__doc__, seeds=10).parse_args()
    names, seeds = runner.selected(NAMES, args), range(args.seeds)
    jobs = [(name, *setting, seed) for name in names for setting in SETTINGS for seed in seeds]
    results = runner.run_all(retention, jobs, args)

    def cell(group: list[str], setting: tuple[str, float | None]) -> str:
        outcomes = [results[(name, *setting, seed)] for name in group for seed in seeds]
        return f"{sum(lost for _, lost in outcomes)} of {sum(cuts for cuts, _ in outcomes)}"

    groups = {**{name: [name] for name in names}, "all": names}
    rows = [[label, *(cell(group, s) for s in SETTINGS)] for label, group in groups.items()]
    header = ["problem", *(f"t = {t}" if t else method for method, t in SETTINGS)]
    runner.print_table(f"Cuts that dropped a minimiser, in {args.seeds} runs each", header, rows)


if __name__ == "__main__":
    main()
