"""From a model's contacts, with names and dates, to the core's, with positions and days."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import index_of
from epiflux._base.dates import as_time
from epiflux._base.errors import InputError
from epiflux._inputs.contacts.contacts import Contacts
from epiflux._inputs.contacts.damping import Damping


class LoweredContacts(NamedTuple):
    """The core's contacts, and each damping's index in `Problem.input_range`.

    A damping is found under its place, like "dampings[2]", and under its name if it has one.
    """

    core: _core.Contacts
    damping_positions: dict[str, int]


def _numbered(labels: Iterable[int | str]) -> dict[int | str, int]:
    """Integers keep their value, so that the core's messages show it, and names follow them."""
    distinct = dict.fromkeys(labels)
    following = itertools.count(1 + max((label for label in distinct if isinstance(label, int)), default=-1))
    return {label: label if isinstance(label, int) else next(following) for label in distinct}


def lower_contacts(
    contacts: Contacts, groups: Sequence[str], compartments: Sequence[str], start_date: datetime.date | None
) -> LoweredContacts:
    """Lower contacts that a model has put in the order of its groups."""
    locations, every = contacts.locations, list(contacts._every_damping())
    levels = _numbered(damping.level for _, _, damping in every)
    types = _numbered(damping.type for _, _, damping in every)

    def lowered(damping: Damping, time: float = 0.0) -> _core.Damping:
        where = [locations.index(name) for name in damping.locations or locations]
        value = np.asarray(damping.value)
        return _core.Damping(time, value, where, levels[damping.level], types[damping.type])

    scheduled = []
    for position, damping in enumerate(contacts.dampings):
        time = damping.time
        if not isinstance(time, float):
            time = as_time(time, start_date, f"dampings[{position}].time")
        scheduled.append(lowered(damping, time))
    if contacts.activities is not None:
        own_level = 1 + max(levels.values(), default=-1)
        for time, location, matrix in contacts.activities._steps(locations, groups, start_date):
            scheduled.append(_core.Damping(time, matrix, [location], own_level, 0))
            if len(scheduled) > limits.DAMPINGS:
                raise InputError(f"activities make more than the limit of {limits.DAMPINGS:,} dampings")

    dynamic = None
    if (rule := contacts.dynamic_npis) is not None:
        dynamic = _core.DynamicNpis(
            [(value, [lowered(each) for each in dampings]) for value, dampings in rule.thresholds.items()],
            duration=rule.duration,
            interval=rule.interval,
            delay=rule.delay,
            base_value=rule.base_value,
            indicator=[
                index_of("compartment", name, compartments, where="dynamic_npis.indicator")
                for name in rule.indicator or ()
            ],
        )

    positions = {}
    following = itertools.chain(range(len(contacts.dampings)), itertools.count(len(scheduled)))
    for (key, place, damping), position in zip(every, following, strict=False):
        positions[f"{key}[{place}]"] = position
        if damping.name is not None:
            positions[damping.name] = position

    baselines = np.array([contacts.baseline[name] for name in locations])
    minimums = np.zeros_like(baselines)
    for name, minimum in contacts.minimum.items():
        minimums[locations.index(name)] = minimum
    core = _core.Contacts(locations, baselines, minimums, scheduled, contacts._ramp, dynamic)
    return LoweredContacts(core, positions)
