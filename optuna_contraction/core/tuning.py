"""The default method's tuned constants, one set for all problems.

They were chosen together, by randomised factorial experiments on the paper's functions, BBOB and
hyperparameter tuning tasks. Where those disagreed, tuning tasks and the global basin came first.
None of them changes how a stored cut is read.
"""

from __future__ import annotations

from typing import NamedTuple

from optuna_contraction.core.decisions import Kind
from optuna_contraction.core.kernel import Weights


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
# A strong trend finds separate effects early; a tiny noise keeps ruggedness from being ignored.
USUAL_WEIGHTS = Weights(0.1, 0.22, 0.13, 0.17, 0.002, 0.38, 3e-7)
WEIGHT_SDS = Weights(1.8, 1.8, 1.8, 1.8, 2.0, 1.8, 4.0)
# Of a length scale about their common mean. Few samples make relevant axes look irrelevant, so
# this starts small and grows with the samples per axis.
SCALE_SD, MOST_SCALE_SD = PerAxis(0.15, 0.075), 0.6
RADIUS_MEAN, RADIUS_SD = 0.0, 0.6  # Of the samples' whitened distance from the best one.
WARP_MEAN, WARP_SD = 0.4, 0.9  # A stronger warp helps BBOB and hurts tuning tasks.
FREEDOM, RADIUS_FREEDOM = 6.0, 3.0
MAX_LOG_WARP = 7.0

# Rotation. From few samples it is noise, so it must earn this many nats for each angle.
ROTATION_CHARGE = 2.0
SHEAR_SD = 0.5
MAX_ROTATED = 20  # Beyond this a model has fewer samples than angles, and a record no room.

# Fitting. More often and longer both find more, at a cost in time.
REFIT_SHARE = 0.05  # Of the training set that must be new.
N_STEPS, N_CHALLENGER_STEPS = 4, 3
LEAST_GAIN = 0.3  # In nats.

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
REACH = 1.3  # Times the distance of the farthest point known to be kept.

# Proposals in the newest set. Each round ends with the farthest points.
ROUND: tuple[Kind, ...] = ("improvement", "improvement", "minimiser") * 3
EXACT = 0.1  # A model whose error is below this share of the spread is worth minimising early.
STREAK = 2  # Minimisers in a row; more of them creep.
N_POOL, N_LOCAL = 120, 60  # More candidates cost time and find no more.
LEADER_ODDS = 0.6  # That a local move starts from the best trial, and so on down.
TRUST_RADIUS = 1.5  # In units of the set's size.
REFINEMENT_STEPS = 15
REDUNDANT = 0.08  # Too near a recent trial, as a share of the distance from the best one.
SHADOW = 0.5  # Too near a pending trial, as a share of the distance from any finished one.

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
