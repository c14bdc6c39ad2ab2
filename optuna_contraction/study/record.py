"""The record that each proposing trial stores, as strict JSON. See docs/record-format.md."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import asdict, dataclass
from typing import Any, get_args

import numpy as np

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp.kernel import Hyperparameters, Weights
from optuna_contraction.core.gp.models import Fit, TrainingSet
from optuna_contraction.core.proposals.ledger import Decision, Kind, Proposal
from optuna_contraction.core.sets.cut import Boundary, CutSummary

KEY = "contraction:record"
FORMAT = 5


class DamagedRecordError(ValueError):
    """The record cannot be used, and is to be skipped."""


@dataclass(frozen=True)
class Record:
    """A proposal, with digests of the search space and the options that it was made for.

    Attributes:
        checksums: Of the values and constraints behind its decision. Early records lack them.
    """

    trial: int
    space: str
    options: str
    method: str
    proposal: Proposal
    checksums: tuple[float, ...] = ()


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()[:12]


def dump(record: Record) -> dict[str, Any]:
    proposal = record.proposal
    data = {
        "format": _format_for(proposal.decision),
        "trial": record.trial,
        "space": record.space,
        "options": record.options,
        "method": record.method,
        "point": proposal.point.tolist(),
        "kind": proposal.kind,
        "level": proposal.level,
    }
    if proposal.decision is not None:
        data["decision"] = _dump_decision(proposal.decision)
    if record.checksums:
        data["checksums"] = list(record.checksums)
    return data


def _format_for(decision: Decision | None) -> int:
    """The lowest that will do, so that earlier releases can read as much as possible."""
    if decision is None:
        return 2
    if not decision.fit.gates:
        return 5
    if decision.fit.training.shared is not None:
        return 4
    return 3 if len(decision.fit.objectives) > 1 else 2


def _dump_decision(decision: Decision) -> dict[str, Any]:
    fit, boundary = decision.fit, decision.boundary
    data = {
        "revision": decision.revision,
        "chain": list(decision.chain),
        "level": decision.level,
        "trials": fit.training.trials.tolist(),
        "centre": fit.training.centre,
        "failed": list(fit.training.failed),
        "estimates": [[number, *values] for number, values in fit.training.estimates.items()],
        "objective": _per_objective([_dump_hyperparameters(h) for h in fit.objectives]),
        **_dump_gates({source: _dump_hyperparameters(h) for source, h in fit.gates.items()}),
    }
    if fit.training.shared is not None:
        data["shared"] = list(fit.training.shared)
    if boundary is not None:
        thresholds, summary = boundary.thresholds, asdict(boundary.summary)
        for key in ("threshold", "error_bound"):
            summary[key] = _per_objective(summary[key])
        data["cut"] = {
            "threshold": thresholds.tolist() if len(fit.objectives) > 1 else thresholds.item(),
            **_dump_gates(boundary.gate_thresholds),
            "reach": boundary.reach,
            "summary": summary,
        }
    return data


def _dump_gates(gates: Mapping[int, Any]) -> dict[str, Any]:
    """No key if there are none. An empty object keeps Optuna's data frame out of Parquet."""
    return {"gates": {str(source): gate for source, gate in gates.items()}} if gates else {}


def _load_gates(data: Any) -> dict[int, Any]:
    return {int(source): gate for source, gate in data.get("gates", {}).items()}


def _per_objective(items: Sequence[Any]) -> Any:
    return list(items) if len(items) > 1 else items[0]


def _listed(data: Any) -> list[Any]:
    """The inverse of ``_per_objective``."""
    return data if isinstance(data, list) else [data]


def _dump_hyperparameters(hyper: Hyperparameters) -> dict[str, Any]:
    data: dict[str, Any] = {
        "log_scales": hyper.log_scales.tolist(),
        "weights": list(hyper.weights),
        "rotation": None if hyper.rotation is None else hyper.rotation.tolist(),
        "warp": hyper.warp,
    }
    if hyper.ordered:
        data["ordered"] = list(hyper.ordered)
    return data


