"""A Gaussian process conditioned on samples, for given hyperparameters."""

import copy
import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from optuna_contraction.core.arrays import Floats
from optuna_contraction.core.gp import kernel
from optuna_contraction.core.gp.warp import Warp
from optuna_contraction.core.space.domain import Domain


def factorise(matrix: Floats, noise: float) -> Floats:
    """The lower Cholesky factor of ``matrix + noise * I``, with the least jitter that works."""
    diagonal = matrix.diagonal().copy()
    for jitter in (kernel.JITTER, 1e-11, 1e-9, 1e-6):
        matrix.flat[:: len(matrix) + 1] = diagonal * (1 + jitter) + noise
        factor, status = lapack.dpotrf(matrix, lower=True)
        if status == 0:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the covariance matrix is not positive definite")


class Surrogate:
    """The paper's model Af. Predictions are on the warped scale, where the best sample is 0.

    Args:
        features: Training inputs, shape (n, features).
        values: Their finite values.
        centre: The features at which z is 0.
    """

    def __init__(
        self,
        features: Floats,
        values: Floats,
        hyper: kernel.Hyperparameters,
        centre: Floats,
        domain: Domain,
    ) -> None:
        self.hyper = hyper
        self.centre = centre
        self.domain = domain
        self.warp = Warp.of(values, hyper.warp)
        self.targets = self.warp(values)
        self.z = self.whiten(features)
        self.prior_mean = float(self.targets.mean())
        self._factor = self._factorise(self.z)
        residuals = self.targets - self.prior_mean
        self.alpha: Floats = lapack.dpotrs(self._factor, residuals, lower=True)[0]
        self.amplitude = max(float(residuals @ self.alpha) / len(values), 1e-30)
        self._seen = self.z

    def _factorise(self, z: Floats) -> Floats:
        return factorise(kernel.covariance(z, z, self.hyper.weights), self.hyper.weights.noise)

    @cached_property
    def inverse_factor(self) -> Floats:
        return np.asarray(lapack.dtrtri(self._factor, lower=True)[0])

    @property
    def noise(self) -> float:
        """The standard deviation of what the model takes for noise."""
        return math.sqrt(self.amplitude * self.hyper.weights.noise)

    @cached_property
    def fitted(self) -> Floats:
        """The mean at the training inputs."""
        return np.asarray(self.targets - self.hyper.weights.noise * self.alpha[: len(self.z)])

    def whiten(self, features: Floats) -> Floats:
        return self.stretch(features - self.centre)

    def stretch(self, offsets: Floats) -> Floats:
        """Maps differences of features to differences of z."""
        return self.hyper.whiten(offsets, self.domain)

    def expecting(self, features: Floats) -> Surrogate:
        """The model once ``features`` have returned their predicted values.

        The mean stays and the variance there falls, so pending points repel new proposals.
        """
        other = copy.copy(self)
        other._seen = np.vstack([self.z, self.whiten(features)])
        other._factor = self._factorise(other._seen)
        other.alpha = np.concatenate([self.alpha, np.zeros(len(features))])
        other.__dict__.pop("inverse_factor", None)
        return other

    def mean(self, features: Floats) -> Floats:
        cross = kernel.covariance(self.whiten(features), self._seen, self.hyper.weights)
        return np.asarray(self.prior_mean + cross @ self.alpha)

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, without noise."""
        z = self.whiten(features)
        cross = kernel.covariance(z, self._seen, self.hyper.weights)
        explained = cross @ self.inverse_factor.T
        prior = kernel.variance(z, self.hyper.weights)
        left = np.maximum(prior - np.einsum("ij,ij->i", explained, explained), 1e-15 * prior)
        return self.prior_mean + cross @ self.alpha, np.sqrt(self.amplitude * left)

    def contrast(self, first: Floats, second: Floats) -> tuple[float, float]:
        """The mean and standard deviation of the value at ``first`` less that at ``second``."""
        z, signs = self.whiten(np.vstack([first, second])), np.array([1.0, -1.0])
        cross = signs @ kernel.covariance(z, self._seen, self.hyper.weights)
        explained = self.inverse_factor @ cross
        left = signs @ kernel.covariance(z, z, self.hyper.weights) @ signs - explained @ explained
        return float(cross @ self.alpha), math.sqrt(self.amplitude * max(left, 0.0))

    def mean_at(self, z: Floats) -> tuple[float, Floats]:
        """The mean at one whitened point, and its gradient."""
        cross, jacobian = kernel.covariance_with_gradient(z, self._seen, self.hyper.weights)
        return self.prior_mean + float(cross @ self.alpha), self.alpha @ jacobian

    def predict_at(self, z: Floats) -> tuple[float, Floats, float, Floats]:
        """The mean and the standard deviation at one whitened point, each with its gradient."""
        weights = self.hyper.weights
        cross, jacobian = kernel.covariance_with_gradient(z, self._seen, weights)
        explained = self.inverse_factor @ cross
        prior = float(kernel.variance(z, weights))
        sd = math.sqrt(self.amplitude * max(prior - float(explained @ explained), 1e-15 * prior))
        slope = kernel.variance_gradient(z, weights) / 2
        slope -= (explained @ self.inverse_factor) @ jacobian
        mean = self.prior_mean + float(cross @ self.alpha)
        return mean, self.alpha @ jacobian, sd, slope * (self.amplitude / sd)
