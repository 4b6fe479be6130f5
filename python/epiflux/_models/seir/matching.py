"""Warnings where an intervention in force at t = 0 changes the Malthusian factor, and so all transmission."""

from __future__ import annotations

import math

from epiflux._base.errors import warn
from epiflux._models.base import SLIGHT_CHANGE, ScenarioView

FACTOR = "malthusian_factor"


def warn_of_matched_interventions(scenario: ScenarioView) -> None:
    """For a scenario whose Malthusian factor is worked out from the contacts at t = 0."""
    if (undamped := scenario.undamped_at(0.0)) is None:
        return
    factor, usual = _factor(scenario), _factor(undamped)
    if not math.isclose(factor, usual, rel_tol=SLIGHT_CHANGE):
        warn(
            f"the interventions in force at t = 0 change the Malthusian factor from {usual:.6g} to "
            f"{factor:.6g}, and so transmission for the whole run, also once they are lifted. To compare "
            f"with other schedules, give the model the parameter malthusian_factor={usual:.6g}; to match "
            f"under these interventions, give it {factor:.6g}; or turn malthusian_matching off"
        )


def warn_of_matched_damping(name: str, scenario: ScenarioView, trial: ScenarioView) -> None:
    """For a damping that an ensemble or a fit varies, and a trial in which it has another value."""
    if not math.isclose(_factor(trial), usual := _factor(scenario), rel_tol=SLIGHT_CHANGE):
        warn(
            f"the damping {name!r} is in force at t = 0, so each of its values has another Malthusian "
            "factor, and so another transmission for the whole run. To vary the damping alone, give the "
            f"model the parameter malthusian_factor={usual:.6g}, or turn malthusian_matching off"
        )


def _factor(scenario: ScenarioView) -> float:
    return float(scenario.parameters[FACTOR])
