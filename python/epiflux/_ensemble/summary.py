"""An ensemble reduced to each curve's peak, the time of that peak, and the final value."""

from __future__ import annotations

from epiflux._checks import Array
from epiflux._ensemble.job import STATISTICS
from epiflux._ensemble.result import MemberResult
from epiflux._ensemble.tables import Rows


class EnsembleSummary(MemberResult):
    """Values by member, statistic, group and output. The statistics are "peak", "peak_time" and "final".

    A peak is the largest value at an output time, and its time the first at which it is reached.
    """

    __slots__ = ()

    def _rows(self) -> Rows:
        return Rows("statistic", list(STATISTICS))

    def peak(self, output: str) -> Array:
        """The largest value of an output, as (member, group)."""
        return self[output][:, 0]

    def peak_time(self, output: str) -> Array:
        """The day of an output's peak, as (member, group)."""
        return self[output][:, 1]

    def final(self, output: str) -> Array:
        """The value of an output at the end, as (member, group)."""
        return self[output][:, 2]
