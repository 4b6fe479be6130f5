"""Profile-likelihood intervals: how far a value can move while the others, fitted anew, make up for it.

Epidemic likelihoods are often far from quadratic, and intervals from standard errors then cover too rarely.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from epiflux._checks import Array, listing
from epiflux._errors import InputError, SolverError, warn
from epiflux._fitting.objective import Objective
from epiflux._fitting.search import Optimum, Search
from epiflux._fitting.uncertainty import Uncertainty

_MOST_EVALUATIONS = 100
_MOST_TRIALS = 25
# Within this share of the wanted root, or of the way to a jump, the end is interpolated.
_NEAR = 0.01
_MOST_GROWTH = 4
_CLEARLY_BETTER = 0.5
_NOISE_REACH = 1e12


class _Trial(NamedTuple):
    """A refit at some distance from the estimate, and the root of twice the log-likelihood lost there."""

    distance: float
    root: float
    vector: Array


class _Profile:
    """The profile of one unknown."""

    def __init__(self, search: Search, best: Optimum, uncertainty: Uncertainty, position: int) -> None:
        self._search, self._best, self._position = search.holding(position), best, position
        self._unknowns, self._uncertainty = search.objective.unknowns, uncertainty
        #: The most by which a refit has beaten the optimum.
        self.gain = 0.0

    def _trial(self, distance: float, sign: int, guesses: list[Array]) -> _Trial:
        unknowns, best = self._unknowns, self._best
        for guess in guesses:
            guess = guess.copy()
            guess[self._position] = best.vector[self._position] + sign * distance
            try:
                vector, value = self._search.refit(np.clip(guess, unknowns.low, unknowns.high))
            except (InputError, SolverError):
                continue
            self.gain = max(self.gain, value - best.log_likelihood)
            return _Trial(distance, math.sqrt(2 * max(best.log_likelihood - value, 0)), vector)
        return _Trial(distance, math.inf, best.vector)

    def end(self, first: float, bound: float, wanted: float) -> float:
        """Where the root reaches `wanted` between the estimate and a bound. It is nearly linear."""
        centre = float(self._best.vector[self._position])
        sign, room, distance = 1 if bound > centre else -1, abs(bound - centre), abs(first - centre)
        inner, outer = _Trial(0, 0, self._best.vector), None
        for _ in range(_MOST_TRIALS if distance else 0):
            along = self._uncertainty.along_ridge(inner.vector, self._position, centre + sign * distance)
            trial = self._trial(distance, sign, [along, inner.vector])
            if trial.root < wanted and distance >= room:
                return bound
            if abs(trial.root - wanted) < _NEAR * wanted:
                return centre + sign * min(room, distance * wanted / trial.root)
            inner, outer = (trial, outer) if trial.root < wanted else (inner, trial)
            if outer is None:
                distance = min(room, distance * wanted / max(trial.root, wanted / _MOST_GROWTH) * (1 + _NEAR))
            elif (gap := outer.distance - inner.distance) < _NEAR * outer.distance:
                break
            else:
                share = (wanted - inner.root) / (outer.root - inner.root) or 0.5
                distance = inner.distance + gap * min(max(share, 0.1), 0.9)
        if outer is None:
            return bound if distance else centre
        return centre + sign * outer.distance


def noise_end(objective: Objective, best: Optimum, position: int, bound: float, wanted: float) -> float:
    """The means hardly depend on the noise, so they stay as they are."""
    centre = float(best.vector[position])
    peak = objective.noise_log_likelihood(position, centre, best.means)

    def excess(logarithm: float) -> float:
        return (
            2 * (peak - objective.noise_log_likelihood(position, math.exp(logarithm), best.means)) - wanted**2
        )

    farthest = math.log(min(max(bound, centre / _NOISE_REACH), centre * _NOISE_REACH))
    return bound if excess(farthest) <= 0 else math.exp(optimize.brentq(excess, math.log(centre), farthest))


def profile_intervals(objective: Objective, best: Optimum, uncertainty: Uncertainty, level: float) -> Array:
    """(2, unknown). What is not determined at all has its bounds."""
    unknowns, ends, wanted = (
        objective.unknowns,
        uncertainty.intervals(level),
        uncertainty.critical_root(level),
    )
    search, better = Search(objective, _MOST_EVALUATIONS, lambda: None), []
    for position in unknowns.means:
        if math.isfinite(uncertainty.errors[position]):
            profile = _Profile(search, best, uncertainty, position)
            for side, bound in enumerate((unknowns.low[position], unknowns.high[position])):
                ends[side, position] = profile.end(ends[side, position], bound, wanted)
            better += [unknowns.names[position]] * (profile.gain > _CLEARLY_BETTER)
    for position in unknowns.noise:
        bounds = unknowns.low[position], unknowns.high[position]
        ends[:, position] = [noise_end(objective, best, position, bound, wanted) for bound in bounds]
    if better:
        warn(f"other values of {listing(better)} fit better than the estimates; fit again with more starts")
    return ends
