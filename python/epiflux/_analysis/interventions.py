"""A scenario without its interventions, to tell what they change.

Transmission is sometimes set from the contacts of one day: by Malthusian matching, or for a wanted R0. An
intervention in force on that day then changes transmission too, which makes up for some or all of it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._contacts.lowering import lower_contacts
from epiflux._dates import TimeLike, as_time
from epiflux._errors import InputError, warn

if TYPE_CHECKING:
    from epiflux._scenario import Scenario

_Scenario = TypeVar("_Scenario", bound="Scenario")

#: A change in transmission below this share is not worth a warning.
NEGLIGIBLE = 1e-3
#: More contacts are allowed beside any other dampings, which fewer may not be.
_TRIAL_DAMPING = -0.5


def without_interventions(scenario: _Scenario, *, after: float = -math.inf) -> _Scenario:
    """A copy without dynamic interventions, nor the dampings and changes of activities after a day."""

    def day(time: TimeLike | None) -> float:
        return as_time(time, scenario.start_date, "time")

    model, contacts = scenario.model, scenario.model.contacts
    if (activities := contacts.activities) is not None:
        days = [day(change["time"]) for change in activities.changes]
        # Where everything starts closed, the first opening says what ordinary life is.
        last = max(after, min(days, default=after)) if activities.initially == "closed" else after
        activities = activities.replace(
            changes=[each for each in activities.changes if day(each["time"]) <= last]
        )
    dampings = [damping for damping in contacts.dampings if day(damping.time) <= after]
    contacts = contacts.replace(dampings=dampings, activities=activities, dynamic_npis=None)
    # The constructor would repeat its warnings, of a scenario that the user never made.
    copy = scenario._copy_with(model=model._copy_with(contacts=contacts))
    copy._contacts = lower_contacts(contacts, model.groups, model.compartments, scenario.start_date)
    copy._problem = copy._build_problem(copy.initial)
    return copy


def undamped_at(scenario: _Scenario, time: float) -> _Scenario | None:
    """The scenario without interventions, if any are scheduled to be in force on a day."""
    if not (scenario.model.contacts.dampings or scenario.model.contacts.activities):
        return None
    try:
        undamped = without_interventions(scenario)
    except InputError:
        # Malthusian matching needs the contacts that they add, so there is nothing to compare with.
        return None
    return None if np.array_equal(undamped.contact_matrix(time), scenario.contact_matrix(time)) else undamped


def warn_of_matched_interventions(scenario: Scenario) -> None:
    """For a scenario whose Malthusian factor is worked out from the contacts at t = 0."""
    if (undamped := undamped_at(scenario, 0.0)) is None:
        return
    factor, usual = _factor(scenario), _factor(undamped)
    if not math.isclose(factor, usual, rel_tol=NEGLIGIBLE):
        warn(
            f"the interventions in force at t = 0 change the Malthusian factor from {usual:.6g} to "
            f"{factor:.6g}, and so transmission for the whole run, also once they are lifted. To compare "
            f"with other schedules, give the model the parameter malthusian_factor={usual:.6g}; to match "
            f"under these interventions, give it {factor:.6g}; or turn malthusian_matching off"
        )


def warn_of_varied_damping(scenario: Scenario, name: str, inputs: npt.NDArray[np.intp]) -> None:
    """For a damping of 0, which changes nothing until an ensemble or a fit puts values in its `inputs`."""
    if set(scenario.model._matched_parameters()) <= scenario.model.parameters.keys():
        return
    variation = _core.Variation(inputs, np.zeros_like(inputs), np.ones(len(inputs)))
    trial = scenario._copy_with(_problem=scenario._problem.varied(variation, np.array([_TRIAL_DAMPING])))
    if not math.isclose(_factor(trial), usual := _factor(scenario), rel_tol=NEGLIGIBLE):
        warn(
            f"the damping {name!r} is in force at t = 0, so each of its values has another Malthusian "
            "factor, and so another transmission for the whole run. To vary the damping alone, give the "
            f"model the parameter malthusian_factor={usual:.6g}, or turn malthusian_matching off"
        )


def _factor(scenario: Scenario) -> float:
    return float(scenario.parameters["malthusian_factor"])
