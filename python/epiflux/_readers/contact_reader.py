"""Contact matrices from files: bare, labelled or long."""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence

import numpy as np

from epiflux._base.checks import Array, PerGroup, as_flag, as_number, listing
from epiflux._base.errors import InputError, inside
from epiflux._base.files import PathLike
from epiflux._base.public import public
from epiflux._labels.ages import Groups, as_groups, counted, find_groups, is_total, match_groups, only_count
from epiflux._readers.cells import check_size
from epiflux._readers.header import GROUP_NAMES, key
from epiflux._readers.matrix import ContactMatrix, matrix_for_groups
from epiflux._readers.numbers import is_missing, is_number
from epiflux._readers.parts import check_rows_to_add, warn_of_named_totals
from epiflux._readers.regroup import without_totals
from epiflux._readers.table import Column, Columns, Filter, Table, as_label
from epiflux._readers.totals import check_total_rows

_PERSON_NAMES = {
    "person", "participant", "agecontactor", "contactor", "partage", "participantage", "agegroup",
}  # fmt: skip
_CONTACT_NAMES = {
    "contact", "agecotactee", "agecontactee", "contactee", "cntage", "contactage", "contactagegroup",
}  # fmt: skip
_VALUE_NAMES = {"meannumberofcontacts", "contacts", "value"}


def _long(
    table: Table, person: int, contact: int, value: Columns | None, strata: list[int], missing: float | None
) -> tuple[Array, list[str]]:
    """A row for each pair of groups."""
    roles = [person, contact, *strata]
    if len(set(roles)) < len(roles):
        raise InputError(f"{table.name}: person, contact and sum_over must name different columns")
    values = table.value_columns(value, table.others(roles), _VALUE_NAMES)
    warn_of_named_totals(table, values)
    # Contacts of all persons together are a mean, so only the totals of strata have parts to agree with.
    table.with_totals.drop_totals([person, contact])
    table.drop_totals(roles)
    rows, spelled = table.labels(person), table.labels(contact)
    persons, contacts = list(dict.fromkeys(rows)), list(dict.fromkeys(spelled))
    check_size(table.name, groups=max(len(persons), len(contacts)))
    renamed = dict(zip(contacts, find_groups(contacts, persons), strict=True))
    columns = [renamed[label] for label in spelled]
    layers = [table.labels(at) for at in strata]
    table.check_distinct([rows, columns, *layers], roles + values)
    labels = without_totals([*persons, *renamed.values()], table.name)
    if strangers := {*persons, *renamed.values()} - set(labels):
        raise InputError(
            f"{table.name}: persons have the groups {listing(persons)} and contacts {listing(contacts)}; "
            f"they must be the same, and {min(strangers)!r} is a sum of others"
        )
    positions = {label: at for at, label in enumerate(labels)}
    entries = [positions[label] for label in rows], [positions[label] for label in columns]
    matrix, counts = np.zeros((2, len(labels), len(labels)))
    numbers = table.numbers(values, missing=missing, small=True, if_empty="missing=0")
    check_rows_to_add(table, strata, numbers)
    check_total_rows(table, [values], strata, [person, contact])
    np.add.at(matrix, entries, numbers)
    np.add.at(counts, entries, 1)
    absent = max(len(set(zip(*layers, strict=True))), 1) - counts
    if missing is None and absent.any():
        row, column = np.argwhere(absent)[0]
        raise InputError(
            f"{table.name} lacks a row for the contacts of {labels[row]!r} with {labels[column]!r}; "
            "add it, or give missing=0"
        )
    return matrix + absent * (missing or 0), labels


def _column_labels(table: Table) -> list[str] | None:
    if table.has_header:
        return [as_label(name) for name in table.names]
    if len(table.lines) == len(table.names) + 1 > 2:
        # A header of plain ages looks like one more row.
        first = [cells[0] for cells in table.cells]
        ages = [int(cell) for cell in first if re.fullmatch("[0-9]{1,3}", cell)]
        if len(ages) == len(first) and ages[0] == 0 and ages == sorted(set(ages)):
            table.keep(row > 0 for row in range(len(table.lines)))
            return first
    return None


def _is_worded(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:50] if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) < len(filled)


