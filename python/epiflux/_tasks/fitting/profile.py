"""Profile-likelihood intervals: how far a value can move while the others, fitted anew, make up for it.

Epidemic likelihoods are often far from quadratic, and intervals from standard errors then cover too rarely.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import optimize

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError, SolverError, warn
from epiflux._tasks.fitting.diagnosis import is_stationary
from epiflux._tasks.fitting.log_likelihood import log_likelihoods
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.search import Optimum, Search
from epiflux._tasks.fitting.uncertainty import Uncertainty

_MOST_EVALUATIONS = 100
# The most steps outwards, and the most by which one multiplies the distance from the estimate.
_MOST_STEPS, _MOST_GROWTH = 40, 4
# A root within this share of the wanted one marks the end.
_NEAR = 0.002
# A jump in the profile is located to this share of the step that crossed it.
_SHARP = 1e-5
# A refit goes on from where it stopped until it rests: quickly at first, and then with exact derivatives.
_ROUNDS = (False, False, True, True)
# A point that fits counts as beyond an end if it is this many times as far from the estimate.
_BEYOND = 1.01
_CLEARLY_BETTER = 0.5
_NOISE_REACH = 1e12


class _Trial(NamedTuple):
    """A refit at some distance from the estimate."""

    distance: float
    #: The root of twice the log-likelihood lost there, as a share of that at the end, less 1.
    excess: float
    vector: Array
    #: Whether the refit came to rest. If not, the excess may be too high, but never too low.
    is_sure: bool


class _Side:
    """The profile of one unknown, from its estimate towards a bound."""

    def __init__(
        self,
        search: Search,
        best: Optimum,
        uncertainty: Uncertainty,
        position: int,
        bound: float,
        wanted: float,
    ) -> None:
        self._search, self._best, self._position = search.holding(position), best, position
        self._objective, self._uncertainty = search.objective, uncertainty
        self._centre, self._bound, self._wanted = float(best.vector[position]), bound, wanted
        self._room = abs(bound - self._centre)
        #: The farthest trial that lies within the interval.
        self._inner = _Trial(0, -1, best.vector, True)
        #: The most by which a refit has beaten the optimum.
        self.gain = 0.0
        #: Where the interval ends, whether that is sure, and the vectors that were found within it.
        self.end, self.is_sure = self._centre, True
        self.fitting: list[Array] = []

    def _value(self, distance: float) -> float:
        if distance >= self._room:
            return self._bound
        return self._centre + math.copysign(distance, self._bound - self._centre)

    def _guesses(self, value: float) -> Array:
        """Starts for a refit, the likelier first. Where the ridge bends, its tangent leads astray."""
        unknowns, inner = self._objective.unknowns, self._inner.vector
        guesses = np.array([self._uncertainty.along_ridge(inner, self._position, value), inner])
        guesses[:, self._position] = value
        guesses = np.clip(guesses, unknowns.low, unknowns.high)
        if not self._search.free:
            return guesses[:1]
        return guesses[np.argsort(-log_likelihoods(self._objective, guesses, 1))]

    def _refits(self, vector: Array) -> Iterator[tuple[Optimum, bool]]:
        """The optimum after each round, and whether it rests. None where the model does not run."""
        with contextlib.suppress(InputError, SolverError):
            for is_exact in _ROUNDS:
                optimum = self._search.refit(vector, is_exact=is_exact)
                vector = optimum.vector
                yield optimum, is_stationary(self._objective, optimum, self._search.free)

    def _trial(self, distance: float) -> _Trial:
        # With nothing to refit, a value at which the model does not run is surely outside.
        trial = _Trial(distance, math.inf, self._inner.vector, not self._search.free)
        for optimum, rests in chain.from_iterable(map(self._refits, self._guesses(self._value(distance)))):
            lost = self._best.log_likelihood - optimum.log_likelihood
            self.gain = max(self.gain, -lost)
            excess = math.sqrt(2 * max(lost, 0)) / self._wanted - 1
            if excess < trial.excess + _NEAR:
                trial = _Trial(distance, excess, optimum.vector, rests)
            if trial.is_sure or trial.excess < -_NEAR:
                break
        if trial.excess < -_NEAR and distance > self._inner.distance:
            self._inner = trial
        if trial.excess <= _NEAR:
            self.fitting.append(trial.vector)
        return trial

    def _crossing(self, outer: _Trial) -> _Trial:
        """The nearest trial that is not within the interval, once Brent's method has closed in on it."""
        trials = {each.distance: each for each in (self._inner, outer)}

        def excess(distance: float) -> float:
            if distance not in trials:
                trials[distance] = self._trial(distance)
            found = trials[distance].excess
            return 0 if abs(found) <= _NEAR else min(found, _MOST_GROWTH)

        low, high = trials
        optimize.brentq(excess, low, high, xtol=_SHARP * (high - low), disp=False)
        return trials[min(distance for distance in trials if excess(distance) >= 0)]

    def walk(self, distance: float) -> None:
        """Find the end, with a first trial at this distance."""
        for _ in range(_MOST_STEPS):
            before, trial = self._inner, self._trial(min(distance, self._room))
            if trial.excess > _NEAR:
                trial = self._crossing(trial)
            if trial.excess > _NEAR:
                # A jump is real only if it stays when the refit starts right beside it.
                trial = self._trial(trial.distance)
            if trial.excess >= -_NEAR:
                self.end, self.is_sure = self._value(trial.distance), trial.is_sure
                return
            if trial.distance >= self._room:
                break
            rise = (trial.excess - before.excess) / (trial.distance - before.distance)
            step = -trial.excess / rise if rise > 0 else math.inf
            distance = min(trial.distance + step, _MOST_GROWTH * trial.distance)
        self.end, self.is_sure = self._bound, True

    def walk_on(self, fitting: Array) -> None:
        """Go on from the farthest of some vectors that fit, if it lies beyond the end, on another ridge."""
        distances = (fitting[:, self._position] - self._centre) * np.sign(self._bound - self._centre)
        if (farthest := float(distances.max())) > _BEYOND * abs(self.end - self._centre):
            self._inner = _Trial(farthest, -1, fitting[distances.argmax()], True)
            self.walk(_BEYOND * farthest)


