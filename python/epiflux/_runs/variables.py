"""The names by which ensembles and fits vary a scenario's inputs, and pick its outputs.

An input's name is a parameter's, "initial.COMPARTMENT", "initial.total", or a damping's name or place, like
"dampings[2]". The suffix "[GROUP]" picks one group, and the prefix "scale." multiplies the scenario's values.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, index_of, one_or_more, show, unknown_name
from epiflux._base.errors import InputError, inside
from epiflux._inputs.contacts.damping import Damping
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.state import SUBCOMPARTMENTS, TOTAL

if TYPE_CHECKING:
    from epiflux._models.layout import Channel

SCALE, INITIAL = "scale.", "initial."
#: More contacts are allowed beside any other dampings, which fewer may not be.
_TRIAL_DAMPING = -0.5


class Domain(NamedTuple):
    """The values allowed to one input on its own. Inputs may limit each other too, which the core checks."""

    low: float
    high: float
    low_is_excluded: bool = False
    whole: bool = False


class _Target(NamedTuple):
    """What a name without prefix and suffix stands for, with its positions and values among the inputs."""

    kind: Literal["parameter", "initial", "subcompartments", "damping", "matrix"]
    key: str
    #: Both are (entry, group), or (1, 1) for a damping that is a number or a matrix.
    inputs: Any
    values: Array
    domain: Domain
    is_per_group: bool = True
    differentiable: bool = True
    #: A damping's matrix, on which the core's one input is a factor.
    matrix: Array | None = None


class Variable(NamedTuple):
    """One name, which takes one number: each of the core's `inputs` becomes its weight times that number."""

    name: str
    inputs: Any
    weights: Array
    #: The number that leaves the scenario as it is; None if the groups differ, so that no number does.
    current: float | None
    domain: Domain
    differentiable: bool
    is_scale: bool
    target: _Target

    @property
    def multiplied(self) -> Array:
        """The scenario's values that a factor multiplies."""
        return self.weights if self.target.matrix is None else self.target.matrix


def _dampings(scenario: PreparedScenario) -> dict[int, Damping]:
    positions = scenario.damping_positions
    return {positions[f"{key}[{at}]"]: each for key, at, each in scenario.model.contacts._every_damping()}


def _scaled_domain(domain: Domain, values: Array) -> Domain:
    """The factors that keep every value in its domain."""
    values = values[values != 0]
    ends = np.sort([domain.low / values, domain.high / values], axis=0)
    low, high = float(ends[0].max(initial=-math.inf)), float(ends[1].min(initial=math.inf))

    def holds(factor: float) -> bool:
        return bool(((values * factor >= domain.low) & (values * factor <= domain.high)).all())

    # A quotient that was rounded outwards would make the bound itself invalid.
    low = low if holds(low) else math.nextafter(low, high)
    high = high if holds(high) else math.nextafter(high, low)
    return Domain(low, high, domain.low_is_excluded)