def _label_column(table: Table, worded: list[int], names: list[str] | None) -> int | None:
    """Which column of words labels the rows. The others are remarks, or were used by `where`."""
    varied = [at for at in worded if len(set(table.cells[at])) > 1 or len(table.lines) == 1]
    likely = [
        at
        for at in varied
        if names is None
        or key(table.names[at]) in {"", *GROUP_NAMES, *_PERSON_NAMES}
        or table.holds_ages(at)
        or set(table.labels(at)) & set(names)
    ]
    return next(iter(likely or [at for at in varied if at == 0]), None)


def _square(
    table: Table, groups: Sequence[str] | None, missing: float | None, strata: Sequence[int] = ()
) -> tuple[Array, list[str] | None]:
    check_size(table.name, groups=min(len(table.lines), len(table.names)) - 2)
    names = _column_labels(table)
    keys = {*table.filtered, *strata}
    worded = [at for at, cells in enumerate(table.cells) if at in keys or _is_worded(cells)]
    corner = _label_column(table, worded, names)
    table.drop_totals([corner or 0], by_age=False)
    size = len(table.lines)
    columns = [at for at in range(len(table.names)) if at not in worded]
    if names is not None and size > 1:
        columns = [at for at in columns if not is_total(names[at])]
    if corner is None and names is not None and len(columns) == size + 1:
        corner = columns.pop(0)
    if len(columns) != size:
        words = [table.names[at] for at in worded if at != corner]
        beside = f", and words in the columns {listing(words)}" if words else ""
        stacked = ". Of several matrices, choose one with where, or add them with sum_over"
        raise InputError(
            f"{table.name} has {size} rows of {len(columns)} numbers{beside}; a contact matrix must be "
            "square, or a long table whose columns are named with person, contact and value"
            + (stacked if size > len(columns) else "")
        )

    def place(position: int) -> str:
        return table.place(columns[position // size])(position % size)

    cells = [cell for at in columns for cell in table.cells[at]]
    values = table.reader.read(cells, place, missing=missing, small=True, if_empty="missing=0")
    row_labels = None if corner is None else [as_label(cell) for cell in table.keys(corner)]
    axes = [axis for axis in (row_labels, names and [names[at] for at in columns]) if axis]
    return _ordered(values.reshape(size, size).T, axes, groups, table.name)


def _stacked(
    table: Table, strata: list[int], groups: Sequence[str] | None, missing: float | None
) -> tuple[Array, list[str] | None]:
    """The sum of square blocks, one for each combination of labels in `strata`."""
    table.drop_totals(strata)
    layers = list(zip(*map(table.labels, strata), strict=True))
    blocks: dict[tuple[str, ...], Array] = {}
    order = None
    for layer in dict.fromkeys(layers):
        block = copy.copy(table)
        block.name = f"{table.name} ({listing(layer)})"
        block.keep(each == layer for each in layers)
        matrix, labels = _square(block, groups, missing, strata)
        order = order or labels
        if order and labels:
            positions = match_groups(labels, order, block.name)
            matrix = matrix[np.ix_(positions, positions)]
        blocks[layer] = matrix
    check_rows_to_add(table, strata, np.array([blocks[layer].mean() for layer in layers]))
    numeric = [at for at in table.others([*strata, *table.filtered]) if not _is_worded(table.cells[at])]
    check_total_rows(table, [numeric[-len(matrix) :]], strata)
    return np.sum(list(blocks.values()), axis=0), order


def _ordered(
    matrix: Array, axes: list[list[str]], groups: Sequence[str] | None, name: str
) -> tuple[Array, list[str] | None]:
    """The matrix with its columns in the order of its rows, and its labels unless they only count."""
    if len(axes) < 2 or sorted(axes[0]) != sorted(axes[1]) or all(map(only_count, axes)):
        # Numbers that do not repeat the header are the first column of a matrix that has lost a row.
        numbered = len(axes) == 2 and all(map(is_number, axes[0])) and not only_count(axes[0])
        if numbered and sorted(find_groups(axes[1], axes[0])) != sorted(axes[0]):
            raise InputError(
                f"{name} has {len(matrix)} rows of {len(matrix) + 1} numbers, and its first column does "
                "not repeat its header; a contact matrix must be square"
            )
        axes = [axis for axis in axes if not only_count(axis) or set(axis) == set(groups or ())]
    if not axes:
        return matrix, None
    if len(axes) == 1 and counted(axes[0]) and not only_count(axes[0]):
        raise InputError(
            f"{name} has the labels {listing(axes[0])} out of order on one side; "
            "sort them, or label both the rows and the columns"
        )
    labels = as_groups(axes[0], f"{name}: the labels")
    if sums := set(labels) - set(without_totals(labels, name)):
        raise InputError(f"{name} has the group {min(sums)!r}, which is a sum of others; leave it out")
    return matrix[:, match_groups(axes[-1], labels, f"{name}: the header")], list(labels)


@public
def read_contact_matrix(
    path: PathLike,
    *,
    groups: Groups | None = None,
    population: PerGroup | None = None,
    split_evenly: bool = False,
    bands: Groups | None = None,
    transpose: bool = False,
    person: Column | None = None,
    contact: Column | None = None,
    value: Columns | None = None,
    where: Filter | None = None,
    sum_over: Columns | None = None,
    missing: float | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> ContactMatrix:
    r"""Read a contact matrix from text or Excel. The row is the person and the column the contact.

    The table is square, with or without labels, or long, with a row for each pair of groups.

    Parameters
    ----------
    path : str or path-like
        A text table or an .xlsx workbook.
    groups : list of str or of int, optional
        The groups wanted, as labels or as the ages at which they begin. They are matched by label, or by
        position for a bare matrix. By default the file's own.
    population : mapping, Series, array_like or path-like, optional
        People by age, needed where `groups` are not the file's own bands; see `ContactMatrix.regroup`.
    split_evenly : bool, default False
        Spread people evenly over a band of `population` that has to be cut.
    bands : list of str or of int, optional
        The labels of a bare matrix.
    transpose : bool, default False
        The file has the contact down the rows.
    person, contact, value : str or int, optional
        The columns of a long table, by name or counted from 1. `value` may list several to add.
    where : mapping, optional
        Keep only the rows with these values, by column.
    sum_over : str, int or list of them, optional
        Columns, such as the location, over which rows or square blocks are added.
    missing : float, optional
        The value of empty cells and absent rows, which are otherwise refused.
    sheet, delimiter, decimal, encoding : optional
        Settle what the file leaves open, as for `read_cases`.

    Returns
    -------
    ContactMatrix
        Contacts a day, of shape (person, contact). It is bare if neither file nor options name the groups.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous, the matrix is not square, an entry is missing or
        negative, or its labels are not the groups and cannot be regrouped.

    Warns
    -----
    EpifluxWarning
        If a total disagrees with its parts, or something that is added seems to be a total.

    Examples
    --------
    >>> import epiflux as ef
    >>> from pathlib import Path
    >>> _ = Path("home.csv").write_text("age,0-19,20+\n0-19,8,4\n20+,1,6\n")
    >>> home = ef.read_contact_matrix("home.csv")
    >>> home.groups, home.values.tolist()
    (('0-19', '20+'), [[8.0, 4.0], [1.0, 6.0]])
    """
    wanted = None if groups is None else as_groups(groups)
    missing = None if missing is None else as_number(missing, "missing", low=0, high=1e15)
    table = Table(path, where=where, sheet=sheet, delimiter=delimiter, decimal=decimal, encoding=encoding)
    every = range(len(table.names))
    persons = table.columns(person, "person") or table.named(_PERSON_NAMES, every)
    contacts = table.columns(contact, "contact") or table.named(_CONTACT_NAMES, every)
    strata = table.columns(sum_over, "sum_over")
    labels: list[str] | None
    if (persons and contacts) or any(option is not None for option in (person, contact, value)):
        persons_at = table.only(persons, "person", "the person's group")
        contacts_at = table.only(contacts, "contact", "the contact's group")
        values, labels = _long(table, persons_at, contacts_at, value, strata, missing)
    elif strata:
        values, labels = _stacked(table, strata, wanted, missing)
    else:
        values, labels = _square(table, wanted, missing)
    with inside(table.name):
        matrix = ContactMatrix(values.T if as_flag(transpose, "transpose") else values, groups=labels)
        if bands is not None:
            matrix = ContactMatrix(matrix, groups=as_groups(bands, "bands"))
        return matrix if wanted is None else matrix_for_groups(matrix, wanted, population, split_evenly)
