"""Workers read the records in different orders, and must come to the same account."""

import numpy as np
from hypothesis import given, seed
from hypothesis import strategies as st

from optuna_contraction.core.proposals.ledger import Ledger, Proposal
from optuna_contraction.core.sets.region import ROOT
from tests.helpers import SEED


@seed(SEED)
@given(st.lists(st.integers(ROOT - 3, 1), max_size=8), st.randoms(use_true_random=False))
def test_the_rival_under_way_is_the_one_with_the_last_trial(levels, random):
    entries, ledger = list(enumerate(levels)), Ledger()
    of_rivals = [(number, level) for number, level in entries if level < ROOT]
    random.shuffle(entries)
    for number, level in entries:
        ledger.add(number, Proposal(np.zeros(1), "audit", level))
    assert ledger.n_rival_trials == len(of_rivals)
    assert ledger.last_rival == (of_rivals[-1] if of_rivals else (-1, ROOT))
