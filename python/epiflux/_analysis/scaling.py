"""Scaling one parameter until R0 has a wanted value."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from epiflux._analysis.interventions import NEGLIGIBLE, undamped_at, without_interventions
from epiflux._checks import index_of, listing
from epiflux._errors import InputError, warn
from epiflux._time_table import TimeTable

if TYPE_CHECKING:
    from epiflux._scenario import Scenario

_Scenario = TypeVar("_Scenario", bound="Scenario")

_MOST_TRIALS = 100
_TOLERANCE = 1e-12
#: The longest step of the search, in the logarithm of the factor.
_LONGEST_STEP = 10.0


def scale_to(
    scenario: _Scenario, wanted: float, parameter: str | None, under_interventions: bool | None
) -> _Scenario:
    """The scenario with all values of a parameter multiplied by the factor that gives the wanted R0."""
    values = {**scenario.parameters, **scenario.model._arguments()["parameters"]}
    name = _default_parameter(scenario) if parameter is None else parameter
    index_of("parameter", name, list(values), where="parameter")
    value = values[name]

    def scaled(factor: float) -> _Scenario:
        if isinstance(value, TimeTable):
            return scenario.with_parameters({name: value.replace(values=value.values * factor)})
        return scenario.with_parameters({name: value * factor})

    def measured(factor: float) -> Scenario:
        if under_interventions is False:
            return without_interventions(_as_matched(scaled(factor)))
        return scaled(factor)

    now = measured(1).basic_reproduction_number()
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


def _as_matched(scenario: Scenario) -> Scenario:
    """With what is matched at the start held, as it is when interventions are lifted during a run."""
    matched = {name: scenario.parameters[name] for name in scenario.model._matched_parameters()}
    return scenario.with_parameters(matched) if matched else scenario


def _warn_of_interventions(scenario: Scenario, wanted: float, name: str) -> None:
    if (undamped := undamped_at(_as_matched(scenario), scenario.start)) is None:
        return
    if not math.isclose(number := undamped.basic_reproduction_number(), wanted, rel_tol=NEGLIGIBLE):
        warn(
            f"the dampings or activities in force at the start are scaled away: {name} now gives R0 = "
            f"{wanted:g} with them, and {number:.4g} without. Give under_interventions=False for {wanted:g} "
            "without them, or True if you mean this"
        )


def _default_parameter(scenario: Scenario) -> str:
    names = scenario.model._transmission_parameters()
    if len(names) != 1:
        raise InputError(
            f"say which parameter to scale, as parameter=...; new infections use {listing(names) or 'none'}"
        )
    return names[0]


def _search(scaled: Callable[[float], Scenario], miss: float, wanted: float) -> float:
    """Secant steps in the logarithms, where a power of the factor takes two steps and a multiple one."""
    position, step = 0.0, -miss
    refusal = None
    for _ in range(_MOST_TRIALS):
        step = max(-_LONGEST_STEP, min(step, _LONGEST_STEP))
        try:
            factor = math.exp(position + step)
            number = scaled(factor).basic_reproduction_number()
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
