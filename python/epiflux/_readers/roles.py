"""What each column of a table of counts over time is for."""

from __future__ import annotations

from typing import NamedTuple

from epiflux._base.checks import listing
from epiflux._base.errors import InputError
from epiflux._labels.ages import parse_band, parse_bands
from epiflux._readers.header import TIME_NAMES
from epiflux._readers.parts import columns_for_groups, is_whole, warn_of_named_totals
from epiflux._readers.regroup import without_totals
from epiflux._readers.request import Request
from epiflux._readers.table import Table, as_label
from epiflux._readers.times import TimeColumns, check_rows_are_days, find_times
from epiflux._readers.units import check_years

LINE_LIST_HINT = ". If each row is one case or dose, give line_list=true"


class Roles(NamedTuple):
    """Columns by position. Without a column of groups, the names of the `series` stand for the groups."""

    time: TimeColumns
    group: int | None
    variants: list[int]
    strata: list[int]
    #: Each series, with the columns that add up to it.
    series: dict[str, list[int]]

    @property
    def labelled(self) -> list[int]:
        """The columns that tell the rows of one time apart."""
        return ([] if self.group is None else [self.group]) + self.variants + self.strata

    @property
    def counted(self) -> list[int]:
        """The columns of counts."""
        in_series = [at for columns in self.series.values() for at in columns]
        return self.time.columns if self.time.in_header else in_series


def _unnamed_series(table: Table, request: Request, free: list[int]) -> dict[str, int]:
    """The columns of numbers in a wide table, without their totals."""
    groups = request.groups
    # A column that is a group by its heading is read whatever it holds, so that it is refused.
    numeric = [
        at
        for at in free
        if (table.has_header and parse_band(table.names[at]))
        or table.names[at] in (groups or ())
        or (table.holds_numbers(at) and not table.holds_dates(at))
    ]
    if not numeric:
        raise InputError(
            f"{table.name} has no column of numbers; its columns are {listing(table.names)}{LINE_LIST_HINT}"
        )
    if len(numeric) == 1 and table.names[numeric[0]] not in (groups or ()):
        table.check_holds_values(numeric[0], hint=LINE_LIST_HINT)
    positions = table.headings(numeric, stacked=True)
    if groups is None:
        kept = without_totals(positions, table.name)
        if not any(map(parse_band, kept)):
            # Beside other named series "total cases" is a series of its own, and so is a total beside one.
            kept = [label for label in positions if label in kept or " " in label or len(kept) == 1]
    elif table.has_header or len(groups) == 1:
        kept = columns_for_groups(table, positions, groups)
    else:
        kept = list(positions)
    return {label: positions[label] for label in kept}


def _named_series(table: Table, request: Request) -> dict[str, list[int]]:
    """For groups of ages, the columns under one age are added, in whichever row of the header it stands."""
    by_age = len(request.groups or ()) > 1 and parse_bands(request.groups or ())
    stacks = table.stacked_headings()
    series: dict[str, list[int]] = {}
    for label, at in table.headings(table.columns(request.columns, "columns"), stacked=True).items():
        ages = [as_label(cell) for cell in stacks[at] if by_age and parse_band(cell)]
        series.setdefault(ages[-1] if ages else label, []).append(at)
    for columns in series.values():
        warn_of_named_totals(table, columns)
    return series


def _wide_series(table: Table, request: Request, free: list[int]) -> dict[str, list[int]]:
    if request.value is not None:
        if request.columns is not None:
            raise InputError(f"{table.name}: give value for one series or columns for several, not both")
        values = table.columns(request.value, "value")
        if len(values) > 1 and len(request.groups or ()) > 1:
            raise InputError(
                f"{table.name}: value adds its columns up to one series; for several groups, name them with "
                "columns in its place, or name the column of labels with group"
            )
        positions = {" + ".join(table.names[at] for at in values): values}
    elif request.columns is not None:
        positions = _named_series(table, request)
    else:
        positions = {label: [at] for label, at in _unnamed_series(table, request, free).items()}
    if not table.has_header and request.groups is not None and len(request.groups) not in (1, len(positions)):
        raise InputError(
            f"{table.name} has {len(positions)} columns of numbers and no header, for {len(request.groups)} "
            f"groups ({listing(request.groups)}); add a header, or choose columns by number with time and "
            "columns"
        )
    return positions


def find_roles(table: Table, request: Request) -> Roles:
    """The roles that the options name, and those that the table leaves in no doubt."""
    time = find_times(table, request)
    strata = table.columns(request.sum_over, "sum_over")
    chosen = table.columns(request.value, "value") + table.columns(request.columns, "columns")
    variants = table.columns(request.variant, "variant")[:1]
    if not variants and not request.doses:
        taken = [*time.columns, *strata, *table.columns(request.group, "group")]
        variants = table.named({"variant"}, table.others(taken))[:1]
    group = table.group_column(request.group, table.others([*time.columns, *strata, *variants, *chosen]))
    roles = Roles(time, group, variants, strata, {"doses" if request.doses else "cases": []})
    taken = [*time.columns, *roles.labelled]
    if len({*taken, *chosen}) < len(taken) + len(chosen):
        raise InputError(f"{table.name}: one column is given two roles; each option must name another")
    if group is not None:
        check_years(table, group, request.groups, by_row=request.line_list)
    if time.in_header or request.line_list:
        return roles
    if request.value is not None or is_whole(request.groups):
        warn_of_named_totals(table, chosen)
    free = table.others([*taken, *table.filtered, *table.named(TIME_NAMES, table.others(taken))])
    if not time.columns:
        check_rows_are_days(table, roles.labelled)
    if group is None:
        return roles._replace(series=_wide_series(table, request, free))
    if request.columns is not None:
        raise InputError(
            f"{table.name} has its groups in the column {table.names[group]!r}; give value, not columns"
        )
    return roles._replace(series={"": table.value_columns(request.value, free, hint=LINE_LIST_HINT)})
