"""Checking a request for an ensemble, and running it whole or chunk by chunk."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Generator, Iterator, Mapping
from typing import Any, get_args

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_flag, as_integer, index_of
from epiflux._base.errors import InputError, warn
from epiflux._base.processors import usable_processors
from epiflux._base.progress import ProgressBar
from epiflux._runs.factors import bases_in, held_factors
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.runs import NO_DOSE
from epiflux._runs.variables import Variables
from epiflux._tasks.ensemble.curves import Ensemble
from epiflux._tasks.ensemble.executors import check_executor, run_on
from epiflux._tasks.ensemble.job import Job, Outcome
from epiflux._tasks.ensemble.members import plan_members
from epiflux._tasks.ensemble.options import Invalid, Outputs, Sampling
from epiflux._tasks.ensemble.result import Parts
from epiflux._tasks.ensemble.summary import EnsembleSummary

_CHUNK_BYTES = 64 * 2**20
_CHUNK_MEMBERS = 2**16
_SECONDS_BETWEEN_UPDATES = 0.15


class Request:
    """An ensemble whose options have been checked."""

    def __init__(
        self,
        scenario: PreparedScenario,
        parameters: object,
        outputs: Outputs,
        threads: int | None,
        executor: object,
        *,
        members: int | None,
        sampling: Sampling,
        seed: int,
        grid: Mapping[str, Any] | None,
        sum_groups: bool | None,
        summary: bool,
        invalid: Invalid,
        progress: bool | None,
    ) -> None:
        check_executor(executor)
        if threads is None:
            threads = usable_processors() if executor is None else 1
        self._executor, self._threads = executor, as_integer(threads, "threads", low=1, high=limits.THREADS)
        index_of("choice", invalid, get_args(Invalid), where="invalid")
        self._refuses_invalid = invalid == "raise"
        summary = as_flag(summary, "summary")
        sum_groups = summary if sum_groups is None else as_flag(sum_groups, "sum_groups")
        names, self._count, self._draw, self._labels = plan_members(
            parameters, grid, scenario.model.groups, members=members, sampling=sampling, seed=seed
        )
        self._bases = bases_in(parameters, grid)
        self._job = Job(Variables(scenario, names), outputs, sum_groups, summary)
        self._bar = ProgressBar(self._count, progress, "members")

    def _prepare(self, held: int) -> None:
        """Refuse to hold too many members at once; then draw them, and refuse any that are not valid."""
        if (size := held * self._job.member_bytes) > limits.OUTPUT_BYTES:
            raise InputError(
                f"{held:,} members would take {size / 2**30:,.1f} GiB; the limit is "
                f"{limits.OUTPUT_BYTES / 2**30:g} GiB. Name fewer outputs, sum the groups, keep only a "
                "summary, or go through ensemble_chunks"
            )
        self._given = self._draw()
        self._held = held_factors(self._job.variables, self._given, self._bases)
        self._members = self._given if (self._held == 1).all() else self._given / self._held
        if self._refuses_invalid:
            self._job.check(self._members, self._threads if self._executor is None else usable_processors())

    def _result(self, first: int, outcome: Outcome) -> Ensemble | EnsembleSummary:
        job, end = self._job, first + len(outcome.values)
        parts = Parts(
            values=outcome.values.swapaxes(2, 3),
            members=np.arange(first, end),
            times=job.scenario.times,
            groups=job.groups,
            outputs=job.outputs,
            flows=job.flows,
            variables=job.variables,
            parameters=self._given[first:end],
            bases=self._bases,
            held=self._held,
            dimensions=job.scenario.layout.dimensions,
            failures={first + position: reason for position, reason in outcome.failures.items()},
            unused_doses=outcome.unused_doses,
            labels=None if self._labels is None else self._labels[first:end],
        )
        result = (EnsembleSummary if job.summary else Ensemble)._of(parts)
        if result.failures:
            member, reason = next(iter(result.failures.items()))
            warn(
                f"{len(result.failures):,} of {len(result):,} members failed and are NaN; see the result's "
                f"failures. Member {member}: {reason}"
            )
        if count := np.count_nonzero(outcome.unused_doses > NO_DOSE):
            warn(
                f"in {count:,} of {len(result):,} members, up to {np.nanmax(outcome.unused_doses):,.10g} "
                "doses found nobody left to take them; see the result's unused_doses"
            )
        return result

    def _filling(self, out: Array) -> Generator[Outcome, None, None]:
        """Run here, straight into `out`: at once, or in growing pieces for a progress bar."""
        first, size = 0, 16 * self._threads if self._bar.is_on else len(out)
        while first < len(out):
            began, piece = time.monotonic(), slice(first, first + size)
            yield self._job.run(self._members[piece], self._threads, out[piece])
            first = piece.stop
            size *= 4 if time.monotonic() - began < _SECONDS_BETWEEN_UPDATES else 1

    def whole(self) -> Ensemble | EnsembleSummary:
        job, count = self._job, self._count
        self._prepare(count)
        whole = Outcome(np.empty((count, *job.shape)), {}, np.empty(count))
        if self._executor is None:
            outcomes = self._filling(whole.values)
        else:
            outcomes = run_on(self._executor, job, self._members, self._threads, None)
        first = 0
        with contextlib.closing(self._bar), contextlib.closing(outcomes):
            for values, failures, unused_doses, _ in outcomes:
                piece = slice(first, first + len(values))
                if self._executor is not None:
                    whole.values[piece] = values
                whole.unused_doses[piece] = unused_doses
                whole.failures.update({first + position: reason for position, reason in failures.items()})
                first = piece.stop
                self._bar.advance(len(values))
        return self._result(0, whole)

    def chunks(self, size: int | None) -> Iterator[Ensemble | EnsembleSummary]:
        """Check now, and run as the chunks are asked for."""
        size = None if size is None else as_integer(size, "chunk_size", low=1)
        self._prepare(min(size or 1, self._count))
        job, members = self._job, self._members
        if self._executor is not None:
            return self._results(run_on(self._executor, job, members, self._threads, size))
        size = size or max(1, min(_CHUNK_MEMBERS, _CHUNK_BYTES // job.member_bytes))
        firsts = range(0, len(members), size)
        return self._results(job.run(members[first : first + size], self._threads) for first in firsts)

    def _results(self, outcomes: Generator[Outcome, None, None]) -> Iterator[Ensemble | EnsembleSummary]:
        first = 0
        with contextlib.closing(self._bar), contextlib.closing(outcomes):
            for outcome in outcomes:
                self._bar.advance(len(outcome.values))
                yield self._result(first, outcome)
                first += len(outcome.values)
