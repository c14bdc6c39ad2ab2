"""The opening of the report: a tuner's questions, answered in plain words."""

from __future__ import annotations

from optuna.distributions import BaseDistribution

from optuna_contraction.report.findings import EVEN, LEVEL, Findings
from optuna_contraction.report.plausible import PlausibleSet
from optuna_contraction.report.text import (
    describe_range,
    describe_value,
    digits_for,
    printable,
)

_VERBS = {"low": "lower", "high": "higher"}


def answers(findings: Findings) -> list[str]:
    """One sentence or two for each question that the evidence can answer."""
    plausible, best, choice = PlausibleSet(findings, LEVEL), findings.best, findings.choice
    if best is None or best.value is None or choice is None:
        return ["Best trial: none yet.", str(plausible)]
    gain = findings.gain(LEVEL)
    digits = digits_for(best.value, gain)
    lines = [f"Best trial: {best.number}, with the value {best.value:.{digits}g}."]
    if findings.overview is None:
        return [*lines, str(plausible)]
    chosen = findings.trial_at(choice.row)
    if chosen is best:
        lines.append("Recommended trial: the same.")
    else:
        size = f" of about {choice.noise:.2g}" if choice.noise else ""
        lines.append(
            f"Recommended trial: {chosen.number}, with the value {chosen.value:.{digits}g}. "
            f"It is the best once noise{size} is discounted."
        )
    widen = [f"{printable(n)} ({_VERBS[side]})" for n, side in findings.ranges_to_widen.items()]
    shares = list(findings.importances.items())[:3]
    leading = [f"{printable(name)} ({share:.0%})" for name, share in shares if share >= 0.05]
    return [
        *lines,
        f"Still to gain: probably no more than {float(f'{gain:.2g}'):g}, "
        f"which would be the value {plausible.best_case:.{digits}g}.",
        f"Ranges to widen: {', '.join(widen) or 'none that the trials show'}.",
        f"What matters most: {', '.join(leading) or 'no parameter stands out'}.",
        str(plausible),
    ]


def parameter_rows(findings: Findings) -> list[list[str]]:
    """A header and a row per parameter, most important first. Empty if there is nothing to say."""
    if findings.overview is None or findings.choice is None:
        return []
    params, source = findings.trial_at(findings.choice.row).params, findings.table.source
    boxes = [PlausibleSet(findings, level).distributions() for level in (LEVEL, EVEN)]

    def extent(name: str, box: dict[str, BaseDistribution]) -> str:
        if name not in box:
            return "inactive"
        return "any" if box[name] == source[name] else describe_range(box[name])

    rows = [
        ["parameter", "importance", "recommended", f"plausible at {LEVEL:.0%}", f"at {EVEN:.0%}"]
    ]
    for name, share in findings.importances.items():
        if name in findings.table.space.names:
            value = describe_value(params[name]) if name in params else "inactive"
            rows.append([name, f"{share:.0%}", value, *(extent(name, box) for box in boxes)])
    return rows
