"""The protection of each recovered stage, and the rates between the stages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, frozen, index_of, show
from epiflux._base.errors import InputError, inside
from epiflux._base.public import public
from epiflux._inputs.phase_type.occupancy import expected_value
from epiflux._inputs.phase_type.validation import FASTEST_RATE
from epiflux._models.seir.waning.curve import INFECTION, Method, Waning, by_outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._base.files import PathLike

Curve: TypeAlias = Waning | Callable[[float], float]


def _as_protection(value: object) -> dict[str, Array]:
    protection = {}
    for outcome, given in by_outcome(value, "protection").items():
        name = "protection" if outcome == INFECTION else f"protection[{outcome!r}]"
        values = protection[outcome] = np.atleast_1d(as_array(given, name, low=0, high=1))
        if values.ndim != 1 or not 1 <= values.size <= limits.PHASES:
            raise InputError(f"{name} is {show(given)}; it must be a list of 1 to {limits.PHASES} numbers")
        if values.size != (stages := protection[INFECTION].size):
            raise InputError(
                f"{name} has {values.size} values; it must have one for each of the {stages} stages"
            )
    return protection


def _as_rates(value: object, stages: int) -> Array:
    rates = as_array(value, "waning_rates", low=0, high=FASTEST_RATE)
    if stages == 1 and rates.size:
        raise InputError(
            f"waning_rates is {show(value)}, but nobody leaves the only stage; "
            "give protection for two stages or more, or no rates"
        )
    if rates.shape not in ((), (stages - 1,)):
        raise InputError(
            f"waning_rates is {show(value)}; it must be one number, "
            f"or one for each stage but the last, {stages - 1} in all"
        )
    return frozen(np.full(stages - 1, rates))


@public
class Immunity:
    """Recovered stages: the protection in each, and the rate a day from each to the next.

    Call it with days since recovery for the mean protection then.

    Parameters
    ----------
    protection : array_like (stage,) or mapping
        The protection against infection, from 0 to 1, or such lists by outcome, "infection" among them.
    waning_rates : float or array_like (stage - 1,), optional
        The rate a day out of each stage but the last. A single stage takes none.
    where : str, optional
        What any error message starts with.

    Raises
    ------
    InputError
        If a value is out of range, or the lengths do not agree.

    Examples
    --------
    >>> import epiflux as ef
    >>> immunity = ef.Immunity([1, 0], 1 / 100)
    >>> round(immunity(100), 4)  # 1/e
    0.3679
    """

    __slots__ = ("_distances", "_objective", "_outlines", "_protection", "_waning_rates")

    def __init__(
        self,
        protection: npt.ArrayLike | Mapping[str, npt.ArrayLike],
        waning_rates: npt.ArrayLike = (),
        *,
        where: str = "",
    ) -> None:
        with inside(where):
            self._protection = _as_protection(protection)
            self._waning_rates = _as_rates(waning_rates, self.stages)
        self._objective: float | None = None
        self._distances: dict[str, float] = {}
        # Points of the fitted curves: a user's function may not pickle, and a model must.
        self._outlines: dict[str, tuple[Array, Array]] = {}

    @classmethod
    def fit(
        cls,
        curves: Curve | Mapping[str, Curve],
        /,
        *,
        stages: int,
        method: Method = "free_gamma",
        monotone_penalty: float = 0,
        spread_penalty: float = 0,
    ) -> Immunity:
        """The stages whose mean protection is nearest to a curve, or to several by outcome.

        Parameters
        ----------
        curves : Waning, callable or mapping
            The protection against infection by days since recovery, or curves by outcome, "infection" among
            them. The last stage takes each curve's limit.
        stages : int
            The number of recovered stages.
        method : {"free_gamma", "free_delta", "all_free"}, default "free_gamma"
            "free_gamma" fits the protection and one shared rate, "free_delta" the rates between evenly
            spaced protection, and "all_free" both.
        monotone_penalty : float, default 0
            The weight of rises of protection from stage to stage.
        spread_penalty : float, default 0
            The weight of unequal rates and uneven spacing.

        Returns
        -------
        Immunity
            The stages, whose `distances` and `objective` say how good the fit is.

        Raises
        ------
        InputError
            If an option is out of range, or a function leaves 0 to 1 or does not settle.

        Warns
        -----
        EpifluxWarning
            If a curve wanes but there is only one stage.

        Examples
        --------
        Two stages match an exponential curve exactly:

        >>> import epiflux as ef
        >>> immunity = ef.Immunity.fit(ef.Waning.exponential(100), stages=2)
        >>> immunity.protection.round(3).tolist(), immunity.waning_rates.round(4).tolist()
        ([1.0, 0.0], [0.01])
        """
        penalties = {"monotone_penalty": monotone_penalty, "spread_penalty": spread_penalty}
        return Immunity._fitted(curves, stages, "", method=method, **penalties)

    @staticmethod
    def _fitted(curves: object, stages: object, where: str, **options: object) -> Immunity:
        from epiflux._models.seir.waning.fitting import fit_stages

        with inside(where):
            found = fit_stages(curves, stages, where, **options)
        immunity = Immunity(found.protection, found.waning_rates)
        immunity._objective, immunity._distances = found.objective, found.distances
        immunity._outlines = found.outlines
        return immunity

    @property
    def stages(self) -> int:
        """The number of recovered stages."""
        return len(self.protection)

    @property
    def protection(self) -> Array:
        """The protection against infection, from 0 to 1: (stage,)."""
        return self._protection[INFECTION]

    @property
    def waning_rates(self) -> Array:
        """The rate a day from each stage to the next: (stage - 1,)."""
        return self._waning_rates

    @property
    def outcomes(self) -> tuple[str, ...]:
        """What the stages protect against, "infection" first."""
        return tuple(self._protection)

    @property
    def objective(self) -> float | None:
        """What the fit minimised, the distances plus the penalties; None if not fitted."""
        return self._objective

    @property
    def distances(self) -> dict[str, float]:
        """By outcome, the root of the integrated squared gap to the fitted curve; empty if not fitted."""
        return dict(self._distances)

    def protection_against(self, outcome: str) -> Array:
        """The protection against an outcome in each stage.

        Parameters
        ----------
        outcome : str
            One of `outcomes`.

        Returns
        -------
        ndarray (stage,)
            Values from 0 to 1.

        Raises
        ------
        InputError
            If the outcome is unknown.
        """
        index_of("outcome", outcome, self.outcomes)
        return self._protection[outcome]

    @overload
    def __call__(self, time: float, *, outcome: str = ...) -> float: ...
    @overload
    def __call__(self, time: npt.ArrayLike, *, outcome: str = ...) -> Array: ...
    def __call__(self, time: npt.ArrayLike, *, outcome: str = INFECTION) -> float | Array:
        """The mean protection of those who recovered some time ago, without reinfection.

        Parameters
        ----------
        time : float or array_like
            Days since recovery.
        outcome : str, default "infection"
            One of `outcomes`.

        Returns
        -------
        float or ndarray
            Values from 0 to 1, in the shape of `time`.

        Raises
        ------
        InputError
            If a time is negative, or the outcome is unknown.
        """
        protection = self.protection_against(outcome)
        times = as_array(time, "time", low=0, infinite=True)
        # Nobody gets past a stage whose rate is 0.
        reached = int(np.argmin(np.append(self._waning_rates, 0) > 0)) + 1
        rates = self._waning_rates[: reached - 1]
        generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))
        values = expected_value(np.eye(1, reached)[0], generator, protection[:reached], times).clip(0, 1)
        return values if times.ndim else float(values)

    def plot(self, *, ax: Axes | None = None, file: PathLike | None = None) -> Figure:
        """Draw the mean protection against each outcome, and as dashed lines the curves of a fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        file : str or path, optional
            Where to save the figure, which then needs no display. The ending gives the format.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        Raises
        ------
        InputError
            If `ax` or `file` cannot be used.
        ImportError
            If matplotlib is not installed.
        """
        from epiflux._canvas.canvas import Canvas, plain

        canvas = Canvas(1, ax=ax, file=file)
        (axes,) = canvas.axes
        rates = self.waning_rates
        times = np.linspace(0, 3 * (1 / rates[rates > 1e-12]).sum() or 365, 400)
        legend = {}
        for outcome in self.outcomes:
            outline = self._outlines.get(outcome)
            times = outline[0] if outline else times
            label = f"{outcome}: {self.stages} stage{'s' * (self.stages != 1)}"
            (line,) = axes.plot(times, self(times, outcome=outcome), label=plain(label))
            legend[label] = line
            if outline:
                label = f"{outcome}: curve"
                (legend[label],) = axes.plot(*outline, "--", color=line.get_color(), label=plain(label))
        axes.set(xlabel="days since recovery", ylim=(-0.03, 1.03))
        return canvas.finish(legend=legend, quantity="protection")

    def _key(self) -> tuple[object, ...]:
        protection = frozenset((outcome, *values.tolist()) for outcome, values in self._protection.items())
        return protection, *self._waning_rates.tolist()

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Immunity) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> tuple[Any, ...]:
        return self._protection, self._waning_rates, self._objective, self._distances, self._outlines

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # Unpickled arrays are writeable; the constructor makes read-only copies.
        Immunity.__init__(self, *state[:2])
        self._objective, self._distances, self._outlines = state[2:]

    def __repr__(self) -> str:
        lists = {outcome: values.tolist() for outcome, values in self._protection.items()}
        return f"Immunity({lists if len(lists) > 1 else lists[INFECTION]}, {self._waning_rates.tolist()})"
