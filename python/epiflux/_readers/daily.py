"""A table of counts over time, in any layout, as a frame with a row for each day."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epiflux._base.checks import Array, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.ages import is_total, is_unknown, only_count, parse_band
from epiflux._readers import parts
from epiflux._readers.cells import check_size
from epiflux._readers.line_list import case_labels, warn_of_counts
from epiflux._readers.numbers import is_number
from epiflux._readers.population_reader import people_of
from epiflux._readers.regroup import shares, without_totals
from epiflux._readers.request import Request
from epiflux._readers.roles import LINE_LIST_HINT, Roles, find_roles
from epiflux._readers.running_totals import increments, warn_of_running_totals
from epiflux._readers.table import Table
from epiflux._readers.times import Times, every_day, indexed, read_times, warn_of_row_labels
from epiflux._readers.totals import check_total_columns, check_total_rows


class _Counts(NamedTuple):
    """A row for each day, and a column for each of `names`: (group or series, variant, strata…)."""

    days: Array
    values: Array
    names: list[tuple[str, ...]]


def _keep_parts(table: Table, roles: Roles, request: Request) -> None:
    """Leave out the rows that are sums of others."""
    is_added = roles.group is not None and parts.is_whole(request.groups)
    added = (roles.labelled[:1] if is_added else []) + roles.strata
    table.drop_totals(at for at in roles.labelled if at not in added)
    parts.keep_parts(table, added, roles.group)


def _layers(keys: Sequence[Sequence[str]], rows: int) -> tuple[list[tuple[str, ...]], list[int]]:
    """The different combinations of labels, and the position among them of each row's."""
    layers: dict[tuple[str, ...], int] = {}
    layer = [layers.setdefault(entry, len(layers)) for entry in zip(*keys, strict=True)]
    return (list(layers), layer) if keys else ([()], [0] * rows)


def _counted_rows(table: Table, roles: Roles, times: Times, request: Request) -> _Counts:
    warn_of_counts(table, table.others([*times.columns, *roles.labelled]))
    keys = [table.labels(at) for at in roles.variants]
    if roles.group is None or parts.is_whole(request.groups):
        keys.insert(0, [next(iter(roles.series))] * len(table.lines))
    else:
        keys.insert(0, case_labels(table, roles.group, request.groups))
    names, layer = _layers(keys, len(table.lines))
    days = every_day(times, request, table.name)
    check_size(f"{table.name}, with a row for each day,", cells=len(days) * len(names))
    counts = np.zeros((len(days), len(names)))
    np.add.at(counts, (np.searchsorted(days, times.days), np.array(layer)), 1)
    return _Counts(days, counts, names)


def _read_counts(table: Table, roles: Roles, times: Times, request: Request) -> _Counts:
    keys = [table.labels(at) for at in roles.labelled]
    # Among several columns of numbers that only their content suggests, some may be codes.
    is_guessed = len(roles.series) > 1 and not request.names_counts
    certain = [at for at in roles.counted if not is_guessed or parse_band(table.names[at])]
    taken = [*roles.time.columns, *roles.labelled, *certain]
    if roles.time.in_header:
        table.check_distinct([["every day"] * len(table.lines), *keys], taken)
    else:
        shown = times.days.astype(np.int64).astype("datetime64[D]") if times.dated else times.days
        table.check_distinct([shown.tolist(), *keys], taken, hint=LINE_LIST_HINT * (not request.names_counts))

    days, (entries, layer) = every_day(times, request, table.name), _layers(keys, len(table.lines))
    check_size(f"{table.name}, with a row for each day,", cells=len(days) * len(entries) * len(roles.series))
    # A running total has no value to assume, so its gaps are filled once it is differenced.
    gap = math.nan if request.cumulative or request.missing is None else request.missing
    blank = None if request.doses and request.missing is None else gap
    absent = 0.0 if blank is None and not request.cumulative else gap
    counts = np.full((len(days), len(roles.series), len(entries)), absent, dtype=np.float64)

    def numbers(columns: list[int]) -> Array:
        return table.numbers(columns, missing=blank, signed=not request.doses, if_empty="missing=0")

    rows = np.searchsorted(days, times.days)
    if roles.time.in_header:
        for row, column in zip(rows, times.columns, strict=True):
            counts[row, 0, layer] = numbers([column])
    else:
        for at, columns in enumerate(roles.series.values()):
            counts[rows, at, layer] = numbers(columns)
    names = [(label, *entry) if roles.group is None else entry for label in roles.series for entry in entries]
    return _Counts(days, counts.reshape(len(days), -1), names)


