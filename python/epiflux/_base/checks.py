"""Turning what users pass into checked numbers, arrays and names."""

from __future__ import annotations

import datetime
import itertools
import math
import numbers
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeGuard, TypeVar

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base.errors import InputError

Array: TypeAlias = npt.NDArray[np.float64]
#: One number for all groups, one per group, or any container that labels them by group.
PerGroup: TypeAlias = npt.ArrayLike | Mapping[str, float]

#: JSON has no word for infinity, so it is written as text.
INFINITIES = {"inf": math.inf, "-inf": -math.inf}

_AnyArray = TypeVar("_AnyArray", bound=npt.NDArray[Any])

_PLAIN_NUMBERS = frozenset({float, int, np.float64, np.int64})
_LARGEST = sys.float_info.max

_DAY = datetime.timedelta(days=1)
#: A month or a year is no fixed number of days.
_VAGUE_UNITS = ("M", "Y", "generic")

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def show(value: object) -> str:
    """A value as an error message quotes it: short, and without NumPy's wrapping."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= 100:
        # As Python objects, times in nanoseconds would be bare integers.
        value = (value.astype(str) if value.dtype.kind in "mM" else value).tolist()
    return _SHORT.repr(value)


def listing(names: Iterable[object], most: int = 30) -> str:
    """Names separated by commas, cut short when there are very many."""
    every = [str(name) for name in names]
    rest = f", … ({len(every)} in all)" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def unknown_name(kind: str, name: object, known: Iterable[str], *, where: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    import difflib

    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name)[:200].casefold(), folded, n=1)
    hint = f"; did you mean {folded[nearest[0]]!r}?" if nearest else "."
    place = prefix(where)
    return InputError(f"{place}unknown {kind} {show(name)}{hint} Allowed: {listing(choices) or 'none'}")


def index_of(kind: str, name: object, known: Sequence[str], *, where: str = "") -> int:
    """The position of a name, or the error that suggests the nearest."""
    if isinstance(name, str) and name in known:
        return known.index(name)
    raise unknown_name(kind, name, known, where=where)


def _allowed(low: float, high: float, above: float | None) -> str:
    if above is not None:
        return f" greater than {above:g}" + (f" and at most {high:g}" if high < math.inf else "")
    if low > -math.inf:
        return f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
    return f" of at most {high:g}" if high < math.inf else ""


def is_plain_number(value: Any) -> TypeGuard[float]:
    """Whether a value is one finite number of the usual types, which needs no array to be checked."""
    return type(value) in _PLAIN_NUMBERS and -_LARGEST <= value <= _LARGEST


def as_number(
    value: object,
    where: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    above: float | None = None,
    days: bool = False,
) -> float:
    """One finite number within bounds. If it counts `days`, it may be a duration."""
    if (
        is_plain_number(value)
        and low <= (number := float(value)) <= high
        and (above is None or number > above)
    ):
        return number
    array = as_array(value, where, low=low, high=high, above=above, days=days)
    if array.ndim:
        raise InputError(f"{where} is {show(value)}; it must be one number")
    return float(array)


def as_integer(value: object, where: str, *, low: float = 0, high: float = math.inf) -> int:
    """One whole number within bounds."""
    # Both count as integers, but neither is a count.
    is_other = isinstance(value, bool | np.timedelta64)
    if isinstance(value, numbers.Integral) and not is_other and low <= int(value) <= high:
        return int(value)
    if isinstance(value, float) and value.is_integer() and low <= value <= high:
        return int(value)
    raise InputError(f"{where} is {show(value)}; it must be a whole number{_allowed(low, high, None)}")


def as_flag(value: object, where: str) -> bool:
    """True or false, and nothing that merely converts to them."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{where} is {show(value)}; it must be true or false")


class _NoNumberError(Exception):
    """An entry is no number. The message says what the whole must be, if there is more to say."""


def _duration_in_days(duration: Any, days: bool) -> Any:
    if not days:
        raise _NoNumberError("plain numbers, not durations; give days, like duration / timedelta(days=1)")
    if isinstance(duration, datetime.timedelta):
        return duration / _DAY
    if np.datetime_data(duration.dtype)[0] in _VAGUE_UNITS:
        raise _NoNumberError("days, or durations in a unit of fixed length, from weeks down")
    return duration / np.timedelta64(1, "D")


