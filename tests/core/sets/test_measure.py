"""The estimators, on sets whose shape is known exactly."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from optuna_contraction.core.sets.measure import Sublevels, measure, mixed
from optuna_contraction.core.sets.pieces import piece_labels
from optuna_contraction.core.sets.region import Region
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED, for_most_seeds


def cube(dimension):
    return Domain((Axis(0, 1),) * dimension)


@dataclass
class Balls:
    """A cut that keeps a union of balls."""

    centres: np.ndarray
    radius: float
    models = SimpleNamespace(objectives=SimpleNamespace(whiten=lambda features: features))

    def excess(self, features):
        return cdist(features, self.centres).min(axis=1) - self.radius

    def keeps(self, features):
        return self.excess(features) <= 0


def region_of(centres, *radii):
    return Region(cube(centres.shape[1]), tuple(Balls(centres, r) for r in radii))


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "radius"), [(2, 1e-6), (5, 7e-4), (12, 0.05)])
def test_a_tiny_volume_agrees_with_the_ball_that_it_is(dim, radius):
    centre = np.full((1, dim), 0.4)
    region = region_of(centre, 0.3, radius)
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * radius**dim
    rngs = [np.random.default_rng(SEED + k) for k in range(9)]
    errors = np.log([measure(region, centre, rng)[-1].volume / ball for rng in rngs])
    assert ball < 1e-11
    # One estimate scatters by a factor of about 1.5, so their mean shows a bias.
    assert abs(errors.mean()) < math.log(2)
    assert errors.std() < math.log(2.2)


class Decoyed(Balls):
    """Nearly everywhere its excess falls towards a hollow that is not kept."""

    def excess(self, features):
        hollow = 0.01 + 0.01 * np.linalg.norm(features - 0.7, axis=1)
        return np.minimum(super().excess(features), hollow)


def test_a_set_that_the_population_misses_is_measured_from_its_anchors():
    rng, centre = np.random.default_rng(SEED), np.full((1, 5), 0.2)
    region = Region(cube(5), (Decoyed(centre, 0.01), Balls(centre, 0.004)))
    huddled = centre + 1e-6 * rng.standard_normal((12, 5))
    for found, radius in zip(measure(region, huddled, rng)[1:], (0.01, 0.004), strict=True):
        assert abs(math.log(found.volume / (8 / 15 * math.pi**2 * radius**5))) < math.log(3)
        assert np.ptp(found.points, axis=0) == pytest.approx(2 * radius, rel=0.35)


@pytest.mark.parametrize("shape", [Balls, Decoyed])
def test_a_volume_is_a_share_of_what_the_linear_restrictions_leave(shape):
    """They leave a 120th of the cube, and half of the ball."""
    rng, centre = np.random.default_rng(SEED), np.full((1, 5), 0.2)
    region = Region(Domain((Axis(0, 1),) * 5, linear=((1.0,) * 6,)), (shape(centre, 0.01),))
    found = [measure(region, centre - 1e-6 * rng.random((12, 5)), rng)[1] for _ in range(5)]
    volume = np.median([one.volume for one in found])
    assert abs(math.log(volume / (60 * 8 / 15 * math.pi**2 * 0.01**5))) < math.log(4)
    assert all(region.contains(one.points).all() for one in found)


@pytest.mark.parametrize("n_starts", [2, 300])
def test_mixing_parts_the_copies_and_stays_inside(n_starts):
    rng, region = np.random.default_rng(SEED), region_of(np.full((1, 3), 0.5), 0.2)
    points = rng.random((20_000, 3))
    moved = mixed(points[region.contains(points)][:n_starts], 3000, region.contains, rng)
    assert region.contains(moved).all()
    assert len(np.unique(moved, axis=0)) > 2000
    if n_starts > 2:  # Half of a ball's volume lies within 0.79 of its radius.
        inner = np.linalg.norm(moved - 0.5, axis=1) < 0.2 * 0.5 ** (1 / 3)
        assert inner.mean() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("radius", "n_pieces"), [(0.1, 3), (0.16, 2), (0.3, 1)])
def test_balls_that_overlap_are_one_piece(radius, n_pieces):
    centres = np.array([[0.2, 0.2], [0.5, 0.2], [0.5, 0.7]])
    region, points = region_of(centres, radius), np.random.default_rng(SEED).random((4000, 2))
    labels = piece_labels(region, np.vstack([centres, points[region.contains(points)][:400]]))
    assert len(set(labels[:3])) == len(set(labels)) == n_pieces


def distance(points):
    return np.linalg.norm(points - 0.5, axis=1)


def decoyed(points):
    """The distance up to 0.03. Beyond, it falls towards a wide hollow that ends above that."""
    return np.minimum(distance(points), 0.03 + 0.01 * np.linalg.norm(points - 0.8, axis=1))


def astray(points):
    return points.sum(axis=1)


@pytest.mark.parametrize(
    ("score", "guide", "largest"),
    [(distance, distance, 0.5), (distance, astray, 0.5), (decoyed, distance, 0.025)],
)
def test_sublevel_volumes_are_those_of_balls_in_any_order_of_asking(score, guide, largest):
    def sublevels(seed):
        return Sublevels(score, guide, np.full((1, 4), 0.5), np.random.default_rng(seed), cube(4))

    def is_accurate(seed):
        """A stray point in the funnel overstates it tenfold for one seed in twenty."""
        volumes = [found.volume for found in map(sublevels(seed).at, radii)]
        return np.abs(np.log(volumes / (np.pi**2 / 2 * radii**4))).max() < 0.8

    radii, first, second = np.geomspace(0.02, largest, 30), sublevels(SEED), sublevels(SEED)
    volumes = [first.at(radius).volume for radius in radii]
    assert volumes == sorted(volumes) == [second.at(radius).volume for radius in radii[::-1]][::-1]
    assert for_most_seeds(is_accurate, 7)
    points = first.at(0.02).points
    assert len(points) > 20
    assert distance(points).max() <= 0.02


def test_a_sublevel_set_that_is_too_small_to_find_keeps_its_anchors():
    anchors = np.full((2, 12), 0.5) + np.array([[0.0], [0.1]])
    found = Sublevels(distance, distance, anchors, np.random.default_rng(SEED), cube(12)).at(1e-9)
    assert 0 < found.volume < 1e-14
    assert found.points.tolist() == anchors[:1].tolist()