def _check_what_is_added(table: Table, roles: Roles, counts: _Counts, request: Request) -> None:
    labels = list(dict.fromkeys(name[0] for name in counts.names))
    known = [label for label in labels if not is_unknown(label)]
    is_regrouped = request.groups is not None and len(known) > len(request.groups)
    # Ages in words say for themselves whether they are sums. Names and codes do not.
    is_coded = roles.group is not None and any(is_number(label) or not parse_band(label) for label in known)
    added = (roles.labelled[:1] if is_regrouped and is_coded else []) + roles.strata
    for at in added:
        level = roles.labelled.index(at) + (roles.group is None)
        for series in np.split(np.arange(len(counts.names)), len(roles.series)):
            names = [counts.names[column][level] for column in series]
            parts.warn_of_hidden_total(table.title(at), names, counts.values[:, series])
    has_strata = any(len(set(table.cells[at])) > 1 for at in roles.strata)
    if is_regrouped or has_strata or any(len(columns) > 1 for columns in roles.series.values()):
        parts.warn_of_rates(table, roles.counted)


def _check_totals(table: Table, roles: Roles, times: Times, request: Request) -> None:
    """Compare the rows and columns that were left out as sums with those that were read."""
    labelled = [at for at in roles.labelled if at not in roles.strata]
    if roles.time.in_header:
        check_total_rows(table, [[at] for at in times.columns], roles.strata, labelled)
        if not request.cumulative:
            check_total_columns(table, roles.counted, roles.labelled, option=None)
        return
    if request.cumulative:
        # The last running total is no sum over the days.
        table.with_totals.drop_totals(times.columns, by_age=False)
    check_total_rows(table, list(roles.series.values()), roles.strata, labelled, times.columns)
    if roles.group is None and not request.names_counts:
        check_total_columns(table, roles.counted, [*times.columns, *roles.labelled])


def _by_position(table: Table, series: list[str], groups: Sequence[str]) -> dict[str, str]:
    """The group of each column that has nothing to match: it has no name, or is a lone series."""
    if len(series) != len(groups):
        return {}
    lone = len(series) == 1 and (parse_band(series[0]) is None or is_total(groups[0]))
    numbered = only_count(series) and set(series) != set(groups)
    return dict(zip(series, groups, strict=True)) if lone or numbered or not table.has_header else {}


def _weights(table: Table, roles: Roles, labels: list[str], request: Request, groups: Sequence[str]) -> Array:
    """The fraction of each label (column) that belongs to each group (row)."""
    if roles.group is None and (roles.time.in_header or request.line_list) and len(groups) > 1:
        raise InputError(
            f"{table.name}: which column holds the groups ({listing(groups)})? "
            f"Name it with group: {listing(table.names[at] for at in table.others(roles.time.columns))}"
        )
    if roles.group is None or (request.line_list and parts.is_whole(groups)):
        renamed = _by_position(table, labels, groups)
        labels = [renamed.get(label, label) for label in labels]
    # A line list has no row for a group without cases.
    is_sparse = request.line_list and all(label in groups or is_unknown(label) for label in labels)
    weights = shares(
        labels + [group for group in groups if is_sparse and group not in labels],
        groups,
        table.name,
        population=people_of(request.population),
        split_evenly=request.split_evenly,
        complete=not (request.doses or request.line_list),
    )[:, : len(labels)]
    absent = [group for group, row in zip(groups, weights, strict=True) if not row.any()]
    if request.doses and roles.group is None and absent:
        warn(
            f"{table.name} has no column for {listing(absent)}, so nobody there gets a dose; "
            "if that is meant, add a column of zeros"
        )
    return weights


