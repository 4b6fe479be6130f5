"""The dimensions that divide groups (strata) and compartments (immunity levels, variants).

A model declares its own. Labels that no model has declared, as in a CSV file or a user's own sums, are
read by the spelling that the models use. Nothing outside this module takes a label apart.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from epiflux._base.checks import listing
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap

IMMUNITY_LEVEL, VARIANT = "immunity level", "variant"

_SPELLINGS = {
    IMMUNITY_LEVEL: re.compile(r"(.+)_(naive|partial_immunity|improved_immunity)(_confirmed)?"),
    VARIANT: re.compile(r"([^:]+):(.+)()"),
}
# A comma starts a new pair only if a `dimension=` follows, so a value may be "[0, 5)" or "Bonn, city".
_NEXT_PAIR = re.compile(r", (?=[^,=]+=)")


class Part(NamedTuple):
    """A compartment as a part of a whole: `exposed:alpha` is the variant "alpha" of "exposed"."""

    whole: str
    dimension: str
    label: str


class Dimensions(NamedTuple):
    """What is declared about some groups and compartments."""

    #: By group, its stratum in each dimension.
    strata: Mapping[str, Mapping[str, str]] = FrozenMap({})
    #: By compartment or subcompartment.
    parts: Mapping[str, Part] = FrozenMap({})

    def split(self, compartment: str, dimension: str) -> tuple[str, str]:
        """A compartment's whole and its label in a dimension; itself and "" if that does not divide it."""
        if part := self.parts.get(compartment):
            return (part.whole, part.label) if part.dimension == dimension else (compartment, "")
        match = _SPELLINGS[dimension].fullmatch(compartment)
        return (match[1] + (match[3] or ""), match[2]) if match else (compartment, "")

    def strata_of(self, groups: Sequence[str]) -> dict[str, list[str]]:
        """For each dimension, the stratum of each group."""
        every = [self.strata.get(group) or strata_in(group) for group in groups]
        if not all(strata and list(strata) == list(every[0]) for strata in every):
            raise InputError(
                f"the groups ({listing(groups, 6)}) have no strata, which need labels like "
                "'age=young, place=city'; name the groups themselves instead"
            )
        return {dimension: [strata[dimension] for strata in every] for dimension in every[0]}


UNDECLARED = Dimensions()


def group_label(strata: Mapping[str, str]) -> str:
    """The label of a group: the bare stratum for one dimension, else `dimension=stratum` pairs."""
    if len(strata) == 1:
        return next(iter(strata.values()))
    return ", ".join(f"{dimension}={stratum}" for dimension, stratum in strata.items())


def strata_in(label: str) -> dict[str, str]:
    """The strata that a label's pairs name; none unless it is made of pairs."""
    pairs = [pair.partition("=") for pair in _NEXT_PAIR.split(label)]
    are_pairs = all(name and sign for name, sign, _ in pairs)
    return {name: stratum for name, _, stratum in pairs} if are_pairs else {}
