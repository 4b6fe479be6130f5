"""An ensemble reduced to each curve's peak, the time of that peak, and the final value."""

from __future__ import annotations

from epiflux._base.checks import Array
from epiflux._base.errors import warn
from epiflux._base.public import public
from epiflux._tasks.ensemble.job import STATISTICS
from epiflux._tasks.ensemble.result import MemberResult
from epiflux._tasks.ensemble.tables import Rows


@public
class EnsembleSummary(MemberResult):
    """Values by member, statistic, group and output. The statistics are "peak", "peak_time" and "final".

    It comes from `Ensemble.summary` or `run_ensemble(summary=True)`. A peak is the largest value at an output
    time, and its time the first at which it is reached. `peak`, `peak_time` and `final` give copies, which
    may be changed.
    """

    __slots__ = ()

    def _rows(self) -> Rows:
        return Rows("statistic", list(STATISTICS))

    def _statistic(self, name: str, output: str) -> Array:
        # A copy, because routines like SciPy's sobol_indices write to what a function gives them.
        values = self[output][:, STATISTICS.index(name)].copy()
        if name != "final" and self._parts.has_peaks_of_difference:
            warn(
                f"this {name} belongs to the widest gap between two scenarios' curves, and is not the "
                "difference of their peaks: that is a.summary().difference(b.summary()). If you mean the "
                f"gap, a.difference(b).sum_groups()[{output!r}].max(axis=1) gives it without this warning"
            )
        return values

    def peak(self, output: str) -> Array:
        """The largest value of an output.

        Parameters
        ----------
        output : str
            One of `outputs`.

        Returns
        -------
        ndarray of shape (member, group)
            People; NaN for a failed member.

        Raises
        ------
        InputError
            If the output is unknown.

        Warns
        -----
        EpifluxWarning
            If the curves were a difference, whose peak is not the difference of the peaks.
        """
        return self._statistic("peak", output)

    def peak_time(self, output: str) -> Array:
        """The day of an output's peak.

        Parameters
        ----------
        output : str
            One of `outputs`.

        Returns
        -------
        ndarray of shape (member, group)
            Days since t = 0; NaN for a failed member.

        Raises
        ------
        InputError
            If the output is unknown.

        Warns
        -----
        EpifluxWarning
            If the curves were a difference, whose peak is not the difference of the peaks.
        """
        return self._statistic("peak_time", output)

    def final(self, output: str) -> Array:
        """The value of an output at the end.

        Parameters
        ----------
        output : str
            One of `outputs`.

        Returns
        -------
        ndarray of shape (member, group)
            People; NaN for a failed member.

        Raises
        ------
        InputError
            If the output is unknown.
        """
        return self._statistic("final", output)
