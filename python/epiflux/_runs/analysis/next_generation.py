"""The next-generation matrix and what follows from it, with labels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux._base.checks import Array
from epiflux._base.dates import TimeLike, as_time
from epiflux._base.errors import InputError
from epiflux._base.public import public, rebuild
from epiflux._base.value import FrozenError, FrozenMap
from epiflux._labels.dimensions import VARIANT
from epiflux._runs.analysis.places import Places, dense
from epiflux._runs.analysis.rates import rate_matrix, rate_tensor
from epiflux._runs.prepared import PreparedScenario, as_prepared
from epiflux._runs.state import State, as_state

if TYPE_CHECKING:
    import pandas as pd

    from epiflux import _core


@public
class NextGeneration:
    """A model made linear at one time and state. It comes from `next_generation` of a scenario or a result.

    Rows and columns are labelled (compartment, group), and each stage of a compartment counts by itself. F,
    V, F − V and F V⁻¹ are square over the infected; the column is the cause and the row the effect.
    Population sizes and capacities count as constant. Each part is worked out when it is first asked for, and
    raises an InputError if it is not defined.

    Attributes
    ----------
    time : float
        Days since t = 0.
    """

    time: float
    _state: Array
    _progress: _core.Progress | None
    _variant: str | None

    def __init__(self) -> None:
        raise TypeError(
            "a NextGeneration comes from scenario.next_generation() or result.next_generation(time)"
        )

    @classmethod
    def _at(
        cls,
        scenario: PreparedScenario,
        time: float,
        state: Array,
        progress: _core.Progress | None = None,
        variant: str | None = None,
    ) -> NextGeneration:
        """At a state (row, group), with the dynamic interventions of `progress` in force."""
        made = object.__new__(cls)
        state = np.array(state, dtype=np.float64, order="C")
        vars(made).update(time=time, _scenario=scenario, _state=state, _progress=progress, _variant=variant)
        return made

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenError(f"cannot set {name}: a NextGeneration never changes")

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (
            NextGeneration,
            "_at",
            self._scenario,
            self.time,
            self._state,
            self._progress,
            self._variant,
        )

    def __repr__(self) -> str:
        try:
            number = f"R = {self.reproduction_number:.4g}"
        except InputError:
            number = "R is not defined"
        variant = f" of {self._variant}" if self._variant else ""
        return f"<NextGeneration{variant} at day {self.time:g}: {number}>"

    @property
    def _scenario(self) -> PreparedScenario:
        scenario: PreparedScenario = as_prepared(vars(self)["_scenario"])
        return scenario

    def _evaluator(self) -> _core.Evaluator:
        return self._scenario.problem.evaluator(self._progress)

    @cached_property
    def _checked_states(self) -> Array:
        """The one state (time, row, group) for all that rests on which compartments are infected."""
        model = self._scenario.model
        return model._states_to_linearise(self._evaluator(), np.array([self.time]), self._state[None])

    @cached_property
    def _infected(self) -> dict[str, int]:
        names = self._scenario.layout.compartments
        return {names[position]: position for position in sorted(self._scenario.core_model.infected)}

    def _variant_of(self, compartment: str) -> str | None:
        part = self._scenario.layout.dimensions.parts.get(compartment)
        return part.label if part and part.dimension == VARIANT else None

    @cached_property
    def _chosen(self) -> dict[str, int]:
        """The infected compartments of the variant, or all of them, with their positions."""
        return {
            name: at for name, at in self._infected.items() if self._variant in (None, self._variant_of(name))
        }

    @cached_property
    def _places(self) -> Places:
        return Places(self._scenario, list(self._chosen), among=list(self._infected))

    @cached_property
    def _matrices(self) -> Sequence[Array]:
        matrices = self._evaluator().next_generation(self.time, self._checked_states[0])
        return [dense(entries, self._places) for entries in matrices]

    @cached_property
    def _product(self) -> Array:
        self._places.check_size()
        chosen = list(self._chosen.values())
        return dense(
            self._evaluator().next_generation_matrix(self.time, self._checked_states[0], chosen), self._places
        )

    @cached_property
    def _dominant(self) -> tuple[float, Array]:
        infections, transitions = self._matrices
        generator = infections - transitions
        values, vectors = np.linalg.eig(generator)
        position = values.real.argmax()
        vector = vectors[:, position]
        if (generator - np.diag(generator.diagonal())).min() >= 0:
            # Such a matrix has a vector without negative entries, but equal eigenvalues may come mixed.
            vector = np.abs(vector)
        else:
            vector = (vector / vector[np.abs(vector).argmax()]).real
        return float(values[position].real), vector / np.abs(vector).sum()

    def _frame(self, matrix: Array) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(matrix, index=self._places.index(), columns=self._places.index(), copy=True)

    @cached_property
    def reproduction_number(self) -> float:
        """The spectral radius of F V⁻¹."""
        chosen = None if self._variant is None else list(self._chosen.values())
        return float(
            self._evaluator().reproduction_numbers(np.array([self.time]), self._checked_states, chosen)[0]
        )

    @property
    def growth_rate(self) -> float:
        """The largest real part of an eigenvalue of F − V, per day."""
        return self._dominant[0]

    @property
    def doubling_time(self) -> float:
        """ln 2 over the growth rate, in days. Where it is negative, it is the time to halve."""
        return math.log(2) / self.growth_rate if self.growth_rate else math.inf

    @property
    def eigenvector(self) -> pd.Series[float]:
        """The shares of the infected, by (compartment, group), once they change at the growth rate."""
        import pandas as pd

        shares: pd.Series[float] = pd.Series(self._dominant[1], self._places.index(), name="share", copy=True)
        return shares

    @property
    def new_infections(self) -> pd.DataFrame:
        """F: new infections a day in the row, for one person in the column."""
        return self._frame(self._matrices[0])

    @property
    def transitions(self) -> pd.DataFrame:
        """V: what the row loses a day by all other flows, for one person in the column."""
        return self._frame(self._matrices[1])

    @property
    def generator(self) -> pd.DataFrame:
        """F − V: the change a day in the row for one person in the column, while the others stay the same."""
        return self._frame(self._matrices[0] - self._matrices[1])

    @property
    def matrix(self) -> pd.DataFrame:
        """F V⁻¹: all the new infections in the row that one person causes after entering the column."""
        return self._frame(self._product)

    @property
    def rate_matrix(self) -> pd.DataFrame:
        """M: the rate per person and day from the row to the column, over all compartments.

        Deaths go to columns named "outside". Flows in persons a day have no such rate, and are left out.
        """
        return rate_matrix(self._scenario, self._evaluator(), self.time, self._state)

    @property
    def rate_tensor(self) -> pd.Series[float]:
        """T: the derivatives of `rate_matrix` by the state, where they are not zero.

        The index has the levels source, source_group, target, target_group, by and by_group.
        """
        return rate_tensor(self._scenario, self._evaluator(), self.time, self._state)

    @cached_property
    def variants(self) -> Mapping[str, NextGeneration]:
        """The same for each named variant alone. One that is not yet introduced infects nobody."""
        names = dict.fromkeys(map(self._variant_of, self._infected))
        point = (self._scenario, self.time, self._state, self._progress)
        return FrozenMap({name: self._at(*point, name) for name in names if name and not self._variant})


def next_generation(
    scenario: PreparedScenario, state: State | None = None, time: TimeLike | None = None
) -> NextGeneration:
    """As `Scenario.next_generation`."""
    day = scenario.start if time is None else as_time(time, scenario.start_date, "time")
    if day < scenario.start:
        raise InputError(
            f"time is {time} (day {day:g}); it must not lie before the start, day {scenario.start:g}"
        )
    if state is None:
        return NextGeneration._at(scenario, day, scenario.model._disease_free_state(scenario))
    people = as_state(state, scenario.model, scenario.layout, "state")
    return NextGeneration._at(scenario, day, scenario.replace(initial=people).problem.initial_state())
