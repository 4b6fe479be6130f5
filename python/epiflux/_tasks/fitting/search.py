"""The search for the likelihood's maximum: SciPy's trust-region least squares, from several starts.

The derivatives only steer, so a coarse solver gives them until the best start is polished. The polish has
the scenario's own solver for the derivatives, and the fine one for the means.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import optimize

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._base.errors import InputError, SolverError
from epiflux._tasks.ensemble.sampling import uniform_columns
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.tolerances import coarse_problem, fine_problem
from epiflux._tasks.fitting.unknowns import DISPERSION, DISPERSIONS

_Stage: TypeAlias = Literal["start", "polish", "profile"]

_CANDIDATES_PER_START = 8
# The relative gain in the deviance at which a start stops.
_ROUGH = 1e-5
# The gain in the deviance, which is about 1 an observation, at which a refit for a profile stops.
_PROFILE = 1e-3
# A point from which the way to an optimum is straight, up to this share of its length, will end there.
_STRAIGHT = 0.2
# The polish: the relative gain at which it stops, and the share by which a value may change before its exact
# derivatives are taken again. Where those need several passes of the core, it forgoes digits that lie far
# below the standard errors.
_POLISH, _COSTLY_POLISH, _ONE_PASS = (1e-12, 1e-6), (1e-8, 1e-3), 5
# Coarse derivatives serve until the deviance has fallen by this share.
_SETTLING = 1e-2
_NOISE_ROUNDS = 30
# The gain in log-likelihood from new noise below which the means need not follow it.
_NOISE_GAIN = 1e-4
_LEAST_SD = 1e-100
# The optimiser stays strictly within its bounds, if only by 5e-324, where derivatives overflow.
_ZERO = 1e-100


class Optimum(NamedTuple):
    """Where a descent ended, with the means and their derivatives (unknown, observation) there."""

    vector: Array
    #: The core's output, from which the means come.
    values: Array
    means: Array
    slopes: Array
    log_likelihood: float
    #: Whether the optimiser stopped by itself, and not at the limit of evaluations.
    has_settled: bool


class _RejoinedError(Exception):
    """A descent is bound for an optimum that is known already."""


class _Coordinates:
    """The optimiser's own units: about 1 across the bounds, and logarithmic where those are positive."""

    def __init__(self, low: Array, high: Array, start: Array) -> None:
        self._low, self._high = low, high
        self._is_log = low > 0
        low, high, start = (self._warped(values) for values in (low, high, start))
        # Starts are drawn from a window, which an infinite bound leaves to the scenario's value.
        reach = np.where(self._is_log, 3, np.where(start == 0, 1, 3 * np.abs(start)))
        self._origin = np.where(np.isfinite(low), low, start - reach)
        self._width = np.where(np.isfinite(high), high, start + reach) - self._origin
        self.bounds = self.of(self._low), self.of(self._high)

    def _warped(self, values: Array) -> Array:
        return np.log(values, out=values.copy(), where=self._is_log)

    def of(self, values: Array) -> Array:
        return np.asarray((self._warped(values) - self._origin) / self._width)

    def values(self, point: Array) -> Array:
        values = self._origin + self._width * np.where(np.abs(point) < _ZERO, 0, point)
        with np.errstate(over="ignore"):
            np.exp(values, out=values, where=self._is_log)
        return np.asarray(np.minimum(np.maximum(values, self._low), self._high))

    def rates(self, values: Array) -> Array:
        """The derivatives of the values by the coordinates."""
        return np.asarray(np.where(self._is_log, values, 1) * self._width)


class _Point(NamedTuple):
    """One evaluation of the objective."""

    coordinates: Array
    vector: Array
    values: Array
    means: Array
    residuals: Array
    #: The residuals' derivatives by the means.
    factors: Array
    deviance: float


def _condensed(point: _Point, jacobian: Array) -> Array:
    """From derivatives (unknown, residual), the Jacobian after a rotation of all residuals into the first.

    The Gauss-Newton model is the same, with a row for each unknown instead of one for each observation.
    """
    first = jacobian @ point.residuals / (math.sqrt(point.deviance) or 1)
    products = jacobian @ jacobian.T
    lengths = np.sqrt(products.diagonal())
    units = np.where(lengths > 0, lengths, 1)
    strengths, directions = np.linalg.eigh((products - np.outer(first, first)) / np.outer(units, units))
    return np.vstack([first, (directions * np.sqrt(np.maximum(strengths, 0))).T * lengths])


