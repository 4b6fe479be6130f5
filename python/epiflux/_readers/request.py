"""What a user asks of a table of counts over time."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

from epiflux._base.checks import PerGroup, as_flag, as_number, index_of, show
from epiflux._base.errors import InputError
from epiflux._readers.table import Column, Columns
from epiflux._readers.weeks import CALENDARS, Weeks

OverGaps: TypeAlias = Literal["keep", "drop"]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `read_cases`, checked. With `doses`, a day without a row is a day without doses."""

    doses: bool
    groups: Sequence[str] | None
    population: PerGroup | None
    split_evenly: bool
    time: Columns | None
    weeks: Weeks | None
    group: Column | None
    variant: Column | None = None
    value: Columns | None
    columns: Columns | None
    sum_over: Columns | None
    line_list: bool
    cumulative: bool
    over_gaps: OverGaps | None = None
    missing: float | None
    day_first: bool | None
    date_format: str | None

    def __post_init__(self) -> None:
        as_flag(self.split_evenly, "split_evenly")
        as_flag(self.line_list, "line_list")
        as_flag(self.cumulative, "cumulative")
        if self.day_first is not None:
            as_flag(self.day_first, "day_first")
        if self.missing is not None:
            as_number(self.missing, "missing", low=0, high=1e15)
        if self.missing and (self.cumulative or self.line_list):
            kind = "running totals" if self.cumulative else "a line list"
            raise InputError(f"missing is {show(self.missing)}; for {kind} it can only be 0")
        if self.over_gaps is not None:
            index_of("choice", self.over_gaps, get_args(OverGaps), where="over_gaps")
            if not self.cumulative or self.missing is not None:
                raise InputError("over_gaps is for gaps in running totals; give cumulative, and no missing")
        if not isinstance(self.date_format, str | None):
            raise InputError(f'date_format is {show(self.date_format)}; it must be text, like "%d/%m/%Y"')
        if self.weeks is not None and not (isinstance(self.weeks, str) and self.weeks in CALENDARS):
            raise InputError(f'weeks is {show(self.weeks)}; it must be "iso" or "cdc"')
        if self.weeks is not None and self.date_format is not None:
            raise InputError("give weeks for a year with a week, or date_format for dates, not both")
        if self.line_list and (self.names_counts or self.cumulative):
            raise InputError(
                "line_list counts the rows, so it takes no value, columns or cumulative; "
                "to add up the counts of several rows, give sum_over in its place"
            )

    @property
    def names_counts(self) -> bool:
        """Whether the user has said which columns hold the counts."""
        return self.value is not None or self.columns is not None
