"""Draws from a posterior by sequential Monte Carlo, with each move of all points as one ensemble.

The points begin as draws from the normal approximation. Step by step the power of that guess is lowered and
the power of the likelihood raised; at each step the points are weighted, resampled, and moved by Metropolis
steps. The moves go on under the likelihood alone until the points forget where they were and stop drifting.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

from epiflux._base.checks import Array
from epiflux._base.errors import EpifluxError
from epiflux._tasks.fitting.posterior import Posterior
from epiflux._tasks.fitting.shapes import Shape, fitted_shapes

_POINTS_PER_UNKNOWN, _LEAST_POINTS, _MOST_POINTS = 120, 1000, 4000
# With fewer points than this for each unknown, a shape that is fitted to them is mostly noise.
_POINTS_TO_FIT = 10
# Each step of the power keeps this share of the effective number of points.
_KEPT = 0.5
# The factor by which a step of the power is shortened until it does.
_SHORTENING = 0.8
_MOST_POWERS, _MOST_ROUNDS = 60, 8
# A round of moves ends when the points' correlation with where they began is this low, or after so many.
_WHILE_TEMPERING, _AT_THE_END = (0.5, 15), (0.1, 200)
_MOVES_PER_SHAPE = 6
# The length of a step follows the share of accepted moves, this briskly and up to this limit.
_WANTED_ACCEPTANCE, _BRISKNESS, _LONGEST_STEP = 0.3, 3, 3
# The standard errors by which a quantile of the points may move in a round without being a drift.
_DRIFT, _WATCHED = 3.5, np.array([0.05, 0.5, 0.95])
# Proposals have the tails of Student's t with at least these degrees of freedom.
_FREEDOM = 5
# Copies that no move has parted get a step this short, which is all but sure to be accepted.
_NUDGE, _MOST_NUDGES = 1e-2, 8


class _Cloud:
    """Points that follow guess^(1 - power) * posterior^power."""

    def __init__(self, posterior: Posterior, generator: np.random.Generator) -> None:
        self._posterior, self._generator = posterior, generator
        size = posterior.box.shape[1]
        count = min(max(_POINTS_PER_UNKNOWN * size, _LEAST_POINTS), _MOST_POINTS)
        self.points, self.power = posterior.guesses(count, generator), 0.0
        self._densities = posterior.log_density(self.points)
        if not np.isfinite(self._densities).any():
            raise EpifluxError(
                f"the model runs at none of {count:,} points around the estimates, so there are no draws; "
                "narrow the bounds to values that it takes, and fit again"
            )
        self._halves = slice(count // 2), slice(count // 2, count)
        self._shapes = [posterior.guess] * 2
        self._freedom, self._step = max(_FREEDOM, size), 1.0

    def raise_power(self, *, to_the_end: bool) -> None:
        """Go as far towards the posterior as the weights allow, and resample by them."""
        runs = np.flatnonzero(np.isfinite(self._densities))
        ratios = self._densities[runs] - self._posterior.guess.log_density(self.points[runs])
        rise = 1 - self.power
        while not to_the_end and np.square(special.softmax(rise * ratios)).sum() * _KEPT * len(runs) > 1:
            rise *= _SHORTENING
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        # Systematic resampling keeps copies side by side, and so within one half.
        places = (np.arange(len(self.points)) + self._generator.random()) / len(self.points)
        chosen = runs[np.searchsorted(special.softmax(rise * ratios).cumsum()[:-1], places)]
        self.points, self._densities = self.points[chosen], self._densities[chosen]

    def _fit_shapes(self) -> None:
        """Each half moves in a shape that was fitted to the other, since its own would hold it in place."""
        for at, (own, other) in enumerate([self._halves, self._halves[::-1]]):
            shapes = [self._posterior.guess]
            if len(self.points) >= _POINTS_TO_FIT * self.points.shape[1]:
                shapes += fitted_shapes(self.points[other], self._posterior.box)
            scores = [self._place(shape, self.points[own])[1].mean() for shape in shapes]
            self._shapes[at] = shapes[int(np.argmax(np.nan_to_num(scores, nan=-np.inf)))]

    def _place(self, shape: Shape, points: Array) -> tuple[Array, Array]:
        """Points in a shape's coordinates, and their log density if those follow Student's t."""
        normal, log_jacobian = shape.normal(points)
        squares = np.square(normal).sum(axis=1)
        exponent = (self._freedom + points.shape[1]) / 2
        return normal, log_jacobian - exponent * np.log1p(squares / self._freedom)

    def _propose(self, shape: Shape, points: Array, step: float) -> tuple[Array, Array]:
        """New points, and the logarithms of their Hastings ratios.

        This is the Crank-Nicolson step that keeps Student's t. At length 1 it is a fresh draw from the shape.
        """
        generator, (normal, before) = self._generator, self._place(shape, points)
        lengths = np.minimum(step * generator.lognormal(size=(len(points), 1)), 1)
        chi_squares = generator.chisquare(self._freedom + points.shape[1], len(points))
        variances = (self._freedom + np.square(normal).sum(axis=1)) / chi_squares
        noise = np.sqrt(variances)[:, None] * generator.standard_normal(points.shape)
        proposed = shape.points(np.sqrt(1 - lengths**2) * normal + lengths * noise)
        return proposed, before - self._place(shape, proposed)[1]

    def _tempered(self, points: Array, densities: Array) -> Array:
        if self.power == 1:
            return densities
        return self.power * densities + (1 - self.power) * self._posterior.guess.log_density(points)

    def _move(self, step: float) -> float:
        """One Metropolis step of every point. Gives the share that was accepted."""
        # A proposal outside the box may be infinite or NaN, and is rejected.
        with np.errstate(all="ignore"):
            pairs = zip(self._shapes, self._halves, strict=True)
            parts = [self._propose(shape, self.points[half], step) for shape, half in pairs]
            proposed, ratios = map(np.concatenate, zip(*parts, strict=True))
            densities = self._posterior.log_density(proposed)
            ratios += self._tempered(proposed, densities) - self._tempered(self.points, self._densities)
        accepted = np.isfinite(ratios) & (ratios > -self._generator.exponential(size=len(ratios)))
        self.points[accepted], self._densities[accepted] = proposed[accepted], densities[accepted]
        return float(accepted.mean())

    def state(self) -> Array:
        """The points, with their log densities as one more column."""
        return np.column_stack([self.points, self._densities])

    def mix(self, correlation: float, most_moves: int, *, adapt: bool = True) -> bool:
        """Move until the points have forgotten where they are. Gives whether they did."""
        before = _ranks(self.state())
        for move in range(most_moves):
            if adapt and move % _MOVES_PER_SHAPE == 0:
                self._fit_shapes()
            acceptance = self._move(self._step)
            growth = math.exp(_BRISKNESS * (acceptance - _WANTED_ACCEPTANCE))
            self._step = min(self._step * growth, _LONGEST_STEP)
            if (before * _ranks(self.state())).mean(axis=0).max() < correlation:
                return True
        return False

    def part_from(self, earlier: Array) -> bool:
        """Make the points differ from each other and from earlier ones. Gives whether they do."""
        for nudge in range(_MOST_NUDGES):
            both = np.concatenate([earlier, self.points])
            if len(np.unique(both, axis=0)) == len(both):
                return True
            self._move(_NUDGE * min(self._step, 1) / 4**nudge)
        return False


def _ranks(columns: Array) -> Array:
    """Each column's ranks, with mean 0 and variance 1 but for ties. Those of a constant column are 0."""
    return np.asarray(((2 * stats.rankdata(columns, axis=0) - 1) / len(columns) - 1) * math.sqrt(3))


