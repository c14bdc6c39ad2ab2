"""Quality and proposal rate with 1, 8 and 64 simulated asynchronous workers."""

import heapq
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import optuna
from optuna.storages import BaseStorage, GrpcStorageProxy

from benchmarks import functions, runner
from benchmarks.suites import Objective

FUNCTIONS = {"branin": functions.BRANIN, "rosenbrock-4": functions.rosenbrock(4)}
WORKERS = (1, 8, 64)
TARGET = 1e-4
MOST_TRIALS = 1500
N_TIMED = 150
_SERVER = (
    "import optuna, sys; optuna.storages.run_grpc_proxy_server("
    "optuna.storages.get_storage(sys.argv[1]), host='127.0.0.1', port=int(sys.argv[2]))"
)


def simulate(
    study: optuna.Study, objective: Objective, n_workers: int, seed: int
) -> Iterator[float]:
    """Yields values as trials finish. Each takes a log-normal time; its worker never idles."""
    rng, now = np.random.default_rng(seed), 0.0
    running: list[tuple[float, int, float]] = []
    while True:
        while len(running) < n_workers:
            trial = study.ask()
            entry = now + rng.lognormal(0, 0.5), trial.number, objective(trial)
            heapq.heappush(running, entry)
        now, number, value = heapq.heappop(running)
        study.tell(number, value)
        yield value


def trials_to_target(name: str, n_workers: int, seed: int) -> float:
    study = optuna.create_study(sampler=runner.make_sampler("default", seed))
    values = zip(
        range(1, MOST_TRIALS + 1), simulate(study, FUNCTIONS[name], n_workers, seed), strict=False
    )
    return next((count for count, value in values if value <= TARGET), float("inf"))


def proposals_per_second(storage: BaseStorage | str | None, n_workers: int) -> str:
    study = optuna.create_study(storage=storage, sampler=runner.make_sampler("default", 0))
    start = time.perf_counter()
    for _ in zip(
        range(N_TIMED), simulate(study, FUNCTIONS["rosenbrock-4"], n_workers, 0), strict=False
    ):
        pass
    rate = (N_TIMED - 1 + n_workers) / (time.perf_counter() - start)
    return f"{rate:.0f}"


@contextmanager
def grpc_proxy(url: str) -> Iterator[GrpcStorageProxy]:
    """A proxy on loopback, in a process of its own, in front of the database at ``url``."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", _SERVER, url, str(port)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            proxy = GrpcStorageProxy(host="127.0.0.1", port=port)
            proxy.wait_server_ready(60)
            yield proxy
        finally:
            server.kill()


def main() -> None:
    parser = runner.parser(__doc__, seeds=10)
    parser.add_argument("--storage", help="a scratch database's URL, also timed behind a proxy")
    args = parser.parse_args()
    runner.quiet()
    names, seeds = runner.selected(FUNCTIONS, args), range(args.seeds)
    jobs = [(name, n, seed) for name in names for n in WORKERS for seed in seeds]
    results = runner.run_all(trials_to_target, jobs, args)

    def spread(name: str, n: int) -> str:
        counts = [results[name, n, seed] for seed in seeds]
        return f"{np.median(counts):g} ({min(counts):g} to {max(counts):g})"

    header = ["workers", *map(str, WORKERS)]
    rows = [[name, *(spread(name, n) for n in WORKERS)] for name in names]
    runner.print_table(f"Finished trials to reach {TARGET}: median (range)", header, rows)
    rows = [["in memory", *(proposals_per_second(None, n) for n in WORKERS)]]
    if args.storage:
        rows.append(["database", *(proposals_per_second(args.storage, n) for n in WORKERS)])
        with grpc_proxy(args.storage) as proxy:
            rows.append(["gRPC proxy", *(proposals_per_second(proxy, n) for n in WORKERS)])
    runner.print_table("Proposals per second from one process, storage included", header, rows)


if __name__ == "__main__":
    main()
