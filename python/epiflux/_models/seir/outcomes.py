"""Outcomes: weighted sums of infections or of states, each with its delay."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_names, check_keys, index_of, listing, show
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap, as_mapping
from epiflux._labels.labelled import by_group

#: The other columns of a table of observables.
_TAKEN = ("time", "date", "group", "variant", "n_infected", "incidence", "reported", "observed")
_KINDS = ("risk", "infections", "states")
_Rows = Mapping[str, Sequence[int]]


def _as_delay(value: object, where: str) -> float | Array:
    delay = as_array(value, where, low=0, high=limits.OUTCOME_DELAY)
    if delay.ndim == 0:
        return float(delay)
    if delay.ndim > 1 or len(delay) > limits.OUTCOME_DELAY + 1 or abs(delay.sum() - 1) > 1e-6:
        raise InputError(
            f"{where} is {show(value)}, which adds up to {delay.sum():g}; it must be a number of days, or "
            f"the shares that are 0, 1, 2, … {limits.OUTCOME_DELAY:,} days late, adding up to 1"
        )
    return delay


def lags(delay: float | Array) -> Array:
    """The shares that are 0, 1, 2, … days late, up to the last that is not 0."""
    if isinstance(delay, float):
        whole = math.floor(delay)
        delay = np.append(np.zeros(whole), [1 - (delay - whole), delay - whole])
    return delay[: np.flatnonzero(delay)[-1] + 1]


def _as_protection(value: object, where: str, known: Sequence[str], stages: int) -> str | float | Array:
    if isinstance(value, str):
        index_of("outcome", value, known, where=f"{where} names one of the immunity's outcomes")
        return value
    shares = as_array(value, where, low=0, high=1)
    if shares.shape not in ((), (stages,)):
        raise InputError(
            f"{where} is {show(value)}; it must be one number, or one for each of {stages} stages"
        )
    return shares if shares.ndim else float(shares)


def _check_protections_are_meant(outcomes: Mapping[str, Mapping[str, Any]], known: Sequence[str]) -> None:
    """A misspelt name would quietly mean no protection."""
    protections = [table.get("protection", name) for name, table in outcomes.items()]
    used = {protection for protection in protections if isinstance(protection, str)}
    unused = [name for name in known[1:] if name not in used]
    for name, table in outcomes.items():
        if unused and "risk" in table and "protection" not in table and name not in known:
            raise InputError(
                f"outcomes.{name} has no protection, and no outcome uses that of the immunity against "
                f"{listing(unused)}; use the same name, or set outcomes.{name}.protection (0 is none)"
            )


def _as_weights(
    value: object, rows: _Rows, groups: tuple[str, ...], where: str
) -> Mapping[str, float | Array]:
    weights, taken = {}, set[int]()
    for name, weight in as_mapping(value, where, "weights by compartment").items():
        index_of("compartment", name, list(rows), where=where)
        if taken.intersection(rows[name]):
            raise InputError(f"{where} weighs {name} twice: as a compartment, and by stage")
        taken.update(rows[name])
        weights[name] = by_group(weight, groups, f"{where}.{name}")
    if not weights:
        raise InputError(f"{where} is empty; it must have a weight for one of {listing(rows)}")
    return FrozenMap(weights)


def as_outcomes(
    value: object, groups: tuple[str, ...], rows: _Rows, known: Sequence[str], stages: int
) -> Mapping[str, Mapping[str, Any]]:
    """The checked table of each outcome.

    `rows` holds those of each compartment and of each stage, and `known` the outcomes of the immunity.
    """
    given = as_mapping({} if value is None else value, "outcomes", "outcomes by name")
    sources = {name: own for name, own in rows.items() if name.startswith(("susceptible", "recovered"))}
    outcomes = {}
    for name in as_names(list(given), "outcomes", most=limits.OUTCOMES) if given else ():
        table, where = given[name], f"outcomes.{name}"
        if name in _TAKEN:
            raise InputError(f"outcomes names {name!r}; an outcome must be none of {listing(_TAKEN)}")
        check_keys(table, where, (), [*_KINDS, "protection", "delay"])
        if len(kinds := [kind for kind in _KINDS if kind in table]) != 1:
            raise InputError(f"{where} must have exactly one of {listing(_KINDS)}")
        (kind,) = kinds
        outcome: dict[str, Any] = {}
        if kind == "risk":
            outcome[kind] = by_group(table[kind], groups, f"{where}.risk", low=0, high=1)
            if (protection := table.get("protection")) is not None:
                outcome["protection"] = _as_protection(protection, f"{where}.protection", known, stages)
        else:
            check_keys(table, where, [kind], ["delay"])
            allowed = rows if kind == "states" else sources
            outcome[kind] = _as_weights(table[kind], allowed, groups, f"{where}.{kind}")
        if "delay" in table:
            outcome["delay"] = _as_delay(table["delay"], f"{where}.delay")
        outcomes[name] = FrozenMap(outcome)
    _check_protections_are_meant(outcomes, known)
    return FrozenMap(outcomes)
