"""F and V where infected compartments are empty: their limit as the infected become few.

Mostly that is their value at 0. But there 0/0 is 0 and a kink has two sides, so `min(g * I, c) / I` and
`I / (I + A)` are not what the first infected person meets.
"""

from __future__ import annotations

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._base.errors import InputError, warn
from epiflux._models.flow.analysis.probes import Probes, uneven

#: "Few" is this share of a population, and at most this many persons. Rounding does not yet swallow it.
_FEW_SHARE, _FEW_PERSONS = 1e-9, 1e-3
#: Shares of the few: one that sums still notice, and two at which every saturation has vanished.
_FEWER, _TINY, _TINIER = 1e-1, 1e-20, 1e-40
#: The power of `uneven` that mixes the infected in another way.
_OTHER_MIX = -1
#: Relative differences: up to the first, slopes are the same, and above the second they mislead.
_SAME, _MISLEADING = 1e-6, 0.1


def states_at_limit(probes: Probes, evaluator: _core.Evaluator, times: Array, states: Array) -> Array:
    """The states (time, row, group), with a trace in empty infected rows if only that gives the limit."""
    states, warning = states.copy(), None
    for position in np.flatnonzero((states[:, probes.infected] == 0).any(axis=(1, 2))):
        approach = _Approach(probes, evaluator, float(times[position]), states[position])
        if approach.few.any():
            states[position] = approach.limit()
            warning = warning or approach.warning
    if warning:
        warn(warning)
    return states


class _Approach:
    """Ever fewer people in the empty infected rows of one state."""

    def __init__(self, probes: Probes, evaluator: _core.Evaluator, time: float, state: Array) -> None:
        self._probes, self._evaluator, self._time, self._state = probes, evaluator, time, state
        self.few = np.minimum(_FEW_SHARE * probes.people(state), _FEW_PERSONS) * (state == 0)
        # An environment has units of its own, in which it may saturate at any small number.
        self.few[probes.environment] *= _TINY
        self._weights = uneven((int(probes.infected.sum()) * state.shape[1],))
        self.warning: str | None = None

    def _with(self, share: float, mix: float = 1) -> Array:
        state: Array = self._state + share * self.few * uneven(self.few.shape, mix)
        return state

    def _slopes(self, state: Array) -> Array:
        """New infections, other gains and losses, each weighted: (kind, row and group). Else NaN."""
        size = len(self._weights)
        try:
            infections, (rows, columns, values) = self._evaluator.next_generation(self._time, state)
        except InputError:
            return np.full((3, size), np.nan)
        kinds = infections, (rows, columns, np.minimum(values, 0)), (rows, columns, np.maximum(values, 0))
        return np.array([np.bincount(to, slopes * self._weights[by], size) for to, by, slopes in kinds])

    def limit(self) -> Array:
        """The state whose F and V are the limit."""
        at_zero, at_few = self._slopes(self._state), self._slopes(self._with(1))
        if _gaps(at_zero, at_few).max() <= _SAME:
            return self._state
        state = self._with(_FEWER, _OTHER_MIX)
        slopes = self._slopes(state)
        if _gaps(slopes, at_few).max() <= _SAME:
            # Nearer is more exact, unless rounding swallows the trace.
            if _gaps(slopes, self._slopes(nearer := self._with(_TINY))).max() <= _SAME:
                state = nearer
        else:
            state, slopes = self._far_limit(at_zero)
            if (gaps := _gaps(slopes, at_few)).max() > _MISLEADING:
                self.warning = (
                    f"at time {self._time:g} the flows of {self._name(gaps)} change abruptly between nobody "
                    f"and {self.few.max():.1g} persons infected, and reproduction numbers are those of "
                    "nobody. If a small number keeps a rate from dividing by 0, as in I + 1e-9, leave it "
                    "out; else give next_generation(state=...) some infected"
                )
        return self._state if _gaps(slopes, at_zero).max() <= _SAME else state

    def _far_limit(self, at_zero: Array) -> tuple[Array, Array]:
        """The state and its slopes, where those still change among the few."""
        state = self._with(_TINIER)
        slopes, before = self._slopes(state), self._slopes(self._with(_TINY))
        if not _gaps(slopes, before).max() <= _SAME:
            # A power like I ** 1.1 nears its slope at 0 slowly. For I ** 0.9 the core says that it has none.
            if np.isnan(at_zero).any() or np.abs(slopes - at_zero).max() < np.abs(before - at_zero).max():
                return self._state, at_zero
        else:
            before = self._slopes(self._with(_TINIER, _OTHER_MIX))
        if not (gaps := _gaps(slopes, before)).max() <= _SAME:
            raise InputError(
                f"at time {self._time:g} a flow of {self._name(gaps)} has no one slope where infected "
                "compartments are empty: it depends on how they fill, as I / (I + A) does. So there is no "
                "reproduction number; give next_generation(state=...), or the run, some people in each"
            )
        return state, slopes

    def _name(self, gaps: Array) -> str:
        rows = np.flatnonzero(self._probes.infected)
        return self._probes.name_of(rows[gaps.argmax() // self._state.shape[1]])


def _gaps(first: Array, second: Array) -> Array:
    """For each infected row and group, the largest share by which two slopes differ."""
    sizes = np.maximum(np.abs(first), np.abs(second))
    # A gain that is next to nothing beside the row's losses may differ as it likes.
    scales = np.maximum(sizes, sizes[-1]) + np.finfo(float).tiny
    gaps: Array = (np.abs(first - second) / scales).max(axis=0)
    return gaps
