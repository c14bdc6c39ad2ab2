"""The contraction method on arrays in the unit cube. Imports neither Optuna nor Ax.

Arrays of points have shape (n, d). Values are always minimised. docs/contributing.md has the
order of the folders, and the glossary with the symbols of Luo and Xu's paper.
"""