def _entries_as_numbers(value: Any, days: bool) -> Any:
    """Each entry by itself: in a mixed list NumPy would drop masks, and take 72 hours or True for numbers."""
    if isinstance(value, list | tuple):
        is_plain = set(map(type, value)) <= {float, int, np.float64}
        return value if is_plain else [_entries_as_numbers(entry, days) for entry in value]
    array = np.asanyarray(value)
    if hasattr(array, "mask"):
        present = ~np.ma.getmaskarray(array)
        filled = np.full(array.shape, np.nan)
        filled[present] = _entries_as_numbers(np.ma.getdata(array)[present], days)
        return filled
    if array.dtype.kind in "iuf":
        return array
    if array.dtype.kind == "m":
        return _duration_in_days(array, days)
    if array.dtype.kind != "O":
        raise _NoNumberError
    if array.ndim:
        return np.reshape(_entries_as_numbers(array.ravel().tolist(), days), array.shape)
    entry = array.item()
    if isinstance(entry, datetime.timedelta):
        return _duration_in_days(entry, days)
    # pandas' marks for what is missing, known by name so that pandas need not be imported.
    if type(entry).__name__ in ("NAType", "NaTType"):
        return math.nan
    if isinstance(entry, numbers.Number) and not isinstance(entry, bool | complex):
        return float(entry)  # type: ignore[arg-type]
    raise _NoNumberError


def as_floats(value: object, where: str, *, days: bool = False) -> Array:
    """A copy as floats, with NaN for what is masked or missing. If they count `days`, durations will do."""
    try:
        entries = value if type(value) is float else _entries_as_numbers(value, days)
        return np.array(entries, dtype=np.float64, order="C")
    except _NoNumberError as error:
        is_one = isinstance(value, str) or not isinstance(value, Iterable)
        wanted = str(error) or ("a number" if is_one else "numbers")
    except (ValueError, TypeError, OverflowError, RecursionError):
        wanted = "numbers, in rows of equal length"
    raise InputError(f"{where} is {show(value)}; it must be {wanted}")


def as_array(
    value: object,
    where: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    above: float | None = None,
    infinite: bool = False,
    days: bool = False,
) -> Array:
    """A read-only copy as floats, every entry within bounds and, unless allowed, finite."""
    array = as_floats(value, where, days=days)
    if above is None and _core.are_finite_within(array, low, high):
        return frozen(array)
    good = (array >= low) & (array <= high) & (infinite | np.isfinite(array))
    if above is not None:
        good &= array > above
    if not good.all():
        position = tuple(np.argwhere(~good)[0])
        place = "".join(f"[{index}]" for index in position)
        kind = "a number" if infinite else "a finite number"
        allowed = _allowed(low, high, above)
        raise InputError(f"{where}{place} is {show(array[position])}; it must be {kind}{allowed}")
    return frozen(array)


def is_list(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether a value holds entries in an order of its own, as text, tables and sets do not."""
    is_other = isinstance(value, str | bytes | Mapping | set) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_other


def as_names(value: object, where: str, *, most: int) -> tuple[str, ...]:
    """Distinct, non-empty labels."""
    if not is_list(value):
        raise InputError(f"{where} is {show(value)}; it must be a list of names")
    names = tuple(itertools.islice(value, most + 1))
    if not 1 <= len(names) <= most:
        count = f"more than {most:,}" if names else "no"
        raise InputError(f"{where} has {count} names; it must have from 1 to {most:,}")
    seen: set[str] = set()
    for name in names:
        if not isinstance(name, str) or not name.strip() or any(ord(letter) < 32 for letter in name):
            raise InputError(f"{where} holds {show(name)}; a name must be text on one line, and not empty")
        if name in seen:
            raise InputError(f"{where} holds {show(name)} twice; names must differ")
        seen.add(name)
    return tuple(map(str, names))


def check_keys(
    table: object, where: str, required: Sequence[str], optional: Sequence[str] = (), *, kind: str = "key"
) -> None:
    """Refuse anything but a table with all the required keys and no unknown one."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} is {show(table)}; it must be a table with {listing(required or optional)}")
    for key in table:
        if key not in required and key not in optional:
            raise unknown_name(kind, key, [*required, *optional], where=where)
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{prefix(where)}{missing[0]} is missing; required: {listing(required)}")


def prefix(where: str) -> str:
    """What a message starts with, so that a model can name the stage."""
    return f"{where}: " if where else ""


def one_or_more(value: object, where: str, *, most: int) -> tuple[str, ...]:
    """Distinct names, of which a single one needs no list."""
    return as_names([value] if isinstance(value, str) else value, where, most=most)


def frozen(array: _AnyArray) -> _AnyArray:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array
