"""The default method's tuned constants, one set for all problems.

They were chosen together, by randomised factorial experiments on real trainings, tuning tables,
BBOB and the paper's functions. Where those disagreed, real trainings came first.
None of them changes how a stored cut is read.
"""

from dataclasses import replace
from typing import NamedTuple

from optuna_contraction.core.gp.fitting import Effort
from optuna_contraction.core.gp.kernel import Weights
from optuna_contraction.core.gp.posterior import Prior
from optuna_contraction.core.gp.ranking import Texture
from optuna_contraction.core.proposals.ledger import Kind
from optuna_contraction.core.proposals.survey import Tactics


class PerAxis(NamedTuple):
    """A count that grows with the number of axes."""

    base: float
    slope: float

    def __call__(self, dim: float) -> float:
        return self.base + self.slope * dim


def scale_sd(n: int, dim: float) -> float:
    """Few samples make relevant axes look irrelevant, so this grows with the samples per axis."""
    return min(0.15 + 0.075 * (n / dim), 0.6)


def sparse_scale_sd(n: int, dim: int) -> float:
    """Beyond a few axes, the more there are, the sooner they may differ: many then do little."""
    return scale_sd(n, min(dim, max(FEW_AXES**2 / dim, 4)))


# Start-up. With 9 trials everything loses, and pruning most. With 2, real trainings gain nothing.
N_STARTUP = 4
STARTUP_SPREAD = 0.85  # Of each range. The ends are where trainings diverge or learn nothing.
N_CENTRAL = 16  # A start-up that lasts longer has many workers, or finds only failures there.
FIRST_SPREAD = 0.1  # The first trial is this near the middle, where users put what they expect.
# Then the middle of a logarithmic float is favoured: at an end, a point needs twice the
# expected improvement. On other axes that gains nothing on real trainings, and costs on surrogates.
PULL, PULL_UNTIL = 3.0, 18
FEW_AXES = 10  # With more, each axis promises so little that the full pull would hold it still.
# Among more, a trial before the first cut that all but ties with the best has varied idle ones, and
# the next aims at a clear gain. Among few, that gains nothing on real trainings. Both are shares of
# the way down from the median of the first trials.
NEAR_TIE, CLEAR_GAIN, N_FIRST = 0.1, 0.2, 6

# The model's priors: Student's t on the logarithms, so that clear evidence overrules them.
SMOOTH = Prior(
    # A strong trend finds separate effects early; a tiny noise keeps ruggedness from being ignored.
    weights=Weights(0.1, 0.22, 0.13, 0.17, 0.002, 0.38, 3e-7),
    weight_sds=Weights(1.8, 1.8, 1.8, 1.8, 2.0, 1.8, 4.0),
    scale_sd=sparse_scale_sd,
    radius_mean=0.0,
    radius_sd=0.6,
    radius_freedom=3.0,
    warp_mean=0.4,  # A stronger warp helps BBOB and hurts tuning tasks.
    warp_sd=0.9,
    max_log_warp=7.0,
    freedom=6.0,
    rotation_charge=2.0,  # From few samples a rotation is noise.
    shear_sd=0.5,
    order_credit=2.0,  # Sizes and counts nearly always act in their order.
    charge=0.0,
)
# Expects shorter length scales and some noise. With more noise, proposals return to one corner.
ROUGH = replace(
    SMOOTH,
    weights=Weights(0.08, 0.07, 0.65, 0.06, 0.001, 0.14, 1e-4),
    weight_sds=SMOOTH.weight_sds._replace(noise=1.5),
    radius_mean=0.3,
    radius_sd=0.45,
    charge=2.0,  # Too few samples make any function look rough.
)
PRIORS = (SMOOTH, ROUGH)
# For failures and flags, which have only two values. Some extreme length scale or trend always
# fits those exactly, and then vouches for ground where dozens of trials have failed. So these
# priors are narrow and have no heavy tails. The noise stands for a step, which no term can follow.
AN_EDGE = replace(
    SMOOTH,
    weights=Weights(0.2, 1e-3, 0.75, 0.02, 1e-5, 1e-4, 0.1),
    weight_sds=Weights(*[0.3] * len(Weights._fields)),
    scale_sd=lambda n, dim: 0.5,
    radius_sd=0.4,
    radius_freedom=1e6,
    max_log_warp=0.0,
    freedom=1e6,
)
BY_CHANCE = replace(AN_EDGE, weights=Weights(0.2, 1e-4, 0.05, 1e-3, 1e-6, 1e-5, 0.75), charge=2.0)
MAX_ROTATED = 20  # Beyond this a model has fewer samples than angles, and a record no room.