class Search:
    """One fit's search. `advance` gets 0 for each run of the model in a descent, and 1 after each start."""

    def __init__(
        self, objective: Objective, max_evaluations: int, advance: Callable[[int], object] = lambda _: None
    ) -> None:
        self.objective, self.evaluations = objective, 0
        self._max_evaluations, self._advance = max_evaluations, advance
        unknowns, scenario = objective.unknowns, objective.scenario
        self._set_free(unknowns.means)
        self._coarse, self._fine = coarse_problem(scenario), fine_problem(scenario)
        #: Why the model refused a step of the latest descent, if it did.
        self.refusal: str | None = None
        self._is_costly = len(unknowns.inputs) > _ONE_PASS
        self._least_gain, self._unmoved = _COSTLY_POLISH if self._is_costly else _POLISH
        self._exact: tuple[Array, Array] | None = None
        #: The optima so far, each with its last point and the derivatives of the residuals there.
        self._known: list[tuple[Optimum, _Point, Array]] = []

    def _set_free(self, positions: list[int]) -> None:
        unknowns = self.objective.unknowns
        self.free = positions
        self._free = free = np.array(positions, dtype=np.intp)
        self._coordinates = _Coordinates(unknowns.low[free], unknowns.high[free], unknowns.start[free])

    def holding(self, position: int) -> Search:
        """A search for `refit`, which leaves one unknown where it is."""
        search = copy.copy(self)
        search._set_free([free for free in self.objective.unknowns.means if free != position])
        return search

    def refit(self, start: Array, *, is_exact: bool) -> Optimum:
        """The nearest optimum, with a log-likelihood as precise as that of `polish`."""
        if self.free:
            self._exact = None
            return self._descend(self._off_bounds(start), "polish" if is_exact else "profile")[0]
        values = self.objective.run(start, self._fine)
        means = self.objective.means_of(values, start)
        return self._optimum(start, values, means, np.zeros((len(start), len(means))), has_settled=True)

    def _off_bounds(self, vector: Array) -> Array:
        """On a bound the optimiser has no room for its first step."""
        point, (low, high) = self._coordinates.of(vector[self._free]), self._coordinates.bounds
        inside = np.where(point <= low, low + 1e-3, np.where(point >= high, high - 1e-3, point))
        return self._vector(inside, vector)

    def _vector(self, point: Array, noise_from: Array) -> Array:
        """All unknowns at a point, or at each row of points."""
        vector = np.empty((*point.shape[:-1], len(noise_from)))
        vector[:] = noise_from
        vector[..., self._free] = self._coordinates.values(point)
        return vector

    def starts(self, count: int, seed: int) -> list[Array]:
        """The given start, and the best of some points spread over the bounds: all of them runnable."""
        objective, start = self.objective, self.objective.unknowns.start
        first = self._off_bounds(start)
        try:
            objective.run(first)
            found, problem = [first], None
        except (InputError, SolverError) as error:
            found, problem = [], error
        if size := _CANDIDATES_PER_START * (count - len(found)):
            names = [objective.unknowns.names[position] for position in self.free]
            points = np.column_stack(list(uniform_columns(names, size, "latin_hypercube", seed)))
            vectors = self._vector(points, start)
            costs = np.array([each @ each for each in self._rough_residuals(vectors)])
            best = np.argsort(costs)[: count - len(found)]
            found += [vectors[row] for row in best if np.isfinite(costs[row])]
        if not found:
            raise type(problem or InputError())(
                f"the model runs neither at the start nor at {size} other points within the bounds: {problem}"
            )
        return found

    def _rough_residuals(self, vectors: Array) -> Iterator[Array]:
        """Those of each row, and NaN where the model does not run."""
        objective = self.objective
        for rows, means, _ in objective.batches(vectors, 1, self._coarse if self._is_costly else None):
            yield from (objective.residuals(*pair)[0] for pair in zip(means, vectors[rows], strict=True))

    def _exact_slopes(self, vector: Array) -> Array:
        values = vector[self._free]
        if self._exact is None or (np.abs(values - self._exact[0]) > self._unmoved * np.abs(values)).any():
            self._exact = values, self.objective.slopes(vector)[1]
        return self._exact[1]

    def _coarse_slopes(self, vector: Array) -> Array:
        try:
            return self.objective.slopes(vector, self._coarse)[1]
        except (InputError, SolverError):
            return self._exact_slopes(vector)

    def _check_rejoined(self, point: _Point) -> None:
        for _, end, jacobian in self._known:
            straight = (point.coordinates - end.coordinates) @ jacobian
            bend = point.residuals - end.residuals - straight
            if bend @ bend < _STRAIGHT**2 * (straight @ straight) and point.deviance >= end.deviance:
                raise _RejoinedError

    def _evaluate(self, coordinates: Array, noise_from: Array, problem: _core.Problem | None) -> _Point:
        self.evaluations += 1
        self._advance(0)
        vector = self._vector(coordinates, noise_from)
        values = self.objective.run(vector, problem)
        means = self.objective.means_of(values, vector)
        residuals, factors = self.objective.residuals(means, vector)
        deviance = float(residuals @ residuals)
        return _Point(coordinates.copy(), vector, values, means, residuals, factors, deviance)

    def _descend(self, start: Array, stage: _Stage) -> tuple[Optimum, _Point, Array]:
        """Move all but the noise to the nearest optimum."""
        free, coordinates = self._free, self._coordinates
        tolerances = {"start": _ROUGH, "polish": self._least_gain, "profile": _PROFILE / self.objective.count}
        latest: Any = None
        accepted: Any = None
        slopes = jacobian = np.empty(0)
        refreshed_at, self.refusal = math.inf, None

        def residuals_at(place: Array) -> Array:
            nonlocal latest
            condensed = np.zeros(len(free) + 1)
            try:
                latest = self._evaluate(place, start, None if stage == "start" else self._fine)
                condensed[0] = math.sqrt(latest.deviance)
            except (InputError, SolverError) as error:
                if accepted is None:
                    raise
                self.refusal = str(error)
                # Values that are not valid together make the optimiser take a shorter step.
                condensed[0] = np.inf
            return condensed

        def jacobian_at(_: Array) -> Array:
            # The optimiser asks for it only at the point that it has just evaluated, even its last.
            nonlocal accepted, slopes, jacobian, refreshed_at
            try:
                if stage == "polish":
                    slopes = self._exact_slopes(latest.vector)
                else:
                    self._check_rejoined(latest)
                    if latest.deviance < (1 - _SETTLING) * refreshed_at:
                        slopes, refreshed_at = self._coarse_slopes(latest.vector), latest.deviance
            except (InputError, SolverError):
                # At the edge of what runs, other steps of the solver may fail. The last derivatives serve.
                if accepted is None:
                    raise
            accepted = latest
            jacobian = slopes[free] * latest.factors
            jacobian *= coordinates.rates(latest.vector[free])[:, None]
            return _condensed(latest, jacobian)

        found = optimize.least_squares(
            residuals_at,
            np.clip(coordinates.of(start[free]), *coordinates.bounds),
            jacobian_at,
            coordinates.bounds,
            ftol=tolerances[stage],
            xtol=1e-9,
            gtol=1e-12,
            max_nfev=self._max_evaluations,
        )
        optimum = self._optimum(accepted.vector, accepted.values, accepted.means, slopes, found.status > 0)
        return optimum, accepted, jacobian

    def _optimum(
        self, vector: Array, values: Array, means: Array, slopes: Array, has_settled: bool
    ) -> Optimum:
        """The end of a descent, with the noise that suits its means best."""
        objective, unknowns, vector = self.objective, self.objective.unknowns, vector.copy()
        for position in unknowns.noise:
            low, high = unknowns.low[position], unknowns.high[position]
            if unknowns.names[position].startswith(DISPERSION):
                found = optimize.minimize_scalar(
                    lambda log, at=position: -objective.noise_log_likelihood(at, math.exp(log), means),
                    bounds=np.log(np.clip(DISPERSIONS, low, high)),
                    method="bounded",
                )
                best = math.exp(found.x)
            else:
                gaps = [term.data - means[term.part] for term in objective.terms_with_noise(position)]
                best = max(math.sqrt(np.mean(np.concatenate(gaps) ** 2)), _LEAST_SD)
            vector[position] = min(max(best, low), high)
        log_likelihood = float(objective.log_likelihood(means, vector))
        return Optimum(vector, values, means, slopes, log_likelihood, has_settled)

    def explore(self, starts: list[Array]) -> None:
        """Descend from each start."""
        failures = []
        for start in starts:
            try:
                self._known.append(self._descend(start, "start"))
            except _RejoinedError:
                pass
            except (InputError, SolverError) as error:
                failures.append(error)
            self._advance(1)
        if not self._known:
            raise failures[0]

    @property
    def optima(self) -> list[Optimum]:
        """Where the starts ended, the best first."""
        return sorted((known[0] for known in self._known), key=lambda each: -each.log_likelihood)

    def polish(self) -> Optimum:
        """From the best optimum, move the means and the noise in turn until both rest."""
        objective, best = self.objective, self.optima[0]
        noise = objective.unknowns.noise
        # One standard deviation for all observations scales the residuals, and so does not move the optimum.
        is_scale = len(noise) == 1 and all(
            term.noise_position is not None and term.series.likelihood == "gaussian"
            for term in objective.terms
        )
        for _ in range(_NOISE_ROUNDS):
            try:
                before, best = best.vector, self._descend(best.vector, "polish")[0]
            except InputError as error:
                # The finer steps have found a negative rate that the scenario's own solver stays clear of.
                self.refusal = str(error)
                return best
            gain = best.log_likelihood - objective.log_likelihood(best.means, before)
            if is_scale or gain < _NOISE_GAIN or not best.has_settled:
                return best
        return best._replace(has_settled=False)
