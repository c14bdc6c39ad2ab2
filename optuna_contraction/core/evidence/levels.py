"""How much surprise each level of the report allows."""

import math

# Chosen on problems with known optima. docs/report.md has the rates, and where they fall short.
_LIMIT_AT_90, _LIMIT_POWER = 4.36, 0.53


def limit_at(level: float) -> float:
    """A Weibull quantile, since the models' errors have no normal tail."""
    return float(_LIMIT_AT_90 * (math.log1p(-level) / math.log(0.1)) ** _LIMIT_POWER)
