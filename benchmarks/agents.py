"""Reinforcement learning, where one setting can succeed or fail by the seed alone.

A Q-learner crosses a slippery grid from its first cell to its last. A hole ends the episode.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass

from optuna.trial import BaseTrial

_MOVES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_MOST_STEPS, _STEP_COST, _N_SCORED = 40, 0.01, 30


@dataclass(frozen=True)
class World:
    """``slip`` is the chance that a move goes in a random direction."""

    size: int
    holes: tuple[int, ...]
    slip: float
    n_episodes: int

    @property
    def name(self) -> str:
        return f"agent/{self.size}x{self.size}"

    def objective(self, seed: int) -> Callable[[BaseTrial], float]:
        rng = random.Random(seed)
        return lambda trial: self._loss(trial, rng)

    def _loss(self, trial: BaseTrial, rng: random.Random) -> float:
        """Minus the mean return of the last episodes."""
        rate = trial.suggest_float("rate", 1e-3, 1, log=True)
        discount = trial.suggest_float("discount", 0.8, 1)
        curiosity = trial.suggest_float("curiosity", 0.01, 1)
        decay = trial.suggest_float("decay", 0.9, 1)
        hope = trial.suggest_float("hope", -1, 1)
        table, returns = [[hope] * len(_MOVES) for _ in range(self.size**2)], []
        for episode in range(self.n_episodes):
            cell, total = 0, 0.0
            for _ in range(_MOST_STEPS):
                values = table[cell]
                curious = rng.random() < curiosity * decay**episode
                action = rng.randrange(len(_MOVES)) if curious else values.index(max(values))
                cell, reward, done = self._step(cell, action, rng)
                future = 0.0 if done else discount * max(table[cell])
                values[action] += rate * (reward + future - values[action])
                total += reward
                if done:
                    break
            returns.append(total)
        return -sum(returns[-_N_SCORED:]) / _N_SCORED

    def _step(self, cell: int, action: int, rng: random.Random) -> tuple[int, float, bool]:
        down, right = rng.choice(_MOVES) if rng.random() < self.slip else _MOVES[action]
        row, column = divmod(cell, self.size)
        if 0 <= row + down < self.size and 0 <= column + right < self.size:
            cell += self.size * down + right
        if cell in self.holes:
            return cell, -1.0, True
        return (cell, 1.0, True) if cell == self.size**2 - 1 else (cell, -_STEP_COST, False)


WORLDS = [
    World(4, (5, 7, 11, 12), 0.2, 80),
    World(5, (7, 11, 18), 0.2, 80),
    World(6, (9, 13, 22, 26), 0.15, 120),
    World(7, (11, 16, 29, 33, 38), 0.1, 120),
]
