"""Executors and Dask give what threads give."""

import contextlib
import math
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import epiflux as ef
from ensemble_cases import MODELS, SCALE, case
from epiflux._base import processors
from epiflux._base.processors import processor_quota
from epiflux._cli import main
from epiflux._tasks.ensemble import executors
from epiflux._tasks.ensemble.job import Job
from places import EXAMPLES
from small_secir import scenario

pytestmark = pytest.mark.filterwarnings("ignore:.*doses found nobody")

MANY = {SCALE: np.linspace(0.8, 1.2, 400)}


class Recording(Executor):
    """Two pretended workers, which run a task when its result is asked for."""

    _max_workers = 2

    def __init__(self):
        self.futures, self.tasks, self.most_waiting = [], [], 0

    def submit(self, function, *arguments):
        future = Future()
        future.result = lambda: future.set_result(None) or function(*pickle.loads(pickle.dumps(arguments)))
        self.futures.append(future)
        self.tasks.append(arguments)
        self.most_waiting = max(self.most_waiting, sum(not each.done() for each in self.futures))
        return future


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@contextlib.contextmanager
def local_client(**options):
    distributed = pytest.importorskip("distributed")
    options |= {"threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    # Even without a dashboard, the scheduler would ask for its usual port.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def client():
    with local_client(n_workers=2) as client:
        yield client


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["threads", "processes", "client"])
def test_bits_and_failures_do_not_depend_on_the_executor(model, kind, request):
    base, members, _ = case(model)
    members = members | {"scale.initial.total": np.where(np.arange(37) == 33, -1, 1)}
    for summary in (False, True):
        with pytest.warns(ef.EpifluxWarning, match="1 of 37 members failed"):
            here, there = (
                base.run_ensemble(members, executor=executor, summary=summary, invalid="fail")
                for executor in (None, request.getfixturevalue(kind))
            )
        assert there.values.tobytes() == here.values.tobytes()
        assert_array_equal(there.unused_doses, here.unused_doses)
        assert there.failures == here.failures
        assert list(there.failures) == [33]


def test_the_scenario_travels_once_a_worker_and_few_chunks_are_in_flight():
    executor = Recording()
    chunks = list(scenario().ensemble_chunks(MANY, executor=executor, chunk_size=10))
    assert len(chunks) == len(executor.tasks) == 40
    assert sum(pickled is not None for _, pickled, _, _ in executor.tasks) == 2
    assert executor.most_waiting == 4


def test_a_worker_that_lacks_the_scenario_is_sent_it():
    found = []
    for chunk in scenario().ensemble_chunks(MANY, executor=Recording(), chunk_size=50):
        found.append(chunk.values)
        executors._jobs.clear()
    assert_array_equal(np.concatenate(found), scenario().run_ensemble(MANY).values)


def test_stopping_early_cancels_what_waits():
    executor = Recording()
    for _ in scenario().ensemble_chunks(MANY, executor=executor, chunk_size=10):
        break
    assert [future.cancelled() for future in executor.futures] == [False, True, True, True]


@pytest.mark.parametrize(("seconds_a_member", "size"), [(1, 16), (1 / 1024, 256), (1e-9, 1008)])
def test_chunks_last_a_moment_so_that_ctrl_c_need_not_wait(monkeypatch, seconds_a_member, size):
    run = Job.run

    def timed(job, members, *rest):
        return run(job, members, *rest)._replace(seconds=seconds_a_member * len(members))

    monkeypatch.setattr(Job, "run", timed)
    many = {SCALE: np.linspace(0.8, 1.2, 8000)}
    sizes = [len(chunk) for chunk in scenario(end=1).ensemble_chunks(many, executor=Recording())]
    assert (sizes[:5], max(sizes), sum(sizes)) == ([16, 16, 16, 16, size], size, 8000)


