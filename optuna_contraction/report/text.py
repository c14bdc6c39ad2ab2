"""Plain-text tables."""

from __future__ import annotations

from collections.abc import Sequence

from optuna.distributions import BaseDistribution, CategoricalDistribution

from optuna_contraction.study.space import axis_of


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]], n_left: int = 0) -> str:
    """Aligns the first ``n_left`` columns to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if j < n_left else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    )


def describe_range(distribution: BaseDistribution) -> str:
    """With just enough digits to tell the two ends apart."""
    if isinstance(distribution, CategoricalDistribution):
        return ", ".join(map(repr, distribution.choices))
    axis = axis_of(distribution)
    if axis.low == axis.high:
        return f"{axis.low:.12g}"
    digits = next(d for d in range(3, 18) if f"{axis.low:.{d}g}" != f"{axis.high:.{d}g}") + 1
    return f"{axis.low:.{digits}g} to {axis.high:.{digits}g}"