class _Names:
    """Finds what names mean in one scenario."""

    def __init__(self, scenario: PreparedScenario, where: str) -> None:
        self.scenario, self.where = scenario, where
        self.inputs = scenario.problem.inputs
        self.parameters = scenario.layout.parameters
        self.initial = [INITIAL + name for name in (*scenario.layout.compartments, TOTAL)]
        self.dampings = scenario.damping_positions
        self.known = dict.fromkeys([*self.parameters, *self.dampings, *self.initial])

    @functools.cached_property
    def dampings_by_position(self) -> dict[int, Damping]:
        return _dampings(self.scenario)

    def error(self, name: str, text: str) -> InputError:
        return InputError(f"{self.where}: {show(name)} {text}")

    def split(self, name: object) -> tuple[bool, str, str | None]:
        """Whether a name scales, what it names, and its group. Labels may hold brackets and dots."""
        if not isinstance(name, str):
            raise unknown_name("name", name, self.known, where=self.where)
        for is_scale, rest in ((False, name), (True, name.removeprefix(SCALE))):
            if rest in self.known:
                return is_scale, rest, None
            for at in (at for at, letter in enumerate(rest[:1000]) if letter == "["):
                if rest[:at] in self.known and rest.endswith("]"):
                    return is_scale, rest[:at], rest[at + 1 : -1]
        if name.removeprefix(SCALE) in self.scenario.layout.rows:
            meant = SCALE * name.startswith(SCALE) + INITIAL + name.removeprefix(SCALE)
            raise self.error(name, f"names a compartment; its initial value is {meant!r}")
        raise unknown_name("name", name.removeprefix(SCALE), self.known, where=self.where)

    def positions(self, kind: Any, indices: Iterable[int]) -> Any:
        ranges = [self.scenario.problem.input_range(kind, index) for index in indices]
        return np.array([np.arange(first, first + count) for first, count in ranges])

    def target(self, key: str) -> _Target:
        if key in self.dampings and (key in self.parameters or key in self.initial):
            raise self.error(key, "names a damping and another input; give the damping another name")
        if key in self.dampings:
            return self.damping(key)
        return self.parameter(key) if key in self.parameters else self.initial_value(key)

    def parameter(self, key: str) -> _Target:
        index = self.parameters.index(key)
        parameter, inputs = self.scenario.core_model.parameters[index], self.positions("parameter", [index])
        values = self.inputs[inputs]
        if np.isnan(values).any():
            values[:] = self.scenario.parameters[key]
        domain = Domain(parameter.low, parameter.high, parameter.low_is_excluded, parameter.whole)
        return _Target(
            "parameter", key, inputs, values, domain, not parameter.shared, parameter.differentiable
        )

    def initial_value(self, name: str) -> _Target:
        layout, initial, key = self.scenario.layout, self.scenario.initial, name.removeprefix(INITIAL)
        first, domain = layout.compartments[0], Domain(0, math.inf)
        if key == TOTAL and TOTAL not in initial:
            raise self.error(name, f"is not given in the scenario; give it there, or vary {INITIAL}{first}")
        if key == first and TOTAL in initial:
            raise self.error(name, f"is what the others leave of the total; vary {INITIAL}{TOTAL}")
        if key in initial.get(SUBCOMPARTMENTS, {}):
            inputs = self.positions("initial_row", layout.rows[key])
            return _Target("subcompartments", key, inputs, self.inputs[inputs], domain)
        kind, index = ("total", 0) if key == TOTAL else ("initial", layout.compartments.index(key))
        inputs = self.positions(kind, [index])
        return _Target("initial", key, inputs, self.inputs[inputs], domain)

    def damping(self, key: str) -> _Target:
        value = np.asarray(self.dampings_by_position[self.dampings[key]].value)
        inputs, domain = self.positions("damping", [self.dampings[key]]), Domain(-math.inf, 1)
        # To the core, the matrix of a single group is a number.
        if value.ndim == 2 and value.size > 1:
            factors = _scaled_domain(domain, value)
            return _Target("matrix", key, inputs, np.ones((1, 1)), factors, False, matrix=value)
        return _Target("damping", key, inputs, self.inputs[inputs], domain, value.ndim == 1)

    def variable(self, name: str) -> Variable:
        is_scale, key, group = self.split(name)
        target, groups = self.target(key), self.scenario.model.groups
        inputs, values = target.inputs, target.values
        if group is not None:
            position = index_of("group", group, groups, where=f"{self.where}: {show(name)}")
            if len(groups) > 1 and not target.is_per_group:
                remedy = "" if target.kind == "parameter" else ", unless the scenario gives it one per group"
                raise self.error(key, f"takes one number for all groups{remedy}")
            inputs, values = inputs[:, position], values[:, position]
        inputs, values = inputs.ravel(), values.ravel()
        if is_scale:
            if not np.isfinite(values).all():
                raise self.error(name, "would multiply infinity; give it a value in the scenario")
            domain = _scaled_domain(target.domain, values)
            return Variable(name, inputs, values, 1.0, domain, target.differentiable, True, target)
        if target.kind in ("subcompartments", "matrix"):
            given = "is a matrix" if target.kind == "matrix" else "is given by subcompartment"
            raise self.error(name, f"{given}, so one number cannot replace it; vary {SCALE + name!r}")
        current = float(values[0]) if (values == values[0]).all() else None
        weights = np.ones(len(inputs))
        return Variable(name, inputs, weights, current, target.domain, target.differentiable, False, target)


def group_names(name: str, groups: Sequence[str]) -> list[str]:
    """The names that vary an input in each group apart."""
    return [f"{name}[{group}]" for group in groups]


