import numpy as np
import pytest
from scipy.stats import norm
from sklearn.metrics.pairwise import laplacian_kernel

from optuna_contraction.core.gp.ranking import RankModel, Texture
from optuna_contraction.core.space.axis import Axis
from optuna_contraction.core.space.domain import Domain
from tests.helpers import SEED

TEXTURE = Texture(length=0.3, noise=0.05, choice=1.0)
CUBE = Domain((Axis(-1, 1),) * 3)


def test_it_is_the_textbook_posterior_of_the_normal_scores():
    rng = np.random.default_rng(SEED)
    x, new, values = rng.random((20, 3)), rng.random((7, 3)), rng.standard_cauchy(20)
    scores = norm.ppf((values.argsort().argsort() + 0.5) / 20)
    inverse = np.linalg.inv(0.5 + laplacian_kernel(x, gamma=1 / 0.9) + 0.05 * np.eye(20))
    cross = 0.5 + laplacian_kernel(new, x, gamma=1 / 0.9)
    variance = (1.5 - np.diag(cross @ inverse @ cross.T)) * (scores @ inverse @ scores) / 20

    mean, sd = RankModel(CUBE, x, values[:, None], np.empty((0, 3)), TEXTURE).predict(new)
    assert mean[:, 0] == pytest.approx(cross @ inverse @ scores)
    assert sd[:, 0] == pytest.approx(np.sqrt(variance))


def test_an_axis_without_weight_is_as_good_as_absent():
    rng = np.random.default_rng(SEED)
    x, new, values = rng.random((20, 3)), rng.random((7, 3)), rng.random((20, 1))
    weighted = RankModel(CUBE, x, values, x[:0], TEXTURE, np.array([1.0, 1.0, 0.0]))
    without = RankModel(Domain(CUBE.axes[:2]), x[:, :2], values, x[:0, :2], TEXTURE)
    np.testing.assert_allclose(weighted.predict(new), without.predict(new[:, :2]))


def test_a_pending_point_lowers_the_deviation_and_keeps_the_mean():
    rng = np.random.default_rng(SEED)
    x, new, values = rng.random((20, 3)) / 2, np.ones((1, 3)), rng.random((20, 1))
    before, after = (RankModel(CUBE, x, values, p, TEXTURE).predict(new) for p in (new[:0], new))
    assert after[0] == pytest.approx(before[0])
    assert after[1] < 0.3 * before[1]


@pytest.mark.parametrize(
    ("axis", "less_sure"),
    [(Axis(2, 128), 0), (Axis(1e-8, 10, log=True), 1), (Axis(1e-3, 1, log=True), None)],
)
def test_a_count_has_more_room_at_its_low_end_and_a_penalty_at_its_high_end(axis, less_sure):
    x, ends = np.array([[0.2], [0.8]]), np.array([[0.0], [1.0]])
    sd = RankModel(Domain((axis,)), x, np.arange(2.0)[:, None], x[:0], TEXTURE).predict(ends)[1]
    assert sd[0] == pytest.approx(sd[1]) if less_sure is None else sd.argmax() == less_sure


def test_ordered_choices_are_modelled_as_the_integers_of_their_places():
    rng, listed = np.random.default_rng(SEED), Axis.choices(5, ranks=(2, 0, 4, 1, 3))
    chosen = Domain((Axis(0, 1), Axis.choices(2), listed))
    counted = Domain((Axis(0, 1), Axis.choices(2), Axis(0, 4, step=1)))
    points, values = chosen.snap(rng.random((30, 3))), rng.random((20, 1))
    places = points.copy()
    places[:, 2] = (np.array(listed.ranks)[(points[:, 2] * 5).astype(int)] + 0.5) / 5
    assert listed.in_order(points[:, 2]) == pytest.approx(places[:, 2])
    assert listed.as_listed(places[:, 2]) == pytest.approx(points[:, 2])

    def predictions(features, domain, ordered):
        model = RankModel(domain, features[:20], values, features[:0], TEXTURE, ordered=ordered)
        return model.predict(features[20:])

    np.testing.assert_allclose(
        predictions(chosen.embed(points), chosen, (2,)),
        predictions(counted.embed(places), counted, ()),
    )
