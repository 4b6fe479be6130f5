"""The likelihoods: how observations scatter about the model's means.

Each has residuals whose squares sum to minus twice the log-likelihood, up to terms without the mean, so
that one Gauss-Newton search serves them all. `noise` is a standard deviation or a dispersion.
"""

from __future__ import annotations

import abc
import math
from typing import Any

import numpy as np
from scipy import special

from epiflux._base.checks import Array

#: The solver may leave a mean at zero or just below, where a count would have no likelihood.
LEAST_MEAN = 1e-9
# Closer than this to its observation, a mean's deviance is lost to rounding.
_CLOSE = 1e-4


class Family(abc.ABC):
    @abc.abstractmethod
    def variance(self, mean: Array, noise: Any) -> Array:
        """The variance of an observation."""

    @abc.abstractmethod
    def log_density(self, data: Array, mean: Array, noise: Any) -> Array:
        """Each observation's term of the log-likelihood, constants included."""

    @abc.abstractmethod
    def residuals(self, data: Array, mean: Array, noise: Any) -> tuple[Array, Array]:
        """The deviance residuals, and their derivatives by the means."""

    def by_mean(self, data: Array, mean: Array, noise: Any) -> Array:
        """The derivative of `log_density` by the mean."""
        return (data - mean) / self.variance(mean, noise)

    def by_noise(self, data: Array, mean: Array, noise: Any) -> Array:
        """The derivative of `log_density` by the noise."""
        return np.zeros_like(mean)

    @abc.abstractmethod
    def quantile(self, share: float, mean: Array, noise: Any) -> Array:
        """The value that this share of observations does not exceed."""


class Gaussian(Family):
    def variance(self, mean: Array, noise: Any) -> Array:
        return np.full(mean.shape, np.square(noise))

    def log_density(self, data: Array, mean: Array, noise: Any) -> Array:
        return np.asarray(-0.5 * ((data - mean) / noise) ** 2 - np.log(noise * math.sqrt(2 * math.pi)))

    def residuals(self, data: Array, mean: Array, noise: Any) -> tuple[Array, Array]:
        return (mean - data) / noise, np.full(mean.shape, 1 / noise)

    def by_noise(self, data: Array, mean: Array, noise: Any) -> Array:
        return np.asarray((((data - mean) / noise) ** 2 - 1) / noise)

    def quantile(self, share: float, mean: Array, noise: Any) -> Array:
        return np.asarray(mean + noise * special.ndtri(share))


class _Counts(Family):
    @abc.abstractmethod
    def _half_deviance(self, data: Array, mean: Array, noise: Any) -> Array:
        """For positive means."""

    def residuals(self, data: Array, mean: Array, noise: Any) -> tuple[Array, Array]:
        is_free, mean = mean > LEAST_MEAN, np.maximum(mean, LEAST_MEAN)
        gap, variance = mean - data, self.variance(mean, noise)
        is_close = np.abs(gap) < _CLOSE * data
        sizes = np.sqrt(2 * np.maximum(self._half_deviance(data, mean, noise), 0))
        # The residual over the gap, which stays finite where both vanish.
        ratio = self.variance(data + gap / 3, noise) ** -0.5
        np.divide(sizes, np.abs(gap), out=ratio, where=~is_close & (gap != 0))
        return ratio * gap, is_free / (variance * ratio)

    def by_mean(self, data: Array, mean: Array, noise: Any) -> Array:
        return super().by_mean(data, mean, noise) * (mean > LEAST_MEAN)


class Poisson(_Counts):
    def variance(self, mean: Array, noise: Any) -> Array:
        return np.maximum(mean, LEAST_MEAN)

    def log_density(self, data: Array, mean: Array, noise: Any) -> Array:
        mean = np.maximum(mean, LEAST_MEAN)
        return np.asarray(data * np.log(mean) - mean - special.gammaln(data + 1))

    def _half_deviance(self, data: Array, mean: Array, noise: Any) -> Array:
        return np.asarray(mean - data + special.xlogy(data, data / mean))

    def quantile(self, share: float, mean: Array, noise: Any) -> Array:
        from scipy import stats

        return np.asarray(stats.poisson.ppf(share, np.maximum(mean, LEAST_MEAN)))


class NegativeBinomial(_Counts):
    def variance(self, mean: Array, noise: Any) -> Array:
        mean = np.maximum(mean, LEAST_MEAN)
        return np.asarray(mean + mean**2 / noise)

    def log_density(self, data: Array, mean: Array, noise: Any) -> Array:
        mean = np.maximum(mean, LEAST_MEAN)
        ways = -special.betaln(noise, data + 1) - np.log(noise + data)
        return np.asarray(ways - noise * np.log1p(mean / noise) - data * np.log1p(noise / mean))

    def _half_deviance(self, data: Array, mean: Array, noise: Any) -> Array:
        # Near the observation, the logarithm of a ratio would lose to rounding what log1p keeps.
        gap = (mean - data) / (data + noise)
        return np.asarray(noise * np.log1p(gap) + special.xlog1py(data, -gap * noise / mean))

    def by_noise(self, data: Array, mean: Array, noise: Any) -> Array:
        mean = np.maximum(mean, LEAST_MEAN)
        ways = special.digamma(data + noise) - special.digamma(noise)
        return np.asarray(ways - np.log1p(mean / noise) + (mean - data) / (mean + noise))

    def quantile(self, share: float, mean: Array, noise: Any) -> Array:
        from scipy import stats

        return np.asarray(stats.nbinom.ppf(share, noise, noise / (noise + np.maximum(mean, LEAST_MEAN))))


FAMILIES: dict[str, Family] = {
    "gaussian": Gaussian(),
    "poisson": Poisson(),
    "negative_binomial": NegativeBinomial(),
}
