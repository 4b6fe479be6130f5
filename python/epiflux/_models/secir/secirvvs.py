"""SECIR at three levels of immunity, with vaccination and a variant."""

from __future__ import annotations

import datetime
import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, PerGroup, as_flag
from epiflux._base.dates import DateLike, as_date, as_time, is_date
from epiflux._base.errors import InputError, warn
from epiflux._base.public import public
from epiflux._inputs.contacts.contacts import Contacts, Matrices
from epiflux._labels.ages import Groups
from epiflux._labels.dimensions import IMMUNITY_LEVEL, Dimensions, Part
from epiflux._models.base import Model, ScenarioView
from epiflux._models.secir.doses import Doses, DoseTable, as_doses, check_span
from epiflux._models.secir.secir import STAGES, SeasonalModel, day_of_year

if TYPE_CHECKING:
    from epiflux._readers.sources import Sources

_FIRST, _SECOND = "first_doses", "second_doses"
_DELAYS = {_FIRST: "days_until_effective_partial_immunity", _SECOND: "days_until_effective_improved_immunity"}
_GAP, _VARIANT_DAY = "vaccination_gap", "start_day_new_variant"
#: The parameters that say when doses take effect, with their defaults.
_TIMING = {**dict.fromkeys(_DELAYS.values(), 0), _GAP: math.inf}
_PARTIAL_PROTECTION = {
    f"reduc_{risk}_partial_immunity"
    for risk in ("exposed", "infected_symptoms", "infected_severe_critical_dead")
}

_LEVELS = ("naive", "partial_immunity", "improved_immunity")
_COURSE = ("susceptible", *STAGES, "dead")
_PARTS = {
    f"{stage}_{level}{ending}": Part(stage + ending, IMMUNITY_LEVEL, level)
    for stage in _COURSE
    for level in _LEVELS
    for ending in (("", "_confirmed") if stage.endswith("symptoms") else ("",))
}


