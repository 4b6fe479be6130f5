"""What the names of compartments, flows and groups say: ends, immunity levels, variants and strata."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

from epiflux._checks import listing
from epiflux._errors import InputError

#: People at each time, flows totalled since the start, or flows per output interval.
Kind: TypeAlias = Literal["state", "flows", "incidence"]

ARROW = "->"

_LEVEL = re.compile(r"(.+)_(naive|partial_immunity|improved_immunity)(_confirmed)?")
# A comma starts a new pair only if a `dimension=` follows, so a value may be "[0, 5)" or "Bonn, city".
_NEXT_PAIR = re.compile(r", (?=[^,=]+=)")


def kind_of(names: Iterable[str]) -> Kind:
    """Whether names that come from outside a run are those of flows."""
    return "flows" if any(ARROW in name for name in names) else "state"


def ends(name: str, kind: Kind) -> list[str]:
    """A flow's source and target, or else the name alone."""
    return [name] if kind == "state" else name.split(ARROW, 1)


def split_level(compartment: str) -> tuple[str, str]:
    """A compartment's name without its immunity level, and that level ("" if it has none)."""
    match = _LEVEL.fullmatch(compartment)
    return (match[1] + (match[3] or ""), match[2]) if match else (compartment, "")


def split_variant(compartment: str) -> tuple[str, str]:
    """A compartment's name without its variant, and that variant ("" if it has none)."""
    name, _, variant = compartment.partition(":")
    return (name, variant) if name else (compartment, "")


def stratum_label(pairs: Iterable[tuple[str, str]]) -> str:
    """The label of a group in a product: the bare value for one dimension, else `dimension=value` pairs."""
    every = list(pairs)
    return every[0][1] if len(every) == 1 else ", ".join(f"{name}={value}" for name, value in every)


def strata_of(groups: Sequence[str]) -> dict[str, list[str]]:
    """For each dimension of a nested product, the value that each group has in it."""
    split = [[pair.partition("=") for pair in _NEXT_PAIR.split(group)] for group in groups]
    dimensions = [name for name, _, _ in split[0]]
    for pairs in split:
        if [name for name, sign, _ in pairs if name and sign] != dimensions:
            raise InputError(
                f"the groups ({listing(groups, 6)}) have no strata, which need labels like "
                "'age=young, place=city'; name the groups themselves instead"
            )
    return {name: [pairs[place][2] for pairs in split] for place, name in enumerate(dimensions)}
