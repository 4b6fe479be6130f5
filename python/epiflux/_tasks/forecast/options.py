"""The one list of a forecast's options, from which its table in scenario files and its flags are made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, get_args

from epiflux._base import limits
from epiflux._base.checks import PerGroup, as_flag, as_integer, as_number, index_of
from epiflux._base.dates import TimeLike
from epiflux._labels.labelled import by_group

Gaps: TypeAlias = Literal["refuse", "interpolate"]
Method: TypeAlias = Literal["derivative", "eigenvalue"]
#: What `by` may split observables into.
STRATA = ("group", "variant")


def _option(default: Any, kind: object, text: str) -> Any:
    """`kind` is what a file or a flag holds: bool, the type of the choices, or a name in `_base.fields`."""
    return dataclasses.field(default=default, metadata={"kind": kind, "text": text})


@dataclasses.dataclass
class ForecastOptions:
    """The keywords of `Scenario.forecast`."""

    days: int = _option(28, "Integer", "how far to forecast")
    until: TimeLike | None = _option(None, "Time", "the last observation to use")
    reporting_fraction: PerGroup = _option(1, "PerGroup", "the share of infections that is counted")
    rate_per: float | None = _option(None, "Number", "the cases are rates per so many people")
    gaps: Gaps = _option("refuse", Gaps, "what to do about missing counts")
    weekdays: bool = _option(True, bool, "take out the pattern of the week")
    match_growth: bool = _option(False, bool, "scale transmission to the growth of the last two weeks")
    method: Method = _option("derivative", Method, "how the state is found")
    fit_days: int = _option(21, "Integer", "the last days, to which the trend is fitted")
    polynomial_order: int = _option(3, "Integer", "the order of the trend")
    derivative_order: int = _option(2, "Integer", "the highest derivative of the trend that is used")
    ei_rs_balance: float = _option(
        1, "Number", "who makes up each group's size: 0 the infected, 1 the others"
    )

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> ForecastOptions:
        """From all the arguments of a call."""
        return cls(**{option.name: arguments[option.name] for option in dataclasses.fields(cls)})

    def checked(self, groups: tuple[str, ...]) -> ForecastOptions:
        index_of("choice", self.gaps, get_args(Gaps), where="gaps")
        index_of("method", self.method, get_args(Method))
        order = as_integer(self.polynomial_order, "polynomial_order", high=limits.TREND_ORDER)
        return dataclasses.replace(
            self,
            days=as_integer(self.days, "days", high=limits.FORECAST_DAYS),
            reporting_fraction=by_group(
                self.reporting_fraction, groups, "reporting_fraction", above=0, high=1
            ),
            rate_per=None if self.rate_per is None else as_number(self.rate_per, "rate_per", above=0),
            weekdays=as_flag(self.weekdays, "weekdays"),
            match_growth=as_flag(self.match_growth, "match_growth"),
            fit_days=as_integer(self.fit_days, "fit_days", low=max(order + 1, 2), high=limits.FORECAST_DAYS),
            polynomial_order=order,
            derivative_order=as_integer(self.derivative_order, "derivative_order", high=limits.TREND_ORDER),
            ei_rs_balance=as_number(self.ei_rs_balance, "ei_rs_balance", low=0, high=1),
        )
