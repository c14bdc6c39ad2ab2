"""Gaussian processes: the kernel, the warp, fitting and cross-validation. Knows no cut."""
