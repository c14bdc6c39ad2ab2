"""A copy of a sampler object for one run of a comparison."""

import copy
import threading
from typing import Any

from optuna.samplers import BaseSampler

from optuna_contraction.sampler import ContractionSampler

_LOCK_MAKERS: dict[type, Any] = {type(make()): make for make in (threading.Lock, threading.RLock)}


def reseeded_copy(sampler: BaseSampler, seed: int) -> BaseSampler:
    """Also reseeds any ContractionSampler inside it, whose ``reseed_rng`` keeps its seed."""
    memo = _new_locks(sampler)
    result = copy.deepcopy(sampler, memo)
    result.reseed_rng()
    for part in memo.values():
        if isinstance(part, ContractionSampler):
            part._proposer.seed += seed
    return result


def _new_locks(sampler: BaseSampler) -> dict[int, Any]:
    """A memo for ``deepcopy``, which cannot copy a lock such as NSGAIISampler's."""
    memo, visited, pending = dict[int, Any](), set[int](), list[object]([sampler])
    while pending:
        part = pending.pop()
        if id(part) in visited:
            continue
        visited.add(id(part))
        if type(part) in _LOCK_MAKERS:
            memo[id(part)] = _LOCK_MAKERS[type(part)]()
        elif isinstance(part, BaseSampler):
            pending += vars(part).values()
        elif isinstance(part, dict | list | tuple):
            pending += part.values() if isinstance(part, dict) else part
    return memo
