"""The opening of the report: a tuner's questions, answered in plain words."""

from optuna.distributions import BaseDistribution

from optuna_contraction.core.evidence.standstill import N_FIRST
from optuna_contraction.report.findings import EVEN, LEVEL, Findings
from optuna_contraction.report.narrowing import narrowed
from optuna_contraction.report.plausible import PlausibleSet
from optuna_contraction.report.text import (
    counted,
    describe_range,
    describe_value,
    digits_for,
    printable,
)

_VERBS = {"low": "lower", "high": "higher"}


def answers(findings: Findings) -> list[str]:
    """One sentence or two for each question that the evidence can answer."""
    plausible, choice = PlausibleSet(findings, LEVEL), findings.choice
    if not len(findings.front):
        what = "Pareto front" if findings.objectives.several else "Best trial"
        return [f"{what}: none yet.", str(plausible)]
    if choice is None:
        return [*_trade_offs(findings), str(plausible)]
    best = findings.trial_at(findings.front[0])
    assert best.value is not None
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
    return [
        *lines,
        f"Still to gain: probably no more than {float(f'{gain:.2g}'):g}, "
        f"which would be the value {plausible.best_case:.{digits}g}.",
        *_caution(findings),
        f"Ranges to widen: {', '.join(widen) or 'none that the trials show'}.",
        f"What matters most: {_leading(findings.importances[0])}.",
        str(plausible),
    ]


def _caution(findings: Findings) -> list[str]:
    if (standstill := findings.standstill) is None:
        return []
    value = 0.0 + findings.table.signs[0] * standstill.value
    return [
        f"Caution: {standstill.n_tied} of the first {N_FIRST} values were {value:.6g}, and few "
        "trials or none did better. If a model that learns nothing scores that, the search has "
        "hardly begun, and the answers here may mislead."
    ]


def _leading(importances: dict[str, float]) -> str:
    shares = list(importances.items())[:3]
    leading = [f"{printable(name)} ({share:.0%})" for name, share in shares if share >= 0.05]
    return ", ".join(leading) or "no parameter stands out"


def _trade_offs(findings: Findings) -> list[str]:
    lines = [f"Pareto front: {counted(len(findings.front), 'trial')}."]
    objectives = findings.objectives
    for j, (name, sign) in enumerate(zip(objectives.names, objectives.signs, strict=True)):
        values = findings.seen.values[findings.front, j]
        best = findings.trial_at(findings.front[values.argmin()])
        line = f"On it, {printable(name)} is {sign * values.min():.6g}"
        if values.min() < values.max():
            line += f" at best (trial {best.number}) and {sign * values.max():.6g} at worst"
        if findings.overview is not None:
            line += f". What matters most to it: {_leading(findings.importances[j])}"
        lines.append(f"{line}.")
    return lines


def parameter_rows(findings: Findings) -> list[list[str]]:
    """A header and a row per parameter, most important first. Empty if there is nothing to say."""
    if findings.overview is None:
        return []
    source, choice = findings.table.source, findings.choice

    def extents(box: dict[str, BaseDistribution]) -> dict[str, str]:
        return {n: "any" if d == source[n] else describe_range(d) for n, d in box.items()}

    shares = [{name: f"{x:.0%}" for name, x in own.items()} for own in findings.importances]
    if choice is None:
        titles = [*(f"for {printable(n)}" for n in findings.objectives.names), "on the front"]
        best = extents(narrowed(findings.table, findings.seen.points[findings.front], margin=0.0))
    else:
        titles = ["importance", "recommended"]
        best = {n: describe_value(v) for n, v in findings.trial_at(choice.row).params.items()}
    boxes = [extents(PlausibleSet(findings, level).distributions()) for level in (LEVEL, EVEN)]
    return [
        ["parameter", *titles, f"plausible at {LEVEL:.0%}", f"at {EVEN:.0%}"],
        *(
            [name, *(column.get(name, "inactive") for column in (*shares, best, *boxes))]
            for name in findings.ranked
        ),
    ]
