"""A user's own model."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from epiflux import _core
from epiflux._checks import Array, PerGroup, as_array, listing, show, unknown_name
from epiflux._contacts.contacts import Contacts, Matrices
from epiflux._errors import InputError, warn
from epiflux._models.base import Model, by_group
from epiflux._structure import Structure, arrows_of, lower, structure_from_document, structure_to_document
from epiflux._tables.regroup import Groups, as_groups
from epiflux._time_table import TimeTable, is_table_document, table_from_document
from epiflux._value import FrozenMap, as_mapping

if TYPE_CHECKING:
    from epiflux._documents.sources import Sources
    from epiflux._scenario import Scenario
    from epiflux._structure.diagram import Arrow


class FlowModel(Model):
    """A model of your own: a `Structure` with values for the names in its rates.

    Args:
        structure: The compartments and flows, perhaps a sum of parts or a product with `Strata`.
        groups: Labels, or the ages at which the groups begin. A product's groups are its strata.
        contacts: What `contact(x)` mixes by: `Contacts`, or just its baseline. By default the strata's
            mixing, and without that each group keeps to itself.
        parameters: Values by name, for names that cannot be keywords, such as `lambda`.
        named: Each one number, one per group, a mapping by the labels of one of the strata, or a `TimeTable`.
    """

    _name = "custom"

    structure: Structure
    #: The parameters that change over time. `parameters` holds the others.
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
        given = {} if parameters is None else as_mapping(parameters, "parameters", "values by name")
        if twice := [name for name in named if name in given]:
            raise InputError(f"parameters: {listing(twice)} is also given as a keyword; give it once")
        given = {name: value for name, value in {**given, **named}.items() if value is not None}
        groups = _groups_of_product(structure, groups) or self._groups_of(groups, contacts)
        self._set(structure=structure, groups=groups)

        tables = {name: value for name, value in given.items() if isinstance(value, TimeTable)}
        constants = {name: value for name, value in given.items() if name not in tables}
        self._constant_names = tuple(constants)
        _check_names(structure, given)
        self._program = lower(structure, self._constant_names, tuple(tables))
        self._set(tables=FrozenMap({name: self._checked_table(name, each) for name, each in tables.items()}))
        super().__init__(groups, contacts, constants)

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
        return {
            "structure": self.structure,
            "groups": self.groups,
            "contacts": self.contacts,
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
        return self._core_with([_core.Table(np.zeros(1), np.zeros((1, 1)), linear=False)] * len(self.tables))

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

    @classmethod
    def _document_fields(cls) -> dict[str, Any]:
        from epiflux._structure.schema import structure_field

        return {"structure": (structure_field(), ...)}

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
        return {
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


def _check_names(structure: Structure, given: Iterable[object]) -> None:
    """Refuse a parameter that nothing uses: it is most likely misspelt."""
    used = set(structure.parameter_names)
    taken = {*structure.compartments, *structure.definitions}
    for name in given:
        if name not in used and name not in taken:
            error = unknown_name("parameter", name, structure.parameter_names, where="parameters")
            raise InputError(f"{error} (the names that the rates and definitions use)")
