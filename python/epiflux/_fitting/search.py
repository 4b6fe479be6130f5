"""The search for the likelihood's maximum: SciPy's trust-region least squares, from several starts.

The derivatives only steer, so a coarse solver gives them until the best start is polished. The polish has
the scenario's own solver for the derivatives and, unless the user chose a tolerance, a finer one for the means.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from epiflux._checks import Array
from epiflux._errors import InputError, SolverError
from epiflux._fitting.objective import Objective
from epiflux._fitting.unknowns import DISPERSION, DISPERSIONS

_COARSE_TOLERANCE, _FINE_TOLERANCE = 1e-3, 1e-8
_CANDIDATES_PER_START = 8
# The relative gain in the deviance at which a start, and the polish, stop.
_ROUGH, _FINE = 1e-5, 1e-12
# A point from which the way to an optimum is straight, up to this share of its length, will end there.
_STRAIGHT = 0.2
# Exact derivatives serve while no value has changed by more than this share.
_UNMOVED = 1e-4
_NOISE_ROUNDS = 30
# The gain in log-likelihood from new noise below which the means need not follow it.
_NOISE_GAIN = 1e-4
_LEAST_SD = 1e-100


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
        values = self._origin + self._width * point
        with np.errstate(over="ignore"):
            np.exp(values, out=values, where=self._is_log)
        return np.minimum(np.maximum(values, self._low), self._high)

    def rates(self, values: Array) -> Array:
        """The derivatives of the values by the coordinates."""
        return np.where(self._is_log, values, 1) * self._width


class Search:
    """One fit's search. `on_evaluation` is called for every run of the model that a descent makes."""

    def __init__(
        self, objective: Objective, max_evaluations: int, on_evaluation: Callable[[], object]
    ) -> None:
        self.objective, self.evaluations = objective, 0
        self._max_evaluations, self._on_evaluation = max_evaluations, on_evaluation
        unknowns, scenario = objective.unknowns, objective.scenario
        self._free = free = np.array(unknowns.means)
        self._coordinates = _Coordinates(unknowns.low[free], unknowns.high[free], unknowns.start[free])
        self._coarse = self._fine = scenario._problem
        if (solver := scenario.solver).method == "cash_karp":
            tolerance = max(solver.rel_tol or 0, _COARSE_TOLERANCE)
            self._coarse = scenario.replace(solver=solver.replace(rel_tol=tolerance))._problem
            if solver.rel_tol is None and solver.max_steps is None and solver.dt_min is None:
                self._fine = scenario.replace(solver=solver.replace(rel_tol=_FINE_TOLERANCE))._problem
        self._exact: tuple[Array, Array] | None = None
        #: The optima so far, each with its coordinates, residuals and their derivatives.
        self._known: list[tuple[Optimum, Array, Array, Array]] = []

    def _vector(self, point: Array, noise_from: Array) -> Array:
        vector = noise_from.copy()
        vector[self._free] = self._coordinates.values(point)
        return vector

    def starts(self, count: int, seed: int) -> list[Array]:
        """The given start, and the best of some points spread over the bounds: all of them runnable."""
        objective, start = self.objective, self.objective.unknowns.start
        point = self._coordinates.of(start[self._free])
        low, high = self._coordinates.bounds
        # On a bound the optimiser has no room for its first step.
        first = self._vector(
            np.where(point <= low, low + 1e-3, np.where(point >= high, high - 1e-3, point)), start
        )
        try:
            objective.run(first)
            found, problem = [first], None
        except (InputError, SolverError) as error:
            found, problem = [], error
        if size := _CANDIDATES_PER_START * (count - len(found)):
            generator = np.random.default_rng(seed)
            strata = generator.permuted(np.tile(np.arange(size), (len(point), 1)), axis=1).T
            vectors = np.array(
                [self._vector(each, start) for each in (strata + generator.random(strata.shape)) / size]
            )
            costs = np.full(size, np.nan)
            for rows, means, _ in objective.batches(vectors, 1):
                costs[rows] = [np.square(objective.residuals(each, start)[0]).sum() for each in means]
            found += [
                vectors[row] for row in np.argsort(costs)[: count - len(found)] if np.isfinite(costs[row])
            ]
        if not found:
            raise type(problem or InputError())(
                f"the model runs neither at the start nor at {size} other points within the bounds: {problem}"
            )
        return found

    def _exact_slopes(self, vector: Array) -> Array:
        values = vector[self._free]
        if self._exact is None or (np.abs(values - self._exact[0]) > _UNMOVED * np.abs(values)).any():
            self._exact = values, self.objective.slopes(vector)[1]
        return self._exact[1]

    def _coarse_slopes(self, vector: Array) -> Array:
        try:
            return self.objective.slopes(vector, self._coarse)[1]
        except SolverError:
            return self._exact_slopes(vector)

    def _check_rejoined(self, point: Array, residuals: Array) -> None:
        for _, end, least, jacobian in self._known:
            straight = jacobian @ (point - end)
            bend = residuals - least - straight
            if bend @ bend < _STRAIGHT**2 * (straight @ straight) and residuals @ residuals >= least @ least:
                raise _RejoinedError

    def _descend(self, start: Array, *, is_final: bool) -> tuple[Optimum, Any]:
        """Move all but the noise to the nearest optimum."""
        objective, coordinates = self.objective, self._coordinates
        latest: dict[str, Any] = {}
        accepted: dict[str, Any] = {}

        def residuals(point: Array) -> Array:
            self.evaluations += 1
            self._on_evaluation()
            vector = self._vector(point, start)
            try:
                values = objective.run(vector, self._fine if is_final else None)
            except (InputError, SolverError):
                if not accepted:
                    raise
                # Values that are not valid together make the optimiser take a shorter step.
                return np.full(objective.count, np.inf)
            means = objective.means_of(values, vector)
            found, factors = objective.residuals(means, vector)
            latest.update(vector=vector, values=values, means=means, residuals=found, factors=factors)
            return found

        def jacobian(point: Array) -> Array:
            # The optimiser asks for it only at the point that it has just evaluated.
            vector = latest["vector"]
            if not is_final:
                self._check_rejoined(point, latest["residuals"])
            slopes = self._exact_slopes(vector) if is_final else self._coarse_slopes(vector)
            accepted.update(latest, slopes=slopes)
            rates = coordinates.rates(vector[self._free])
            return np.asarray((slopes[self._free] * latest["factors"]).T * rates)

        found = optimize.least_squares(
            residuals,
            np.clip(coordinates.of(start[self._free]), *coordinates.bounds),
            jacobian,
            coordinates.bounds,
            ftol=_FINE if is_final else _ROUGH,
            xtol=1e-9,
            gtol=1e-12,
            max_nfev=self._max_evaluations,
        )
        means = accepted["means"]
        vector = self._with_best_noise(accepted["vector"], means)
        value = float(objective.log_likelihood(means, vector))
        return Optimum(vector, accepted["values"], means, accepted["slopes"], value, found.status > 0), found

    def _with_best_noise(self, vector: Array, means: Array) -> Array:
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
                gaps = [
                    term.data - means[term.part]
                    for term in objective.terms
                    if term.noise_position == position
                ]
                best = max(math.sqrt(np.mean(np.concatenate(gaps) ** 2)), _LEAST_SD)
            vector[position] = min(max(best, low), high)
        return vector

    def explore(self, starts: list[Array]) -> Iterator[None]:
        """Descend from each start, and yield after each."""
        failures = []
        for start in starts:
            try:
                optimum, found = self._descend(start, is_final=False)
                self._known.append((optimum, found.x, found.fun, found.jac))
            except _RejoinedError:
                pass
            except SolverError as error:
                failures.append(error)
            yield
        if not self._known:
            raise failures[0]

    @property
    def optima(self) -> list[Optimum]:
        """Where the starts ended, the best first."""
        return sorted((known[0] for known in self._known), key=lambda each: -each.log_likelihood)

    def polish(self) -> Optimum:
        """From the best optimum, with exact derivatives, move the means and the noise in turn until both rest."""
        objective, best = self.objective, self.optima[0]
        noise = objective.unknowns.noise
        # One standard deviation for all observations scales the residuals, and so does not move the optimum.
        is_scale = len(noise) == 1 and all(
            term.noise_position is not None and term.series.likelihood == "gaussian"
            for term in objective.terms
        )
        for _ in range(_NOISE_ROUNDS):
            before, best = best.vector, self._descend(best.vector, is_final=True)[0]
            gain = best.log_likelihood - objective.log_likelihood(best.means, before)
            if is_scale or gain < _NOISE_GAIN or not best.has_settled:
                return best
        return best._replace(has_settled=False)