# Fitting. More often and longer both find more, at a cost in time.
REFIT_SHARE = 0.05  # Of the training set that must be new.
EFFORT = Effort(n_steps=4, n_challenger_steps=3, least_gain=0.3, switch_odds=0.15)

# The training set.
MOST_SAMPLES, SAMPLE_LIMIT = PerAxis(40, 10), 150  # Bound the cost of a trial.
HALO = PerAxis(0, 9)
OWN_SAMPLES = PerAxis(3, 1)  # With so many, trials of other parameters mislead more than they help.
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
N_SPOTS = 3  # A front gets up to so many times as many moves.
TACTICS = Tactics(
    n_pool=120,  # More candidates cost time and find no more.
    trust_radius=1.5,  # Room to follow a valley out of the set.
    refinement_steps=15,
    near=1e-7,
    redundant=0.08,  # A model that takes ruggedness for noise would return to one spot for ever.
    n_recent=100,
    shadow=0.5,
    berth=2.5,
)

# Rough ground. On real trainings the model's error is 0.15 to 0.4 of the better half's range; on
# smooth functions it soon falls below 0.1.
ROUGH_ERROR = 0.12
ROUGH_FROM = 18  # Trials. Before that the fitted model's trend finds more than leaps do.
LEAP_SHARE = 0.6  # Of the proposals. Either model alone finds less than the two in turns.
ROUGH_PERCENTILE = 80.0  # In place of PERCENTILE: the model has ranked the better half by luck.
BESIDE = 0.06  # In the unit cube, along the axis that matters most.
TEXTURE = Texture(length=0.25, noise=0.04, choice=0.85)
N_RANKED = 60  # The rank model sees so many best trials, and so many recent ones.
BOLDNESS = 1.6  # Times the rank model's deviation. What pays at the next trial is too timid.
LEAP_DOUBT = 4.5  # Deviations by which the fitted model may be wrong about a leap.
N_LEAPS, LEAP_ODDS = 600, 0.14  # Candidates, and the chance that one starts from the best trial.
LEAP_SIZE = 1.1  # A move's deviation in the unit cube, times the root of the number of trials.
CROSSED = 0.3  # Of the coordinates, which come from a second good trial.
MOVED, MOST_MOVED = 0.7, 6  # The share of the axes that move, and a cap on the active ones.
RECHOSEN, MOST_RECHOSEN = 0.15, 3  # Likewise for the choices that are drawn anew.

# Bad luck: trainings that go wrong whatever their parameters.
UNLUCKY_FROM = 8  # Values. Among fewer, none stands out.
UNLUCKY_CHARGE = 4.0  # Nats for each suspect, as if 1 trial in 50 went wrong.
UNLUCKY_PROOF = 0.4  # Nats per value besides. Discounting the tail of ordinary noise costs.
UNFORESEEN = 0.5  # Of a suspect's jump: how much of it the fitted model must miss too.
BEST_STAND_IN = 0.15  # A quantile. What was never measured must not lead the search.

# Dead ground: trainings that learn nothing.
DEAD_FROM, DEAD_UNTIL = 14, 60  # Values. Sooner gains nothing; a narrow well looks dead for ever.
CROWDED = 0.7  # The upper tail, up to the 90th percentile, as a share of the lower one.
STRIDE = 0.27  # In place of BESIDE, while most values are dead.
STRIDE_SHARE = 0.75  # Of the proposals. The others may be short, in case it is a narrow well.
BLIND_SHARE = 0.5  # Of the proposals, while a model has seen one value only.

# Retreats, while all trials have failed.
RETREAT_FROM = 2  # Failures. One alone may be chance.
CORNERS_FROM = 7  # By then the lowest counts have failed too, so the cause is another.
CORNER_SHARE = 1 / 3  # Of the proposals. More find a corner little sooner, and an island later.
OUTWARD = 0.3  # Both shapes of the beta distribution of a corner's floats.
HIGH_ODDS = 0.3  # That a corner's count is high. Some, such as a leaf's least size, shrink a model.

# Plateaus.
N_TIED = 30  # So many best trials, and so many recent ones, show where values tie.
NOVEL = 0.6  # With less chance of a new value, a point beside a trial gives way to a leap.
LEAST_NOVEL = 0.3  # With less, any point does. It may be far from the trials along idle axes alone.
SHELF_SHARE = 0.75  # In place of LEAP_SHARE, while many trials share about the best value.
ACTIVE_RATES = (3e-3, 3.0)  # Edges per range at which an axis counts least, and in full.

