"""Smooth, invertible maps under which a cloud of points looks standard normal, so that it is easy to move in.

A map warps each coordinate on its own, then takes out the bend of any ridge, then the correlations. A poor
map only slows the sampler down: the likelihood decides which moves are accepted.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from epiflux._base.checks import Array

# A ridge runs along the widest few directions. The narrow ones follow these, by a polynomial. These are
# the pairs of (directions, degree) that are tried.
_RIDGES = ((0, 1), (2, 3), (4, 3), (8, 2))
# A bend runs on for this many standard deviations past the last point, so that a ridge's end can be found.
_RUN_ON = 2
# Keeps a covariance positive definite when the points are too few or too alike.
_JITTER = 1e-10
_TINY = 1e-300


class Warp(NamedTuple):
    """A change of one coordinate. Each function takes the values and the low and high bound."""

    forward: Callable[[Array, Array, Array], Array]
    back: Callable[[Array, Array, Array], Array]
    #: The logarithm of the derivative of `forward`, from the warped values.
    log_slope: Callable[[Array, Array, Array], Array]


PLAIN = Warp(lambda x, *_: x, lambda w, *_: w, lambda w, *_: np.zeros_like(w))
#: Straightens the ridge of a product.
LOGARITHM = Warp(lambda x, *_: np.log(x), lambda w, *_: np.exp(w), lambda w, *_: -w)
# The cube root of an exponential variable is nearly normal, and so these suit an estimate on a bound.
_FROM_LOW = Warp(
    lambda x, low, _: np.cbrt(x - low), lambda w, low, _: low + w**3, lambda w, *_: -np.log(3 * w**2)
)
_FROM_HIGH = Warp(lambda x, _, high: np.cbrt(x - high), lambda w, _, high: high + w**3, _FROM_LOW.log_slope)
# Suits a value that fills its bounds.
_PROBIT = Warp(
    lambda x, low, high: special.ndtri((x - low) / (high - low)),
    lambda w, low, high: low + (high - low) * special.ndtr(w),
    lambda w, low, high: w**2 / 2 + np.log(np.sqrt(2 * np.pi) / (high - low)),
)
_WARPS = (PLAIN, LOGARITHM, _FROM_LOW, _FROM_HIGH, _PROBIT)


class Warps:
    """A warp for each coordinate of a box (2, coordinate)."""

    def __init__(self, each: Sequence[Warp], box: Array) -> None:
        self._box = box
        self._columns = {
            warp: [at for at, other in enumerate(each) if other is warp] for warp in dict.fromkeys(each)
        }

    def apply(self, function: str, values: Array) -> Array:
        """One of the functions of `Warp`, on values (..., coordinate)."""
        result = np.empty_like(values)
        with np.errstate(all="ignore"):
            for warp, columns in self._columns.items():
                result[..., columns] = getattr(warp, function)(values[..., columns], *self._box[:, columns])
        return result


def _monomials(leading: Array, degree: int) -> Array:
    """All products of the columns up to a degree, and 1."""
    columns = [np.ones(len(leading)), *leading.T]
    products = itertools.combinations_with_replacement(range(len(columns)), degree)
    return np.array(columns)[np.array(list(products))].prod(axis=1).T  # type: ignore[no-any-return]


class _Bend(NamedTuple):
    """How some directions follow those before them."""

    directions: slice
    degree: int
    coefficients: Array
    #: Far beyond the points that it was fitted to, a polynomial is held level.
    span: Array

    def shift(self, scores: Array) -> Array:
        before = np.clip(scores[:, : self.directions.start], *self.span)
        return _monomials(before, self.degree) @ self.coefficients


@dataclasses.dataclass(frozen=True)
class Shape:
    """Warped points are `centre + scores @ axes`, and the scores, less their bends, `normal * spreads`."""

    warps: Warps
    centre: Array
    axes: Array
    spreads: Array
    bends: tuple[_Bend, ...] = ()

    def normal(self, points: Array) -> tuple[Array, Array]:
        """The points in standard normal coordinates, and the logarithm of this map's Jacobian at each."""
        warped = self.warps.apply("forward", points)
        factors = linalg.lu_factor(self.axes.T)
        scores = linalg.lu_solve(factors, (warped - self.centre).T, check_finite=False).T
        straight = scores.copy()
        for bend in self.bends:
            straight[:, bend.directions] -= bend.shift(scores)
        volume = np.log(np.abs(factors[0].diagonal())).sum() + np.log(self.spreads).sum()
        return straight / self.spreads, self.warps.apply("log_slope", warped).sum(axis=1) - volume

    def points(self, normal: Array) -> Array:
        """The inverse of `normal`."""
        scores = normal * self.spreads
        for bend in self.bends:
            scores[:, bend.directions] += bend.shift(scores)
        return self.warps.apply("back", self.centre + scores @ self.axes)

    def log_density(self, points: Array) -> Array:
        """That of the standard normal distribution, mapped back, up to a constant that all shapes share."""
        normal, log_jacobian = self.normal(points)
        return np.asarray(log_jacobian - np.square(normal).sum(axis=1) / 2)


def _most_normal(points: Array, box: Array) -> list[Warp]:
    """For each coordinate, the warp under which a normal distribution fits it best."""
    scores = []
    for warp in _WARPS:
        with np.errstate(all="ignore"):
            warped = warp.forward(points, *box)
            score = warp.log_slope(warped, *box).mean(axis=0) - np.log(warped.std(axis=0))
        scores.append(np.where(np.isfinite(score) & (warp is not LOGARITHM or box[0] >= 0), score, -np.inf))
    return [_WARPS[best] for best in np.argmax(scores, axis=0)]


def _with_warps(points: Array, warps: Warps) -> Iterator[Shape]:
    warped, size = warps.apply("forward", points), points.shape[1]
    if not np.isfinite(warped).all():
        return
    centre, units = warped.mean(axis=0), np.maximum(warped.std(axis=0), _TINY)
    standard = (warped - centre) / units
    variances, directions = np.linalg.eigh(standard.T @ standard / len(points))
    widths, directions = np.sqrt(np.abs(variances[::-1]) + _JITTER**2), directions[:, ::-1]
    scores, axes = standard @ directions / widths, (directions * widths).T * units
    for leading, degree in {min(count, size - 1): degree for count, degree in _RIDGES[::-1]}.items():
        bends, straight = [], scores.copy()
        for first in range(1, leading + 1):
            following = slice(first, first + 1 if first < leading else size)
            before, terms = scores[:, :first], _monomials(scores[:, :first], degree)
            coefficients = np.linalg.lstsq(terms.T @ terms, terms.T @ scores[:, following], rcond=None)[0]
            straight[:, following] -= terms @ coefficients
            span = np.array([before.min(axis=0) - _RUN_ON, before.max(axis=0) + _RUN_ON])
            bends.append(_Bend(following, degree, coefficients, span))
        yield Shape(warps, centre, axes, straight.std(axis=0) + _JITTER, tuple(bends))


def fitted_shapes(points: Array, box: Array) -> Iterator[Shape]:
    """Several shapes of the same points, to choose from."""
    single = _most_normal(points, box)
    logarithms = [LOGARITHM if low >= 0 else warp for low, warp in zip(box[0], single, strict=True)]
    for each in dict.fromkeys([(PLAIN,) * len(single), tuple(single), tuple(logarithms)]):
        yield from _with_warps(points, Warps(each, box))
