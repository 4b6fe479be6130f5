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

    `ensemble["dead"]` is an array (member, time, group). A flow is its total since the start. Sum and take
    differences first and quantiles last: a sum of quantiles is not the quantile of the sum.
    """

    __slots__ = ()

    def _rows(self) -> Rows:
        return Rows("time", self.times)

    @property
    def times(self) -> Array:
        """The output times, in days."""
        return self._parts.times

    def sum_groups(self, mapping: Mapping[str, Names] | None = None, *, by: Names | None = None) -> Ensemble:
        """Sum all groups into "all", those listed in {new label: groups}, or all dimensions except `by`."""
        plan, dimensions = merging.group_plan(self.groups, mapping, by, self._parts.dimensions)
        sums = np.zeros((*self.values.shape[:2], len(plan), len(self.outputs)))
        # One by one, as the core adds them, so that summing now or during the run gives the same bits.
        for new, positions in enumerate(plan.values()):
            for position in positions:
                sums[:, :, new] += self.values[:, :, position]
        return self._with(groups=tuple(plan), values=sums, dimensions=dimensions)

    def incidence(self) -> Ensemble:
        """For each flow among the outputs, the people who took it in (previous time, t]."""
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
        """A fan chart for each output, summed over the groups unless `by_group`.

        The lowest and highest of `quantiles` bound the widest band, and so on inwards; one that is left in
        the middle is a line. `ax` holds an Axes for each panel. `file` is saved without a display.
        """
        from epiflux._tasks.ensemble.plot import plot_fans

        return plot_fans(self, outputs, quantiles, by_group=by_group, log=log, title=title, ax=ax, file=file)
