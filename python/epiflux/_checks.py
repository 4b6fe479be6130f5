"""Turning what users pass into checked numbers, arrays and names."""

from __future__ import annotations

import itertools
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._errors import InputError

Array: TypeAlias = npt.NDArray[np.float64]
#: One number for all groups, one per group, or a mapping or pandas Series by group label.
PerGroup: TypeAlias = npt.ArrayLike | Mapping[str, float]

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def show(value: object) -> str:
    """A value as an error message quotes it: short, and without NumPy's wrapping."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.size <= 100):
        value = value.tolist()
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
    place = f"{where}: " if where else ""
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


def as_number(
    value: object, where: str, *, low: float = -math.inf, high: float = math.inf, above: float | None = None
) -> float:
    """One finite number within bounds."""
    array = as_array(value, where, low=low, high=high, above=above)
    if array.ndim:
        raise InputError(f"{where} is {show(value)}; it must be one number")
    return float(array)


def as_integer(value: object, where: str, *, low: float = 0, high: float = math.inf) -> int:
    """One whole number within bounds."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    if isinstance(value, float) and value.is_integer() and low <= value <= high:
        return int(value)
    raise InputError(f"{where} is {show(value)}; it must be a whole number{_allowed(low, high, None)}")


def as_flag(value: object, where: str) -> bool:
    """True or false, and nothing that merely converts to them."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{where} is {show(value)}; it must be true or false")


def _holds_flag(value: object) -> bool:
    if isinstance(value, list | tuple):
        kinds = set(map(type, value))
        return bool in kinds or (bool(kinds & {list, tuple}) and any(map(_holds_flag, value)))
    return isinstance(value, bool)


def _converted(value: object, where: str) -> Array:
    try:
        if np.ma.isMaskedArray(value) if isinstance(value, np.ndarray) else False:
            value = np.ma.filled(np.ma.asarray(value, dtype=np.float64), np.nan)
        raw = np.asarray(value)
        if raw.dtype.kind == "O" and all(isinstance(item, numbers.Real) for item in raw.flat):
            raw = raw.astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{where} is {show(value)}; it must be numbers, in rows of equal length") from None
    if raw.dtype.kind not in "iuf" or _holds_flag(value):
        raise InputError(f"{where} is {show(value)}; it must be {'numbers' if raw.ndim else 'a number'}")
    return np.array(raw, dtype=np.float64, order="C")


def as_array(
    value: object,
    where: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    above: float | None = None,
    infinite: bool = False,
) -> Array:
    """A read-only copy as floats, every entry within bounds and, unless allowed, finite."""
    array = _converted(value, where)
    good = (array >= low) & (array <= high) & (infinite | np.isfinite(array))
    if above is not None:
        good &= array > above
    if not good.all():
        position = tuple(np.argwhere(~good)[0])
        place = "".join(f"[{index}]" for index in position)
        kind = "a number" if infinite else "a finite number"
        allowed = _allowed(low, high, above)
        raise InputError(f"{where}{place} is {show(array[position])}; it must be {kind}{allowed}")
    array.flags.writeable = False
    return array


def has_default_index(labels: Any) -> bool:
    """Whether a pandas axis only counts its entries, and so says nothing about groups."""
    return [str(label) for label in labels] == [str(index) for index in range(len(labels))]


def order_of(labels: Iterable[object], groups: Sequence[str], where: str) -> list[int]:
    """For each group, the position of its label. Every group must be there exactly once."""
    texts = [str(label) for label in labels]
    wanted = set(groups)
    positions: dict[str, int] = {}
    for position, text in enumerate(texts):
        if text not in wanted:
            raise unknown_name("group", text, groups, where=where)
        if positions.setdefault(text, position) != position:
            raise InputError(f"{where} names the group {text!r} twice; each group takes one value")
    if missing := [group for group in groups if group not in positions]:
        raise InputError(f"{where} has no value for {listing(missing)}; it must name every group")
    return [positions[group] for group in groups]


def per_group(value: Any, groups: Sequence[str], where: str, **bounds: Any) -> Array:
    """One value for each group. Labelled values are matched by label, never by position."""
    is_series = hasattr(value, "index") and hasattr(value, "to_numpy") and value.ndim == 1
    if is_series and has_default_index(value.index) and set(map(str, value.index)) != set(groups):
        value = value.to_numpy()
    elif is_series or isinstance(value, Mapping):
        labels, entries = zip(*value.items(), strict=True) if len(value) else ((), ())
        value = [entries[position] for position in order_of(labels, groups, where)]
    array = as_array(value, where, **bounds)
    if array.ndim == 0:
        return np.broadcast_to(array, len(groups))
    if array.shape != (len(groups),):
        raise InputError(
            f"{where} is {show(value)}, of shape {array.shape}; it must be one number, "
            f"or one for each of the {len(groups)} groups ({listing(groups)})"
        )
    return array


def as_names(value: object, where: str, *, most: int) -> tuple[str, ...]:
    """Distinct, non-empty labels."""
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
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
