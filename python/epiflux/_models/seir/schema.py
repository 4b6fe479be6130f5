"""The keys that a SEIR scenario adds to the schema."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from epiflux._base import fields
from epiflux._base.fields import NUMBER, NUMBERS, ROWS, Table, any_of
from epiflux._models.seir.waning.curve import Method

_Numbers = Annotated[Any, any_of(NUMBER, NUMBERS)]
_Protection = Annotated[Any, any_of({"type": ["number", "string"]}, NUMBERS)]
_Matrix = Annotated[Any, any_of(ROWS, {"type": "object"})]


class SeirStages(Table):
    """The number of stages of each kind."""

    exposed: fields.Integer = 1
    infectious: fields.Integer = 1
    recovered: fields.Integer = Field(None, description="By default as many as immunity.protection has, or 1")


class SeirVariant(Table):
    """A variant."""

    name: str
    relative_infection_risk: fields.Number = 1
    introduction: fields.Time = Field(None, description="It infects nobody before then")


class SeirCurve(Table):
    """The protection in each recovered stage, or a curve to which it is fitted."""

    protection: _Numbers = None
    curve: Literal["none", "exponential", "sigmoidal", "linear", "step"] | None = None
    time_scale: fields.Number = 20
    width: fields.Number = 6


class SeirImmunity(SeirCurve):
    """Protection against infection and its waning, given stage by stage or as a curve."""

    waning_rates: _Numbers = None
    method: Method = "free_gamma"
    monotone_penalty: fields.Number = 0
    spread_penalty: fields.Number = 0
    outcomes: dict[str, SeirCurve] | None = None


class SeirSeason(Table):
    """How transmission changes over the year."""

    model: Literal["constant", "table", "cosine", "temperature"]
    reference_date: fields.Date = Field(None, description="Where the season is 1; by default the start date")
    peak: fields.Number = Field(None, description="Days into the year")
    scale: fields.Number = Field(None, description="The share by which transmission is lower in summer")
    times: list[fields.Time] | None = None
    values: _Numbers = None
    period: fields.Number = None
    version: fields.Integer = 1
    temperatures: fields.FileOrTable = Field(
        None, description="Daily maxima in °C: a file, or times and values"
    )


class SeirOutcome(Table):
    """A weighted sum of infections or states: a risk, or weights by compartment."""

    risk: fields.PerGroup = None
    protection: _Protection = None
    infections: dict[str, fields.PerGroup] | None = None
    states: dict[str, fields.PerGroup] | None = None
    delay: _Numbers = Field(0, description="Days, or the shares that are 0, 1, 2, … days late")


_TABLES = "A table with times and values, or one by variant"

FIELDS: dict[str, Any] = {
    "stages": (SeirStages | None, None),
    "variants": (list[SeirVariant] | None, None),
    "cross_immunity": (_Matrix, Field(None, description="Row: the past variant. Column: the infecting one")),
    "malthusian_matching": (bool, True),
    "immunity": (SeirImmunity | None, None),
    "season": (SeirSeason | None, None),
    "imports": (dict[str, Any] | None, Field(None, description=_TABLES)),
    "added_infectious": (dict[str, Any] | None, Field(None, description=_TABLES)),
    "outcomes": (dict[str, SeirOutcome] | None, None),
}
