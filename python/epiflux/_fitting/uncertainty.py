"""How well the data pin down an optimum: its covariance, intervals and draws."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from epiflux._checks import Array
from epiflux._errors import EpifluxError
from epiflux._fitting.objective import Objective
from epiflux._fitting.search import Optimum

# A combination of parameters whose effect is this small beside each one's own has none: the solver's error.
_NO_EFFECT = 1e-5
# Up to this relative error a positive estimate is taken as log-normal. Beyond it, zero is plausible.
_LOG_NORMAL = 0.5
_SWEEPS = 50
_REDRAWS = 200


class Uncertainty:
    """The normal approximation at an optimum, from the Fisher information."""

    def __init__(self, objective: Objective, optimum: Optimum) -> None:
        self._objective, self._vector = objective, optimum.vector
        unknowns, size = objective.unknowns, len(optimum.vector)
        self._free = free = np.array(unknowns.means)
        spare = objective.count - len(free)
        # Noise that is estimated from the same data comes out too small, and is uncertain itself.
        inflation = objective.count / spare if unknowns.noise else 1.0
        self._freedom = float(spare) if unknowns.noise else math.inf
        weighted = optimum.slopes[free] / np.sqrt(
            inflation * objective.variances(optimum.means, optimum.vector)
        )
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
        return float(
            special.ndtri(share) if self._freedom == math.inf else special.stdtrit(self._freedom, share)
        )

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

    def _candidates(self, count: int, generator: np.random.Generator) -> Array:
        """Draws of all but the noise, within the bounds."""
        unknowns, free = self._objective.unknowns, self._free
        centre, is_log = self._vector[free], self._is_log[free]
        rates = np.where(is_log, centre, 1)
        limits = np.array([unknowns.low[free], unknowns.high[free]]) - centre
        with np.errstate(divide="ignore"):
            limits[:, is_log] = np.log1p(limits[:, is_log] / centre[is_log])
        # Where the data say nothing the bounds take over. Elsewhere this adds next to nothing.
        widths = np.where(np.isfinite(widths := limits[1] - limits[0]), widths, np.abs(centre / rates) + 1)
        loose = np.where(np.isfinite(self.errors[free]), 0, 1 / widths)
        root = np.linalg.qr(np.vstack([self._root * rates, np.diag(loose)]), mode="r")
        factor = np.linalg.inv(root) * self._quantile(0.95) / special.ndtri(0.975)
        steps = generator.standard_normal((count, len(free))) @ factor.T
        if (outside := ((steps < limits[0]) | (steps > limits[1])).any(axis=1)).any():
            steps[outside] = _truncated(factor, limits, int(outside.sum()), generator)
        steps[:, is_log] = centre[is_log] * np.expm1(steps[:, is_log])
        return np.asarray(np.clip(centre + steps, unknowns.low[free], unknowns.high[free]))

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """Vectors (draw, unknown) that are valid for the model, with the noise at its estimate."""
        objective = self._objective
        vectors, wanted = np.tile(self._vector, (count, 1)), np.arange(count)
        for _ in range(_REDRAWS):
            vectors[np.ix_(wanted, self._free)] = self._candidates(len(wanted), generator)
            inputs = np.ascontiguousarray(vectors[wanted][:, objective.unknowns.inputs])
            if not (invalid := objective.scenario._problem.check_members(objective.variation, inputs)):
                return vectors
            wanted = wanted[[row for row, _ in invalid]]
        raise EpifluxError(f"most draws are not valid, so narrow the bounds and fit again: {invalid[0][1]}")


def _truncated(factor: Array, limits: Array, count: int, generator: np.random.Generator) -> Array:
    """Draws of `factor @ z` between limits that hold 0, for standard normal z, by Gibbs sampling of z.

    Rejection would fail with several estimates on their bounds, and clipping would pile draws up there.
    """
    normal, steps = np.zeros((2, count, len(factor)))
    for _ in range(_SWEEPS):
        for axis, column in enumerate(factor.T):
            moved: Any = column != 0
            room = (limits[:, None, moved] - steps[:, moved]) / column[moved]
            ends = np.array([room.min(axis=0).max(axis=1), room.max(axis=0).min(axis=1)]) + normal[:, axis]
            low, high = special.ndtr(ends)
            new = np.clip(special.ndtri(low + (high - low) * generator.random(count)), ends[0], ends[1])
            steps += np.outer(new - normal[:, axis], column)
            normal[:, axis] = new
    return np.asarray(steps)
