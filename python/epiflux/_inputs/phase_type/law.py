"""The phase-type distribution as a value."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_integer, index_of, show
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._inputs.phase_type.occupancy import expected_value
from epiflux._inputs.phase_type.report import FitReport
from epiflux._inputs.phase_type.validation import FASTEST_RATE, SLOWEST_RATE, as_mean, checked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._base.files import PathLike


def _as_rates(rates: object) -> Array:
    array = as_array(rates, "rates", low=SLOWEST_RATE, high=FASTEST_RATE)
    if array.ndim != 1 or not 1 <= array.size <= limits.PHASES:
        raise InputError(f"rates is {show(rates)}; it must be a list of 1 to {limits.PHASES} rates")
    return array


@public
class PhaseType:
    """A stay time in days: the time until one leaves a set of phases, each with an exponential stay.

    Parameters
    ----------
    alpha : array_like (phase,)
        The probability of starting in each phase.
    matrix : array_like (phase, phase)
        ``matrix[i][j]`` is the rate a day from phase i to phase j. The diagonal holds minus the total rate
        out of each phase.

    Raises
    ------
    InputError
        If `alpha` is no distribution, a rate between phases is negative, a row sums to more than 0, or the
        stay can never end from some phase.

    Examples
    --------
    A stay of two days on average, and then one of four:

    >>> import epiflux as ef
    >>> law = ef.PhaseType([1, 0], [[-0.5, 0.5], [0, -0.25]])
    >>> round(law.mean, 6), round(law.variance, 6)
    (6.0, 20.0)
    """

    __slots__ = ("_alpha", "_erlang_mean", "_exit_rates", "_fit_report", "_matrix")

    def __init__(self, alpha: npt.ArrayLike, matrix: npt.ArrayLike) -> None:
        self._alpha, self._matrix, self._exit_rates = checked(alpha, matrix)
        self._erlang_mean: float | None = None
        self._fit_report: FitReport | None = None

    @classmethod
    def exponential(cls, mean: float) -> PhaseType:
        """One phase.

        Parameters
        ----------
        mean : float
            The mean stay in days.

        Returns
        -------
        PhaseType
            A law whose sd is its mean.

        Raises
        ------
        InputError
            If the mean is not from 1e-6 to 1e6.
        """
        return cls.erlang(1, mean)

    @classmethod
    def erlang(cls, stages: int, mean: float) -> PhaseType:
        """Equal phases in a row.

        Parameters
        ----------
        stages : int
            The number of phases.
        mean : float
            The mean of the whole stay, in days.

        Returns
        -------
        PhaseType
            A law whose sd is mean/√stages.

        Raises
        ------
        InputError
            If `stages` is not a whole number from 1 to 1,000, or the mean is not from 1e-6 to 1e6.
        """
        count, days = as_integer(stages, "stages", low=1, high=limits.PHASES), as_mean(mean, "mean")
        law = PhaseType.hypoexponential(rates=np.full(count, count / days))
        # With its mean, it is saved as briefly as it was given.
        law._erlang_mean = days
        return law

    @classmethod
    def hypoexponential(cls, *, rates: npt.ArrayLike) -> PhaseType:
        """Phases in a row, each left at its own rate.

        Parameters
        ----------
        rates : array_like (phase,)
            The rate a day at which each phase is left.

        Returns
        -------
        PhaseType
            A law whose mean is the sum of 1/rate.

        Raises
        ------
        InputError
            If a rate is not from 1e-12 to 1e12.
        """
        return cls.coxian(rates=rates, continuation=np.ones(_as_rates(rates).size - 1))

    @classmethod
    def coxian(cls, *, rates: npt.ArrayLike, continuation: npt.ArrayLike) -> PhaseType:
        """Phases in a row, after each of which the stay may end.

        Parameters
        ----------
        rates : array_like (phase,)
            The rate a day at which each phase is left.
        continuation : array_like (phase - 1,)
            The probability that the stay goes on after each phase but the last.

        Returns
        -------
        PhaseType
            A law that starts in its first phase.

        Raises
        ------
        InputError
            If a rate or a probability is out of range, or the lengths do not agree.
        """
        leaving = _as_rates(rates)
        going_on = as_array(continuation, "continuation", low=0, high=1)
        if going_on.shape != (leaving.size - 1,):
            raise InputError(
                f"continuation is {show(continuation)}; it must be a list with a probability "
                f"for each phase but the last, {leaving.size - 1} in all"
            )
        return cls(np.eye(1, leaving.size)[0], np.diag(leaving[:-1] * going_on, 1) - np.diag(leaving))

    @classmethod
    def fit(
        cls,
        target: object = None,
        /,
        *,
        mean: float | None = None,
        sd: float | None = None,
        tolerance: float | None = None,
        max_phases: int = 20,
        max_rate: float | None = None,
        resolution: float | None = None,
    ) -> PhaseType:
        """A short Coxian chain with the target's mean and sd, and nearly its distribution function.

        Parameters
        ----------
        target : frozen SciPy distribution, array_like or str, optional
            A distribution, observed durations in days, or "gamma" (the default), "lognormal" or "weibull".
        mean, sd : float, optional
            In days, for a target that is given by name.
        tolerance : float, optional
            The largest gap allowed between the distribution functions: by default 0.01, or 1/√n for n
            durations if that is more.
        max_phases : int, default 20
            The most phases to use.
        max_rate : float, optional
            The highest rate a day of any phase.
        resolution : float, optional
            The unit, in days, to which durations were rounded. By default it is guessed from their ties.

        Returns
        -------
        PhaseType
            The law, whose `fit_report` says how good the fit is.

        Raises
        ------
        InputError
            If the target is incomplete or can be negative, or an option is out of range or does not apply.

        Warns
        -----
        EpifluxWarning
            If the fit misses the tolerance or the sd.

        Examples
        --------
        >>> import epiflux as ef
        >>> law = ef.PhaseType.fit("gamma", mean=6, sd=3)
        >>> law.phases, round(law.mean, 6), round(law.sd, 6), law.fit_report.within_tolerance
        (4, 6.0, 3.0, True)
        """
        from epiflux._inputs.phase_type.fitting import fitted_law
        from epiflux._inputs.phase_type.targets import as_target

        aim = as_target(target, mean, sd, resolution)
        return fitted_law(PhaseType, aim, "", tolerance=tolerance, max_phases=max_phases, max_rate=max_rate)

    @property
    def alpha(self) -> Array:
        """The probability of starting in each phase: (phase,)."""
        return self._alpha

    @property
    def matrix(self) -> Array:
        """The rates a day from the row's phase to the column's: (phase, phase)."""
        return self._matrix

    @property
    def exit_rates(self) -> Array:
        """The rate a day at which the stay ends, from each phase: (phase,)."""
        return self._exit_rates

    @property
    def phases(self) -> int:
        """The number of phases."""
        return len(self._alpha)

    @property
    def fit_report(self) -> FitReport | None:
        """How good the fit is, for a law that came from `fit`; else None."""
        return self._fit_report

    @property
    def time_in_phases(self) -> Array:
        """The expected days spent in each phase, α(−T)⁻¹: (phase,). They sum to the mean."""
        return _core.time_in_phases(self._alpha, self._matrix)

    @property
    def mean(self) -> float:
        """The mean stay in days."""
        return self._erlang_mean or float(self.time_in_phases.sum())

    @property
    def variance(self) -> float:
        """The variance of the stay, in days squared."""
        remaining = np.linalg.solve(-self._matrix, np.ones(self.phases))
        return float(2 * self.time_in_phases @ remaining - self.mean**2)

    @property
    def sd(self) -> float:
        """The standard deviation of the stay, in days."""
        return math.sqrt(self.variance)

    @overload
    def pdf(self, time: float) -> float: ...
    @overload
    def pdf(self, time: npt.ArrayLike) -> Array: ...
    def pdf(self, time: npt.ArrayLike) -> float | Array:
        """The density of the stay.

        Parameters
        ----------
        time : float or array_like
            Days since the stay began.

        Returns
        -------
        float or ndarray
            The density per day, in the shape of `time`; 0 before day 0.

        Raises
        ------
        InputError
            If a time is not a number.
        """
        return self._expected(np.append(self._exit_rates, 0), time)

    @overload
    def cdf(self, time: float) -> float: ...
    @overload
    def cdf(self, time: npt.ArrayLike) -> Array: ...
    def cdf(self, time: npt.ArrayLike) -> float | Array:
        """The probability that the stay has ended by a time.

        Parameters
        ----------
        time : float or array_like
            Days since the stay began.

        Returns
        -------
        float or ndarray
            The probability, in the shape of `time`; 0 before day 0.

        Raises
        ------
        InputError
            If a time is not a number.
        """
        return self._expected(np.append(np.zeros(self.phases), 1), time)

    def _expected(self, values: Array, time: npt.ArrayLike) -> float | Array:
        times = as_array(time, "time", infinite=True)
        generator = np.zeros((self.phases + 1, self.phases + 1))
        generator[:-1] = np.column_stack([self._matrix, self._exit_rates])
        result = expected_value(np.append(self._alpha, 0), generator, values, np.maximum(times, 0))
        result = np.where(times < 0, 0.0, np.minimum(result, values.max()))
        return result if times.ndim else float(result)

    def plot(
        self, *, kind: Literal["pdf", "cdf"] = "pdf", ax: Axes | None = None, file: PathLike | None = None
    ) -> Figure:
        """Draw the density or the distribution function, over that of the target of a fit.

        Parameters
        ----------
        kind : {"pdf", "cdf"}, default "pdf"
            Which of the two.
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
            If `kind` is unknown, or `ax` or `file` cannot be used.
        ImportError
            If matplotlib is not installed.
        """
        from epiflux._canvas.canvas import Canvas, plain

        index_of("kind", kind, ("pdf", "cdf"))
        canvas = Canvas(1, ax=ax, file=file)
        (axes,) = canvas.axes
        # By Markov's inequality, the 99.8 % quantile is below 500 means.
        candidates = self.mean * np.geomspace(1, 501, 200)
        end = candidates[np.argmax(self.cdf(candidates) >= 0.998)]
        if report := self.fit_report:
            outline = report._outlines[kind]
            end = max(end, outline[0][-1])
            axes.plot(*outline, color="0.7", linewidth=3, label=plain(report.target))
        times = np.linspace(0, end, 500)
        label = f"{self.phases} phase{'s' * (self.phases != 1)}, mean {self.mean:.3g}, sd {self.sd:.3g}"
        axes.plot(times, self.pdf(times) if kind == "pdf" else self.cdf(times), label=label)
        axes.set_xlabel("stay in days")
        axes.legend(fontsize="small")
        return canvas.finish(quantity="density per day" if kind == "pdf" else "share that has left")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PhaseType):
            return NotImplemented
        return np.array_equal(self._alpha, other._alpha) and np.array_equal(self._matrix, other._matrix)

    def __hash__(self) -> int:
        return hash((*self._alpha.tolist(), *self._exit_rates.tolist()))

    def __getstate__(self) -> tuple[Any, ...]:
        return self._alpha, self._matrix, self._erlang_mean, self._fit_report

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # Unpickled arrays are writeable; the check makes read-only copies.
        alpha, matrix, self._erlang_mean, self._fit_report = state
        self._alpha, self._matrix, self._exit_rates = checked(alpha, matrix)

    def __repr__(self) -> str:
        fit = f", fitted within {self._fit_report.distance:.2g}" if self._fit_report else ""
        phases = f"{self.phases} phase{'s' * (self.phases != 1)}"
        return f"<PhaseType: {phases}, mean {self.mean:.6g}, sd {self.sd:.6g}{fit}>"
