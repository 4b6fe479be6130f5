"""The `ensemble` table of a scenario file, and its distributions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from epiflux._base import fields
from epiflux._base.checks import as_number, check_keys, index_of, show
from epiflux._base.errors import InputError
from epiflux._base.fields import Table
from epiflux._documents.syntax import joined_names
from epiflux._tasks.ensemble.options import Sampling

_KIND = "distribution"
#: Each distribution's required keys, and its optional ones.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "uniform": (("low", "high"), ()),
    "loguniform": (("low", "high"), ()),
    "triangular": (("low", "mode", "high"), ()),
    "normal": (("mean", "sd"), ("low", "high")),
    "lognormal": (("mean", "sd"), ()),
    "gamma": (("mean", "sd"), ()),
    "beta": (("mean", "sd"), ()),
}

_NUMBERS = dict.fromkeys(("low", "mode", "high", "mean", "sd"), fields.NUMBER)
_TABLE = {"type": "object", "properties": {_KIND: {"enum": list(_KEYS)}, **_NUMBERS}}
_Varied = Annotated[Any, fields.any_of(_TABLE, {"type": ["array", "number"]})]


class EnsembleTable(Table):
    """What `epiflux ensemble` runs."""

    parameters: dict[str, _Varied] = Field(description="By name, a distribution or a value for each member")
    members: fields.Integer = Field(None, description="The number of draws")
    seed: fields.Integer = 0
    sampling: Sampling = "random"
    outputs: fields.Names = Field(None, description="Compartments and flows; by default all compartments")
    sum_groups: bool = True
    quantiles: list[fields.Number] | None = None


def _distribution(table: Mapping[str, Any], where: str) -> Any:
    from scipy import stats

    if _KIND not in table:
        raise InputError(f'{where} is {show(table)}; it must name a distribution: {_KIND} = "uniform"')
    kind = list(_KEYS)[index_of(_KIND, table[_KIND], list(_KEYS), where=where)]
    required, optional = _KEYS[kind]
    check_keys(table, where, [_KIND, *required], optional)

    def number(key: str, default: float = math.nan, **bounds: Any) -> float:
        return as_number(table[key], f"{where}.{key}", **bounds) if key in table else default

    low = number("low", -math.inf, above=0 if kind == "loguniform" else None)
    high = number("high", math.inf, above=low)
    if kind == "uniform":
        return stats.uniform(low, high - low)
    if kind == "loguniform":
        return stats.loguniform(low, high)
    if kind == "triangular":
        return stats.triang((number("mode", low=low, high=high) - low) / (high - low), low, high - low)
    mean, sd = number("mean", above=None if kind == "normal" else 0), number("sd", above=0)
    if kind == "normal":
        return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
    if not 1e-8 <= sd / mean <= 1e8:
        raise InputError(f"{where}.sd is {sd:g}; it must be from 1e-8 to 1e8 times the mean, {mean:g}")
    spread = (sd / mean) ** 2
    if kind == "lognormal":
        return stats.lognorm(math.sqrt(math.log1p(spread)), scale=mean / math.sqrt(1 + spread))
    if kind == "gamma":
        return stats.gamma(1 / spread, scale=mean * spread)
    if (size := (1 - mean) / mean / spread - 1) <= 0:
        raise InputError(
            f"{where} has the mean {mean:g} and the sd {sd:g}; a beta distribution needs a mean below 1 "
            "and an sd below sqrt(mean * (1 - mean))"
        )
    return stats.beta(mean * size, (1 - mean) * size)


def read_parameters(table: Mapping[str, Any]) -> dict[str, Any]:
    """What `run_ensemble` takes."""
    where = "ensemble.parameters"
    return {
        name: _distribution(value, f"{where}.{name}") if isinstance(value, Mapping) else value
        for name, value in joined_names(table, where, {_KIND, *_NUMBERS}).items()
    }
