"""How well the data pin down an optimum: its covariance and normal intervals."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from epiflux._base.checks import Array
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.search import Optimum

# A combination of parameters whose effect is this small beside each one's own has none: the solver's error.
_NO_EFFECT = 1e-5
# Up to this relative error a positive estimate is taken as log-normal. Beyond it, zero is plausible.
_LOG_NORMAL = 0.5
# The standard errors at the end of a 95 % interval.
_INTERVAL_END = 1.96
# An estimate within this many errors of a bound lies on it.
_ON_BOUND = 0.1
# An error that is too small by less than the first of these factors stays as it is.
_UNDERSTATEMENTS = (1.5, 1e15)


def _understatement(objective: Objective, optimum: Optimum, position: int, root: float) -> float:
    """How many times too small the error `1 / root` is, for an estimate on a bound.

    A count whose mean is 0 has no variance, so the information says that the estimate is exact. The
    likelihood falls in a straight line there, and the error is taken from how far it lets the value go.
    """
    unknowns, vector = objective.unknowns, optimum.vector
    below, above = vector[position] - unknowns.low[position], unknowns.high[position] - vector[position]
    if root == 0 or min(below, above) * root > _ON_BOUND:
        return 1.0
    step = optimum.slopes[position] * (_INTERVAL_END if below < above else -_INTERVAL_END) / root
    peak = objective.log_likelihood(optimum.means, vector)

    def excess(logarithm: float) -> float:
        lost = peak - objective.log_likelihood(optimum.means + math.exp(logarithm) * step, vector)
        return float(2 * lost - _INTERVAL_END**2)

    least, most = np.log(_UNDERSTATEMENTS)
    return math.exp(optimize.brentq(excess, least, most)) if excess(least) < 0 < excess(most) else 1.0


class Uncertainty:
    """The normal approximation at an optimum, from the Fisher information."""

    def __init__(self, objective: Objective, optimum: Optimum) -> None:
        self._objective, self._vector = objective, optimum.vector
        unknowns, size = objective.unknowns, len(optimum.vector)
        free = np.array(unknowns.means)
        spare = objective.count - len(free)
        # Noise that is estimated from the same data comes out too small, and is uncertain itself.
        inflation = objective.count / spare if unknowns.noise else 1.0
        self._freedom = float(spare) if unknowns.noise else math.inf
        variances = inflation * objective.variances(optimum.means, optimum.vector)
        weighted = optimum.slopes[free] / np.sqrt(variances)
        for row, position in zip(weighted, free, strict=True):
            row /= _understatement(objective, optimum, position, float(np.linalg.norm(row)))
        #: The information is `root.T @ root`.
        self._root = np.linalg.qr(weighted.T, mode="r")
        lengths = np.linalg.norm(self._root, axis=0)
        units = np.where(lengths > 0, lengths, 1)
        _, strengths, directions = np.linalg.svd(self._root / units)
        is_flat = strengths < _NO_EFFECT
        spread = directions[~is_flat] / strengths[~is_flat, None] / units
        lost = free[np.linalg.norm(directions[is_flat], axis=0) > 1e-3]

        self.covariance = np.zeros((size, size))
        self.covariance[np.ix_(free, free)] = spread.T @ spread
        self.covariance[lost], self.covariance[:, lost] = np.nan, np.nan
        self.covariance[lost, lost] = np.inf
        for position in unknowns.noise:
            self.covariance[position, position] = self._noise_variance(position, optimum.means)
        self.errors = np.sqrt(np.diag(self.covariance))
        #: The standard errors if all the others were known.
        self.lone_errors = self.errors.copy()
        self.lone_errors[free] = np.where(lengths > 0, 1 / units, np.inf)
        # What the data cannot tell apart is mostly a product, whose ridge is straight in logarithms.
        is_ridge = np.isinf(self.errors) & (self.lone_errors < _LOG_NORMAL * optimum.vector)
        self._is_log = (unknowns.low >= 0) & (is_ridge | (self.errors < _LOG_NORMAL * optimum.vector))
        self._is_log[unknowns.noise] = True

    def _noise_variance(self, position: int, means: Array) -> float:
        """From the curvature in the logarithm. The information does not couple the noise with the means."""
        noise, step = float(self._vector[position]), 0.01
        below, at, above = (
            self._objective.noise_log_likelihood(position, noise * math.exp(shift), means)
            for shift in (-step, 0, step)
        )
        curvature = (2 * at - below - above) / step**2
        return noise**2 / curvature if curvature > 0.01 else math.inf

    def _quantile(self, level: float) -> float:
        share = (1 + level) / 2
        is_normal = self._freedom == math.inf
        return float(special.ndtri(share) if is_normal else special.stdtrit(self._freedom, share))

    def critical_root(self, level: float) -> float:
        """The root of the likelihood-ratio statistic at an interval's end; exact for linear regression."""
        quantile = self._quantile(level)
        if self._freedom == math.inf:
            return quantile
        return math.sqrt(self._objective.count * math.log1p(quantile**2 / self._freedom))

    def along_ridge(self, vector: Array, position: int, value: float) -> Array:
        """A vector with one entry changed, and the others moved as their correlations suggest."""
        is_log = self._is_log & (vector > 0)
        is_log[position] &= value > 0
        rates = np.where(is_log, self._vector, 1)
        change = math.log(value / vector[position]) if is_log[position] else value - vector[position]
        slopes = np.nan_to_num(self.covariance[position]) / self.covariance[position, position]
        steps = slopes * rates[position] / rates * change
        return np.asarray(np.where(is_log, vector * np.exp(np.clip(steps, -5, 5)), vector + steps))

    def intervals(self, level: float) -> Array:
        """(2, unknown), cut at the bounds."""
        unknowns, vector, is_log = self._objective.unknowns, self._vector, self._is_log
        reach = np.outer([-1, 1], self._quantile(level) * self.errors)
        ends = vector + reach
        with np.errstate(over="ignore"):
            ends[:, is_log] = vector[is_log] * np.exp(reach[:, is_log] / vector[is_log])
        return np.asarray(np.clip(ends, unknowns.low, unknowns.high))
