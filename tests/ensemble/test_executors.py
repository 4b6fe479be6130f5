"""Executors and Dask give what threads give."""

import multiprocessing
import os
import pickle
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import epiflux as ef
from ensemble_cases import MODELS, SCALE, case
from epiflux._cli import main
from epiflux._ensemble import executors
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


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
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
    words = ["ensemble", str(Path(__file__).parents[2] / "examples/ensemble.toml"), "--members", "64", "-o"]
    assert main([*words, str(tmp_path / "here.csv")]) == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("epiflux._ensemble.job.Job.run", None)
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
