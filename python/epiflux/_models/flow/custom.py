"""A user's own model."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, PerGroup, listing, show, unknown_name
from epiflux._base.dates import as_time
from epiflux._base.errors import InputError, warn
from epiflux._base.public import public
from epiflux._base.value import FrozenMap, same
from epiflux._inputs.contacts.contacts import Contacts, Matrices
from epiflux._inputs.time_table import TimeTable, any_table, is_table_document, table_from_document
from epiflux._labels.ages import Groups, as_groups
from epiflux._labels.dimensions import Dimensions
from epiflux._labels.labelled import by_group
from epiflux._labels.matching import by_name
from epiflux._labels.names import Arrow
from epiflux._models.base import Model, ScenarioView
from epiflux._models.flow.analysis.carriers import check_carriers, infects_without_infected
from epiflux._models.flow.analysis.empty_rows import states_at_limit
from epiflux._models.flow.analysis.equilibrium import disease_free_equilibrium, note_on
from epiflux._models.flow.analysis.probes import Probes, probes_for
from epiflux._models.flow.analysis.remainders import check_remainders
from epiflux._models.flow.document import structure_from_document, structure_to_document
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.program import lower
from epiflux._models.flow.structure import Structure

if TYPE_CHECKING:
    from epiflux._readers.sources import Sources


@public
class FlowModel(Model):
    """A model of your own: a `Structure` with values for the names in its rates.

    Parameters
    ----------
    structure : Structure
        The compartments and flows, perhaps a sum of parts or a product with `Strata`.
    groups : list of str or of numbers, optional
        As for `Secir`. A product's groups are its strata.
    contacts : Contacts, array_like or mapping, optional
        What ``contact(x)`` mixes by, or just its baseline. By default the strata's mixing, and without that
        each group keeps to itself.
    parameters : mapping, optional
        Values by name, for names that cannot be keywords, such as `lambda`.
    **named : float, array_like, mapping or TimeTable
        Each one number, one per group, a mapping by the labels of one of the strata, or a table over time.

    Attributes
    ----------
    tables : mapping of TimeTable
        The parameters that change over time. `parameters` holds the others.

    Raises
    ------
    InputError
        If a flow names an unknown compartment, a name in a rate has no value, or a value or the contacts are
        used by no rate.

    Warns
    -----
    EpifluxWarning
        If the default `N` includes what seems to be a counter.

    Examples
    --------
    >>> import epiflux as ef
    >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
    >>> model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.5, gamma=0.25)
    >>> scenario = ef.Scenario(model, {"S": 999, "I": 1}, end=200)
    >>> round(scenario.basic_reproduction_number(), 6)
    2.0
    >>> round(float(scenario.run()["R"][-1, 0]))
    797
    """

    _name = "custom"

    structure: Structure
    tables: Mapping[str, TimeTable]

    def __init__(
        self,
        structure: Structure,
        *,
        groups: Groups | None = None,
        contacts: Contacts | Matrices | None = None,
        parameters: Mapping[str, PerGroup | TimeTable | None] | None = None,
        **named: PerGroup | TimeTable | None,
    ) -> None:
        if not isinstance(structure, Structure):
            raise InputError(
                f"structure is {show(structure)}; it must be a Structure, like "
                "Structure(['S', 'I'], [Flow('S', 'I', 'beta * I / N')], infected=['I'])"
            )
        given = {} if parameters is None else by_name(parameters, "parameters", "values by name")
        if twice := [name for name in named if name in given]:
            raise InputError(f"parameters: {listing(twice)} is also given as a keyword; give it once")
        given = {name: value for name, value in {**given, **named}.items() if value is not None}
        groups = _groups_of_product(structure, groups) or self._groups_of(groups, contacts)
        self._set(structure=structure, groups=groups)

        tables = {name: value for name, value in given.items() if isinstance(value, TimeTable)}
        constants = {name: value for name, value in given.items() if name not in tables}
        self._constant_names = tuple(constants)
        self._program = lower(structure, self._constant_names, tuple(tables))
        _check_used(structure, given)
        self._set(tables=FrozenMap({name: self._checked_table(name, each) for name, each in tables.items()}))
        super().__init__(groups, contacts, constants)
        self._uses_contacts = any(node.operation == "contact" for node in self._program.nodes)
        self._adopt_contacts(None)

    def _adopt_contacts(self, earlier: Contacts | None) -> None:
        if earlier is None or self.contacts.baseline is not earlier.baseline:
            default = Contacts(self._default_baseline())._for_groups(self.groups)
            self._has_own_baseline = not same(self.contacts.baseline, default.baseline)
        mixed = [strata.name for strata in self.structure.strata.dimensions if strata.mixing is not None]
        if mixed and self._has_own_baseline:
            raise InputError(
                f"contacts has a baseline, and the strata {listing(mixed)} have a mixing matrix; "
                "contact(x) can follow only one, so leave the other out"
            )
        contacts = self.contacts
        changes = contacts.dampings or contacts.dynamic_npis or contacts.activities
        if (mixed or self._has_own_baseline or changes) and not self._uses_contacts:
            raise InputError(
                "contacts, mixing or dampings are given, but would have no effect: no rate uses contact(x). "
                'Write the force of infection like "beta * contact(I / N)"'
            )

    def _checked_table(self, name: str, table: TimeTable) -> TimeTable:
        where = f"parameters.{name}"
        if table.groups is not None:
            columns = {label: position for position, label in enumerate(table.groups)}
            if self.structure.strata.is_by_stratum(columns):
                order = np.asarray(self._by_group(columns, where), dtype=np.int64)
                table = table.replace(values=table.values[:, order], groups=None)
        return table._for_groups(self.groups, where)

    def _checked_parameter(self, parameter: _core.Parameter, value: object) -> float | Array:
        return self._by_group(value, f"parameters.{parameter.name}")

    def _by_group(self, value: Any, where: str, **bounds: Any) -> float | Array:
        if self.structure.strata.is_by_stratum(value):
            return self.structure.strata.expand(value, where, **bounds)
        return by_group(value, self.groups, where, **bounds)

    def _arguments(self) -> dict[str, Any]:
        # What follows from the strata must follow from the new ones when the structure is replaced.
        follows = not self._has_own_baseline and not self.contacts.minimum and not self.contacts.activities
        return {
            "structure": self.structure,
            "groups": None if self.structure.strata.dimensions else self.groups,
            "contacts": self.contacts.replace(baseline=None) if follows else self.contacts,
            "parameters": {**self.parameters, **self.tables},
        }

    @classmethod
    def _create(cls, arguments: Mapping[str, Any]) -> Self:
        return cls(**arguments)

    def _build_core(self, start_date: datetime.date | None) -> _core.Model:
        if not self.tables:
            return self._outline
        tables = self.tables.items()
        return self._core_with(
            [each._lower(self.groups, start_date, f"parameters.{name}") for name, each in tables]
        )

    def _build_outline(self) -> _core.Model:
        return self._core_with([any_table()] * len(self.tables))

    def _core_with(self, tables: list[_core.Table]) -> _core.Model:
        structure, program = self.structure, self._program
        positions = {name: position for position, name in enumerate(structure.compartments)}
        return _core.program(
            self.groups,
            compartments=structure.compartments,
            row_compartments=program.row_compartments,
            row_shares=program.row_shares,
            infected=[positions[name] for name in structure.infected],
            counted=[positions[name] for name in structure.population],
            parameters=self._constant_names,
            tables=tables,
            nodes=program.nodes,
            flows=program.flows,
            gathers=program.gathers,
        )

    def _default_baseline(self) -> Matrices:
        strata = self.structure.strata
        return strata.mixing() if strata.dimensions else np.eye(len(self.groups))

    def _check_start(self, start: float, start_date: datetime.date | None) -> None:
        for name, table in self.tables.items():
            is_held = table.interpolation == "step" and table.period is None
            if is_held and as_time(table.times[0], start_date, f"parameters.{name}.times[0]") > start:
                warn(
                    f"parameters.{name} begins at {table.times[0]}, after the run does, so its first value "
                    "holds from the start; add the start to its times"
                )

    def _check_change(self, earlier: Model) -> None:
        if changed := sorted(self._given.keys() ^ earlier._given.keys()):
            raise InputError(
                f"{listing(changed)} cannot change between numbers and a TimeTable while a simulation is "
                "under way; give a table both times, such as TimeTable({0: value})"
            )

    def _check_scenario(self, scenario: ScenarioView) -> None:
        first = self.structure.compartments[0]
        if "total" in scenario.initial and first not in self.structure.population:
            raise InputError(
                f"initial.total is N, and the first compartment takes the remainder, but {first} is not in "
                f"N ({listing(self.structure.population)}); put another first, or leave total out"
            )

    def _disease_free_state(self, scenario: ScenarioView) -> Array:
        return disease_free_equilibrium(scenario, self.structure, self._program)[0]

    def _disease_free_equilibrium(self, scenario: ScenarioView) -> tuple[Array, str]:
        found = disease_free_equilibrium(scenario, self.structure, self._program)
        return found[0], note_on(scenario, self.structure, *found)

    @cached_property
    def _may_have_unlisted_carriers(self) -> bool:
        return infects_without_infected(self._program, self._layout.mask_of(self.structure.infected))

    @cached_property
    def _probes(self) -> Probes | None:
        return probes_for(self.structure, self._program, self._layout)

    def _states_to_linearise(self, evaluator: _core.Evaluator, times: Array, states: Array) -> Array:
        if self._may_have_unlisted_carriers:
            check_carriers(self.structure, self._outline, evaluator, times, states)
        if (probes := self._probes) is None:
            return states
        check_remainders(probes, evaluator, times, states)
        return states_at_limit(probes, evaluator, times, states)

    def _transmission_parameters(self) -> list[str]:
        flows, infected = self.structure.flows, set(self.structure.infected)
        infections = (flow for flow in flows if flow.target in infected and flow.source not in infected)
        return list(self.structure._parameters_in(flow.rate for flow in infections if flow.rate))

    def _dimensions(self) -> Dimensions:
        return Dimensions(strata=dict(zip(self.groups, self.structure.strata._every_group(), strict=False)))

    def _time_tables(self) -> Mapping[str, TimeTable]:
        return self.tables

    def _sections(self) -> list[tuple[str, list[tuple[str, str]]]]:
        def line(flow: Flow) -> tuple[str, str]:
            among = f", for {listing(flow.compartments)}" if flow.compartments else ""
            return f"{flow.source or 'outside'} -> {flow.target or 'outside'}", f"{flow.rate}{among}"

        dimensions = self.structure.strata.dimensions
        moves = [(f"Flows of {strata.name}", list(map(line, strata.flows))) for strata in dimensions]
        return [*moves, ("Definitions", list(self.structure.definitions.items()))]

    def _arrows(self) -> list[Arrow]:
        return arrows_of(self.structure)

    @classmethod
    def _document_fields(cls) -> dict[str, Any]:
        from epiflux._models.flow.schema import StructureTable

        return {"structure": (StructureTable, ...)}

    @classmethod
    def _read_document(cls, document: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        structure = structure_from_document(document["structure"])
        sources.groups = _groups_of_product(structure, document.get("groups")) or sources.groups
        parameters = {
            name: table_from_document(value, f"parameters.{name}") if is_table_document(value) else value
            for name, value in document["parameters"].items()
        }
        return {"structure": structure, "groups": sources.groups, "parameters": parameters}

    def _write_document(self, start_date: datetime.date | None) -> dict[str, Any]:
        tables = {name: table._to_document() for name, table in self.tables.items()}
        arguments = self._arguments()
        return {
            **({} if arguments["contacts"].baseline else {"contacts": None}),
            "groups": arguments["groups"],
            "parameters": {**self.parameters, **tables},
            "structure": structure_to_document(self.structure),
        }


def _groups_of_product(structure: Structure, groups: Groups | None) -> tuple[str, ...] | None:
    if not structure.strata.dimensions:
        return None
    labels = structure.strata.labels
    if groups is not None and as_groups(groups) != labels:
        raise InputError(
            f"groups is {show(groups)}, but the strata make the groups ({listing(labels, 8)}); leave it out"
        )
    return labels


def _check_used(structure: Structure, given: Iterable[str]) -> None:
    """Refuse a parameter that nothing uses: it is most likely misspelt."""
    used = set(structure.parameter_names)
    for name in given:
        if name not in used:
            where = f"parameters: no rate or definition uses {name}"
            raise unknown_name("parameter", name, structure.parameter_names, where=where)


def arrows_of(structure: Structure) -> list[Arrow]:
    """A structure's flows between compartments, labelled with their rates or mean stays."""
    arrows = []
    for flow in structure.flows:
        if flow.stay_time is None:
            label = f"{flow.rate} a day" if flow.absolute else str(flow.rate)
        else:
            share = "" if flow.probability is None else f"{100 * flow.probability:.3g}%, "
            label = f"{share}mean stay {flow.stay_time.mean:.3g}"
        arrows.append((flow.source, flow.target, label, flow.remove))
    return arrows
