"""The contraction method on arrays in the unit cube. Imports neither Optuna nor Ax.

Glossary, with the symbols of Luo and Xu, "Contraction methods for continuous optimization":

=========  ==========  ================================================================
point      x           one coordinate in [0, 1] per axis; NaN where the axis is inactive
features               a point as the model sees it: numbers, then one-hot choices
cut                    the points where one stored model is at most one threshold (u)
chain                  the cuts in force, oldest first
region     D           the intersection of some cuts
members    chi         the observations inside a region
pool       T           candidates that the reflected walk has spread over a region
=========  ==========  ================================================================

Arrays of points have shape (n, d). Values are always minimised.
"""
