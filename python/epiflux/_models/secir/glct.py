"""SECIR with phase-type stay times: the generalised linear chain trick."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from epiflux import _core
from epiflux._base.checks import PerGroup, check_keys, listing
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._base.value import FrozenMap
from epiflux._inputs.contacts.contacts import Contacts, Matrices
from epiflux._inputs.phase_type.document import LAW_KEYS, as_law, law_to_document
from epiflux._inputs.phase_type.law import PhaseType
from epiflux._labels.ages import Groups, match_groups
from epiflux._labels.containers import is_pandas
from epiflux._labels.matching import by_name
from epiflux._models.secir.secir import STAGES, SeasonalModel

if TYPE_CHECKING:
    from epiflux._readers.sources import Sources

_BRANCHES = ("worsen", "recover")

#: A law, a law for each branch by name, or one of these for each group. Branches and groups nest either way.
Stay: TypeAlias = "PhaseType | Mapping[str, Stay] | tuple[Stay, ...]"


def _as_stay(value: Any, where: str, *, groups: Sequence[str] | None, branches: bool) -> Stay:
    """A checked stay, which may still be split by `groups` if they are given, and by branch if `branches`."""
    value = by_name(value, where, "laws by group") if is_pandas(value) else value
    is_table = isinstance(value, Mapping)
    names_groups = is_table and set(value) == set(groups or ())
    if is_table and not names_groups and value.keys() & _BRANCHES:
        if not branches:
            raise InputError(f"{where} has only one branch; give a law, without worsen and recover")
        check_keys(value, where, _BRANCHES)
        laws = (_as_stay(value[name], f"{where}.{name}", groups=groups, branches=False) for name in _BRANCHES)
        return FrozenMap(dict(zip(_BRANCHES, laws, strict=True)))
    if groups and is_table and value and (names_groups or not value.keys() & LAW_KEYS):
        entries = list(value.values())
        value = [entries[position] for position in match_groups(value, groups, where)]
    if not groups or not isinstance(value, list | tuple):
        return as_law(value, where)
    if len(value) != len(groups):
        raise InputError(
            f"{where} is a list of {len(value)}; it must be one law, or one for each of the "
            f"{len(groups)} groups ({listing(groups)})"
        )
    return tuple(
        _as_stay(entry, f"{where}[{position}]", groups=None, branches=branches)
        for position, entry in enumerate(value)
    )


def _law_of(stay: Stay, branch: str, group: int) -> PhaseType:
    while not isinstance(stay, PhaseType):
        stay = stay[group] if isinstance(stay, tuple) else stay[branch]
    return stay


def _document_of(stay: Stay) -> object:
    if isinstance(stay, PhaseType):
        return law_to_document(stay)
    if isinstance(stay, tuple):
        return [_document_of(entry) for entry in stay]
    return {name: _document_of(entry) for name, entry in stay.items()}


@public
class Glct(SeasonalModel):
    """SECIR's course of disease with any phase-type stay times, and without capacities or the confirmed.

    Parameters
    ----------
    stay_times : mapping, required
        For each of "exposed", "infected_no_symptoms", "infected_symptoms", "infected_severe" and
        "infected_critical" a law, or ``{"worsen": law, "recover": law}`` (not for "exposed"). A list, or a
        mapping by label, gives one for each group. A law is a `PhaseType`, a frozen SciPy distribution,
        which is fitted, or a table as in a scenario file.
    groups : list of str or of numbers, optional
        As for `Secir`.
    contacts : Contacts, array_like or mapping
        As for `Secir`.
    **parameters : float, array_like or mapping
        Each one number, or one per group. `transmission_probability_on_contact` is required. The manual
        lists the rest.

    Raises
    ------
    InputError
        As for `Secir`, and if a stage has no law or a faulty one.

    Warns
    -----
    EpifluxWarning
        If a fitted law misses its tolerance or its sd.

    Examples
    --------
    Ten contacts a day, of which one in twenty infects, for 2 + 4 days:

    >>> import epiflux as ef
    >>> means = {"exposed": 3, "infected_no_symptoms": 2, "infected_symptoms": 4,
    ...          "infected_severe": 10, "infected_critical": 8}
    >>> model = ef.Glct(
    ...     stay_times={stage: ef.PhaseType.erlang(3, mean) for stage, mean in means.items()},
    ...     contacts=10, transmission_probability_on_contact=0.05, risk_of_infection_from_symptomatic=1,
    ... )
    >>> scenario = ef.Scenario(model, {"total": 10_000, "exposed": 10}, end=100)
    >>> round(scenario.basic_reproduction_number(), 6)
    3.0
    """

    _name = "glct"

    stay_times: Mapping[str, Stay]

    def __init__(
        self,
        *,
        stay_times: Mapping[str, Any] | None = None,
        groups: Groups | None = None,
        contacts: Contacts | Matrices | None = None,
        **parameters: PerGroup | None,
    ) -> None:
        for stage in STAGES:
            # The nearest name, time_scale_STAGE, would take the days for a factor.
            if f"time_{stage}" in parameters:
                raise InputError(f"parameters: the model glct has no time_{stage}; give stay_times.{stage}")
        check_keys(stay_times, "stay_times", STAGES)
        assert stay_times is not None
        labels = self._groups_of(groups, contacts)
        stays = {}
        #: By stage and branch: the law of each group, and the number of rows, which the longest law sets.
        self._laws: dict[str, dict[str, list[PhaseType]]] = {}
        self._sizes: dict[str, dict[str, int]] = {}
        for stage in STAGES:
            has_branches = stage != "exposed"
            stay = _as_stay(stay_times[stage], f"stay_times.{stage}", groups=labels, branches=has_branches)
            stays[stage], self._laws[stage], self._sizes[stage] = stay, {}, {}
            for branch in _BRANCHES if has_branches else ("",):
                self._laws[stage][branch] = [_law_of(stay, branch, group) for group in range(len(labels))]
                self._sizes[stage][branch] = max(law.phases for law in self._laws[stage][branch])
        self._set(stay_times=FrozenMap(stays))
        super().__init__(labels, contacts, parameters)

    def _build_outline(self) -> _core.Model:
        every = [laws for branches in self._laws.values() for laws in branches.values()]
        # The core copies each matrix, so a law that all groups share is passed once.
        distinct = [laws[:1] if all(law is laws[0] for law in laws) else laws for laws in every]
        return _core.glct(self.groups, [[(law.alpha, law.matrix) for law in laws] for laws in distinct])

    def _build_core(self, start_date: datetime.date | None) -> _core.Model:
        return self._outline

    def _row_labels(self) -> tuple[str, ...]:
        labels = list(super()._row_labels())
        first_row = 1 + self._sizes["exposed"][""]
        labels[first_row:-2] = [
            f"{stage}[{branch} {phase}]"
            for stage in STAGES[1:]
            for branch, size in self._sizes[stage].items()
            for phase in range(1, size + 1)
        ]
        return tuple(labels)

    def _rows_in_use(self, compartment: str, rows: list[int], group: int) -> list[int]:
        if compartment not in self._laws:
            return rows
        used, first = [], 0
        for branch, laws in self._laws[compartment].items():
            used += rows[first : first + laws[group].phases]
            first += self._sizes[compartment][branch]
        return used

    @classmethod
    def _document_fields(cls) -> dict[str, Any]:
        from epiflux._models.secir.schema import StayTimes

        return {"stay_times": (StayTimes, ...)}

    @classmethod
    def _read_document(cls, document: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        return {"stay_times": document["stay_times"]}

    def _write_document(self, start_date: datetime.date | None) -> dict[str, Any]:
        return {"stay_times": _document_of(self.stay_times)}
