"""The search space as the unit cube: axes, conditions, the domain, and what was observed in it."""
