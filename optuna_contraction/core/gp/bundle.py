"""The objectives' surrogates side by side, as one model with a column for each."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.cross_validation import leave_one_out_errors
from optuna_contraction.core.gp.surrogate import Surrogate
from optuna_contraction.core.space.dominance import lag


class Bundle:
    """The ``parts`` share their rows and centre. Its z is their whitened coordinates, joined."""

    def __init__(self, parts: Sequence[Surrogate]) -> None:
        self.parts, self.centre = tuple(parts), parts[0].centre

    def __len__(self) -> int:
        return len(self.parts)

    @cached_property
    def z(self) -> Floats:
        return np.hstack([part.z for part in self.parts])

    @cached_property
    def targets(self) -> Floats:
        return _columns([part.targets for part in self.parts])

    @cached_property
    def fitted(self) -> Floats:
        return _columns([part.fitted for part in self.parts])

    @cached_property
    def errors(self) -> Floats:
        """Of leaving one sample out."""
        return _columns([leave_one_out_errors(part) for part in self.parts])

    @property
    def noise(self) -> Floats:
        return np.array([part.noise for part in self.parts])

    @cached_property
    def varying(self) -> list[int]:
        """The objectives that are not constant, or all if there is none."""
        return np.flatnonzero(self.targets.any(axis=0)).tolist() or list(range(len(self)))

    @cached_property
    def relevance(self) -> Floats:
        """Per axis, the highest among the objectives."""
        parts = [self.parts[j] for j in self.varying]
        return np.asarray(np.max([part.hyper.relevance(part.domain) for part in parts], axis=0))

    def warp(self, values: Floats) -> Floats:
        return _columns([part.warp(v) for part, v in zip(self.parts, values.T, strict=True)])

    def whiten(self, features: Floats) -> Floats:
        return self.stretch(features - self.centre)

    def stretch(self, offsets: Floats) -> Floats:
        return np.concatenate([part.stretch(offsets) for part in self.parts], axis=1)

    def expecting(self, features: Floats) -> Bundle:
        return Bundle([part.expecting(features) for part in self.parts])

    def mean(self, features: Floats) -> Floats:
        return _columns([part.mean(features) for part in self.parts])

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        means, sds = zip(*(part.predict(features) for part in self.parts), strict=True)
        return _columns(means), _columns(sds)

    def predict_at(self, z: Floats) -> list[Floats]:
        """As ``Surrogate.predict_at``, with a row for each objective."""
        pairs = zip(self.parts, z.reshape(len(self), -1), strict=True)
        results = [part.predict_at(own) for part, own in pairs]
        return [np.array(column) for column in zip(*results, strict=True)]

    def lag(self, values: Floats, front: Floats, scales: Floats | None = None) -> Floats:
        """Without the constant objectives, in which nothing is worse than anything."""
        own = self.varying if len(self.varying) < len(self) else slice(None)
        return lag(values[:, own], front[:, own], None if scales is None else scales[..., own])


def _columns(vectors: Sequence[Floats]) -> Floats:
    return np.array(vectors).T
