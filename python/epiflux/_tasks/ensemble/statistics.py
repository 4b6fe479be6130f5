"""Means and quantiles over members, without a copy of the whole ensemble."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, show
from epiflux._base.errors import InputError

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_VALUES_AT_ONCE = 2**19

Counted: TypeAlias = slice | npt.NDArray[np.bool_]


def as_levels(value: object, where: str) -> Array:
    """Increasing shares from 0 to 1."""
    levels = np.atleast_1d(as_array(value, where, low=0, high=1))
    if levels.ndim != 1 or not 1 <= len(levels) <= limits.QUANTILES or (np.diff(levels) <= 0).any():
        raise InputError(f"{where} is {show(value)}; it must be 1 to {limits.QUANTILES:,} increasing numbers")
    return levels


def mean(values: Array, counted: Counted) -> Array:
    where = True if isinstance(counted, slice) else counted[:, None, None, None]
    return np.asarray(values.mean(axis=0, where=where))


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Slices of (row, group, output) that are small with all their members. Groups are stored innermost."""
    members, rows, groups, outputs = shape
    room, cuts = _VALUES_AT_ONCE // members, []
    for size in (groups, outputs, rows):
        step = max(1, min(size, room))
        cuts.append([slice(first, first + step) for first in range(0, size, step)])
        room //= size
    return itertools.product(cuts[2], cuts[0], cuts[1])


def quantiles(values: Array, counted: Counted, levels: Array) -> Array:
    """As `numpy.quantile` along the members. Sorting contiguous blocks is several times faster."""
    result = np.empty((len(levels), *values.shape[1:]))
    for part in _blocks(values.shape):
        block = np.moveaxis(values[counted, *part], 0, -1).copy()
        block.sort()
        places = levels * (block.shape[-1] - 1)
        below, above = block[..., np.floor(places).astype(int)], block[..., np.ceil(places).astype(int)]
        result[:, *part] = np.moveaxis(below + (above - below) * (places % 1), -1, 0)
    return result
