"""Optuna's trials to observations and decisions, and a proposal back to a record."""
