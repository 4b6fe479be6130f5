"""Damped contact matrices over time, and the rule that triggers dynamic interventions."""

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from reference.documents import as_time, group_names, per_group

# Times closer than this are one instant, so that 0.1 + 0.2 and 0.3 are the same check.
INSTANT = 1e-9


def rise(x, a, b):
    if x >= b:
        return 1.0
    if x <= a:
        return 0.0
    return (1 - math.cos(math.pi * (x - a) / (b - a))) / 2


def locations(document):
    """(baseline, minimum) by location name."""
    size = len(group_names(document))
    tables = document.get("contacts") or {"all": {"baseline": 1 / size}}
    return {
        name: (
            np.full((size, size), table["baseline"], float),
            np.full((size, size), table.get("minimum", 0.0), float),
        )
        for name, table in tables.items()
    }


def damping_matrix(document, value):
    size = len(group_names(document))
    if np.ndim(value) == 1:
        remaining = 1 - per_group(document, value)
        return 1 - np.sqrt(np.outer(remaining, remaining))
    return np.full((size, size), value, float)


class Schedule:
    """C(t). It is linear in the damping, so the ramps act on the unramped contact matrices directly."""

    def __init__(self, document):
        self._document = document
        self._locations = locations(document)
        self.ramp = document.get("damping_ramp", 1)
        self._scheduled = defaultdict(dict)
        for damping in document.get("dampings", []):
            self._scheduled[as_time(document, damping["time"])].update(self._slots([damping]))
        self._windows = []
        self._rebuild()

    def add_window(self, dampings, first_edge, last_edge):
        self._windows.append((first_edge, last_edge, self._slots(dampings)))
        self._rebuild()

    def next_break(self, time):
        index = bisect.bisect_right(self._breaks, time + INSTANT)
        return self._breaks[index] if index < len(self._breaks) else math.inf

    def around(self, time):
        """The function t -> C(t) on the stretch between two breaks that holds `time`."""
        done = bisect.bisect_right(self._times, time)
        begun = bisect.bisect_left(self._times, time + self.ramp, lo=done)
        settled, ramp = self._matrices[done], self.ramp
        changes = [(self._times[k], self._matrices[k + 1] - self._matrices[k]) for k in range(done, begun)]

        def contacts(t):
            matrix = settled
            for end, change in changes:
                matrix = matrix + rise(t, end - ramp, end) * change
            return matrix

        return contacts

    def _slots(self, dampings):
        slots = {}
        for damping in dampings:
            value = damping_matrix(self._document, damping["value"])
            for location in damping.get("locations", self._locations):
                slots[location, damping.get("level", 0), damping.get("type", 0)] = value
        return slots

    def _rebuild(self):
        self._times = sorted({*self._scheduled, *(edge for window in self._windows for edge in window[:2])})
        self._breaks = sorted({*self._times, *(time - self.ramp for time in self._times)})
        self._matrices = [self._combine({})]
        scheduled = {}
        for time in self._times:
            scheduled.update(self._scheduled.get(time, {}))
            present = dict(scheduled)
            for first, last, slots in self._windows:
                if first <= time < last:
                    for slot, value in slots.items():
                        present[slot] = np.maximum(present.get(slot, value), value)
            self._matrices.append(self._combine(present))

    def _combine(self, slots):
        levels = defaultdict(lambda: defaultdict(float))
        for (location, level, _), value in slots.items():
            levels[location][level] += value
        return sum(
            minimum + math.prod(1 - value for value in levels[name].values()) * (baseline - minimum)
            for name, (baseline, minimum) in self._locations.items()
        )


class Measure(NamedTuple):
    threshold: float
    start: float
    end: float


class Rule:
    """Checks the indicator and adds the windows of the measures it triggers to a schedule."""

    def __init__(self, settings, schedule, start, population):
        self._settings, self._schedule, self._start = settings, schedule, start
        self._scale = settings.get("base_value", 100_000) / population
        self._checks_done = 0
        self._current = None
        self.measures = []

    def next_check(self):
        return min(self._next_regular_check(), self._current.end if self._current else math.inf)

    def check(self, time, persons):
        expired = self._current is not None and time >= self._current.end - INSTANT
        if expired:
            time, self._current = self._current.end, None
        at_start = self._checks_done == 0
        if time >= self._next_regular_check() - INSTANT:
            self._checks_done += 1
        exceeded = [entry for entry in self._settings["thresholds"] if persons * self._scale > entry["value"]]
        highest = max(exceeded, key=lambda entry: entry["value"], default=None)
        if highest is None or (self._current and self._current.threshold >= highest["value"]):
            return
        start = time if at_start or expired else time + self._settings.get("delay", 0)
        self._current = Measure(highest["value"], start, start + self._settings["duration"])
        self.measures.append(self._current)
        ramp = self._schedule.ramp
        self._schedule.add_window(
            highest["dampings"], start if at_start else start + ramp, self._current.end + ramp
        )

    def _next_regular_check(self):
        return self._start + self._checks_done * self._settings.get("interval", 1)
