"""Observations as users give them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from epiflux._base import limits
from epiflux._base.checks import PerGroup, as_number, index_of, one_or_more, show
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._base.value import FrozenMap, Value
from epiflux._labels.containers import as_pandas

if TYPE_CHECKING:
    import pandas as pd

Likelihood: TypeAlias = Literal["gaussian", "poisson", "negative_binomial"]
Names: TypeAlias = str | Iterable[str]
Data: TypeAlias = "pd.Series[Any] | pd.DataFrame"


def check_likelihood(name: object) -> None:
    index_of("likelihood", name, get_args(Likelihood))


def _groups(groups: Any) -> Any:
    if isinstance(groups, Mapping):
        return FrozenMap(
            {str(key): one_or_more(each, f"groups.{key}", most=limits.GROUPS) for key, each in groups.items()}
        )
    return None if groups is None else one_or_more(groups, "groups", most=limits.GROUPS)


@public
class Observed(Value):
    """A series of observations with its options, for `Scenario.fit` in place of a bare pandas object.

    Each argument is kept as an attribute of the same name.

    Parameters
    ----------
    data : Series or DataFrame
        Indexed by day or date. A DataFrame has a column for each observed group. NaN is missing.
    output : str or iterable of str, optional
        The compartment or flow that was observed, or several to add. By default the series' name in
        `observed`.
    groups : str, iterable of str or mapping, optional
        The groups that a Series sums (by default all), or a mapping from columns to those they sum.
    interval : float or "previous", optional
        The days that each amount of a flow covers, up to its time. By default the rows' even spacing.
        "previous" reaches back to the report before, however far.
    shift : float, default 0
        Days added to every time: 7 for weeks that carry the date on which they begin, -5 for reports that
        come five days late.
    reporting : float or array_like of shape (group,), optional
        The known fraction that is observed, by default all. To estimate it, put "reporting.NAME" among the
        fit's parameters instead.
    likelihood : {"gaussian", "poisson", "negative_binomial"}, optional
        In place of the fit's own.
    sd : float, Series or DataFrame, optional
        The Gaussian's known standard deviation: a number, or labelled like `data`. By default estimated.
    dispersion : float, optional
        The negative binomial's known k, in the variance mean + mean² / k. By default estimated.

    Raises
    ------
    InputError
        If `data` is no table, or an option is not allowed. What depends on the scenario, the fit checks.

    Examples
    --------
    Half of all arrivals are reported, on average 70 a week, so 20 arrive a day:

    >>> import epiflux as ef
    >>> import pandas as pd
    >>> structure = ef.Structure(["A", "B"], [ef.Flow("A", "B", "rate", absolute=True)], infected=["B"])
    >>> scenario = ef.Scenario(ef.FlowModel(structure, rate=1), {"A": 1000}, end=21)
    >>> weekly = ef.Observed(pd.Series([72, 65, 73], index=[7, 14, 21]), interval=7, reporting=0.5)
    >>> fit = scenario.fit({"A->B": weekly}, {"rate": (0, 40)}, "poisson")
    >>> round(fit.parameters["rate"], 3)
    20.0
    """

    data: Data
    output: tuple[str, ...] | None
    groups: tuple[str, ...] | Mapping[str, tuple[str, ...]] | None
    interval: float | Literal["previous"] | None
    shift: float
    reporting: PerGroup | None
    likelihood: Likelihood | None
    sd: float | Data | None
    dispersion: float | None

    def __init__(
        self,
        data: Data,
        *,
        output: Names | None = None,
        groups: Names | Mapping[str, Names] | None = None,
        interval: float | Literal["previous"] | None = None,
        shift: float = 0,
        reporting: PerGroup | None = None,
        likelihood: Likelihood | None = None,
        sd: float | Data | None = None,
        dispersion: float | None = None,
    ) -> None:
        import pandas as pd

        data, sd = as_pandas(data, "the data"), as_pandas(sd, "sd")
        if not isinstance(data, pd.Series | pd.DataFrame):
            raise InputError(
                f"the data are {show(data)}; they must be a pandas Series or DataFrame indexed by day or "
                "date, like pandas.Series([3, 8, 26], index=[1, 2, 3])"
            )
        if likelihood is not None:
            check_likelihood(likelihood)
        if isinstance(interval, str):
            if interval != "previous":
                raise InputError(f'interval is {show(interval)}; it must be a number of days, or "previous"')
        elif interval is not None:
            interval = as_number(interval, "interval", above=0, high=limits.TIME, days=True)
        if isinstance(sd, pd.Series | pd.DataFrame):
            sd = sd.copy()
        elif sd is not None:
            sd = as_number(sd, "sd", low=1e-100, high=1e100)
        if dispersion is not None:
            dispersion = as_number(dispersion, "dispersion", above=0, high=1e12)
        self._set(
            data=data.copy(),
            output=None if output is None else one_or_more(output, "output", most=limits.COMPARTMENTS),
            groups=_groups(groups),
            interval=interval,
            shift=as_number(shift, "shift", low=-limits.TIME, high=limits.TIME, days=True),
            reporting=reporting,
            likelihood=likelihood,
            sd=sd,
            dispersion=dispersion,
        )

    # pandas objects compare entry by entry.
    __eq__ = object.__eq__
