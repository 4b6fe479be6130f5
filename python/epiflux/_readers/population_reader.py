"""Populations from files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from epiflux._base.checks import Array, PerGroup, as_flag, as_number, listing
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._base.public import public
from epiflux._labels.ages import Groups, as_groups, counted, parse_band
from epiflux._readers import parts
from epiflux._readers.options import options_belong
from epiflux._readers.regroup import shares, without_totals
from epiflux._readers.table import Column, Columns, Filter, Table, as_label
from epiflux._readers.totals import check_total_columns, check_total_rows
from epiflux._readers.units import check_years

if TYPE_CHECKING:
    import pandas as pd

_POPULATION_NAMES = {"population", "pop", "poptotal"}
_VALUE_NAMES = _POPULATION_NAMES | {"people", "persons", "value", "count", "total", "n"}

_Labels: TypeAlias = Sequence[str] | None


def population_series(people: Array, labels: Sequence[str]) -> pd.Series[float]:
    """People by group, as every function here returns them."""
    import pandas as pd

    return pd.Series(people, index=pd.Index(labels, name="group"), name="population")


def _long(
    table: Table, group: int, value: Columns | None, strata: list[int], groups: _Labels, is_guessed: bool
) -> tuple[Array, list[str]]:
    """A row for each group. `is_guessed` says that nothing but its words marks the column of groups."""
    check_years(table, group, groups)
    roles = [group, *strata]
    values = table.value_columns(value, table.others(roles), _VALUE_NAMES)
    added = roles if parts.is_whole(groups) else strata
    table.drop_totals([group] if group not in added else [])
    parts.keep_parts(table, added, group)
    if is_guessed and group in added:
        parts.check_guessed_labels(table, group, values)
    rows = table.labels(group)
    table.check_distinct([rows, *map(table.labels, strata)], roles + values)
    labels = without_totals(rows, table.name)
    people = table.numbers(values)
    parts.check_rows_to_add(table, [at for at in added if not table.holds_ages(at)], people)
    check_total_rows(table, [values], strata, [group])
    sums = dict.fromkeys(rows, 0.0)
    for label, count in zip(rows, people.tolist(), strict=True):
        sums[label] += count
    return np.array([sums[label] for label in labels]), labels


def _wide(table: Table, columns: list[int], strata: list[int], groups: _Labels) -> tuple[Array, list[str]]:
    """A column for each group."""
    parts.keep_parts(table, strata)
    table.check_distinct([["every group"] * len(table.lines), *map(table.labels, strata)], columns + strata)
    positions = table.headings(columns)
    if groups is not None and parts.is_whole(groups):
        labels = parts.columns_for_groups(table, positions, groups)
    else:
        labels = without_totals(positions, table.name)
    read = [positions[label] for label in labels]
    people = np.array([table.numbers([at]) for at in read])
    parts.check_rows_to_add(table, strata, people.sum(axis=0))
    check_total_rows(table, [[at] for at in read], strata)
    check_total_columns(table, read, strata)
    return people.sum(axis=1), labels


def _bare(table: Table, columns: list[list[int]], labels: _Labels) -> tuple[Array, list[str]]:
    if not columns:
        raise InputError(
            f"{table.name} has no column of numbers left; its columns are {listing(table.names)}"
        )
    people = np.concatenate([table.numbers(added) for added in columns])
    if labels is None or len(labels) != len(people):
        raise InputError(
            f"{table.name} has {len(people)} numbers and no labels; "
            "give as many groups, or the file's own as bands"
        )
    return people, list(labels)


def _people(
    table: Table, group: Column | None, value: Columns | None, strata: list[int], labels: _Labels
) -> tuple[Array, list[str]]:
    """`labels` are those of a bare list of numbers: its bands, or else the groups wanted."""
    table.drop_total_row()
    parts.warn_of_named_totals(table, chosen := table.columns(value, "value"))
    free = table.others(strata + chosen)
    if (column := table.group_column(group, free)) is not None:
        return _long(table, column, value, strata, labels, is_guessed=False)
    worded = [at for at in free if not table.holds_numbers(at)]
    numeric = [at for at in free if at not in worded and at not in table.filtered]
    if table.has_header and value is None:
        ages = [at for at in free if parse_band(as_label(table.names[at]))]
        number_the_groups = len(ages) == len(labels or ()) and counted([table.names[at] for at in ages])
        if len(ages) > 1 and not number_the_groups:
            from_first_age = [at for at in free if at in ages or (at > ages[0] and at in numeric)]
            return _wide(table, from_first_age, strata, labels)
        if len(table.lines) == 1:
            # Beside a column that is called the population, the others are codes or areas and not groups.
            numeric = table.named(_POPULATION_NAMES, numeric) or numeric
            if len(numeric) > 1 and not counted([table.names[at] for at in numeric]):
                return _wide(table, numeric, strata, labels)
    if not worded and not strata and (len(table.lines) == 1 or len(numeric) == (0 if chosen else 1)):
        return _bare(table, [chosen] if chosen else [[at] for at in numeric], labels)
    # Without words, a first column of numbers that begins at 0 holds the ages.
    candidates = worded or [at for at in numeric[:1] if table.cells[at][0] == "0"]
    return _long(table, table.only(candidates, "group", "the groups"), value, strata, labels, bool(worded))


@public
def read_population(
    path: PathLike,
    *,
    groups: Groups | None = None,
    population: PerGroup | None = None,
    split_evenly: bool = False,
    bands: Groups | None = None,
    group: Column | None = None,
    value: Columns | None = None,
    where: Filter | None = None,
    sum_over: Columns | None = None,
    scale: float = 1,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series[float]:
    r"""Read the number of people by group from text or Excel. Totals are left out.

    The table has a row or a column for each group, or is a bare list of numbers.

    Parameters
    ----------
    path : str or path-like
        A text table or an .xlsx workbook.
    groups : list of str or of int, optional
        The groups wanted, as labels or as the ages at which they begin; age bands are added up to them.
        By default the file's own.
    population : mapping, Series or path-like, optional
        People by finer ages, in proportion to which a band is split.
    split_evenly : bool, default False
        Split a band evenly over its years instead.
    bands : list of str or of int, optional
        The labels of a bare list of numbers; by default `groups`.
    group : str or int, optional
        The column of labels, by its name or its number counted from 1.
    value : str, int or list of them, optional
        The column of numbers, or several to add.
    where : mapping, optional
        Keep only the rows with these values, by column.
    sum_over : str, int or list of them, optional
        Columns, such as sex or region, over which rows are added.
    scale : float, default 1
        What the numbers are multiplied by: 1000 for a table in thousands.
    sheet, delimiter, decimal, encoding : optional
        Settle what the file leaves open, as for `read_cases`.

    Returns
    -------
    pandas.Series
        People, indexed by `group`.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous, a number is missing or negative, two rows are for the
        same group, or the labels do not make up the groups.

    Warns
    -----
    EpifluxWarning
        If people of unknown age are left out, a total disagrees with its parts, or a part seems to be one.

    Examples
    --------
    >>> import epiflux as ef
    >>> from pathlib import Path
    >>> _ = Path("people.csv").write_text("age,people\n0-19,20\n20-64,60\n65+,15\nTotal,95\n")
    >>> ef.read_population("people.csv", groups=[0, 65], scale=1000).to_dict()
    {'0-64': 80000.0, '65+': 15000.0}
    """
    wanted = None if groups is None else as_groups(groups)
    own = None if bands is None else as_groups(bands, "bands")
    even, factor = as_flag(split_evenly, "split_evenly"), as_number(scale, "scale", above=0, high=1e15)
    table = Table(path, where=where, sheet=sheet, delimiter=delimiter, decimal=decimal, encoding=encoding)
    people, labels = _people(table, group, value, table.columns(sum_over, "sum_over"), own or wanted)
    if own is not None and list(own) != labels:
        raise InputError(f"{table.name} has labels of its own; bands is only for a bare list of numbers")
    if wanted is not None:
        weights = shares(labels, wanted, table.name, population=people_of(population), split_evenly=even)
        people = weights @ people
    return population_series(people * factor, wanted or labels)


def people_of(population: Any) -> Any:
    """The argument `population` as `regroup` takes it: for the name of a file, a function that reads it."""

    def read() -> dict[Any, float]:
        with options_belong(read_population):
            return read_population(population).to_dict()

    return read if isinstance(population, str | os.PathLike) else population
