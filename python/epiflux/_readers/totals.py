"""The one check of a total that is left out: it must agree with the parts that are read in its place."""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from epiflux._base.checks import Array, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import is_everybody, is_unknown, parse_band
from epiflux._readers.numbers import is_number
from epiflux._readers.parts import SHORTFALL, is_rate
from epiflux._readers.table import Table, as_label

if TYPE_CHECKING:
    import pandas as pd

# The column of an empty label that all rows share, so that a total with no other label has one to match.
_EVERY_ROW = -1
# In the row of a total, a label that holds every other without saying so.
_ANY = "*"


def _is_sum(label: str) -> bool:
    """Whether a label can stand for several others. A plain number is one age, day or code."""
    return is_everybody(label) or (parse_band(label) is not None and not is_number(label))


def _holds(total: str, label: str) -> bool:
    wide, band = parse_band(total), parse_band(label)
    if wide is None or is_everybody(total):
        return True
    return band is not None and wide.low <= band.low and band.high <= wide.high


def _sums(table: Table, columns: Sequence[int]) -> Array:
    """Row by row; NaN where no column has a value."""
    numbers = np.array([table.numbers([at], missing=math.nan, signed=True) for at in columns])
    return np.where(np.isnan(numbers).all(axis=0), math.nan, np.nansum(numbers, axis=0))


def _compare(
    name: str, total: str, whole: pd.Series[float], parts: pd.Series[float], option: str | None
) -> bool:
    """Warn of the worst disagreement, if there is one. Both are indexed by what their entries are for."""
    whole, parts = whole.dropna(), parts[whole.notna().to_numpy()]
    if not whole.any():
        return False
    misses = (parts.fillna(0) - whole).abs()
    # In a small total, one person of unknown age is a large share.
    is_off = misses > SHORTFALL * whole.abs().clip(lower=whole.abs().mean())
    is_lost = parts.isna() & (whole != 0)
    if not (is_off.any() or is_lost.any() or misses.sum() > SHORTFALL * whole.abs().sum()):
        return False
    at = int((misses * is_lost if is_lost.any() else misses).to_numpy().argmax())
    entry = whole.index[at]
    labels = [label for label in (entry if isinstance(entry, tuple) else [entry]) if label]
    place = f" for {listing(labels)}" if labels else ""
    found = "have no numbers" if is_lost.any() else f"add up to {parts.iloc[at]:,.10g}"
    warn(
        f"{name}: {show(total)} is left out as the sum of the others, but{place} it is "
        f"{whole.iloc[at]:,.10g} and they {found}; correct the file"
        + (f" or, to take it in their place, choose it with {option}" if option else "")
    )
    return True


def _sum_marks(
    totals: pd.DataFrame, parts: pd.DataFrame, keys: Sequence[int], strata: Sequence[int]
) -> pd.DataFrame:
    """For each row that is a total, the labels that make it one, and empty text for its other labels."""
    marks = totals[keys].copy()
    own = {at: set(totals[at].unique()) - set(parts[at].unique()) for at in keys}
    for at in keys:
        sums = set(filter(_is_sum, own[at]))
        marks[at] = totals[at].where(totals[at].isin(sums), "")
        # Several words for a total are subtotals, each of rows that nothing marks.
        if len(words := [label for label in sums if not parse_band(label)]) > 1:
            marks[at] = marks[at].mask(marks[at].isin(words))
    is_checked = marks.notna().all(axis=1) & (marks != "").any(axis=1)
    for at in keys:
        # Beside a total, another label is often left empty, or is a code for the whole.
        implied = own[at] if at in strata else own[at] & {as_label("")}
        marks[at] = marks[at].mask(totals[at].isin(implied) & (marks[at] == ""), _ANY)
    return marks[is_checked]


def _beside_parts(
    totals: pd.DataFrame, parts: pd.DataFrame, summed: Mapping[int, str], strata: Sequence[int]
) -> list[pd.Series[float]]:
    """The numbers of totals with the labels `summed`, and of their parts, by the other labels and series."""
    import pandas as pd

    for at, total in summed.items():
        labels = parts.index.get_level_values(str(at))
        parts = parts[labels.isin([label for label in labels.unique() if _holds(total, label)])]
    same = [name for name in totals.index.names if int(str(name)) not in summed]
    whole, added = (rows.groupby(level=same).sum(min_count=1) for rows in (totals, parts))
    added = added.reindex(whole.index).where(whole.notna())
    shown = [name for name in same if int(str(name)) not in strata]
    sums = [rows.groupby(level=shown).sum(min_count=1) for rows in (whole, added)]
    return [pd.concat({name: rows[name] for name in rows}) for rows in sums]


def check_total_rows(
    table: Table,
    values: Sequence[Sequence[int]],
    strata: Sequence[int],
    labelled: Sequence[int] = (),
    times: Sequence[int] = (),
) -> None:
    """Compare the rows that a table has left out with those it has kept, for each series in `values`.

    The comparison is made for each time and label. Strata are added in the result, so they are here too.
    """
    before, keys = table.with_totals, [*times, *labelled, *strata]
    if len(table.lines) == len(before.lines) or not keys:
        return
    import pandas as pd

    is_kept = np.isin(before.lines, table.lines)
    lost = copy.copy(before)
    lost.keep(~is_kept)
    labels = pd.DataFrame({_EVERY_ROW: "", **{at: before.labels(at) for at in keys}})
    parts, totals = labels[is_kept], labels[~is_kept].reset_index(drop=True)
    headings = table.stacked_headings()
    series = {
        " ".join(headings[columns[0]]) if len(values) > 1 else "": columns
        for columns in values
        if not any(is_rate(table.names[at]) for at in columns)
    }

    def numbers(rows: Table, index: pd.DataFrame) -> pd.DataFrame:
        sums = {name: _sums(rows, columns) for name, columns in series.items()}
        return pd.DataFrame(sums, index=pd.MultiIndex.from_frame(index.rename(columns=str)))

    try:
        whole, kept = numbers(lost, totals), numbers(table, parts)
    except InputError:
        # A bad cell in a row that is left out does no harm.
        return
    for _, rows in _sum_marks(totals, parts, keys, strata).groupby(keys, sort=False) if series else ():
        summed = {at: label for at, label in zip(keys, rows.iloc[0], strict=True) if label}
        found, added = _beside_parts(whole.iloc[rows.index], kept, summed, strata)
        word = next(label for label in summed.values() if label != _ANY)
        if _compare(table.name, word, found, added, None if set(summed) & set(times) else "where"):
            return


def check_total_columns(
    table: Table, read: Sequence[int], taken: Collection[int], option: str | None = "value"
) -> None:
    """Compare each column that is headed as a sum, and has no role, with the columns that are read."""
    import pandas as pd

    names, lines = table.names, [f"line {line}" for line in table.lines]
    if not table.has_header or any(is_everybody(names[at]) or is_rate(names[at]) for at in read):
        return
    if any(parse_band(names[at]) for at in read):
        read = [at for at in read if parse_band(names[at]) or is_unknown(names[at])]
    for column in table.others([*read, *taken, *table.filtered]):
        total = names[column]
        if _is_sum(total) and (held := [at for at in read if _holds(total, names[at])]):
            with contextlib.suppress(InputError):
                whole, parts = (pd.Series(_sums(table, each), lines) for each in ([column], held))
                if _compare(table.name, total, whole, parts, option):
                    return