class Variables:
    """Named inputs of a scenario. Column k of the core's `variation` holds the value of `names[k]`."""

    def __init__(
        self, scenario: PreparedScenario, names: Iterable[str], *, where: str = "parameters"
    ) -> None:
        finder = _Names(scenario, where)
        self.scenario = scenario
        self.names = tuple(names)
        self.variables = tuple(finder.variable(name) for name in self.names)
        owners: dict[int, Variable] = {}
        for variable in self.variables:
            for position in variable.inputs.tolist():
                if (other := owners.setdefault(position, variable)) is not variable:
                    raise finder.error(other.name, f"and {show(variable.name)} set the same value; keep one")
        with inside(where):
            scenario.model._check_varied(
                {each.target.key for each in self.variables if each.target.kind == "parameter"}
            )
        for each in self.variables:
            if each.target.kind == "damping" and each.current == 0:
                trial = functools.partial(_with_trial_damping, scenario, each.inputs)
                scenario.model._warn_of_varied_damping(each.name, scenario, trial)
        self._inputs = np.array(list(owners), dtype=np.intp)
        sizes = np.array([len(each.inputs) for each in self.variables], dtype=np.intp)
        self._columns = np.repeat(np.arange(len(sizes)), sizes)
        self._weights = np.concatenate([[], *(each.weights for each in self.variables)])
        self.variation = _core.Variation(self._inputs, self._columns, self._weights)

    def __reduce__(self) -> tuple[Any, ...]:
        return Variables, (self.scenario, self.names)

    def scenario_at(self, values: Sequence[float] | Array) -> PreparedScenario:
        """The scenario with one value for each name put in."""
        scenario = self.scenario
        model, inputs = scenario.model, scenario.problem.inputs
        for variable in self.variables:
            inputs[variable.target.inputs] = variable.target.values
        inputs[self._inputs] = self._weights * np.asarray(values, dtype=np.float64)[self._columns]

        parameters: dict[str, Any] = {}
        initial, dampings = dict(scenario.initial), {}
        positions, old_dampings = scenario.damping_positions, _dampings(scenario)
        for target in (variable.target for variable in self.variables):
            new, key = inputs[target.inputs], target.key
            if target.kind == "parameter":
                parameters[key] = float(new[0, 0]) if (new == new[0, 0]).all() else new[0]
            elif target.kind == "initial":
                initial[key] = new[0]
            elif target.kind == "subcompartments":
                initial[SUBCOMPARTMENTS] = {**initial[SUBCOMPARTMENTS], key: _stages(scenario, key, new)}
            else:
                position = positions[key]
                old = old_dampings[position]
                value = new[0] if target.is_per_group else new[0, 0]
                scaled = value * np.asarray(old.value) if target.kind == "matrix" else value
                dampings[position] = old.replace(value=scaled)
        if parameters:
            model = model.with_parameters(parameters)
        if dampings:
            model = model.replace(contacts=_contacts_with(scenario, dampings))
        return scenario.replace(model=model, initial=initial)


def _with_trial_damping(scenario: PreparedScenario, inputs: npt.NDArray[np.intp]) -> PreparedScenario:
    variation = _core.Variation(inputs, np.zeros_like(inputs), np.ones(len(inputs)))
    return scenario.copy_with(problem=scenario.problem.varied(variation, np.array([_TRIAL_DAMPING])))


def _stages(scenario: PreparedScenario, compartment: str, people: Array) -> list[Array]:
    """People (row of the compartment, group) as the list for each group that a state holds."""
    model, rows = scenario.model, scenario.layout.rows[compartment]
    return [
        people[[rows.index(row) for row in model._rows_in_use(compartment, rows, group)], group]
        for group in range(len(model.groups))
    ]


def _contacts_with(scenario: PreparedScenario, changed: Mapping[int, Damping]) -> Any:
    contacts = scenario.model.contacts
    every = iter((_dampings(scenario) | dict(changed)).values())
    scheduled = [next(every) for _ in contacts.dampings]
    if (rule := contacts.dynamic_npis) is not None:
        thresholds = {value: [next(every) for _ in old] for value, old in rule.thresholds.items()}
        rule = rule.replace(thresholds=thresholds)
    return contacts.replace(dampings=scheduled, dynamic_npis=rule)


def output_channels(
    scenario: PreparedScenario, names: str | Iterable[str] | None, *, where: str = "outputs"
) -> dict[str, Channel]:
    """The core's channel for each compartment, subcompartment or flow; all compartments for None."""
    layout = scenario.layout
    known: dict[str, Channel] = {name: ("state", rows) for name, rows in layout.rows.items()}
    if names is None:
        return known
    known |= {name: ("flow", positions) for name, positions in layout.flows.items()}
    known |= {name: ("state", rows) for name, rows in layout.named_rows().items()}
    wanted = one_or_more(names, where, most=10 * limits.COMPARTMENTS)
    for name in wanted:
        if name not in known:
            raise unknown_name("compartment or flow", name, known, where=where)
    return {name: known[name] for name in wanted}
