"""The names of flows, which join those of two compartments."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypeAlias

#: People at each time, flows totalled since the start, or flows per output interval.
Kind: TypeAlias = Literal["state", "flows", "incidence"]
#: Source, target, label, and whether the flow removes people from its source.
Arrow: TypeAlias = tuple[str | None, str | None, str, bool]

ARROW = "->"


def kind_of(names: Iterable[str]) -> Kind:
    """Whether names that come from outside a run are those of flows."""
    return "flows" if any(ARROW in name for name in names) else "state"


def ends(name: str, kind: Kind) -> list[str]:
    """A flow's source and target, or else the name alone."""
    return [name] if kind == "state" else name.split(ARROW, 1)
