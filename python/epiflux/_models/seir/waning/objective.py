"""What the fit of recovered stages minimises, with its derivatives.

Rates are given by their logarithms. Protection is an array (curve, stage) without the last stage, where it
is the curve's limit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from epiflux._base.checks import Array
from epiflux._inputs.phase_type.chain import Chain
from epiflux._models.seir.waning.curve import Waning
from epiflux._models.seir.waning.projection import Projection


def _sd(values: Array, smoothing: float) -> tuple[float, Array]:
    """The sample standard deviation and its derivatives."""
    if len(values) < 2:
        return 0.0, np.zeros_like(values)
    deviations = values - values.mean()
    sd = math.sqrt(deviations @ deviations / (len(values) - 1) + smoothing**2)
    return sd, deviations / ((len(values) - 1) * sd or 1)


class Objective:
    """The distances to some curves plus the penalties, for a number of stages."""

    def __init__(self, curves: Sequence[Waning], stages: int, monotone: float, spread: float) -> None:
        changing = [curve for curve in curves if curve._horizon > 0] or curves
        self.durations = sorted({curve._duration for curve in changing})
        self.slowest, self.fastest = 0.01 / self.durations[-1], 50 * stages / self.durations[0]
        self.limits = np.array([[curve.limit] for curve in curves])
        self.even = np.array([np.linspace(curve(0.0), curve.limit, stages)[:-1] for curve in curves])
        self.is_penalised = monotone > 0 or spread > 0
        self._monotone, self._spread = monotone, spread
        self._curves = Projection(curves, 1 / self.fastest, (20 + 2 * stages) / self.slowest)

    def chain(self, logarithms: Array) -> Chain:
        """The occupancy of the stages at the nodes of the integral."""
        return Chain(np.exp(logarithms), self._curves.times)

    def best_protection(self, chain: Chain) -> Array:
        """Given the rates and without penalties, the protection is bounded linear least squares."""
        orthogonal, triangle = np.linalg.qr(chain.occupancy * self._curves.scales[:, None])
        above_limit = [
            optimize.lsq_linear(triangle, values @ orthogonal, (-limit, 1 - limit), "bvls", tol=1e-14).x
            for values, limit in zip(self._curves.values, self.limits[:, 0], strict=True)
        ]
        protection: Array = np.clip(np.array(above_limit) + self.limits, 0, 1)
        return protection

    def _residuals(self, chain: Chain, protection: Array) -> Array:
        scaled: Array = (protection - self.limits) @ chain.occupancy.T * self._curves.scales
        return scaled - self._curves.values

    def distances(self, chain: Chain, protection: Array) -> Array:
        """The root of the integrated squared gap, for each curve."""
        distances: Array = np.sqrt((self._residuals(chain, protection) ** 2).sum(1) + self._curves.remainders)
        return distances

    def evaluate(
        self, logarithms: Array, protection: Array, chain: Chain, smoothing: float = 0
    ) -> tuple[float, Array, Array]:
        """The value, and its derivatives by the logarithms and by the protection.

        Roots and maxima have corners just where the optimum tends to lie; `smoothing` rounds them off.
        """
        distances = np.hypot(self.distances(chain, protection), smoothing * math.sqrt(self.durations[0]))
        slopes = self._residuals(chain, protection) * self._curves.scales
        slopes /= np.maximum(distances, 1e-100)[:, None]
        by_protection = slopes @ chain.occupancy
        rates = np.exp(logarithms)
        sd, by_rates = _sd(rates, smoothing / self.durations[-1])
        value, by_logarithms = distances.sum() + self._spread * sd, self._spread * by_rates * rates
        for curve, (values, limit) in enumerate(zip(protection, self.limits, strict=True)):
            by_logarithms += slopes[curve] @ chain.rate_derivatives(values - limit)
            sd, by_values = _sd(np.append(values - self.even[curve], 0), smoothing)
            rises = np.diff(values, append=limit)
            sizes = np.hypot(rises, smoothing)
            by_rises = (1 + rises / np.maximum(sizes, 1e-100)) / 2
            value += self._spread * sd + self._monotone * (rises + sizes).sum() / 2
            by_protection[curve] += self._spread * by_values[:-1]
            by_protection[curve] -= self._monotone * np.diff(by_rises, prepend=0)
        return float(value), by_logarithms, by_protection
