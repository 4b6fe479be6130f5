"""From a model's contacts, with names and dates, to the core's, with positions and days."""

from __future__ import annotations

import datetime
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import index_of
from epiflux._base.dates import as_time
from epiflux._base.errors import InputError
from epiflux._inputs.contacts.contacts import Contacts
from epiflux._inputs.contacts.damping import Damping

#: The core's number for each level, or for each type.
_Numbers: TypeAlias = dict[int | str, int]


class LoweredContacts(NamedTuple):
    """The core's contacts, with what they were made from."""

    core: _core.Contacts
    source: Contacts
    levels: _Numbers
    types: _Numbers
    #: How many dampings stand for the activities, between the scheduled ones and the thresholds'.
    activity_steps: int
    #: Before this time, the core's contacts may lack dampings that others have replaced since.
    whole_from: float = -math.inf

    def shortened(self, start: float, now: float) -> LoweredContacts:
        """For a simulation that has come from `start` to `now`, and needs the past no more."""
        return self._replace(core=self.core.shortened(start, now), whole_from=now)

    def damping_positions(self) -> dict[str, int]:
        """Each damping's index in `Problem.input_range`, by its place, like "dampings[2]", and by name."""
        scheduled, positions = len(self.source.dampings), {}
        following = itertools.chain(range(scheduled), itertools.count(scheduled + self.activity_steps))
        for (key, place, damping), position in zip(self.source._every_damping(), following, strict=False):
            positions[f"{key}[{place}]"] = position
            if damping.name is not None:
                positions[damping.name] = position
        return positions


def _numbered(labels: Iterable[int | str]) -> _Numbers:
    """Integers keep their value, so that the core's messages show it, and names follow them."""
    distinct = dict.fromkeys(labels)
    following = itertools.count(1 + max((label for label in distinct if isinstance(label, int)), default=-1))
    return {label: label if isinstance(label, int) else next(following) for label in distinct}


def _lowered(
    damping: Damping, time: float, contacts: Contacts, levels: _Numbers, types: _Numbers
) -> _core.Damping:
    locations = contacts.locations
    where = [locations.index(name) for name in damping.locations or locations]
    return _core.Damping(time, np.asarray(damping.value), where, levels[damping.level], types[damping.type])


def _day_of(contacts: Contacts, position: int, start_date: datetime.date | None) -> float:
    return as_time(contacts.dampings[position].time, start_date, f"dampings[{position}].time")


def _adds_one_damping(contacts: Contacts, before: Contacts) -> bool:
    return (
        contacts.baseline is before.baseline
        and contacts.minimum is before.minimum
        and contacts.dynamic_npis is before.dynamic_npis
        and contacts.activities is before.activities
        and contacts.damping_ramp == before.damping_ramp
        and len(contacts.dampings) == len(before.dampings) + 1
        and contacts.dampings[:-1] == before.dampings
    )


def extend_contacts(
    before: LoweredContacts, contacts: Contacts, start_date: datetime.date | None
) -> LoweredContacts | None:
    """What `lower_contacts` would give, if that is just `before` with one more damping at its end."""
    # The steps of activities would have to follow the new damping.
    if contacts.activities is not None or not _adds_one_damping(contacts, before.source):
        return None
    added = contacts.dampings[-1]
    # Its names would be numbered before those of the thresholds.
    if contacts.dynamic_npis is not None and (isinstance(added.level, str) or isinstance(added.type, str)):
        return None
    levels, types = _numbered([*before.levels, added.level]), _numbered([*before.types, added.type])
    if not (before.levels.items() <= levels.items() and before.types.items() <= types.items()):
        return None
    time = _day_of(contacts, len(contacts.dampings) - 1, start_date)
    if time < before.whole_from:
        return None
    core = before.core.with_damping(_lowered(added, time, contacts, levels, types))
    return LoweredContacts(core, contacts, levels, types, activity_steps=0, whole_from=before.whole_from)


def lower_contacts(
    contacts: Contacts, groups: Sequence[str], compartments: Sequence[str], start_date: datetime.date | None
) -> LoweredContacts:
    """Lower contacts that a model has put in the order of its groups."""
    locations, every = contacts.locations, [damping for _, _, damping in contacts._every_damping()]
    levels = _numbered(damping.level for damping in every)
    types = _numbered(damping.type for damping in every)

    def lowered(damping: Damping, time: float = 0.0) -> _core.Damping:
        return _lowered(damping, time, contacts, levels, types)

    scheduled = [
        lowered(damping, _day_of(contacts, position, start_date))
        for position, damping in enumerate(contacts.dampings)
    ]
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

    baselines = np.array([contacts.baseline[name] for name in locations])
    minimums = np.zeros_like(baselines)
    for name, minimum in contacts.minimum.items():
        minimums[locations.index(name)] = minimum
    core = _core.Contacts(locations, baselines, minimums, scheduled, contacts._ramp, dynamic)
    return LoweredContacts(core, contacts, levels, types, len(scheduled) - len(contacts.dampings))
