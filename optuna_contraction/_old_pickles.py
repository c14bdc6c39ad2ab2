"""Lets samplers and studies load that the first release pickled.

That release pickled a sampler with its internal objects, by the names of modules that have since
moved. Samplers now pickle as their public name and plain arguments, so this list cannot grow.
"""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any


def _provide(name: str, **members: Any) -> None:
    module = sys.modules[f"optuna_contraction.{name}"] = ModuleType(f"optuna_contraction.{name}")
    vars(module).update(members)


def provide_modules(interleaved_sampler: type) -> None:
    _provide("interleaved", InterleavedSampler=interleaved_sampler)
    _provide("proposer", Proposer=SimpleNamespace)
    _provide("core.options", Options=SimpleNamespace)


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """A sampler's pickled state, in today's form."""
    if state.keys() == {"arguments", "attributes"}:
        return state
    state = dict(state)
    if "_samplers" in state:
        del state["_seconds"]
        arguments, names = {}, ["samplers", "share_history"]
    else:
        del state["_cache"]
        proposer = state.pop("_proposer")
        arguments = {"seed": proposer.seed, **vars(proposer.options)}
        names = ["independent_sampler", "warn_independent_sampling", "constraints_func"]
    arguments |= {name: state.pop(f"_{name}") for name in names}
    return {"arguments": arguments, "attributes": state}
