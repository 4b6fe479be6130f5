"""From names, strata, times and dates to positions along an axis."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, frozen, listing, prefix, show, unknown_name
from epiflux._base.dates import TimeLike, as_time, date_at
from epiflux._base.errors import InputError
from epiflux._labels.dimensions import IMMUNITY_LEVEL, UNDECLARED, VARIANT, Dimensions
from epiflux._labels.names import ARROW

Names: TypeAlias = str | Iterable[str]
Positions: TypeAlias = npt.NDArray[np.intp]

_REMEDIES = {
    IMMUNITY_LEVEL: "sum_immunity_levels() adds them up",
    VARIANT: "sum_variants() adds them up",
    None: "a run without subcompartments adds them up",
}


def _several(value: object) -> list[object]:
    alone = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return list(value) if isinstance(value, Iterable) and not alone else [value]


def missing_name(
    kind: str, name: object, known: Sequence[str], where: str, dimensions: Dimensions
) -> InputError:
    """The error for a name that a result lacks. To suggest a part for the whole would mislead."""
    place = prefix(where)

    def whole(part: str, dimension: str | None) -> str:
        ends = part.split(ARROW)
        stems = [dimensions.split(end, dimension)[0] if dimension else end.partition("[")[0] for end in ends]
        return ARROW.join(stems)

    if kind in ("compartment", "flow") and isinstance(name, str):
        if kind == "compartment" and ARROW in name and not any(ARROW in each for each in known):
            return InputError(f"{place}{name!r} is a flow, not a compartment; see flows and incidence()")
        for dimension, remedy in _REMEDIES.items():
            if parts := [each for each in known if whole(each, dimension) == name]:
                return InputError(f"{place}{name!r} is split into {listing(parts, 6)}; {remedy}")
    return unknown_name(kind, name, known, where=where)


def name_positions(
    kind: str, wanted: Names, known: Sequence[str], where: str, dimensions: Dimensions = UNDECLARED
) -> list[int]:
    """The positions of one name or several, in the order asked for."""
    places = {name: position for position, name in enumerate(known)}
    found: dict[str, int] = {}
    for name in _several(wanted):
        if not isinstance(name, str) or name not in places:
            raise missing_name(kind, name, known, where, dimensions)
        if name in found:
            raise InputError(f"{where} names the {kind} {show(name)} twice; names must differ")
        found[name] = places[name]
    if not found:
        raise InputError(f"{where} is empty; it must name at least one {kind}")
    # A set has no order of its own, and would give another one in each process.
    return sorted(found.values()) if isinstance(wanted, set | frozenset) else list(found.values())


def group_positions(
    known: Sequence[str], groups: Names | None, strata: Mapping[str, Names] | None, declared: Dimensions
) -> list[int]:
    """The groups that are named and that lie in the given strata."""
    chosen = list(range(len(known))) if groups is None else name_positions("group", groups, known, "groups")
    if strata is None:
        return chosen
    if not isinstance(strata, Mapping):
        raise InputError(f"strata is {show(strata)}; it must be a mapping like {{'age': 'young'}}")
    # The groups of a single dimension are its bare labels.
    is_bare = len(strata) == 1 and not any("=" in group for group in known)
    dimensions = {name: list(known) for name in strata} if is_bare else declared.strata_of(known)
    for dimension, wanted in strata.items():
        if dimension not in dimensions:
            raise unknown_name("dimension", dimension, dimensions, where="strata")
        values = list(dict.fromkeys(dimensions[dimension]))
        places = name_positions("stratum", wanted, values, f"strata[{dimension!r}]")
        kept = {values[place] for place in places}
        chosen = [position for position in chosen if dimensions[dimension][position] in kept]
    if not chosen:
        raise InputError(f"strata is {show(strata)}, which leaves no group; at least one must remain")
    return chosen


def _slack(time: float) -> float:
    """How far an output time may lie from the time asked for: 3 × 0.1 is not 0.3."""
    return 1e-12 * max(1.0, abs(time))


def _describe(time: float, start_date: datetime.date | None) -> str:
    return f"{time:.15g}" + (f" ({date_at(time, start_date)})" if start_date else "")


def time_position(times: Array, start_date: datetime.date | None, wanted: object, where: str) -> int:
    """The position of an output time. Nothing is interpolated, and no neighbour stands in."""
    time = as_time(wanted, start_date, where)
    after = int(np.searchsorted(times, time))
    neighbours = range(max(after - 1, 0), min(after + 1, len(times)))
    nearest = min(neighbours, key=lambda position: abs(times[position] - time))
    if abs(times[nearest] - time) > _slack(time):
        others = " and ".join(_describe(times[position], start_date) for position in neighbours)
        raise InputError(f"{where} is {show(wanted)}, which is not an output time; nearest: {others}")
    return nearest


def time_positions(
    times: Array,
    start_date: datetime.date | None,
    wanted: TimeLike | Iterable[TimeLike] | None,
    start: TimeLike | None,
    end: TimeLike | None,
) -> Positions:
    """The output times that are listed and that lie from `start` to `end`, both included."""
    if wanted is None:
        chosen = np.arange(len(times))
    else:
        listed = enumerate(_several(wanted))
        chosen = np.array(
            [time_position(times, start_date, time, f"times[{index}]") for index, time in listed], np.intp
        )
        if not len(chosen) or (np.diff(chosen) <= 0).any():
            raise InputError(f"times is {show(wanted)}; it must hold at least one time, in increasing order")
    low = -np.inf if start is None else as_time(start, start_date, "start")
    high = np.inf if end is None else as_time(end, start_date, "end")
    chosen = chosen[(times[chosen] >= low - _slack(low)) & (times[chosen] <= high + _slack(high))]
    if not len(chosen):
        raise InputError(
            f"start={show(start)} and end={show(end)} leave no time; the result runs "
            f"from {_describe(times[0], start_date)} to {_describe(times[-1], start_date)}"
        )
    return chosen


def take(values: Array, positions: Sequence[int] | Positions, axis: int) -> Array:
    """Entries along an axis, read-only: a view where they are evenly spaced, else a copy."""
    steps = np.diff(positions)
    step = int(steps[0]) if len(steps) else 1
    evenly = step > 0 and (steps == step).all()
    index = slice(positions[0], positions[-1] + 1, step) if evenly else np.asarray(positions)
    return frozen(values[(*[slice(None)] * axis, index)])