def _warn_of_lost_sums(name: str, result: Array, has_number: Array, groups: Sequence[str]) -> None:
    """Many files have no row for a count of 0, which leaves most of their sums missing."""
    lost, possible = (np.isnan(result) & has_number).sum(axis=(0, 1)), has_number.sum(axis=(0, 1))
    if (mostly := 2 * lost > possible).any():
        at = int(mostly.argmax())
        warn(
            f"{name}: {lost[at]:,} of the {possible[at]:,} sums for {show(groups[at])} are NaN, because a "
            "part has no row or no value; if that means none, give missing=0"
        )


def _frame(table: Table, roles: Roles, counts: _Counts, request: Request) -> pd.DataFrame:
    """Add up the strata, and then the labels of each group. A sum with a missing part is missing."""
    labels = list(dict.fromkeys(name[0] for name in counts.names))
    if request.columns is None and set(ordered := without_totals(labels, table.name)) == set(labels):
        labels = ordered
    variants = list(dict.fromkeys(name[1] for name in counts.names)) if roles.variants else [""]
    groups = labels if request.groups is None else request.groups
    check_size(table.name, cells=len(counts.days) * max(len(labels), len(groups)) * len(variants))
    check_size(table.name, columns=len(labels))
    summed = np.zeros((len(counts.days), len(variants), len(labels)))
    has_number, present = np.zeros(summed.shape, dtype=bool), np.zeros(summed.shape[1:], dtype=bool)
    label_at, variant_at = ({name: at for at, name in enumerate(axis)} for axis in (labels, variants))
    for column, name in enumerate(counts.names):
        variant, label = variant_at[name[1] if roles.variants else ""], label_at[name[0]]
        summed[:, variant, label] += counts.values[:, column]
        has_number[:, variant, label] |= ~np.isnan(counts.values[:, column])
        present[variant, label] = True
    summed[:, ~present] = 0 if request.line_list else math.nan if request.missing is None else request.missing
    if request.groups is not None:
        weights = _weights(table, roles, labels, request, request.groups).T
        summed = np.where(np.isnan(summed) @ (weights > 0), np.nan, np.nan_to_num(summed) @ weights)
        has_number = has_number @ (weights > 0)
    if request.missing is None:
        _warn_of_lost_sums(table.name, summed, has_number, groups)
    columns: pd.Index[Any] = pd.Index(groups, name="group")
    if roles.variants:
        columns = pd.MultiIndex.from_product([list(groups), variants], names=["group", "variant"])
    return pd.DataFrame(summed.transpose(0, 2, 1).reshape(len(counts.days), -1), columns=columns)


def daily_frame(table: Table, request: Request) -> pd.DataFrame:
    """A row for each day, and a column for each group, or for each group and variant."""
    table.drop_total_row()
    roles = find_roles(table, request)
    if request.line_list:
        times = read_times(table, roles.time, request)
        counts = _counted_rows(table, roles, times, request)
    else:
        _keep_parts(table, roles, request)
        times = read_times(table, roles.time, request)
        counts = _read_counts(table, roles, times, request)
        if not times.columns:
            warn_of_row_labels(table, table.others(roles.counted))
        _check_what_is_added(table, roles, counts, request)
        if not request.cumulative and not roles.time.in_header:
            warn_of_running_totals(table, roles.counted, counts.values)
    if request.cumulative:
        rows, values = increments(counts.values, counts.names, request, table.name)
        counts = _Counts(counts.days[rows], values, counts.names)
    frame = _frame(table, roles, counts, request)
    if not request.line_list:
        _check_totals(table, roles, times, request)
    return indexed(frame, counts.days, table, times, request)