def load(data: Any) -> Record:
    """Raises DamagedRecordError, or RuntimeError for a record of a later release."""
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise RuntimeError(
            f"This study holds records of format {version}, and this release of "
            f"optuna-contraction reads up to format {FORMAT}. Upgrade optuna-contraction."
        )
    try:
        _require(version in range(1, FORMAT + 1), "unknown format")
        _require(data["kind"] in get_args(Kind), "unknown kind")
        point = _floats(data["point"], 1, 0.0, 1.0)
        decision = _load_decision(data["decision"], len(point)) if "decision" in data else None
        proposal = Proposal(point, data["kind"], _integer(data["level"]), decision)
        digests = str(data["space"]), str(data["options"]), str(data["method"])
        checksums = tuple(map(_number, data.get("checksums", ())))
        return Record(_integer(data["trial"]), *digests, proposal, checksums)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise DamagedRecordError(f"{type(error).__name__}: {error}") from error


def _load_decision(data: Any, dim: int) -> Decision:
    trials = [_integer(number) for number in data["trials"]]
    training = TrainingSet(
        np.array(trials, dtype=np.int64),
        _integer(data["centre"]),
        tuple(_integer(number) for number in data["failed"]),
        {_integer(number): list(map(_number, values)) for number, *values in data["estimates"]},
        tuple(sorted(set(map(_integer, data["shared"])))) if "shared" in data else None,
    )
    named = {training.centre, *training.failed, *training.estimates}
    _require(trials == sorted({*trials, *named}), "the trial lists disagree")
    _require(training.centre not in training.failed, "the centre has no value")
    gates = {source: _load_hyperparameters(h, dim) for source, h in _load_gates(data).items()}
    objectives = tuple(_load_hyperparameters(h, dim) for h in _listed(data["objective"]))
    fit = Fit(training, objectives, gates)
    boundary = _load_boundary(data["cut"]) if "cut" in data else None
    rows: list[Sized] = [*training.estimates.values(), objectives]
    if boundary is not None:
        rows += [boundary.thresholds[0], boundary.summary.threshold, boundary.summary.error_bound]
    _require(len(set(map(len, rows))) == 1, "the objectives disagree")
    _require(boundary is None or boundary.gate_thresholds.keys() == gates.keys(), "gates disagree")
    chain = tuple(_integer(number) for number in data["chain"])
    return Decision(_integer(data["revision"]), chain, _integer(data["level"]), fit, boundary)


def _load_boundary(data: Any) -> Boundary:
    summary = data["summary"]
    return Boundary(
        _floats([_listed(row) for row in _listed(data["threshold"])], 2, -1e308, 1e308),
        {source: _number(limit) for source, limit in _load_gates(data).items()},
        _optional(data["reach"]),
        CutSummary(
            _integer(summary["n_samples"]),
            tuple(map(_number, _listed(summary["threshold"]))),
            tuple(map(_number, _listed(summary["error_bound"]))),
            bool(summary["passed"]),
            _optional(summary["gap_bound"]),
            _optional(summary["convergence_factor"]),
        ),
    )


def _load_hyperparameters(data: Any, dim: int) -> Hyperparameters:
    log_scales = _floats(data["log_scales"], 1, -50.0, 50.0)
    weights = _floats(data["weights"], 1, 0.0, 1e10).tolist()
    _require(len(log_scales) == dim and len(weights) == len(Weights._fields), "wrong length")
    _require(sum(weights) > 0, "the kernel is empty")
    rotation = None if data["rotation"] is None else _floats(data["rotation"], 2, -1.01, 1.01)
    _require(rotation is None or rotation.shape[0] == rotation.shape[1], "rotation is not square")
    warp = _number(data["warp"])
    _require(0 <= warp < 1e10, "the warp is out of range")
    ordered = tuple(map(_integer, data.get("ordered", ())))
    return Hyperparameters(log_scales, Weights(*weights), rotation, warp, ordered)


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _integer(value: Any) -> int:
    if type(value) is not int:
        raise TypeError(f"{value!r} is not an integer")
    return value


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value!r} is not finite")
    return float(value)


def _optional(value: Any) -> float | None:
    return None if value is None else _number(value)


def _floats(values: Any, ndim: int, low: float, high: float) -> Floats:
    array = np.array(values, dtype=float)
    valid = array.ndim == ndim and low <= array.min() and array.max() <= high
    _require(bool(valid), "an array has the wrong shape or range")
    return array
