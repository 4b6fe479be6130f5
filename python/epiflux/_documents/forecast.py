"""The `forecast` table of a scenario file."""

from __future__ import annotations

import dataclasses
from typing import Any

from pydantic import Field, create_model

from epiflux._base import fields
from epiflux._tasks.forecast.options import ForecastOptions


def forecast_table() -> type[fields.Table]:
    """The cases, and the options of `Scenario.forecast`."""
    cases = Field(None, description="A file, or a table with file and the options of read_cases")
    keys: dict[str, Any] = {"cases": (fields.FileOrTable, cases)}
    for option in dataclasses.fields(ForecastOptions):
        kind = option.metadata["kind"]
        described = Field(option.default, description=option.metadata["text"].capitalize())
        keys[option.name] = (getattr(fields, kind) if isinstance(kind, str) else kind, described)
    return create_model(
        "ForecastTable", __base__=fields.Table, __doc__="The settings of `epiflux forecast`.", **keys
    )
