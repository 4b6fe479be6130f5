"""The distribution that a fit's draws follow: the likelihood, normalised within the bounds.

A *point* holds the unknowns in the coordinates in which they have even weight beforehand: each value itself,
but the logarithm of a standard deviation, and 1 / sqrt(k) for a dispersion k. Even weight in k would lie
almost wholly where the negative binomial is the Poisson.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._tasks.fitting.log_likelihood import log_likelihoods
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.profile import noise_end
from epiflux._tasks.fitting.search import Optimum
from epiflux._tasks.fitting.shapes import LOGARITHM, PLAIN, Shape, Warps
from epiflux._tasks.fitting.tolerances import fine_problem
from epiflux._tasks.fitting.uncertainty import Uncertainty
from epiflux._tasks.fitting.unknowns import DISPERSION

# Even weight needs an end. An infinite bound is put this many times the estimate, plus errors, away.
_REACH_IN_SIZES, _REACH_IN_ERRORS = 10, 30
# Draws that come halfway to such an end more often than this depend on where it was put.
_FAR_SHARE = 0.01
# Data without noise leave only the solver's error as their sd, and the likelihood is rough on that scale.
_LEAST_RELATIVE_SD, _MOST_SD = 1e-6, 1e100
# The scenario's own solver serves if it moves the means by less than this many standard deviations in all.
_HARMLESS_ERROR = 0.05
# The width to assume for the logarithm of a value whose low bound is 0.
_LOGARITHMIC_WIDTH = 2
_SWEEPS = 50


def _far_ends(estimates: Array, errors: Array) -> Array:
    """(2, unknown): what stands in for infinite bounds."""
    reach = _REACH_IN_SIZES * np.abs(estimates) + _REACH_IN_ERRORS * np.where(np.isfinite(errors), errors, 0)
    return np.asarray(estimates + np.outer([-1, 1], np.where(reach > 0, reach, _REACH_IN_SIZES)))


class Posterior:
    """The density of points, the `box` (2, unknown) that holds them, and a first `guess` at their shape."""

    def __init__(self, objective: Objective, optimum: Optimum) -> None:
        self._objective, unknowns = objective, objective.unknowns
        self._dispersions = [at for at in unknowns.noise if unknowns.names[at].startswith(DISPERSION)]
        self._deviations = [at for at in unknowns.noise if at not in self._dispersions]
        self._bounds = np.array([unknowns.low, unknowns.high])
        self._limit_deviations()
        optimum = optimum._replace(vector=np.clip(optimum.vector, *self._bounds))
        uncertainty, self._estimate = Uncertainty(objective, optimum), optimum.vector
        self._is_open = np.isinf(self._bounds)
        self._bounds[self._is_open] = _far_ends(optimum.vector, uncertainty.errors)[self._is_open]
        self.box = np.sort(self._points(self._bounds), axis=0)
        self.guess = self._guess(optimum, uncertainty)
        self._problem = self._cheapest_problem(optimum)

    def _limit_deviations(self) -> None:
        for at in self._deviations:
            data = np.concatenate([term.data for term in self._objective.terms_with_noise(at)])
            least = min(_LEAST_RELATIVE_SD * (math.sqrt(np.mean(data**2)) or 1), self._bounds[1, at] / 2)
            self._bounds[:, at] = np.clip(self._bounds[:, at], least, _MOST_SD)

    def _points(self, vectors: Array) -> Array:
        points = vectors.copy()
        points[..., self._deviations] = np.log(vectors[..., self._deviations])
        points[..., self._dispersions] **= -0.5
        return points

    def vectors(self, points: Array) -> Array:
        """The unknowns themselves."""
        vectors = points.copy()
        vectors[..., self._deviations] = np.exp(points[..., self._deviations])
        vectors[..., self._dispersions] **= -2
        return vectors

    def _cheapest_problem(self, optimum: Optimum) -> _core.Problem:
        objective, vector = self._objective, optimum.vector
        errors = next(objective.batches(vector[None], 1))[1][0] - optimum.means
        is_harmless = np.sum(errors**2 / objective.variances(optimum.means, vector)) < _HARMLESS_ERROR**2
        return objective.scenario.problem if is_harmless else fine_problem(objective.scenario)

    def _guess(self, optimum: Optimum, uncertainty: Uncertainty) -> Shape:
        """The normal approximation, widened, since it is easier to shed points than to find them."""
        objective, size = self._objective, len(optimum.vector)
        free, centre = objective.unknowns.means, self._points(optimum.vector)
        is_log = uncertainty._is_log & np.isin(np.arange(size), free)
        root = np.zeros((size, size))
        root[np.ix_(free, free)] = uncertainty._root * np.where(is_log, centre, 1)[free]
        for at in objective.unknowns.noise:
            ends = np.tile(optimum.vector, (2, 1))
            ends[:, at] = [noise_end(objective, optimum, at, bound, 2) for bound in self._bounds[:, at]]
            root[at, at] = 2 / np.abs(self._points(ends) - centre).max()
        warps = Warps([LOGARITHM if each else PLAIN for each in is_log], self.box)
        # Where the data say nothing the bounds take over. Elsewhere this adds next to nothing.
        widths = np.ptp(warps.apply("forward", self.box), axis=0)
        widths[np.isinf(widths)] = _LOGARITHMIC_WIDTH
        root = _root_with_diagonal(root, 1 / widths)
        axes = np.asarray(np.linalg.inv(root).T, np.float64)
        # A ridge may leave its tangent by the square of its relative length, so a long one is made thick.
        lengths = 2 * np.sqrt(np.maximum(np.square(axes).sum(axis=0) - 1 / np.square(root).sum(axis=0), 0))
        sizes = np.maximum(np.where(is_log, 1, np.abs(centre)), lengths)
        bends = np.divide(lengths**2, sizes, out=np.zeros(size), where=sizes > 0)
        bends[free] = np.where(np.isinf(uncertainty.errors), widths, bends)[free]
        axes = _root_with_diagonal(axes, bends)
        return Shape(warps, warps.apply("forward", centre), axes, np.full(size, 1 + size**-0.5))

    def guesses(self, count: int, generator: np.random.Generator) -> Array:
        """Points that follow `guess` within the box."""
        guess = self.guess
        factor = guess.axes.T * guess.spreads
        limits = guess.warps.apply("forward", self.box) - guess.centre
        steps = generator.standard_normal((count, len(factor))) @ factor.T
        if (outside := ((steps < limits[0]) | (steps > limits[1])).any(axis=1)).any():
            steps[outside] = _truncated(factor, limits, int(outside.sum()), generator)
        return guess.warps.apply("back", guess.centre + steps)

    def log_density(self, points: Array) -> Array:
        """Up to a constant, from one ensemble. Minus infinity where the model does not run."""
        values = np.full(len(points), -np.inf)
        inside = ((points > self.box[0]) & (points < self.box[1])).all(axis=1)
        values[inside] = log_likelihoods(self._objective, self.vectors(points[inside]), None, self._problem)
        return values

    def unbounded(self, vectors: Array) -> list[str]:
        """The names whose draws are held in only by the end that stands in for an infinite bound."""
        halfway = (self._bounds + self._estimate) / 2
        shares = np.array([(vectors < halfway[0]).mean(axis=0), (vectors > halfway[1]).mean(axis=0)])
        is_far = (self._is_open & (shares > _FAR_SHARE)).any(axis=0)
        return [self._objective.unknowns.names[at] for at in np.flatnonzero(is_far)]


def _root_with_diagonal(root: Array, diagonal: Array) -> Array:
    """A root of `root.T @ root + diag(diagonal**2)`, without the loss of digits that the squares bring."""
    return np.asarray(np.linalg.qr(np.vstack([root, np.diag(diagonal)]), "r"))


def _truncated(factor: Array, limits: Array, count: int, generator: np.random.Generator) -> Array:
    """Draws of `factor @ z` between limits that hold 0, for standard normal z, by Gibbs sampling of z.

    Rejection would fail with several estimates on their bounds, and clipping would pile draws up there.
    """
    normal, steps = np.zeros((2, count, len(factor)))
    # In a corner of the limits no single axis may have room, so the chains begin a little way inside.
    margin = np.minimum(1 / np.linalg.norm(np.linalg.inv(factor), axis=0), limits[1] - limits[0]) / 4
    steps += np.clip(0, limits[0] + margin, limits[1] - margin)
    normal += np.linalg.solve(factor, steps[0])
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
