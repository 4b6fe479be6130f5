"""The compartments and flows of a user's own model, and their sums and products."""

from __future__ import annotations

import graphlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import as_names, listing, show, unknown_name
from epiflux._base.errors import InputError, warn
from epiflux._base.public import public
from epiflux._base.value import as_mapping
from epiflux._models.flow.expression import BUILT_IN_NAMES, Expression, as_expression, as_name, parse
from epiflux._models.flow.flow import Flow, as_flows
from epiflux._models.flow.roles import infer_pre_infected, links_of
from epiflux._models.flow.strata import Strata, Stratification

_RESERVED = {
    **dict.fromkeys(("total", "subcompartments"), "a key of the initial state"),
    "outside": "the name of a flow's missing end",
}


@public
@dataclass(frozen=True, init=False, repr=False, eq=False)
class Structure:
    """Compartments, the flows between them, and named expressions for the rates.

    ``a + b`` joins sub-models, whose flows and rates may name each other's compartments and definitions.
    ``structure * strata`` divides every compartment into groups. `population` and `post_infected` speak only
    for this structure's own compartments, so the parts of a sum each keep their choice or their default.

    Parameters
    ----------
    compartments : list of str
        The names, in the order of results. Where the recovered can be infected again, list the susceptible
        before them.
    flows : list of Flow, optional
        The flows. That their ends exist is checked when a `FlowModel` is built.
    infected : list of str, optional
        The compartments that carry the infection, for reproduction numbers.
    definitions : mapping, optional
        Expressions or numbers by name, which rates and other definitions may use.
    population : list of str, optional
        The compartments that make up `N`; by default all but the targets of flows with ``remove=False``.
    post_infected : list of str, optional
        The uninfected compartments that are empty before the disease arrives; by default those that people
        reach only by way of infection.

    Attributes
    ----------
    strata : Stratification
        The dimensions that it has been multiplied by.

    Raises
    ------
    InputError
        If a name is invalid, reserved, unknown or used twice, or a flow is given twice.

    Warns
    -----
    EpifluxWarning
        If a rate per person has its own source as a factor, which then counts twice.

    Examples
    --------
    >>> import epiflux as ef
    >>> flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
    >>> sir = ef.Structure(["S", "I", "R"], flows, infected=["I"])
    >>> sir.parameter_names, sir.post_infected
    (('beta', 'gamma'), ('R',))
    >>> sir + ef.Structure(["V"], [ef.Flow("S", "V", "nu")])
    <Structure (S, I, R, V), 3 flows>
    """

    compartments: tuple[str, ...]
    flows: tuple[Flow, ...]
    infected: tuple[str, ...]
    strata: Stratification
    _definitions: dict[str, str]
    # What the user has said of single compartments. The defaults wait for the flows of the whole sum.
    _in_population: dict[str, bool]
    _is_post_infected: dict[str, bool]

    def __init__(
        self,
        compartments: Iterable[str],
        flows: Iterable[Flow] = (),
        *,
        infected: Iterable[str] = (),
        definitions: Mapping[str, str | float] | None = None,
        population: Iterable[str] | None = None,
        post_infected: Iterable[str] | None = None,
    ) -> None:
        names = as_names(compartments, "compartments", most=limits.COMPARTMENTS)
        for position, name in enumerate(names):
            if as_name(name, f"compartments[{position}]") in _RESERVED:
                raise InputError(f"compartments holds {name!r}, {_RESERVED[name]}; choose another name")
        is_infected = _marked(infected, names, "infected")
        vars(self).update(
            compartments=names,
            flows=as_flows(flows, "flows"),
            infected=tuple(name for name in names if is_infected[name]),
            strata=Stratification(),
            _definitions=_as_definitions({} if definitions is None else definitions),
            _in_population={} if population is None else _marked(population, names, "population"),
            _is_post_infected={} if post_infected is None else _marked(post_infected, names, "post_infected"),
        )
        if both := [name for name in self.infected if self._is_post_infected.get(name)]:
            raise InputError(
                f"infected and post_infected both hold {listing(both)}; it must be one or the other"
            )
        for flow in self.flows:
            if flow.compartments is not None:
                raise InputError(f"flow {flow.name} has compartments, which only a flow of Strata takes")
        self._check_definitions()
        self._warn_of_totals()

    def _warn_of_totals(self) -> None:
        """Of rates written as in a differential equation. Away from the infection, they may mean crowding."""
        infected = set(self.infected)
        for flow in self.flows:
            is_suspect = not flow.absolute and (not infected or {flow.source, flow.target} & infected)
            if is_suspect and flow.rate is not None and flow.source in parse(flow.rate, "rate").factors():
                warn(
                    f"flow {flow.name} has the rate {show(flow.rate)} for each person in {flow.source}, so "
                    f"{flow.source} counts twice. Leave that factor out, or set absolute to true, which "
                    "makes the rate persons a day"
                )

    def _check_definitions(self) -> None:
        if len(self._definitions) > limits.DEFINITIONS:
            raise InputError(
                f"there are {len(self._definitions)} definitions; at most {limits.DEFINITIONS} are allowed"
            )
        if both := sorted(self._definitions.keys() & self.compartments):
            raise InputError(f"compartments and definitions both hold {listing(both)}; names must differ")

    def _check_population(self) -> None:
        """Refuse a default `N` that people would enter or leave by an ordinary flow: it is a wrong guess."""
        people = set(self.population)
        guessed = set(self.counters).difference(self._in_population)
        for flow in (flow for flow in self.flows if flow.remove):
            for name, other in ((flow.source, flow.target), (flow.target, flow.source)):
                if name in guessed and other in people:
                    raise InputError(
                        f"{name} is the target of a flow with remove = false, which leaves it out of N, "
                        f"but the flow {flow.name} joins it to {other}, which is in N. List N's compartments "
                        'as population, or write births without a source, at a rate like "mu * N"'
                    )
        self._warn_of_tallies()

    def _warn_of_tallies(self) -> None:
        """Of a counter that is written without a source, and so is in the default `N`."""
        linked = {end for link in links_of(self.flows) for end in link}
        apart = set(self.population).difference(linked, self._in_population)
        compartments = set(self.compartments)
        tallies = [
            str(flow.target)
            for flow in self.flows
            if flow.source is None
            and flow.target in apart
            and compartments.intersection(self._names_in([str(flow.rate)])) - {flow.target}
        ]
        if tallies and "N" in self._names_in(flow.rate for flow in self.flows if flow.rate):
            warn(
                f"N includes {listing(dict.fromkeys(tallies))}, which nobody enters from another "
                "compartment. For a counter or an environment, list N's compartments without it as "
                "population; for people who come from another compartment, give their flow that source"
            )

    def _with(self, **changes: Any) -> Structure:
        result = object.__new__(Structure)
        vars(result).update({name: vars(self)[name] for name in self.__dataclass_fields__} | changes)
        return result

    def __add__(self, other: Structure) -> Structure:
        if not isinstance(other, Structure):
            return NotImplemented
        if self.strata != other.strata:
            first, second = (" * ".join(part.strata.names) or "nothing" for part in (self, other))
            raise InputError(
                f"the parts of a sum are divided by different strata ({first}, and {second}); "
                "multiply each by the same strata, in the same order"
            )
        if both := sorted(set(self.compartments).intersection(other.compartments)):
            raise InputError(
                f"both parts of a sum have the compartment {listing(both)}; list it in one, "
                "and the other's flows can still name it"
            )
        if (count := len(self.compartments) + len(other.compartments)) > limits.COMPARTMENTS:
            raise InputError(f"the sum has {count} compartments; at most {limits.COMPARTMENTS} are allowed")
        for name, text in other._definitions.items():
            if self._definitions.get(name, text) != text:
                raise InputError(
                    f"the parts of a sum define {name!r} as {show(self._definitions[name])} "
                    f"and as {show(text)}; a name has one definition"
                )
        joined = self._with(
            compartments=self.compartments + other.compartments,
            flows=as_flows(self.flows + other.flows, "the sum"),
            infected=self.infected + other.infected,
            _definitions=self._definitions | other._definitions,
            _in_population=self._in_population | other._in_population,
            _is_post_infected=self._is_post_infected | other._is_post_infected,
        )
        joined._check_definitions()
        return joined

    def __mul__(self, other: Strata | Stratification) -> Structure:
        if not isinstance(other, Strata | Stratification):
            return NotImplemented
        return self._with(strata=self.strata * other)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Structure) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        roles = (self.infected, self.population, self.post_infected)
        return self.compartments, self.flows, roles, frozenset(self._definitions.items()), self.strata

    def __repr__(self) -> str:
        strata = "".join(f" * {name}" for name in self.strata.names)
        return f"<Structure ({listing(self.compartments)}){strata}, {len(self.flows)} flows>"

    @property
    def definitions(self) -> Mapping[str, str]:
        """The text of each named expression."""
        return MappingProxyType(self._definitions)

    @cached_property
    def counters(self) -> tuple[str, ...]:
        """The targets of flows with `remove=False`, unless they were named as part of the population."""
        targets = {flow.target for flow in self.flows if not flow.remove}
        stated = self._in_population
        return tuple(name for name in self.compartments if name in targets and not stated.get(name))

    @cached_property
    def population(self) -> tuple[str, ...]:
        """The compartments whose sum is `N`."""
        is_counted = dict.fromkeys(self.counters, False) | self._in_population
        return tuple(name for name in self.compartments if is_counted.get(name, True))

    @cached_property
    def pre_infected(self) -> tuple[str, ...]:
        """The compartments that can hold people in the absence of the disease."""
        return self._pre_infected_in(self.compartments)

    def _pre_infected_in(self, order: Sequence[str]) -> tuple[str, ...]:
        births = (flow for strata in self.strata.dimensions for flow in strata.flows if flow.source is None)
        born = [name for flow in births for name in flow.compartments or ()]
        stated = self._is_post_infected
        return infer_pre_infected(order, self.flows, self.infected, self.counters, born, stated)

    @cached_property
    def post_infected(self) -> tuple[str, ...]:
        """The compartments that are neither pre-infected nor infected."""
        others = {*self.pre_infected, *self.infected}
        return tuple(name for name in self.compartments if name not in others)

    def _parsed_definitions(self) -> dict[str, Expression]:
        """The definitions, each after those that it uses."""
        parsed = {name: parse(text, f"definitions.{name}") for name, text in self._definitions.items()}
        uses = {name: [used for used in parsed[name].names() if used in parsed] for name in parsed}
        try:
            return {name: parsed[name] for name in graphlib.TopologicalSorter(uses).static_order()}
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            shown = cycle if len(cycle) <= 30 else [*cycle[:28], "…", cycle[-1]]
            raise InputError(
                f"definitions: {' -> '.join(shown)} is a cycle; a definition cannot depend on itself"
            ) from None

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The names in definitions and rates that are left to be given as parameters or tables."""
        flows = [*self.flows, *(flow for strata in self.strata.dimensions for flow in strata.flows)]
        return self._parameters_in([*self._definitions.values(), *(flow.rate for flow in flows if flow.rate)])

    def _parameters_in(self, texts: Iterable[str]) -> tuple[str, ...]:
        """The parameters that expressions use, also by way of definitions."""
        known = {*BUILT_IN_NAMES, *self.compartments, *self._definitions}
        return tuple(name for name in self._names_in(texts) if name not in known)

    def _names_in(self, texts: Iterable[str]) -> tuple[str, ...]:
        waiting = list(dict.fromkeys(texts))
        used: dict[str, None] = {}
        for text in waiting:
            for name in parse(text, "rate").names():
                if name not in used and name in self._definitions:
                    waiting.append(self._definitions[name])
                used[name] = None
        return tuple(used)


def _marked(value: Any, compartments: tuple[str, ...], where: str) -> dict[str, bool]:
    """For each compartment, whether a list, which may be empty, names it."""
    marks = dict.fromkeys(compartments, False)
    if not (isinstance(value, list | tuple) and not value):
        for name in as_names(value, where, most=limits.COMPARTMENTS):
            if name not in marks:
                raise unknown_name("compartment", name, compartments, where=where)
            marks[name] = True
    return marks


def _as_definitions(value: object) -> dict[str, str]:
    return {
        as_name(name, "a key of definitions"): as_expression(text, f"definitions.{name}")
        for name, text in as_mapping(value, "definitions", "expressions by name").items()
    }