def noise_end(objective: Objective, best: Optimum, position: int, bound: float, wanted: float) -> float:
    """The means hardly depend on the noise, so they stay as they are."""
    centre = float(best.vector[position])
    peak = objective.noise_log_likelihood(position, centre, best.means)

    def excess(logarithm: float) -> float:
        lost = peak - objective.noise_log_likelihood(position, math.exp(logarithm), best.means)
        return 2 * lost - wanted**2

    farthest = math.log(min(max(bound, centre / _NOISE_REACH), centre * _NOISE_REACH))
    return bound if excess(farthest) <= 0 else math.exp(optimize.brentq(excess, math.log(centre), farthest))


def profile_intervals(objective: Objective, best: Optimum, uncertainty: Uncertainty, level: float) -> Array:
    """(2, unknown). What is not determined at all has its bounds."""
    unknowns, search = objective.unknowns, Search(objective, _MOST_EVALUATIONS)
    ends, wanted = uncertainty.intervals(level), uncertainty.critical_root(level)
    sides = {
        (row, position): _Side(search, best, uncertainty, position, float(bounds[position]), wanted)
        for position in unknowns.means
        for row, bounds in enumerate((unknowns.low, unknowns.high))
        if math.isfinite(uncertainty.errors[position])
    }
    for (row, position), side in sides.items():
        if distance := abs(ends[row, position] - best.vector[position]):
            side.walk(distance)
    fitting = np.array([best.vector, *(vector for side in sides.values() for vector in side.fitting)])
    better, unsure = {}, []
    for (row, position), side in sides.items():
        side.walk_on(fitting)
        ends[row, position], name = side.end, unknowns.names[position]
        if side.gain > _CLEARLY_BETTER:
            better[name] = side.gain
        if not side.is_sure:
            unsure.append(f"{name} = {side.end:.4g}")
    for position in unknowns.noise:
        bounds = unknowns.low[position], unknowns.high[position]
        ends[:, position] = [noise_end(objective, best, position, bound, wanted) for bound in bounds]
    if better:
        warn(f"other values of {listing(better)} fit better than the estimates; fit again with more starts")
    if unsure:
        warn(
            f"intervals may be too narrow: at their ends {listing(unsure)}, the other values could not be "
            "fitted anew. Choose bounds within which the model runs smoothly, or compare with draws"
        )
    return ends
