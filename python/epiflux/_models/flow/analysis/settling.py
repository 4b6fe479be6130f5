"""Letting some of a state settle while the rest, and the time, stand still.

The steps are implicit Euler steps of growing length. Each solves a linear system, and keeps every total that
the flows keep, so closed classes keep their people where a root finder would be free to move them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._base.errors import InputError
from epiflux._models.base import ScenarioView
from epiflux._models.flow.program import is_birth
from epiflux._models.layout import Mask

_MOST_STEPS = 600
#: What is left of the derivative at rest, as a share of the flows that make it up.
_TOLERANCE = 1e-14
#: A population that grows or shrinks by this factor has no size at which it rests.
_UNBOUNDED = 1e12
_NOBODY = 1e-30


class System:
    """The equations of the `free` rows of a state (row, group), at the start of a scenario."""

    def __init__(self, scenario: ScenarioView, evaluator: _core.Evaluator, state: Array, free: Mask) -> None:
        self.evaluator, self.time, self.state, self.free = evaluator, scenario.start, state.copy(), free
        self.start = state[free].ravel()
        flows = [flow for flow in scenario.core_model.row_flows if flow[2] != "move"]
        effects = sparse.lil_array((len(state), len(flows)))
        for position, (source, target, kind) in enumerate(flows):
            if source >= 0 and not kind.startswith("counting"):
                effects[source, position] -= 1
            if target >= 0:
                effects[target, position] += 1
        self.is_birth = np.array([is_birth(source, kind) for source, _, kind in flows])
        self.positions = np.flatnonzero(np.repeat(free, state.shape[1]))
        each_group = sparse.identity(state.shape[1])
        self.effects = sparse.kron(effects.tocsr()[np.flatnonzero(free)], each_group, "csr")

    def with_people(self, people: Array) -> Array:
        self.state[self.free] = people.reshape(-1, self.state.shape[1])
        return self.state

    def change(self, people: Array) -> Array:
        return self.evaluator.derivative(self.time, self.with_people(people))[self.free].ravel()

    def _linearised(self, people: Array) -> tuple[Array, Any]:
        return self.evaluator.linearise(self.time, self.with_people(people), per_capita=False, hold=False)

    def births(self, people: Array) -> Array:
        amounts, _ = self._linearised(people)
        return np.asarray(self.effects @ np.where(self.is_birth[:, None], amounts, 0).ravel())

    def jacobian(self, people: Array) -> tuple[sparse.csc_array, sparse.csc_array]:
        """The derivatives of the change, and the same without letting inflows and outflows cancel."""
        amounts, (rows, columns, values) = self._linearised(people)
        by_all = sparse.csc_array((values, (rows, columns)), (amounts.size, self.state.size))
        slopes = by_all[:, self.positions]
        return sparse.csc_array(self.effects @ slopes), sparse.csc_array(abs(self.effects) @ abs(slopes))


def settle(system: System) -> tuple[Array, bool] | None:
    """The state at rest, and whether some of it only keeps its make-up; None if it does not come to rest.

    A population that grows or dies out is held at its size, until its make-up rests. But where there are
    births, a class that gets none does die out.
    """
    start = system.start
    ends = abs(system.effects)
    _, parts = connected_components(system.jacobian(start + 1)[1] + ends @ ends.T, directed=False)
    sizes = _sums(parts, start)
    has_births = _sums(parts, system.births(start + 1)) > 0
    lowest = np.where(has_births | ~has_births.any(), sizes / _UNBOUNDED, 0)
    highest = _UNBOUNDED * max(sizes.max(), 1e6)
    held = np.zeros(len(sizes), dtype=bool)

    def out_of_bounds(people: Array) -> Mask:
        now = _sums(parts, people)
        return np.asarray(((now > highest) | (now < lowest)) & ~held)

    while (people := _follow(system, parts, held, out_of_bounds)) is not None:
        if not (unbounded := out_of_bounds(people)).any():
            return system.with_people(people), bool(held.any())
        held |= unbounded
    return None


def is_isolated(system: System) -> bool:
    """Whether no other equilibrium lies beside one: whether its Jacobian is far from singular."""
    jacobian, gross = system.jacobian(system.start)
    try:
        days = splu(jacobian).solve(np.ones(jacobian.shape[0]))
    except RuntimeError:
        return False
    return bool(np.abs(days).max() * gross.max() < _UNBOUNDED)


def _sums(parts: npt.NDArray[np.int32], values: Array) -> Array:
    return np.bincount(parts, values).astype(np.float64)


def _follow(
    system: System, parts: npt.NDArray[np.int32], held: Mask, out_of_bounds: Callable[[Array], Mask]
) -> Array | None:
    """Step until all is at rest, or until a part that is not held turns out to be unbounded."""
    sizes = _sums(parts, system.start)

    def per_head(amounts: Array, people: Array) -> Array:
        """For each entry of a held part, the part's sum of the amounts over its people; else 0."""
        totals = _sums(parts, people)
        ratios = np.divide(amounts, totals, out=np.zeros(len(totals)), where=held & (totals > 0))
        return np.asarray(ratios[parts])

    people, change = system.start, system.change(system.start)
    jacobian, gross = system.jacobian(people)
    step = 1 / (gross.max() or 1)
    for _ in range(_MOST_STEPS):
        if not (np.isfinite(change).all() and np.isfinite(jacobian.data).all()):
            raise InputError("a rate or its derivative is not finite when nobody is infected")
        growth = per_head(_sums(parts, change), people)
        residual = np.where((held & (sizes == 0))[parts], 0, change - growth * people)
        scale = gross @ people + np.abs(growth) * people
        is_gone = (people <= _NOBODY * sizes[parts]) & (np.abs(residual) * step <= _NOBODY * sizes[parts])
        # Waiting for what trickles out of the gone would take steps so long that rounding became people.
        trickle = gross @ np.where(is_gone, 2 * people, 0)
        if ((np.abs(residual) <= _TOLERANCE * scale + trickle) | is_gone).all():
            return np.where(is_gone, 0, people)
        try:
            move = splu(sparse.csc_array(sparse.diags(1 / step + growth) - jacobian)).solve(residual)
        except RuntimeError:
            step /= 3
            continue
        moved = people + move
        # A step longer than the time of growth would turn round, and land on an unstable equilibrium.
        if not (moved >= -_TOLERANCE * _sums(parts, people)[parts]).all():
            step /= 3
            continue
        moved = np.maximum(moved, 0)
        moved = np.where(held[parts], moved * per_head(sizes, moved), moved)
        if out_of_bounds(moved).any():
            return moved
        expected, change = change + jacobian @ (moved - people), system.change(moved)
        # Where the rates do not depend on the state, the first Jacobian serves throughout.
        if (np.abs(change - expected) > 1e-9 * (scale + gross @ moved + np.abs(change))).any():
            jacobian, gross = system.jacobian(moved)
        people, step = moved, 2 * step
    return None
