"""Scaling one parameter until R0 has a wanted value."""

from __future__ import annotations

import math
from collections.abc import Callable

from epiflux._base.checks import index_of, listing
from epiflux._base.errors import InputError, warn
from epiflux._inputs.time_table import TimeTable
from epiflux._models.base import SLIGHT_CHANGE
from epiflux._runs.analysis.next_generation import next_generation
from epiflux._runs.prepared import PreparedScenario

_MOST_TRIALS = 100
_TOLERANCE = 1e-12
#: The longest step of the search, in the logarithm of the factor.
_LONGEST_STEP = 10.0


def scale_to(
    scenario: PreparedScenario, wanted: float, parameter: str | None, under_interventions: bool | None
) -> PreparedScenario:
    """The scenario with all values of a parameter multiplied by the factor that gives the wanted R0."""
    values = {**scenario.parameters, **scenario.model.parameters, **scenario.model._time_tables()}
    name = _default_parameter(scenario) if parameter is None else parameter
    index_of("parameter", name, list(values), where="parameter")
    value = values[name]

    def scaled(factor: float) -> PreparedScenario:
        if isinstance(value, TimeTable):
            return scenario.with_parameters({name: value.replace(values=value.values * factor)})
        return scenario.with_parameters({name: value * factor})

    def measured(factor: float) -> PreparedScenario:
        if under_interventions is False:
            return _as_matched(scaled(factor)).without_interventions()
        return scaled(factor)

    now = next_generation(measured(1)).reproduction_number
    try:
        if now == 0:
            raise InputError("it is 0 now")
        factor = _search(measured, math.log(now / wanted), wanted)
    except InputError as error:
        raise InputError(f"cannot bring R0 to {wanted:g} by scaling {name}: {error}") from None
    found = scaled(factor)
    if under_interventions is None:
        _warn_of_interventions(found, wanted, name)
    return found


def _as_matched(scenario: PreparedScenario) -> PreparedScenario:
    """With what is matched at the start held, as it is when interventions are lifted during a run."""
    matched = {name: scenario.parameters[name] for name in scenario.model._matched_parameters()}
    return scenario.with_parameters(matched) if matched else scenario


def _warn_of_interventions(scenario: PreparedScenario, wanted: float, name: str) -> None:
    if (undamped := _as_matched(scenario).undamped_at(scenario.start)) is None:
        return
    if not math.isclose(
        number := next_generation(undamped).reproduction_number, wanted, rel_tol=SLIGHT_CHANGE
    ):
        warn(
            f"the dampings or activities in force at the start are scaled away: {name} now gives R0 = "
            f"{wanted:g} with them, and {number:.4g} without. Give under_interventions=False for {wanted:g} "
            "without them, or True if you mean this"
        )


def _default_parameter(scenario: PreparedScenario) -> str:
    names = scenario.model._transmission_parameters()
    if len(names) != 1:
        raise InputError(
            f"say which parameter to scale, as parameter=...; new infections use {listing(names) or 'none'}"
        )
    return names[0]


def _search(scaled: Callable[[float], PreparedScenario], miss: float, wanted: float) -> float:
    """Secant steps in the logarithms, where a power of the factor takes two steps and a multiple one."""
    position, step = 0.0, -miss
    refusal = None
    for _ in range(_MOST_TRIALS):
        step = max(-_LONGEST_STEP, min(step, _LONGEST_STEP))
        try:
            factor = math.exp(position + step)
            number = next_generation(scaled(factor)).reproduction_number
        except InputError as error:
            refusal, number = refusal or error, 0
        if number == 0:
            step /= 2
            continue
        if abs(new_miss := math.log(number / wanted)) <= _TOLERANCE:
            return factor
        if abs(new_miss - miss) <= _TOLERANCE / 100 or abs(position + step) > 20 * _LONGEST_STEP:
            break
        position, step, miss = position + step, step * new_miss / (miss - new_miss), new_miss
    raise refusal or InputError(f"the search ended at R0 = {wanted * math.exp(miss):.6g}")