def test_a_closed_or_broken_pool_is_an_error_of_ours():
    with ThreadPoolExecutor(1) as pool:
        chunks = scenario().ensemble_chunks(MANY, executor=pool, chunk_size=10)
        next(chunks)
    with pytest.raises(ef.EpifluxError, match=r"after 10 of 400 members.*shutdown"):
        list(chunks)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os._exit, (1,)) as pool:
        # It breaks during the first ensemble, and is broken before the second.
        for _ in range(2):
            with pytest.raises(ef.EpifluxError, match="BrokenProcessPool"):
                scenario().run_ensemble(MANY, executor=pool)


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "800000 100000"}, 3),
        ("0::/mine", {"other/cpu.max": "100000 100000"}, math.inf),
        ("3:cpu,cpuacct:/docker/a1", {"cpu/cpu.cfs_quota_us": "500", "cpu/cpu.cfs_period_us": "1000"}, 1),
        ("3:cpu:/\n0::/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, math.inf),
        ("", {}, math.inf),
    ],
)
def test_a_container_s_quota_limits_the_threads(tmp_path, monkeypatch, groups, files, expected):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(processors, "processor_quota", lambda: processor_quota(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert processors.usable_processors() == min(64, expected)


def test_dask_without_a_worker_says_that_it_waits_and_goes_on_when_one_comes(monkeypatch):
    monkeypatch.setattr(executors, "_QUIET_SECONDS_WITHOUT_WORKER", 0)
    monkeypatch.setattr(executors, "_SECONDS_BETWEEN_COUNTS", 0.05)
    with local_client(n_workers=0, processes=False) as client, warnings.catch_warnings():
        said = []
        warnings.simplefilter("always", ef.EpifluxWarning)
        warnings.showwarning = lambda message, *_: (said.append(str(message)), client.cluster.scale(1))
        found = scenario().run_ensemble(MANY, executor=client)
    assert sum("no worker, so the ensemble waits" in message for message in said) == 1
    assert_array_equal(found.values, scenario().run_ensemble(MANY).values)


def test_a_client_that_closes_meanwhile_is_an_error_of_ours():
    with local_client(n_workers=0, processes=False) as client:
        chunks = scenario().ensemble_chunks(MANY, executor=client)
        closing = threading.Timer(0.3, client.close)
        closing.start()
        with pytest.raises(ef.EpifluxError, match="executor"):
            next(chunks)
        closing.join()


def test_dask_is_shown_the_work_that_waits_as_far_as_memory_allows(client, monkeypatch):
    def submitted_by_the_second_chunk():
        sent, submit = [], client.submit
        with monkeypatch.context() as patch:
            patch.setattr(client, "submit", lambda *given, **named: sent.append(1) or submit(*given, **named))
            chunks = scenario().ensemble_chunks(MANY, "dead", executor=client, chunk_size=10)
            next(chunks), next(chunks)
            chunks.close()
        # One task holds the scenario.
        return len(sent) - 1

    assert submitted_by_the_second_chunk() == 40
    # A member has 61 days of 2 groups, and one value of its own. Each of 2 workers may hold 5 chunks.
    monkeypatch.setattr(executors, "_QUEUED_BYTES_PER_WORKER", 5 * 10 * 8 * (61 * 2 + 1))
    assert submitted_by_the_second_chunk() == 1 + 2 * 5


def test_a_worker_of_another_build_is_warned_of(processes, monkeypatch):
    monkeypatch.setattr(executors, "_build", lambda: "another epiflux")
    with pytest.warns(ef.EpifluxWarning, match="a worker runs epiflux .* this process another"):
        scenario().run_ensemble(MANY, executor=processes)


def test_dask_gets_the_scenario_once(client):
    from distributed import get_task_stream

    with get_task_stream(client) as stream:
        scenario().run_ensemble(MANY, executor=client)
    names = [task["key"].partition("-")[0] for task in stream.data]
    assert names.count("ensemble_scenario") == 1
    assert names.count("ensemble_chunk") > 2


def test_the_command_runs_on_a_scheduler(client, tmp_path):
    words = ["ensemble", str(EXAMPLES / "ensemble.toml"), "--members", "64", "-o"]
    assert main([*words, str(tmp_path / "here.csv")]) == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("epiflux._tasks.ensemble.job.Job.run", None)
        assert main([*words, str(tmp_path / "there.csv"), "--scheduler", client.scheduler.address]) == 0
    assert (tmp_path / "here.csv").read_bytes() == (tmp_path / "there.csv").read_bytes()


def test_nothing_is_lost_when_a_worker_is_killed(client):
    # This comes last and awaits no replacement, because Dask does not always start one.
    base, found = scenario(solver=ef.Solver(dt_max=0.01)), []
    address, process = min(client.run(os.getpid).items())
    for chunk in base.ensemble_chunks(MANY, executor=client, chunk_size=16):
        found.append(chunk.values)
        if len(found) == 3:
            os.kill(process, signal.SIGKILL)
    assert_array_equal(np.concatenate(found), base.run_ensemble(MANY).values)
    assert address not in client.nthreads()
