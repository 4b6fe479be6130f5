"""Gaps in running totals of cases. What was added over one is known, but not on which day."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError, warn


def _rise(totals: Array) -> Array:
    """In each column, from the first total to the last."""
    present = (column[~np.isnan(column)] for column in totals.T)
    return np.array([column[-1] - column[0] if len(column) else 0 for column in present])


def rows_to_difference(
    totals: Array, series: Sequence[Sequence[str]], over_gaps: str | None, name: str
) -> slice | npt.NDArray[np.bool_]:
    """Of totals (day, series), every day; or, to keep what gaps hold, those on which no series has one."""
    present = ~np.isnan(totals)
    has_begun, goes_on = np.logical_or.accumulate(present), np.logical_or.accumulate(present[::-1])[::-1]
    is_gap = (has_begun & goes_on & ~present).any(axis=1)
    if over_gaps == "drop" or not is_gap.any():
        return slice(None)
    if over_gaps is None:
        warn(
            f"{name}: the running totals are missing at {is_gap.sum():,} of {len(totals):,} times, so the "
            "counts over these gaps have no known day and are left out. To fit them, give "
            'read_cases over_gaps="keep" and Observed interval="previous" (in a scenario file, '
            'interval = "previous" does both); to do without them, over_gaps="drop"'
        )
        return slice(None)
    # A series that begins or ends in the gap of another would lose counts.
    if (is_cut := ~np.isclose(_rise(totals[~is_gap]), _rise(totals), rtol=1e-12, atol=0)).any():
        raise InputError(
            f"{name}: the running totals of {listing(series[int(is_cut.argmax())])} begin or end in a gap of "
            "others, so they cannot share their rows; read each alone, with columns or where"
        )
    return np.logical_not(is_gap)
