"""Running chunks of members on a Dask cluster or a `concurrent.futures` executor."""

from __future__ import annotations

import collections
import concurrent.futures
import functools
import math
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Generator
from typing import Any, TypeAlias

from epiflux import _core
from epiflux._checks import Array, show
from epiflux._ensemble.job import Job, Outcome
from epiflux._errors import EpifluxError, InputError, warn

# A chunk is long against a scheduler's overhead, yet small to send, to lose and to wait for after Ctrl-C.
_CHUNK_BYTES = 16 * 2**20
_CHUNK_MEMBERS = 4096
_CHUNKS_PER_WORKER = 4
# One runs, and the next is there when it ends.
_IN_FLIGHT_PER_WORKER = 2
_WIDEST_BATCH = 16
_JOBS_KEPT = 8

#: The outcome and what computed it; None from a worker that does not have the job.
_Answer: TypeAlias = tuple[Outcome, str] | None

_jobs: dict[str, Job] = {}
_jobs_lock = threading.Lock()


def usable_processors() -> int:
    """The processors that this process may run on, which a batch system may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _build() -> str:
    from epiflux import __version__

    return f"epiflux {__version__} ({_core.instruction_set()})"


def _answer(job: Job, members: Array, threads: int) -> _Answer:
    return job.run(members, threads), _build()


def ensemble_chunk(token: str, pickled: bytes | None, members: Array, threads: int) -> _Answer:
    """A worker's task. The worker builds each job once, and keeps the latest few."""
    with _jobs_lock:
        if token not in _jobs:
            if pickled is None:
                return None
            _jobs[token] = pickle.loads(pickled)
            if len(_jobs) > _JOBS_KEPT:
                del _jobs[next(iter(_jobs))]
        job = _jobs[token]
    return _answer(job, members, threads)


def _pickled(job: Job, dumps: Any) -> bytes:
    try:
        return bytes(dumps(job))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"the scenario cannot be sent to other processes ({error}); "
            "define its functions at the top level of a module, or leave the executor out"
        ) from error


class _Pool:
    """A `concurrent.futures` executor. It cannot address a worker, so one that lacks the job asks for it."""

    def __init__(self, executor: Any, job: Job, threads: int) -> None:
        self._executor, self._job, self._threads = executor, job, threads
        self._shares_memory = isinstance(executor, concurrent.futures.ThreadPoolExecutor)
        self._pickled = None if self._shares_memory else _pickled(job, pickle.dumps)
        self._token, self._submitted = uuid.uuid4().hex, 0

    def workers(self) -> int:
        return int(getattr(self._executor, "_max_workers", None) or usable_processors())

    def submit(self, members: Array, *, again: bool = False) -> Any:
        if self._shares_memory:
            return self._executor.submit(_answer, self._job, members, self._threads)
        self._submitted += 1
        pickled = self._pickled if again or self._submitted <= self.workers() else None
        return self._executor.submit(ensemble_chunk, self._token, pickled, members, self._threads)


class _Cluster:
    """A Dask client."""

    def __init__(self, client: Any, job: Job, threads: int) -> None:
        if client.asynchronous or client.status != "running":
            raise InputError("executor is a Dask client that is closed or asynchronous; it must be neither")
        self._client, self._threads, self._token = client, threads, uuid.uuid4().hex
        # The result of a task, not scattered data: the scheduler can make it again if its holders die.
        pickled = _pickled(job, sys.modules["distributed.protocol.pickle"].dumps)
        self._pickled = client.submit(bytes, pickled, key=f"ensemble_scenario-{self._token}")
        self._workers, self._counted_at = 1, -math.inf

    def workers(self) -> int:
        # Workers of a batch system come and go.
        if time.monotonic() > self._counted_at + 1:
            self._workers, self._counted_at = max(1, sum(self._client.nthreads().values())), time.monotonic()
        return self._workers

    def submit(self, members: Array, *, again: bool = False) -> Any:
        arguments = (self._token, self._pickled, members, self._threads)
        return self._client.submit(ensemble_chunk, *arguments, pure=False)


def _is_client(executor: object) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


def check_executor(executor: object) -> None:
    if not (isinstance(executor, concurrent.futures.Executor | None) or _is_client(executor)):
        raise InputError(
            f"executor is {show(executor)}; it must be a distributed.Client or a concurrent.futures executor"
        )


def _chunk_size(job: Job, count: int, workers: int) -> int:
    share = _WIDEST_BATCH * math.ceil(count / (_CHUNKS_PER_WORKER * workers * _WIDEST_BATCH))
    return max(1, min(share, _CHUNK_MEMBERS, _CHUNK_BYTES // job.member_bytes))


def _result(future: Any, first: int) -> _Answer:
    try:
        answer: _Answer = future.result()
    except (EpifluxError, MemoryError):
        raise
    except Exception as error:
        raise EpifluxError(f"the executor failed on the chunk from member {first}: {error!r}") from error
    return answer


def run_on(
    executor: object, job: Job, members: Array, threads: int, size: int | None
) -> Generator[Outcome, None, None]:
    """The outcomes of consecutive chunks, in order. Closing it cancels those that are still waiting."""
    backend = (_Cluster if _is_client(executor) else _Pool)(executor, job, threads)
    in_flight: collections.deque[tuple[int, Array, Any]] = collections.deque()
    following, builds = 0, {_build()}
    try:
        while in_flight or following < len(members):
            workers = backend.workers()
            while following < len(members) and len(in_flight) < _IN_FLIGHT_PER_WORKER * workers:
                rows = members[following : following + (size or _chunk_size(job, len(members), workers))]
                in_flight.append((following, rows, backend.submit(rows)))
                following += len(rows)
            first, rows, future = in_flight[0]
            if (answer := _result(future, first)) is None:
                in_flight[0] = first, rows, backend.submit(rows, again=True)
                continue
            in_flight.popleft()
            outcome, build = answer
            if build not in builds:
                builds.add(build)
                warn(f"a worker runs {build} and this process {_build()}, so results may differ slightly")
            yield outcome
    finally:
        for _, _, future in in_flight:
            future.cancel()