@public
class Secirvvs(SeasonalModel):
    """SECIR's course of disease for the naive, the partially immune and those with improved immunity.

    A first dose leads to partial immunity, and a second dose or recovery to improved immunity.

    Parameters
    ----------
    groups : list of str or of numbers, optional
        As for `Secir`.
    contacts : Contacts, array_like or mapping
        As for `Secir`.
    first_doses, second_doses : array_like, DataFrame, mapping or path, optional
        The doses given, by day and group: rows from day 0, a DataFrame with days or dates as its index, a
        mapping from days or dates to rows, ``{"start": day, "values": rows}``, or a file. The parameter
        `vaccination_gap` can take the place of `second_doses`.
    cumulative : bool, default False
        Whether the tables hold running totals.
    **parameters : float, array_like or mapping
        Each one number, or one per group. Those that `Secir` requires are required, and the manual lists the
        rest. `start_day_new_variant` may be a date. Recovery protects only by
        `reduc_exposed_improved_immunity`, so a scenario warns if that is left out.

    Raises
    ------
    InputError
        As for `Secir`, and if doses are negative or missing, a day comes twice, or running totals fall.

    Examples
    --------
    >>> import epiflux as ef
    >>> model = ef.Secirvvs(
    ...     contacts=10, first_doses={1: 100, 2: 50}, transmission_probability_on_contact=0.05,
    ...     time_exposed=3, time_infected_no_symptoms=2, time_infected_symptoms=4,
    ...     time_infected_severe=10, time_infected_critical=8,
    ...     reduc_exposed_partial_immunity=0.5, reduc_exposed_improved_immunity=0.1,
    ... )
    >>> result = ef.simulate(model, {"total": 1000}, end=5)
    >>> round(float(result["susceptible_partial_immunity"][-1, 0]))
    150
    """

    _name = "secirvvs"
    _doses = (_FIRST, _SECOND)

    first_doses: DoseTable | None
    second_doses: DoseTable | None
    cumulative: bool

    def __init__(
        self,
        *,
        groups: Groups | None = None,
        contacts: Contacts | Matrices | None = None,
        first_doses: Doses | None = None,
        second_doses: Doses | None = None,
        cumulative: bool = False,
        **parameters: PerGroup | DateLike | None,
    ) -> None:
        super().__init__(groups, contacts, parameters)
        cumulative = as_flag(cumulative, "vaccination.cumulative")
        self._set(
            first_doses=as_doses(first_doses, self.groups, f"vaccination.{_FIRST}", cumulative=cumulative),
            second_doses=as_doses(second_doses, self.groups, f"vaccination.{_SECOND}", cumulative=cumulative),
            cumulative=cumulative,
        )
        #: The last answer of `_early_doses`, which copies with other parameters share.
        self._known_early_doses: dict[object, dict[str, Array]] = {}

    def _checked_parameter(self, parameter: _core.Parameter, value: object) -> Any:
        if parameter.name == _VARIANT_DAY and is_date(value):
            return as_date(value, f"parameters.{_VARIANT_DAY}")
        return super()._checked_parameter(parameter, value)

    def _parameter_values(self, start_date: datetime.date | None) -> dict[str, float | Array]:
        values = super()._parameter_values(start_date)
        if not isinstance(values.get(_VARIANT_DAY), datetime.date):
            return values
        time = as_time(values[_VARIANT_DAY], start_date, f"parameters.{_VARIANT_DAY}")
        return {**values, _VARIANT_DAY: values["start_day"] + time}

    def _dimensions(self) -> Dimensions:
        return Dimensions(parts=_PARTS)

    def _check_varied(self, parameters: Collection[str]) -> None:
        # The core holds the variant's day as a day of the year, which counts from start_day.
        is_tied = "start_day" in parameters and _VARIANT_DAY not in parameters
        if is_tied and is_date(self.parameters.get(_VARIANT_DAY)):
            raise InputError(
                f"'start_day' would move the variant off its date; give {_VARIANT_DAY} as a number, "
                "or vary both"
            )

    def _tables(self) -> dict[str, DoseTable]:
        tables = {_FIRST: self.first_doses, _SECOND: self.second_doses}
        return {name: table for name, table in tables.items() if table is not None}

    def _gives_doses(self) -> bool:
        return any(table.values.any() for table in self._tables().values())

    def _daily_doses(self, start_date: datetime.date | None) -> dict[str, tuple[int, Array]]:
        """For each table that was given, its first day and the doses (day, group) from then on."""
        daily = {}
        for name, table in self._tables().items():
            first_day = int(as_time(table.start, start_date, f"the first day of vaccination.{name}"))
            daily[name] = first_day, table.daily(cumulative=self.cumulative)
        return daily

    def _build_outline(self) -> _core.Model:
        return _core.secirvvs(self.groups, np.zeros((0, len(self.groups))), None)

    def _build_core(self, start_date: datetime.date | None) -> _core.Model:
        tables = self._daily_doses(start_date)
        first_day = min((day for day, doses in tables.values() if len(doses)), default=0)
        aligned = {}
        for name, (day, doses) in tables.items():
            lead = day - first_day if len(doses) else 0
            check_span(lead + len(doses), len(self.groups), "vaccination")
            aligned[name] = np.pad(doses, ((lead, 0), (0, 0)))
        first = aligned.get(_FIRST, np.zeros((0, len(self.groups))))
        return _core.secirvvs(self.groups, first, aligned.get(_SECOND), first_day)

    def _check_start(self, start: float, start_date: datetime.date | None) -> None:
        self._check_variant_day(start_date)
        self._check_early_doses(start, start_date)

    def _check_variant_day(self, start_date: datetime.date | None) -> None:
        day = self._given.get(_VARIANT_DAY)
        if start_date is None or "start_day" in self._given or not isinstance(day, float):
            return
        if day < (first := day_of_year(start_date)):
            warn(
                f"{_VARIANT_DAY} is {day:g}, a day of the year, so the variant appears {first - day:g} days "
                f"before {start_date}; give a date to say so, or for a day of the run"
            )

    def _timing(self) -> tuple[Any, ...]:
        """The values of the parameters in `_TIMING`."""
        return tuple(map(self._given.get, _TIMING, _TIMING.values()))

    def _early_doses(self, start: float, start_date: datetime.date | None) -> dict[str, Array]:
        """Those of each group that take effect before a time, for each kind that has any."""
        timing = self._timing()
        question = start, start_date, timing
        if (known := self._known_early_doses.get(question)) is not None:
            return known
        tables, values = self._daily_doses(start_date), dict(zip(_TIMING, timing, strict=True))
        delays = {name: values[parameter] for name, parameter in _DELAYS.items()}
        if _FIRST in tables and _SECOND not in tables:
            tables[_SECOND] = tables[_FIRST]
            delays[_SECOND] += values[_GAP]
        early = {}
        for name, (day, doses) in tables.items():
            is_early = day + np.arange(len(doses)) + delays[name] < start
            if doses[is_early].any():
                early[name] = doses[is_early].sum(axis=0)
        self._known_early_doses.clear()
        self._known_early_doses[question] = early
        return early

    def _check_early_doses(self, start: float, start_date: datetime.date | None) -> None:
        early = []
        for name, doses in self._early_doses(start, start_date).items():
            if total := (doses * self._given.get("dose_scale", 1)).sum():
                early.append(f"{total:,.10g} {name.replace('_', ' ')}")
        if early:
            warn(
                f"{' and '.join(early)} take effect before the run starts, on day {start:g}, and move "
                "nobody; the initial state must count those people as having partial or improved immunity. "
                "Doses that take effect on that day do move people, so it must not count those, as a "
                "result's state does; to go on with a run, use a Simulation"
            )

    def _warn_of_defaults(self, scenario: ScenarioView) -> None:
        if "reduc_exposed_improved_immunity" not in self.parameters:
            warn(
                "reduc_exposed_improved_immunity is not given, so it is 1: neither recovery nor a second "
                "dose protects against infection, and people fall ill again and again. Give their risk "
                "against a naive person's: 0 for full protection, as in Secir, or 1 if you mean none"
            )
        infectiousness = self._given.get("infectiousness_new_variant")
        if infectiousness is not None and _VARIANT_DAY not in self._given and np.any(infectiousness != 1):
            warn(
                "infectiousness_new_variant has no effect, because the new variant never comes; "
                "give start_day_new_variant"
            )
        if not _PARTIAL_PROTECTION.isdisjoint(self._given):
            return
        has_people = np.any(scenario.initial.get("susceptible_partial_immunity", 0))
        has_doses = self.first_doses is not None and self.first_doses.values.any()
        if has_people or has_doses:
            warn(
                "reduc_exposed_partial_immunity is not given, so it is 1: a first dose protects nobody. Give "
                "the risk of infection after it against a naive person's, or 1 if you mean no protection"
            )

    def _check_change(self, earlier: Model) -> None:
        for name, default in _TIMING.items():
            if self._given.get(name, default) != earlier._given.get(name, default) and self._tables():
                raise InputError(
                    f"{name} cannot change once a simulation is under way: doses would be given twice or "
                    "skipped; for a gap that changes, give second_doses"
                )

    @classmethod
    def _document_fields(cls) -> dict[str, Any]:
        from epiflux._models.secir.schema import Vaccination

        return {"vaccination": (Vaccination | None, None)}

    @classmethod
    def _read_document(cls, document: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        arguments = dict(document.get("vaccination") or {})
        cumulative = arguments.get("cumulative", False)
        for name in (_FIRST, _SECOND):
            if sources.is_file(source := arguments.get(name)):
                from epiflux._readers.series_readers import read_doses

                # A file says for itself whether it holds running totals, or else follows the table.
                options = source if isinstance(source, Mapping) else {"file": source}
                daily = sources.read(read_doses, {"cumulative": cumulative, **options}, f"vaccination.{name}")
                arguments[name] = daily.cumsum() if cumulative else daily
        return arguments

    def _write_document(self, start_date: datetime.date | None) -> dict[str, Any]:
        tables = {
            name: table.values if table.start == 0 else table._arguments()
            for name, table in self._tables().items()
        }
        return {"vaccination": {"cumulative": self.cumulative or None, **tables} if tables else None}
