"""An ensemble's curves over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, as_flag, listing
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._base.public import public
from epiflux._results import merging
from epiflux._results.selection import Names
from epiflux._tasks.ensemble.result import MemberResult
from epiflux._tasks.ensemble.statistics import LEVELS
from epiflux._tasks.ensemble.summary import EnsembleSummary
from epiflux._tasks.ensemble.tables import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public
class Ensemble(MemberResult):
    """Values by member, time, group and output. It never changes: each operation gives a new one.

    It comes from `Scenario.run_ensemble`. `ensemble["dead"]` is an array (member, time, group), and
    `len(ensemble)` counts the members. A flow is its total since the start. Sum and take differences first
    and quantiles last: a sum of quantiles is not the quantile of the sum.

    Examples
    --------
    People arrive at 1, 2 or 6 a day:

    >>> import epiflux as ef
    >>> structure = ef.Structure(["A", "B"], [ef.Flow("A", "B", "rate", absolute=True)], infected=["B"])
    >>> scenario = ef.Scenario(ef.FlowModel(structure, rate=1), {"A": 100}, end=10)
    >>> ensemble = scenario.run_ensemble({"rate": [1, 2, 6]})
    >>> ensemble["B"][:, -1, 0].round(6).tolist()
    [10.0, 20.0, 60.0]
    >>> print(ensemble.quantiles(0.5).loc[(0.5, 10, "all"), "B"].round(6))
    20.0
    """

    __slots__ = ()

    def _rows(self) -> Rows:
        return Rows("time", self.times)

    @property
    def times(self) -> Array:
        """The output times (time,), in days since t = 0."""
        return self._parts.times

    def sum_groups(self, mapping: Mapping[str, Names] | None = None, *, by: Names | None = None) -> Ensemble:
        """Sum groups in each member: by default all of them, into the group "all".

        Parameters
        ----------
        mapping : mapping, optional
            {new label: groups}. Groups that it does not list are kept.
        by : str or iterable of str, optional
            The dimensions of strata to keep. All others are summed over.

        Returns
        -------
        Ensemble
            With the new groups.

        Raises
        ------
        InputError
            As for `TimeSeries.sum_groups`.
        """
        plan, dimensions = merging.group_plan(self.groups, mapping, by, self._parts.dimensions)
        sums = np.zeros((*self.values.shape[:2], len(plan), len(self.outputs)))
        # One by one, as the core adds them, so that summing now or during the run gives the same bits.
        for new, positions in enumerate(plan.values()):
            for position in positions:
                sums[:, :, new] += self.values[:, :, position]
        return self._with(groups=tuple(plan), values=sums, dimensions=dimensions)

    def incidence(self) -> Ensemble:
        """For each flow among the outputs, the people who took it in (previous time, t].

        Returns
        -------
        Ensemble
            With the flows alone, and without the first time. Incidence is returned as it is.

        Raises
        ------
        InputError
            If no output is a flow, or there is only one time.
        """
        if self._parts.is_incidence:
            return self
        if not self._parts.flows:
            raise InputError(
                f"the outputs ({listing(self.outputs, 6)}) hold no flow; name one in the run, like "
                "outputs=['susceptible->exposed']"
            )
        if len(self.times) < 2:
            raise InputError(f"the ensemble has only the time {self.times[0]:g}; incidence needs two")
        flows = self.select(self._parts.flows)
        return flows._with(values=np.diff(flows.values, axis=1), times=self.times[1:], is_incidence=True)

    def summary(self, *, sum_groups: bool = True) -> EnsembleSummary:
        """Each curve's peak, time of the peak and final value, as `run_ensemble(summary=True)` gives them.

        Of a difference, the peak is the widest gap between the two curves, and not the fall in the peak.

        Parameters
        ----------
        sum_groups : bool, default True
            Sum the groups before the peaks are found.

        Returns
        -------
        EnsembleSummary
            Values (member, statistic, group, output).

        Raises
        ------
        InputError
            If `sum_groups` is not true or false.
        """
        source = self.sum_groups() if as_flag(sum_groups, "sum_groups") and len(self.groups) > 1 else self
        curves = source.values
        values = np.stack([curves.max(axis=1), self.times[curves.argmax(axis=1)], curves[:, -1]], axis=1)
        values[self.failed] = np.nan
        parts = source._parts._replace(values=values, has_peaks_of_difference=self._parts.is_difference)
        return EnsembleSummary._of(parts)

    def plot(
        self,
        outputs: Names | None = None,
        *,
        quantiles: npt.ArrayLike = LEVELS,
        by_group: bool = False,
        log: bool = False,
        title: str | None = None,
        ax: Axes | Sequence[Axes] | npt.NDArray[Any] | None = None,
        file: PathLike | None = None,
    ) -> Figure:
        """Draw a fan chart for each output.

        Parameters
        ----------
        outputs : str or iterable of str, optional
            By default all, except those that are zero at every quantile.
        quantiles : array_like, default (0.05, 0.25, 0.5, 0.75, 0.95)
            Increasing levels from 0 to 1. The lowest and highest bound the widest band, and so on inwards;
            one that is left in the middle is a line.
        by_group : bool, default False
            Give each group its own panel, instead of summing them.
        log : bool, default False
            Give the values a logarithmic axis.
        title : str, optional
            A heading for the figure.
        ax : Axes or list of Axes, optional
            Your own, one for each panel.
        file : path, optional
            Save the figure there, which needs no display.

        Returns
        -------
        Figure
            The figure that holds the panels.

        Raises
        ------
        InputError
            If an output is unknown, the levels are not valid, `ax` holds too few, or `file` is refused.
        SolverError
            If every member failed.
        ImportError
            If matplotlib is not installed.

        Warns
        -----
        EpifluxWarning
            If failed members are left out, or there are too many panels to draw them all.
        """
        from epiflux._tasks.ensemble.plot import plot_fans

        return plot_fans(self, outputs, quantiles, by_group=by_group, log=log, title=title, ax=ax, file=file)