# Audits. Their share of the trials while the search is on the move, once the best trials are
# within LOCATED of each other or have stalled, and once they are within CONVERGED.
AUDIT_SHARES = (0.05, 0.5, 0.85)
LOCATED, CONVERGED = 2e-3, 1e-5
WINDOW = PerAxis(3, 2)
STALL = 3.0  # Windows without a better value.
AUDITED_CUTS = 4  # Deeper sets are too small to hide another basin.
WHOLE_SPACE_ODDS = 0.85
# That an audit fills a gap. The others go near trials that beat their predictions. Those find more
# in three dimensions and up, but more of them seem to cost among the many like wells of a plane.
FILLING_ODDS = 0.55
LOW_GROUND = (0.035, 1.0)  # The range of the share of the space that a filling audit covers.
AUDIT_MARGIN = 0.004  # Of the values' spread: by how much an audit tries to beat the best.
HOPELESS = 50.0  # Times the surprises nearby, per unit of distance: a lag too large to go after.
N_AUDIT_POOL = 600  # The whole space needs more candidates than a small set.
TIE = 1e-8  # Of the values' range: a difference that is only rounding.
OUTLIER = 3.0  # Noise deviations by which the model must miss the best trial to dismiss it.
CONFIRMED = 0.33  # Of that miss: how near to its value the trial right beside it must come.
N_PROBES = 3  # Such trials, if they all crash.
COMPANY = 0.02  # In the unit cube: how near a trial must be to help map a narrow well.
N_COMPANY = PerAxis(4, 2)  # Enough of them to fit a separable quadratic.

# Rivals: local searches in other basins, once the main search is located or stalled.
RIVAL_SHARE = 0.4  # Of the audits. With more, too few are left to come upon a new basin.
RIVAL_RADII = (0.015, 0.25)  # Per axis. Basins come in all sizes, so each start draws its own.
N_ORIGINS = 100  # The best trials that may start one; bounds the cost.
N_SLOPES = 3  # The nearest better trials, down to which a start must not merely lie on a slope.
RIVAL_WINDOW = PerAxis(1, 2)  # It has stalled if so many trials
RIVAL_PACE = 0.1  # close less than this share of its gap to the best trial, plus the margin.
MERGED = 0.3  # Of its first distance from better trials: it has run into a known basin.
RIVAL_SAMPLES, RIVAL_MEMBERS = PerAxis(6, 6), PerAxis(3, 1)  # For its model; for its step size.
RIVAL_THINNING = 0.1  # As THINNING. Its few samples must not go to one cluster.

# Lines: searches along single axes, which come before the rivals if the axes' effects add up.
LINES_FROM = 3  # Axes. Audits fill a plane well enough, and find wells that no line meets.
N_EARLY = PerAxis(16, 5)  # The lines go through the best of so many first trials.
UNEXPLAINED = 0.01  # Of the smaller effect of two halves of the axes: what a sum may leave over.
PER_LINE, PER_RUGGED_LINE = 12, 64  # Trials; the latter once a line has shown a second dip.
PER_PLAIN_LINE = 7  # While none has. More hold up the search for other basins; fewer miss ripples.
LINE_MARGIN = 0.01  # Of a line's median height: by how much a step tries to beat its best.

# Choices. A parameter shares CHOICE_SHARE of its trials evenly, until each choice has had enough.
CHOICE_SHARE = 0.35
PER_BRANCH, PER_CHOICE = 8, 3  # A branch has parameters of its own to get right.
# Branches share more of the first trials. The model expects most of the one with most parameters.
OPENING, OPENING_SHARE = 30, 0.8
BRANCH_KNOWN = 2  # With so many trials, a branch that is due improves on its own best.
CHOICE_ODDS = 0.5  # That a trial goes to a choice that is due, so that the search moves on too.
REDRAWN = 0.3  # Of such a trial's other axes, since what suits one choice may not suit the next.

# Branches that are searched apart.
APART_OPENING, APART_SHARE = 36, 2 / 3  # In place of OPENING and OPENING_SHARE.
BRANCH_GAIN = 0.4  # Of the way from a branch's lower quartile to its best, at one trial per axis.
POOLED = 0.5  # How far that way is taken from the other branches, since a few trials tell little.

# Idle parameters.
IDLE = 0.15  # An axis seems idle if its length scale is the shortest one divided by this, or more.
HARMLESS = 0.5  # Deviations by which a fresh value there may raise the predicted value.
