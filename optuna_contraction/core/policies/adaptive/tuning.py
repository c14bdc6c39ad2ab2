"""The default method's tuned constants, one set for all problems.

They were chosen together, by randomised factorial experiments on the paper's functions, BBOB and
hyperparameter tuning tasks. Where those disagreed, tuning tasks and the global basin came first.
None of them changes how a stored cut is read.
"""

from __future__ import annotations

from typing import NamedTuple

from optuna_contraction.core.gp.fitting import Effort
from optuna_contraction.core.gp.kernel import Weights
from optuna_contraction.core.gp.posterior import Prior
from optuna_contraction.core.proposals.ledger import Kind
from optuna_contraction.core.proposals.survey import Tactics


class PerAxis(NamedTuple):
    """A count that grows with the number of axes."""

    base: float
    slope: float

    def __call__(self, dim: float) -> float:
        return self.base + self.slope * dim


# Start-up. With its priors, even a model of four samples chooses better than a design does.
N_STARTUP = 4
FIRST_SPREAD = 0.1  # The first trial is this near the middle, where users put what they expect.

# The model's priors: Student's t on the logarithms, so that clear evidence overrules them.
PRIOR = Prior(
    # A strong trend finds separate effects early; a tiny noise keeps ruggedness from being ignored.
    weights=Weights(0.1, 0.22, 0.13, 0.17, 0.002, 0.38, 3e-7),
    weight_sds=Weights(1.8, 1.8, 1.8, 1.8, 2.0, 1.8, 4.0),
    # Few samples make relevant axes look irrelevant, so this grows with the samples per axis.
    scale_sd=lambda per_axis: min(0.15 + 0.075 * per_axis, 0.6),
    radius_mean=0.0,
    radius_sd=0.6,
    radius_freedom=3.0,
    warp_mean=0.4,  # A stronger warp helps BBOB and hurts tuning tasks.
    warp_sd=0.9,
    max_log_warp=7.0,
    freedom=6.0,
    rotation_charge=2.0,  # From few samples a rotation is noise.
    shear_sd=0.5,
)
MAX_ROTATED = 20  # Beyond this a model has fewer samples than angles, and a record no room.

# Fitting. More often and longer both find more, at a cost in time.
REFIT_SHARE = 0.05  # Of the training set that must be new.
EFFORT = Effort(n_steps=4, n_challenger_steps=3, least_gain=0.3)

# The training set.
MOST_SAMPLES, SAMPLE_LIMIT = PerAxis(40, 10), 150  # Bound the cost of a trial.
HALO = PerAxis(0, 9)
RECENT = PerAxis(4, 1)  # Always included, so that a bad step is not repeated.
THINNING = 0.02  # Samples nearer to each other than this share of their distance from the best.
AUDIT_THINNING = 0.015  # Likewise, as a share of the whole set's radius.

# Cuts.
MIN_STAGE = PerAxis(8, 4)  # Members needed for any cut.
FULL_STAGE = PerAxis(16, 5)  # Members with which a cut is made even if the test fails.
PROPOSALS_AFTER_DOUBT = PerAxis(2, 1)  # Between an untested cut and the next.
PERCENTILE, CONFIDENCE = 50.0, 3.0
DEEPEST_CUT = 10.0  # A threshold lies at least 1/10 of the way to the set's typical value.
NOISE_MARGIN = 3.0  # And at least this many noise deviations above the best.
MOST_KEPT = 0.4  # Of the set, by a cut that the noise holds up. More is not worth a stage.
NOISE_TIE = 0.5  # A cut splits noise if a trial outside is within this many deviations of the best.
REACH = 1.3  # Times the distance of the farthest point known to be kept.

# Proposals in the newest set. Each round ends with the farthest points.
ROUND: tuple[Kind, ...] = ("improvement", "improvement", "minimiser") * 3
EXACT = 0.1  # A model whose error is below this share of the spread is worth minimising early.
STREAK = 2  # Minimisers in a row; more of them creep.
N_LOCAL, LEADER_ODDS = 60, 0.6  # Moves from the best trials, and how they favour the very best.
TACTICS = Tactics(
    n_pool=120,  # More candidates cost time and find no more.
    trust_radius=1.5,  # Room to follow a valley out of the set.
    refinement_steps=15,
    near=1e-7,
    redundant=0.08,  # A model that takes ruggedness for noise would return to one spot for ever.
    n_recent=100,
    shadow=0.5,
)

# Audits. Their share of the trials while the search is on the move, once the best trials are
# within LOCATED of each other or have stalled, and once they are within CONVERGED.
AUDIT_SHARES = (0.05, 0.5, 0.85)
LOCATED, CONVERGED = 2e-3, 1e-5
WINDOW = PerAxis(3, 2)
STALL = 3.0  # Windows without a better value.
AUDITED_CUTS = 4  # Deeper sets are too small to hide another basin.
WHOLE_SPACE_ODDS = 0.85
FILLING_ODDS = 0.55
LOW_GROUND = (0.035, 1.0)  # The range of the share of the space that a filling audit covers.
AUDIT_MARGIN = 0.004  # Of the values' spread: by how much an audit tries to beat the best.
HOPELESS = 1e-4  # Of that margin: an expected improvement too small to go after.
N_AUDIT_POOL = 600  # The whole space needs more candidates than a small set.
TIE = 1e-8  # Of the values' range: a difference that is only rounding.
OUTLIER = 3.0  # Noise deviations by which the model must miss the best trial to dismiss it.
COMPANY = 0.02  # In the unit cube: how near a trial must be to help map a narrow well.
N_COMPANY = PerAxis(4, 2)  # Enough of them to fit a separable quadratic.
