"""What all members of an ensemble share, and running some of them in this process."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError
from epiflux._runs.variables import Variables, output_channels
from epiflux._tasks.ensemble.options import Outputs

STATISTICS = ("peak", "peak_time", "final")
_CHECKED_AT_ONCE = 4096


class Outcome(NamedTuple):
    """What some members gave. Failures are by position among them."""

    #: (member, time or statistic, output, group), as the core stores it.
    values: Array
    failures: dict[int, str]
    unused_doses: Array
    #: How long they ran.
    seconds: float = 0.0


class Job:
    """A scenario, the names that vary, and what is kept of each member."""

    def __init__(self, variables: Variables, outputs: Outputs, sum_groups: bool, summary: bool) -> None:
        self.variables, self.sum_groups, self.summary = variables, sum_groups, summary
        self.scenario = scenario = variables.scenario
        channels = output_channels(scenario, outputs)
        self.outputs = tuple(channels)
        self.flows = tuple(name for name, (kind, _) in channels.items() if kind == "flow")
        groups = scenario.model.groups
        self.groups = ("all",) if sum_groups and len(groups) > 1 else groups
        self.shape = (len(STATISTICS if summary else scenario.times), len(channels), len(self.groups))
        self.member_bytes = 8 * math.prod(self.shape)
        self._outputs = scenario.layout.outputs(scenario.times, list(channels.values()))
        self._scales = np.array([variable.is_scale for variable in variables.variables])

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.variables, self.outputs, self.sum_groups, self.summary)

    def _unusable(self, members: Array) -> dict[int, str]:
        """The core reads NaN, which is also infinity times 0, as "use the default"."""
        if np.isfinite(members).all():
            return {}
        bad = np.argwhere(np.isnan(members) | (np.isinf(members) & self._scales)).tolist()
        names = self.variables.names
        return {at: f"{names[k]} is {members[at, k]}; it must be a finite number" for at, k in reversed(bad)}

    def _invalid(self, members: Array, threads: int) -> dict[int, str]:
        def among(first: int) -> dict[int, str]:
            rows = members[first : first + _CHECKED_AT_ONCE]
            found = dict(self.scenario.problem.check_members(self.variables.variation, rows))
            return {first + at: reason for at, reason in (found | self._unusable(rows)).items()}

        if len(members) <= _CHECKED_AT_ONCE:
            return among(0)
        # On one thread, the check would take longer than the run does on many.
        with ThreadPoolExecutor(threads) as pool:
            parts = pool.map(among, range(0, len(members), _CHECKED_AT_ONCE))
            return dict(pair for part in parts for pair in part.items())

    def check(self, members: Array, threads: int) -> None:
        """Refuse values (member, name) of which any row is not valid."""
        if found := self._invalid(members, threads):
            first = min(found)
            values = zip(self.variables.names, members[first], strict=True)
            raise InputError(
                f"member {first} ({listing((f'{name} = {value:.10g}' for name, value in values), 6)}): "
                f"{found[first]}. Not valid: {len(found):,} of {len(members):,} members; "
                'the option invalid="fail" reports them as failed and runs the rest'
            )

    def run(self, members: Array, threads: int, out: Array | None = None) -> Outcome:
        """Run the rows of `members`, into `out` if it is given."""
        began = time.perf_counter()
        out = np.empty((len(members), *self.shape)) if out is None else out
        _, failures, unused_doses = self.scenario.problem.run_members(
            self._outputs,
            self.variables.variation,
            members,
            threads=threads,
            sum_groups=self.sum_groups,
            summarise=self.summary,
            out=out,
        )
        failed = dict(failures) | self._unusable(members)
        if failed:
            out[list(failed)] = unused_doses[list(failed)] = np.nan
        return Outcome(out, dict(sorted(failed.items())), unused_doses, time.perf_counter() - began)
