"""Protection as a function of the time since recovery, and the outcomes that it is against."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, overload

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_names, as_number, listing, show
from epiflux._base.errors import InputError
from epiflux._base.public import public

SHORTEST_TIME, LONGEST_TIME = 1e-3, 1e6
#: The settings of each built-in curve.
SETTINGS = {
    "none": (),
    "exponential": ("time_scale",),
    "sigmoidal": ("time_scale", "width"),
    "linear": ("time_scale",),
    "step": ("time_scale",),
}
#: What a fit of recovered stages leaves free.
Method: TypeAlias = Literal["free_gamma", "free_delta", "all_free"]
INFECTION = "infection"


def by_outcome(value: object, where: str) -> dict[str, Any]:
    """One value, which is for infection, or a mapping by outcome. Infection comes first."""
    if not isinstance(value, Mapping):
        return {INFECTION: value}
    names = as_names(list(value), where, most=limits.IMMUNITY_OUTCOMES)
    if INFECTION not in names:
        raise InputError(f"{where} names {listing(names)}; it must also name {INFECTION!r}")
    return {INFECTION: value[INFECTION]} | dict(value)


def as_days(value: object, where: str) -> float:
    """A time scale or a width."""
    return as_number(value, where, low=SHORTEST_TIME, high=LONGEST_TIME, days=True)


@public
@dataclass(frozen=True, init=False, repr=False)
class Waning:
    """Protection, from 0 to 1, by days since recovery. Call it for its values.

    Make one with `none`, `exponential`, `sigmoidal`, `linear`, `step` or `custom`.

    Parameters
    ----------
    *arguments, **options : object
        Never accepted.

    Attributes
    ----------
    limit : float
        The protection after an infinite time.

    Raises
    ------
    InputError
        If the class itself is called.

    Examples
    --------
    >>> import epiflux as ef
    >>> ef.Waning.linear(200)([0, 50, 300]).tolist()
    [1.0, 0.75, 0.0]
    """

    _kind: str
    _time_scale: float
    _width: float
    _function: Callable[[float], float] | None
    #: From here on the curve is at its limit.
    _horizon: float
    limit: float

    def __init__(self, *arguments: object, **options: object) -> None:
        raise InputError("make a curve with Waning.none, .exponential, .sigmoidal, .linear, .step or .custom")

    @classmethod
    def _new(cls, kind: str, time_scale: float, horizon: float, **others: object) -> Waning:
        curve = object.__new__(cls)
        vars(curve).update(
            _kind=kind, _time_scale=time_scale, _width=0.0, _function=None, _horizon=horizon, limit=0.0
        )
        vars(curve).update(others)
        return curve

    @classmethod
    def none(cls) -> Waning:
        """Full protection for ever.

        Returns
        -------
        Waning
            The curve that is always 1.
        """
        return cls._new("none", 20.0, 0.0, limit=1.0)

    @classmethod
    def exponential(cls, time_scale: float = 20) -> Waning:
        """The curve exp(−t/time_scale).

        Parameters
        ----------
        time_scale : float, default 20
            The days in which protection falls to 1/e.

        Returns
        -------
        Waning
            The curve.

        Raises
        ------
        InputError
            If `time_scale` is not from 0.001 to 1e6 days.
        """
        days = as_days(time_scale, "time_scale")
        return cls._new("exponential", days, 40 * days)

    @classmethod
    def sigmoidal(cls, time_scale: float = 20, *, width: float = 6) -> Waning:
        """The curve 1/(1 + exp((t − time_scale)/width)).

        Parameters
        ----------
        time_scale : float, default 20
            The day on which protection is one half.
        width : float, default 6
            The days in which the odds of protection fall to 1/e.

        Returns
        -------
        Waning
            The curve.

        Raises
        ------
        InputError
            If a setting is not from 0.001 to 1e6 days.
        """
        days, spread = as_days(time_scale, "time_scale"), as_days(width, "width")
        return cls._new("sigmoidal", days, days + 40 * spread, _width=spread)

    @classmethod
    def linear(cls, time_scale: float = 20) -> Waning:
        """The curve max(0, 1 − t/time_scale).

        Parameters
        ----------
        time_scale : float, default 20
            The day on which protection reaches 0.

        Returns
        -------
        Waning
            The curve.

        Raises
        ------
        InputError
            If `time_scale` is not from 0.001 to 1e6 days.
        """
        days = as_days(time_scale, "time_scale")
        return cls._new("linear", days, days)

    @classmethod
    def step(cls, time_scale: float = 20) -> Waning:
        """The curve that is 1 before `time_scale`, and 0 from then on.

        Parameters
        ----------
        time_scale : float, default 20
            The days for which protection lasts.

        Returns
        -------
        Waning
            The curve.

        Raises
        ------
        InputError
            If `time_scale` is not from 0.001 to 1e6 days.
        """
        days = as_days(time_scale, "time_scale")
        return cls._new("step", days, days)

    @classmethod
    def custom(cls, function: Callable[[float], float], *, limit: float | None = None) -> Waning:
        """A curve of your own.

        Parameters
        ----------
        function : callable
            The protection, from 0 to 1, at one time in days.
        limit : float, optional
            The value at which it settles; by default its value at infinity.

        Returns
        -------
        Waning
            The curve.

        Raises
        ------
        InputError
            If the function leaves 0 to 1, or does not settle at its limit.
        """
        if not callable(function):
            raise InputError(f"the waning function is {show(function)}; it must be a function of time")
        times, values = _survey(function)
        final = _limit(function, values) if limit is None else as_number(limit, "limit", low=0, high=1)
        gaps = np.abs(values - final)
        # t·gap² is the contribution to the fit's integral around time t.
        weights = times * gaps**2
        if gaps[-1] > 1e-9 and weights[-1] > 1e-6 * weights.max():
            raise InputError(
                f"the waning function is {values[-1]:.6g} on day {times[-1]:.3g}; "
                f"it must have settled at its limit of {final:.6g} by then"
            )
        unsettled = np.flatnonzero(gaps > 1e-9)
        if not unsettled.size:
            return cls._new("custom", 20.0, 0.0, _function=function, limit=final)
        horizon = times[min(unsettled[-1] + 1, len(times) - 1)]
        time_scale = np.clip(times[gaps >= gaps.max() / math.e][-1], SHORTEST_TIME, LONGEST_TIME)
        return cls._new("custom", float(time_scale), float(horizon), _function=function, limit=final)

    @overload
    def __call__(self, time: float) -> float: ...
    @overload
    def __call__(self, time: npt.ArrayLike) -> Array: ...
    def __call__(self, time: npt.ArrayLike) -> float | Array:
        """The protection some time after recovery.

        Parameters
        ----------
        time : float or array_like
            Days since recovery.

        Returns
        -------
        float or ndarray
            Values from 0 to 1, in the shape of `time`.

        Raises
        ------
        InputError
            If a time is negative.
        """
        times = as_array(time, "time", low=0, infinite=True)
        values = np.array([self._at(each) for each in times.ravel().tolist()]).reshape(times.shape)
        return values if times.ndim else float(values)

    def _at(self, time: float) -> float:
        if self._function is not None:
            return _value(self._function, time) if time <= self._horizon else self.limit
        match self._kind:
            case "exponential":
                return math.exp(-time / self._time_scale)
            case "sigmoidal":
                return 1 / (1 + math.exp(min((time - self._time_scale) / self._width, 700)))
            case "linear":
                return max(0.0, 1 - time / self._time_scale)
            case "step":
                return float(time < self._time_scale)
        return 1.0

    @property
    def _duration(self) -> float:
        """The days over which the curve does most of its changing."""
        return max(self._time_scale, self._width)

    def __repr__(self) -> str:
        if self._function is not None:
            return f"Waning.custom({show(self._function)}, limit={self.limit:g})"
        settings = (f"{name}={getattr(self, '_' + name):g}" for name in SETTINGS[self._kind])
        return f"Waning.{self._kind}({', '.join(settings)})"


def _value(function: Callable[[float], float], time: float) -> float:
    # Overflow on the way to a limit, as in 1/(1 + exp(t)), is harmless.
    with np.errstate(over="ignore"):
        value = function(time)
    if not (isinstance(value, float) and 0 <= value <= 1):
        where = f"the waning function on day {time:.6g}"
        value = float(value) if isinstance(value, bool | np.bool_) else value
        value = as_number(value, where)
        if not -1e-12 <= value <= 1 + 1e-12:
            raise InputError(f"{where} is {value:g}; protection must be from 0 to 1 at all times")
    return min(max(float(value), 0.0), 1.0)


def _survey(function: Callable[[float], float]) -> tuple[Array, Array]:
    """The function from day 0 to day 1e10, or to where `math.exp` and its like overflow."""
    times = np.append(0, np.geomspace(1e-4, 1e10, 1401))
    values = [_value(function, 0.0)]
    for time in times[1:].tolist():
        try:
            values.append(_value(function, time))
        except OverflowError:
            break
    return times[: len(values)], np.array(values)


def _limit(function: Callable[[float], float], values: Array) -> float:
    if len(values) > 5 and np.ptp(values[-5:]) < 1e-15:
        return float(values[-1]) if values[-1] > 1e-15 else 0.0
    try:
        with np.errstate(all="ignore"):
            return _value(function, math.inf)
    except (ArithmeticError, ValueError):
        raise InputError("the waning function has no value from 0 to 1 at infinity; give its limit") from None