def _has_drifted(before: Array, after: Array) -> bool:
    """Whether some column's quantiles have moved by more than chance allows."""
    limits = np.quantile(before, _WATCHED, axis=0)[:, None]
    changes = (after < limits).mean(axis=1) - (before < limits).mean(axis=1)
    errors = np.sqrt(2 * _WATCHED * (1 - _WATCHED) / len(before))
    return bool((np.abs(changes) > _DRIFT * errors[:, None]).any())


def sample(posterior: Posterior, count: int, generator: np.random.Generator) -> tuple[Array, bool]:
    """At least `count` points in random order, and whether they can be trusted to follow the posterior."""
    cloud, powers = _Cloud(posterior, generator), 0
    while cloud.power < 1:
        powers += 1
        cloud.raise_power(to_the_end=powers == _MOST_POWERS)
        cloud.mix(*_WHILE_TEMPERING)
    for _ in range(_MOST_ROUNDS):
        before = cloud.state()
        has_mixed = cloud.mix(*_AT_THE_END)
        is_trusted = has_mixed and not _has_drifted(before, cloud.state())
        if is_trusted or not has_mixed:
            break
    batches = [np.empty((0, cloud.points.shape[1]))]
    for batch in range(math.ceil(count / len(cloud.points))):
        if batch:
            cloud.mix(*(_AT_THE_END if is_trusted else _WHILE_TEMPERING), adapt=False)
        is_trusted &= cloud.part_from(batches[-1])
        batches.append(generator.permutation(cloud.points))
    return np.concatenate(batches), is_trusted
