"""Values for each outcome that immunity protects against."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import as_names, listing
from epiflux._base.errors import InputError

INFECTION = "infection"


def by_outcome(value: object, where: str) -> dict[str, Any]:
    """One value, which is for infection, or a mapping by outcome. Infection comes first."""
    if not isinstance(value, Mapping):
        return {INFECTION: value}
    names = as_names(list(value), where, most=limits.IMMUNITY_OUTCOMES)
    if INFECTION not in names:
        raise InputError(f"{where} names {listing(names)}; it must also name {INFECTION!r}")
    return {INFECTION: value[INFECTION]} | dict(value)
