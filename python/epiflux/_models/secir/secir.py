"""SECIR, and what its family shares."""

from __future__ import annotations

import datetime
import functools

from epiflux import _core
from epiflux._base.checks import Array, PerGroup
from epiflux._base.public import public
from epiflux._inputs.contacts.contacts import Contacts, Matrices
from epiflux._labels.ages import Groups
from epiflux._models.base import Model

STAGES = ("exposed", "infected_no_symptoms", "infected_symptoms", "infected_severe", "infected_critical")


@functools.lru_cache
def day_of_year(date: datetime.date) -> float:
    """1 on the first of January."""
    return float(date.timetuple().tm_yday)


class SeasonalModel(Model):
    """A model with the parameter `start_day`, which a start date sets unless it is given."""

    _transmission = "transmission_probability_on_contact"

    def _parameter_values(self, start_date: datetime.date | None) -> dict[str, float | Array]:
        if start_date is None:
            return self._given
        return {"start_day": day_of_year(start_date), **self._given}


@public
class Secir(SeasonalModel):
    """Susceptible, exposed, infected without and with symptoms, severe, critical, recovered and dead.

    It has a season, a capacity for testing and tracing, and one for intensive care.

    Parameters
    ----------
    groups : list of str or of numbers, optional
        Labels, or the ages at which the groups begin. By default those of a labelled contact matrix, or the
        one group "all".
    contacts : Contacts, array_like or mapping
        The contacts a day, or just their baseline. They must be given.
    **parameters : float, array_like or mapping
        Each one number, or one per group. Required are `transmission_probability_on_contact` and the mean
        stays in days: `time_exposed`, `time_infected_no_symptoms`, `time_infected_symptoms`,
        `time_infected_severe` and `time_infected_critical`. The manual lists the rest.

    Raises
    ------
    InputError
        If a parameter is unknown, missing or out of range, or a value does not fit the groups.

    Examples
    --------
    Ten contacts a day, of which one in twenty infects, for 2 + 4 days:

    >>> import epiflux as ef
    >>> model = ef.Secir(
    ...     contacts=10, transmission_probability_on_contact=0.05, risk_of_infection_from_symptomatic=1,
    ...     time_exposed=3, time_infected_no_symptoms=2, time_infected_symptoms=4,
    ...     time_infected_severe=10, time_infected_critical=8,
    ... )
    >>> scenario = ef.Scenario(model, {"total": 10_000, "exposed": 10}, end=100)
    >>> round(scenario.basic_reproduction_number(), 6)
    3.0
    """

    _name = "secir"

    def __init__(
        self,
        *,
        groups: Groups | None = None,
        contacts: Contacts | Matrices | None = None,
        **parameters: PerGroup | None,
    ) -> None:
        super().__init__(groups, contacts, parameters)

    def _build_core(self, start_date: datetime.date | None) -> _core.Model:
        return _core.secir(self.groups)
