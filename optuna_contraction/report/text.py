"""Tables, ranges and numbers as plain text."""

import math
import unicodedata
from collections.abc import Sequence

from optuna.distributions import BaseDistribution, CategoricalDistribution

from optuna_contraction.study.space import axis_of


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]], n_left: int = 0) -> str:
    """Aligns the first ``n_left`` columns to the left, and the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            (cell.ljust if j < n_left else cell.rjust)(width + len(cell) - _width(cell))
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    )


def _width(text: str) -> int:
    """In a terminal's columns: two for a Chinese or Japanese letter, none for a combining mark."""
    letters = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in letters)


def describe_range(distribution: BaseDistribution) -> str:
    """With just enough digits to tell the two ends apart."""
    if isinstance(distribution, CategoricalDistribution):
        return ", ".join(map(repr, distribution.choices))
    axis = axis_of(distribution)
    if axis.low == axis.high:
        return f"{axis.low:.12g}"
    digits = next(d for d in range(3, 18) if f"{axis.low:.{d}g}" != f"{axis.high:.{d}g}") + 1
    return f"{axis.low:.{digits}g} to {axis.high:.{digits}g}"


def describe_share(share: float) -> str:
    return f"{share:.1%}" if share >= 1e-3 else f"{share:.1e}"


def describe_value(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else printable(repr(value))


def digits_for(value: float, error: float) -> int:
    """As many significant digits as ``error`` makes meaningful, from 4 to 10."""
    ratio = min(abs(value), 1e300) / max(error, 1e-300)
    return min(max(int(math.log10(1 + min(ratio, 1e9))) + 2, 4), 10)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def printable(text: str) -> str:
    """With newlines and escape codes spelt out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
