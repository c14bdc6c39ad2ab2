"""Objectives in four dimensions: smooth, rough, and with a shelf."""

import zlib

import numpy as np


def floats(trial, names="abcd"):
    return np.array([trial.suggest_float(name, 0, 1) for name in names])


def smooth(trial):
    return float(np.log1p(9 * ((floats(trial) - 0.3) ** 2).sum()))


def rough(trial, size=0.05):
    """The same, with a roughness that is fixed at each point, as a training with a seed has."""
    value = smooth(trial)
    return value + size * np.random.default_rng(zlib.crc32(repr(value).encode())).standard_normal()


def error_rate(trial):
    """Every timid setting scores 0.2, and no bolder one does better."""
    x = floats(trial)
    boldness = max(x[0] + x[1] - 1.2, 0)
    return 0.2 + np.ceil(boldness * (50 + 40 * np.sin(x @ [31, 47, 59, 71]))) / 400
