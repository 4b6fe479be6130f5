"""Summing compartments, flows or groups under new names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_names, frozen, listing, show
from epiflux._base.errors import InputError
from epiflux._labels.dimensions import Dimensions, group_label
from epiflux._labels.names import ARROW, Kind, ends
from epiflux._results.selection import Names, name_positions, take

#: For each new name, the positions that are summed into it.
Plan: TypeAlias = dict[str, list[int]]


def _plan(new_names: Iterable[str | None]) -> Plan:
    plan: Plan = {}
    for position, name in enumerate(new_names):
        if name is not None:
            plan.setdefault(name, []).append(position)
    return plan


def renaming(kind: str, mapping: Mapping[str, Names], known: Sequence[str]) -> dict[str, str]:
    """Turn {new name: old names} round. Nobody may be counted twice, or merged by accident."""
    if not isinstance(mapping, Mapping):
        raise InputError(f"the mapping is {show(mapping)}; it must be like {{'new name': [{known[0]!r}, …]}}")
    renamed: dict[str, str] = {}
    for new in as_names(list(mapping), "the mapping", most=limits.COMPARTMENTS):
        for position in name_positions(kind, mapping[new], known, f"the mapping's {new!r}"):
            if (other := renamed.setdefault(known[position], new)) != new:
                raise InputError(
                    f"the {kind} {known[position]!r} is in both {other!r} and {new!r}; it can be in only one"
                )
    if taken := set(mapping).intersection(known).difference(renamed):
        raise InputError(f"the {kind} {min(taken)!r} exists already; list it in the sum, or use another name")
    return renamed


def compartment_plan(names: Sequence[str], kind: Kind, renamed: Mapping[str, str]) -> Plan:
    """Rename compartments, or the ends of flows. A flow that now stays within one compartment is left out."""

    def new_name(name: str) -> str | None:
        if name in renamed:
            return renamed[name]
        before = ends(name, kind)
        after = [renamed.get(end, end) for end in before]
        return None if len(set(after)) < len(set(before)) else ARROW.join(after)

    return _plan(map(new_name, names))


def compartments_in(names: Sequence[str], kind: Kind) -> list[str]:
    """The compartments themselves, or those that the flows join."""
    return list(dict.fromkeys(end for name in names for end in ends(name, kind)))


def wholes(names: Sequence[str], dimensions: Dimensions, dimension: str, missing: str) -> dict[str, str]:
    """The renaming that sums compartments, and the ends of flows, over a dimension."""
    parts = {name: dimensions.split(name, dimension) for name in compartments_in(names, "flows")}
    if not (renamed := {name: whole for name, (whole, label) in parts.items() if label}):
        raise InputError(f"no compartment has {missing}; there are {listing(names)}")
    return renamed


def group_plan(
    groups: Sequence[str], mapping: Mapping[str, Names] | None, by: Names | None, dimensions: Dimensions
) -> tuple[Plan, Dimensions]:
    """Sum all groups, those that a mapping lists, or those that agree in `by`; and the sums' dimensions."""
    if mapping is not None and by is not None:
        raise InputError("both a mapping and `by` are given; groups are summed by one or the other")
    if mapping is not None:
        renamed = renaming("group", mapping, groups)
        return _plan(renamed.get(group, group) for group in groups), dimensions
    if by is None:
        return {"all": list(range(len(groups)))}, dimensions
    strata = dimensions.strata_of(groups)
    kept = [list(strata)[place] for place in name_positions("dimension", by, list(strata), "by")]
    every = [{name: strata[name][index] for name in kept} for index in range(len(groups))]
    labels = list(map(group_label, every))
    return _plan(labels), dimensions._replace(strata=dict(zip(labels, every, strict=True)))


def summed(values: Array, plan: Plan, axis: int) -> Array:
    """The sums that a plan asks for along an axis, read-only."""
    sums = [take(values, members, axis).sum(axis=axis) for members in plan.values()]
    return frozen(np.stack(sums, axis=axis))
