"""A model's equations for other solvers."""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, show
from epiflux._base.errors import InputError
from epiflux._runs.prepared import PreparedScenario


class RightHandSide:
    """The derivative `f(t, y)` of a flat state, for `scipy.integrate.solve_ivp`. Each thread needs its own.

    Attributes
    ----------
    initial : ndarray, shape (group * subcompartment,)
        The flat initial state.
    shape : tuple of int
        `y.reshape(f.shape)` is (group, subcompartment).
    groups, compartments : tuple of str
        The names along those two axes.
    """

    def __init__(self, scenario: PreparedScenario) -> None:
        self._scenario = scenario
        self._evaluator = scenario.problem.evaluator()
        self.groups, self.compartments = scenario.layout.groups, scenario.layout.row_labels
        self.shape = (len(self.groups), len(self.compartments))
        self.initial: Array = scenario.problem.initial_state().T.flatten()

    def __call__(self, time: float, state: npt.ArrayLike) -> Array:
        try:
            day, flat = float(time), np.asarray(state, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"the time is {show(time)} and the state {show(state)}; both must be numbers"
            ) from None
        if flat.shape != self.initial.shape:
            raise InputError(f"the state has the shape {flat.shape}; it must be flat, {self.initial.shape}")
        rows = np.ascontiguousarray(flat.reshape(self.shape).T)
        return self._evaluator.derivative(day, rows).T.flatten()

    def __reduce__(self) -> tuple[Any, ...]:
        return RightHandSide, (self._scenario,)
