"""Curves reduced to values at fixed nodes, so that a fit's integral is a short sum.

The stages' mean protection g is smooth: on each of some panels it is as good as a polynomial. If Pf is the
projection of the curve f on those polynomials, ∫(g − f)² = ∫(g − Pf)² + ∫(f − Pf)². The last term is a
constant, and the first is exact at Gauss nodes, whatever jumps and kinks f has.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import integrate, special

from epiflux._base.checks import Array
from epiflux._models.seir.waning.curve import Waning

_DEGREES = np.arange(10)


def _edges(curves: Sequence[Waning], first: float, last: float) -> Array:
    """Panels that double in length, or grow half as fast where the curves change most."""
    durations = [curve._duration for curve in curves]
    edges = [0.0, first]
    while edges[-1] < max(last, *(curve._horizon for curve in curves)):
        is_busy = min(durations) / 4 < edges[-1] < 4 * max(durations)
        edges.append(edges[-1] * (math.sqrt(2) if is_busy else 2))
    return np.array(edges)


def _panel(curve: Waning, start: float, end: float) -> tuple[Array, float]:
    """The Legendre coefficients of the curve less its limit, and the mean square that they leave out."""
    if start >= curve._horizon:
        return np.zeros(len(_DEGREES)), 0.0

    def integrands(position: float) -> Array:
        gap = curve._at(start + (end - start) * position) - curve.limit
        return np.append(gap * special.eval_sh_legendre(_DEGREES, position), gap**2)

    bends = [(curve._time_scale + side * 20 * curve._width - start) / (end - start) for side in (-1, 0, 1)]
    # Jumps just inside a panel's ends would slip past the outermost nodes of the rule.
    points = [*bends, 1e-3, 1 - 1e-3] if curve._function else bends
    inside = [point for point in points if 0 < point < 1]
    integrals = integrate.quad_vec(integrands, 0, 1, epsabs=1e-13, epsrel=1e-9, limit=300, points=inside)[0]
    coefficients = (2 * _DEGREES + 1) * integrals[:-1]
    remainder = float(integrals[-1] - coefficients @ integrals[:-1])
    return coefficients, remainder if remainder > 1e-14 * integrals[-1] else 0.0


class Projection:
    """∫(g − f)² is |scales × (g(times) − limit) − values|² + remainder, with a row of values a curve.

    It is for stages that change little before the time `first` and not at all after `last`.
    """

    def __init__(self, curves: Sequence[Waning], first: float, last: float) -> None:
        edges = _edges(curves, first, last)
        lengths = np.diff(edges)
        positions, weights = special.roots_sh_legendre(len(_DEGREES))
        polynomials = special.eval_sh_legendre(_DEGREES[:, None], positions)
        self.times: Array = (edges[:-1, None] + np.outer(lengths, positions)).ravel()
        self.scales: Array = np.sqrt(np.outer(lengths, weights)).ravel()
        values, remainders = [], []
        for curve in curves:
            panels = [_panel(curve, start, end) for start, end in itertools.pairwise(edges.tolist())]
            values.append(np.concatenate([coefficients @ polynomials for coefficients, _ in panels]))
            remainders.append(lengths @ [remainder for _, remainder in panels])
        self.values, self.remainders = self.scales * np.array(values), np.array(remainders)
