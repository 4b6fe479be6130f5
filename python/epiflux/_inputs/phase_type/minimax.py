"""The Coxian chain of a given length that is nearest to points of a distribution function.

Time is in units of the mean. The unknowns are the logarithms of the rates, the shares of stays that end
after each phase, and the largest gap, which is minimised. The mean and the second moment are constraints.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import optimize

from epiflux._base.checks import Array
from epiflux._inputs.phase_type.chain import Chain
from epiflux._inputs.phase_type.slsqp import minimised

_SLOWEST = 1e-5


def _parts(unknowns: Array) -> tuple[Array, Array]:
    return unknowns[: len(unknowns) // 2], unknowns[len(unknowns) // 2 : -1]


def _from_here_on(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1]


def _moments(rates: Array) -> Array:
    """The moments 0, 1 and 2 of a stay that ends after each phase: (moment, phase)."""
    means = np.cumsum(1 / rates)
    return np.array([np.ones_like(means), means, means**2 + np.cumsum(rates**-2.0)])


class Minimax:
    """One target, to be fitted by chains of several lengths. An infinite `variance` is left free."""

    def __init__(self, times: Array, levels: Array, variance: float) -> None:
        self._times, self._survival = times, 1 - levels
        self._moments = np.array([1, 1, 1 + variance][: 3 if math.isfinite(variance) else 2], dtype=float)
        self._erlang_rate = max(1 / variance, 0.5)
        self._latest: tuple[Array, Chain] | None = None

    def solution(self, phases: int, fastest: float, enough: float) -> tuple[float, Array, Array] | None:
        """The best chain found that keeps the moments: gap, rates, and the share that reaches each phase."""
        lower = np.repeat([math.log(_SLOWEST), 0, 0], [phases, phases, 1])
        upper = np.repeat([math.log(fastest), 1, 1], [phases, phases, 1])
        best: Array | None = None
        for guess in self._starts(phases, fastest):
            start = self._with_exact_moments(guess, lower, upper)
            end = self._with_exact_moments(self._improved(start, lower, upper), lower, upper)
            for each in (start, end):
                if np.abs(self._moment_errors(each)).max() < 1e-9 and (best is None or each[-1] < best[-1]):
                    best = each
            if best is not None and best[-1] <= enough:
                break
        if best is None:
            return None
        reach = _from_here_on(best[phases:-1])
        used = reach > 0
        return float(best[-1]), np.exp(best[:phases])[used], reach[used] / reach[0]

    def _starts(self, phases: int, fastest: float) -> list[Array]:
        """The best of a few patterns of rates, of two kinds. Given the rates, the shares are linear."""
        firsts = np.geomspace(min(max(1.0, phases / 2), fastest), fastest, 4)
        lasts = np.array([2.0, 0.7, 0.2]) / self._moments[-1]
        level = [np.append(np.full(phases - 1, first), last) for first in firsts for last in lasts]
        # Only rates between these let equal phases have the variance.
        level += [np.full(phases, rate) for rate in np.linspace(self._erlang_rate, phases, 6)[1:-1]]
        falling = [np.geomspace(first, last, phases) for first in firsts[1:] for last in (first / 3, *lasts)]
        starts = []
        for patterns in (level, falling):
            scored = [self._best_shares(np.clip(rates, _SLOWEST, fastest)) for rates in patterns]
            starts.append(min(scored, key=lambda each: each[0]))
        return [unknowns for _, unknowns in sorted(starts, key=lambda each: each[0])]

    def _best_shares(self, rates: Array) -> tuple[float, Array]:
        count = len(self._moments)
        weights = np.array([100, 10, 5])[:count]
        moments = _moments(rates)[:count] * (weights / self._moments)[:, None]
        matrix = np.vstack([np.cumsum(self._chain(np.log(rates)).occupancy, axis=1), moments])
        shares, residual = optimize.nnls(matrix, np.append(self._survival, weights), maxiter=10_000)
        return float(residual), np.concatenate([np.log(rates), shares / shares.sum(), [0]])

    def _chain(self, logarithms: Array) -> Chain:
        """The optimiser asks for values and derivatives at the same point separately."""
        if self._latest is None or not np.array_equal(self._latest[0], logarithms):
            self._latest = logarithms.copy(), Chain(np.exp(logarithms), self._times)
        return self._latest[1]

    def _gaps(self, unknowns: Array) -> Array:
        logarithms, shares = _parts(unknowns)
        return self._chain(logarithms).occupancy @ _from_here_on(shares) - self._survival

    def _slack(self, unknowns: Array) -> Array:
        gaps = self._gaps(unknowns)
        return np.concatenate([unknowns[-1] - gaps, unknowns[-1] + gaps])

    def _slack_derivatives(self, unknowns: Array) -> Array:
        logarithms, shares = _parts(unknowns)
        chain = self._chain(logarithms)
        both = np.hstack([chain.rate_derivatives(_from_here_on(shares)), np.cumsum(chain.occupancy, axis=1)])
        return np.column_stack([np.vstack([-both, both]), np.ones(2 * len(both))])

    def _moment_errors(self, unknowns: Array) -> Array:
        logarithms, shares = _parts(unknowns)
        errors: Array = _moments(np.exp(logarithms))[: len(self._moments)] @ shares / self._moments - 1
        return errors

    def _moment_derivatives(self, unknowns: Array) -> Array:
        logarithms, shares = _parts(unknowns)
        stays, reach = np.exp(-logarithms), _from_here_on(shares)
        moments = _moments(1 / stays)
        second = -2 * stays * (_from_here_on(shares * moments[1]) + stays * reach)
        by_rates = np.array([np.zeros_like(stays), -stays * reach, second])
        derivatives: Array = np.column_stack([by_rates, moments, np.zeros(3)])[: len(self._moments)]
        derivatives /= self._moments[:, None]
        return derivatives

    def _improved(self, start: Array, lower: Array, upper: Array) -> Array:
        direction = np.eye(len(start))[-1]
        constraints: Any = [
            {"type": "eq", "fun": self._moment_errors, "jac": self._moment_derivatives},
            {"type": "ineq", "fun": self._slack, "jac": self._slack_derivatives},
        ]
        return minimised(
            lambda unknowns: float(direction @ unknowns),
            start,
            jac=lambda _: direction.copy(),
            bounds=optimize.Bounds(lower, upper),
            constraints=constraints,
            options={"maxiter": 30, "ftol": 3e-6},
        )

    def _with_exact_moments(self, unknowns: Array, lower: Array, upper: Array) -> Array:
        """Newton steps onto the constraints, which the optimiser meets only roughly; then the true gap."""
        unknowns = np.where(unknowns < lower + 1e-12, lower, np.minimum(unknowns, upper))
        for _ in range(12):
            errors = self._moment_errors(unknowns)
            if np.abs(errors).max() < 1e-14:
                break
            # A share moves in proportion to its size, so that small ones stay positive.
            logarithms, shares = _parts(unknowns)
            room = (unknowns < upper) * np.concatenate([np.ones_like(logarithms), np.sqrt(shares), [0]])
            step = room * np.linalg.lstsq(self._moment_derivatives(unknowns) * room, errors, rcond=None)[0]
            unknowns = np.clip(unknowns - step / max(1, np.abs(step).max()), lower, upper)
        unknowns[-1] = np.abs(self._gaps(unknowns)).max()
        return unknowns
