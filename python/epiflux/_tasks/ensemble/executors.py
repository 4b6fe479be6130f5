"""Running chunks of members on a Dask cluster or a `concurrent.futures` executor."""

from __future__ import annotations

import asyncio
import collections
import concurrent.futures
import contextlib
import functools
import math
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Generator, Iterator
from typing import Any, TypeAlias

from epiflux import _core
from epiflux._base.checks import Array, show
from epiflux._base.errors import EpifluxError, EpifluxWarning, InputError, warn
from epiflux._base.processors import usable_processors
from epiflux._tasks.ensemble.job import Job, Outcome

# A chunk is long against a scheduler's overhead, yet small to send, to lose and to wait for after Ctrl-C.
_CHUNK_SECONDS = 0.25
_CHUNK_BYTES = 16 * 2**20
_CHUNK_MEMBERS = 4096
_CHUNKS_PER_WORKER = 4
# One runs, and the next is there when it ends.
_IN_FLIGHT_PER_WORKER = 2
# Results wait in the workers' memory until they are fetched.
_QUEUED_BYTES_PER_WORKER = 256 * 2**20
_SECONDS_BETWEEN_COUNTS = 1
# Longer than a local cluster takes to start a worker.
_QUIET_SECONDS_WITHOUT_WORKER = 5
_WIDEST_BATCH = 16
_JOBS_KEPT = 8

#: The outcome and what computed it; None from a worker that does not have the job.
_Answer: TypeAlias = tuple[Outcome, str] | None

_jobs: dict[str, Job] = {}
_jobs_lock = threading.Lock()


@functools.cache
def _build() -> str:
    from epiflux._base.installation import __version__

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

    queued_per_worker = _IN_FLIGHT_PER_WORKER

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

    def result(self, future: concurrent.futures.Future[_Answer]) -> _Answer:
        return future.result()

    def cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class _Cluster:
    """A Dask client."""

    # An adaptive cluster grows only while its scheduler sees over five seconds of work for each worker.
    queued_per_worker = 256

    def __init__(self, client: Any, job: Job, threads: int) -> None:
        if client.asynchronous or client.status != "running":
            raise InputError("executor is a Dask client that is closed or asynchronous; it must be neither")
        self._client, self._threads, self._token = client, threads, uuid.uuid4().hex
        # The result of a task, not scattered data: the scheduler can make it again if its holders die.
        pickled = _pickled(job, sys.modules["distributed.protocol.pickle"].dumps)
        self._pickled = client.submit(bytes, pickled, key=f"ensemble_scenario-{self._token}")
        self._workers, self._counted_at = 0, -math.inf

    def workers(self) -> int:
        # Workers of a batch system come and go.
        if time.monotonic() >= self._counted_at + _SECONDS_BETWEEN_COUNTS:
            self._workers, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return max(1, self._workers)

    def submit(self, members: Array, *, again: bool = False) -> Any:
        arguments = (self._token, self._pickled, members, self._threads)
        return self._client.submit(ensemble_chunk, *arguments, pure=False)

    def _wait_for(self, future: Any) -> None:
        warns_at = time.monotonic() + _QUIET_SECONDS_WITHOUT_WORKER
        while not future.done():
            # With a timeout, `result` would also break off the fetching of a large chunk.
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=_SECONDS_BETWEEN_COUNTS)
            self.workers()
            # The count may be older than the worker that has just finished the chunk.
            if self._workers or future.done():
                warns_at = time.monotonic() + _QUIET_SECONDS_WITHOUT_WORKER
            elif time.monotonic() >= warns_at:
                warns_at = math.inf
                warn(
                    "the Dask cluster has no worker, so the ensemble waits for one. If none is on its way, "
                    "start some, as with cluster.scale(4), or stop with Ctrl-C"
                )

    def result(self, future: Any) -> _Answer:
        self._wait_for(future)
        answer: _Answer = future.result()
        return answer

    def cancel(self, futures: list[Any]) -> None:
        if futures and self._client.status == "running":
            self._client.cancel(futures)


def _is_client(executor: object) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


def check_executor(executor: object) -> None:
    if not (isinstance(executor, concurrent.futures.Executor | None) or _is_client(executor)):
        raise InputError(
            f"executor is {show(executor)}; it must be a distributed.Client or a concurrent.futures executor"
        )


def _chunk_size(job: Job, count: int, workers: int, threads: int, latest: Outcome | None) -> int:
    """The members of the next chunk, in whole batches. Until one has been timed, a batch for each thread."""
    batches: float = threads
    if latest is not None:
        in_time = _CHUNK_SECONDS * len(latest.values) / latest.seconds if latest.seconds else math.inf
        batches = max(batches, in_time / _WIDEST_BATCH)
    share = count / (_CHUNKS_PER_WORKER * workers * _WIDEST_BATCH)
    members = _WIDEST_BATCH * math.ceil(min(batches, share))
    return max(1, min(members, _CHUNK_MEMBERS, _CHUNK_BYTES // job.member_bytes))


@contextlib.contextmanager
def _as_own_error(done: int, count: int) -> Iterator[None]:
    """Each executor has errors of its own for being closed or broken, and raises them from any call."""
    try:
        yield
    except (EpifluxError, EpifluxWarning, MemoryError):
        raise
    except (Exception, asyncio.CancelledError) as error:
        raise EpifluxError(
            f"the executor failed or was closed after {done:,} of {count:,} members: {error!r}"
        ) from error


def run_on(
    executor: object, job: Job, members: Array, threads: int, size: int | None
) -> Generator[Outcome, None, None]:
    """The outcomes of consecutive chunks, in order. Closing it cancels those that are still waiting."""
    count, member_bytes = len(members), job.member_bytes + members[0].nbytes
    with _as_own_error(0, count):
        backend = (_Cluster if _is_client(executor) else _Pool)(executor, job, threads)
    in_flight: collections.deque[tuple[Array, Any]] = collections.deque()
    done, sent, builds = 0, 0, {_build()}
    latest: Outcome | None = None

    def has_room(workers: int) -> bool:
        if len(in_flight) < _IN_FLIGHT_PER_WORKER * workers:
            return True
        is_light = (sent - done) * member_bytes < _QUEUED_BYTES_PER_WORKER * workers
        return latest is not None and is_light and len(in_flight) < backend.queued_per_worker * workers

    try:
        while done < count:
            with _as_own_error(done, count):
                workers = backend.workers()
                while sent < count and has_room(workers):
                    rows = members[sent : sent + (size or _chunk_size(job, count, workers, threads, latest))]
                    in_flight.append((rows, backend.submit(rows)))
                    sent += len(rows)
                rows, future = in_flight[0]
                if (answer := backend.result(future)) is None:
                    in_flight[0] = rows, backend.submit(rows, again=True)
                    continue
            in_flight.popleft()
            done += len(rows)
            latest, build = answer
            if build not in builds:
                builds.add(build)
                warn(f"a worker runs {build} and this process {_build()}, so results may differ slightly")
            yield latest
    finally:
        # A broken executor cannot cancel, and its complaint would hide the first error.
        with contextlib.suppress(Exception):
            backend.cancel([future for _, future in in_flight])
