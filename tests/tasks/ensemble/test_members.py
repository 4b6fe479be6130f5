"""A member is its scenario's run, whatever runs beside it."""

import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import epiflux as ef
from ensemble_cases import BUILT_IN, MODELS, SCALE, TRANSMISSION, case, load
from places import TESTS
from reference.accuracy import DEFAULT_LIMIT, peak_error
from reference.solve import solve
from small_secir import INFECTIOUS_DAYS, one_group, scenario

pytestmark = pytest.mark.filterwarnings("ignore:.*doses found nobody")


@pytest.mark.parametrize("model", BUILT_IN)
@pytest.mark.parametrize(("seed", "groups"), [(0, 3), (1, 1), (2, 17)])
def test_members_match_the_independent_solution(model, seed, groups):
    base, members, document_of = case(model, seed, groups)
    ensemble = base.run_ensemble(members)
    for member in (3, 36):
        expected = solve(document_of(member), rel_tol=1e-9, abs_tol=1e-7)
        assert peak_error(ensemble.values[member], expected.values) <= DEFAULT_LIMIT


@pytest.mark.parametrize("model", MODELS)
def test_members_have_their_own_measures_flows_and_scenarios(model):
    base, members, document_of = case(model)
    flows = base.run(flows=True).flows.compartments
    ensemble = base.run_ensemble(members, [*base.model.compartments, *flows])
    measures = set()
    for member in range(0, 37, 4):
        alone = load(document_of(member)).run(flows=True)
        expected = np.concatenate([alone.values, alone.flows.values], axis=2)
        assert peak_error(ensemble.values[member], expected) <= DEFAULT_LIMIT
        assert peak_error(ensemble.scenario_of(member).run().values, alone.values) <= 1e-7
        unused = sum(doses.sum() for doses in alone.unused_doses.values())
        assert ensemble.unused_doses[member] == pytest.approx(unused, rel=1e-4, abs=1e-3)
        measures.add(alone.measures)
    assert len(measures) > 1


@pytest.mark.parametrize("model", MODELS)
@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    seed=st.integers(0, 3),
    chosen=st.lists(st.integers(0, 36), min_size=1, max_size=40),
    threads=st.integers(1, 5),
)
def test_bits_do_not_depend_on_neighbours_order_or_threads(model, seed, chosen, threads):
    base, members, _ = case(model, seed, (3, 1, 17, 6)[seed])
    whole = base.run_ensemble(members, threads=1)
    some = base.run_ensemble({name: values[chosen] for name, values in members.items()}, threads=threads)
    assert not whole.failures
    assert some.values.tobytes() == whole.values[chosen].tobytes()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sum_groups", [False, True])
def test_reductions_during_the_run_are_those_of_the_curves(model, sum_groups):
    base, members, _ = case(model)
    whole = base.run_ensemble(members)
    curves = whole.sum_groups() if sum_groups else whole
    assert_allclose(whole.sum_groups().values[:, :, 0], whole.values.sum(axis=2), rtol=1e-14)
    assert_array_equal(base.run_ensemble(members, sum_groups=sum_groups).values, curves.values)
    summary = base.run_ensemble(members, summary=True, sum_groups=sum_groups)
    assert_array_equal(summary.values, whole.summary(sum_groups=sum_groups).values)
    name = whole.outputs[1]
    assert_array_equal(summary.peak(name), curves[name].max(axis=1))
    assert_array_equal(summary.peak_time(name), curves.times[curves[name].argmax(axis=1)])
    assert_array_equal(summary.final(name), curves[name][:, -1])
    assert_array_equal(base.run_ensemble(members, name, sum_groups=sum_groups)[name], curves[name])


def test_final_sizes_solve_the_final_size_equation():
    base = ef.Scenario(one_group(deaths_per_critical=0), {"total": 1e6, "exposed": 1}, end=2000, step=100)
    numbers = np.linspace(1.3, 4, 20)
    summary = base.run_ensemble({TRANSMISSION: numbers / (10 * INFECTIOUS_DAYS)}, summary=True)
    expected = [optimize.brentq(lambda s, r=r: s - (1 - 1e-6) * np.exp(r * (s - 1)), 0, 1) for r in numbers]
    assert_allclose(summary.final("susceptible")[:, 0] / 1e6, expected, rtol=2e-5)


def test_chunks_are_the_ensemble_in_order():
    base, members, _ = case("secir")
    whole, chunks = base.run_ensemble(members), list(base.ensemble_chunks(members, chunk_size=16))
    assert [chunk.members.tolist() for chunk in chunks] == [[*range(16)], [*range(16, 32)], [*range(32, 37)]]
    assert_array_equal(np.concatenate([chunk.values for chunk in chunks]), whole.values)
    assert chunks[1].scenario_of(20) == whole.scenario_of(20)


def test_invalid_members_are_refused_before_any_work():
    members = {"time_exposed": [3, 3, 3, 3], "deaths_per_critical": [0.1, 0.2, 1.2, -1]}
    for call in (scenario().run_ensemble, scenario().ensemble_chunks):
        with pytest.raises(ef.InputError, match=r"member 2 .*deaths_per_critical is 1\.2.*2 of 4 members"):
            call(members)


def test_invalid_members_are_found_among_many():
    times = np.full(10_000, 3.0)
    times[[5000, 9999]] = np.nan, -1
    with pytest.raises(ef.InputError, match=r"member 5000 .*2 of 10,000 members"):
        scenario().run_ensemble({"time_exposed": times}, summary=True)


def test_a_member_with_a_negative_rate_is_not_valid():
    flows = [ef.Flow("S", "I", "(1 - p - q) * I / N"), ef.Flow("I", "R", "0.1")]
    model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), p=0.1, q=0.1)
    base = ef.Scenario(model, {"S": 900, "I": 100}, end=5)
    with pytest.raises(ef.InputError, match=r"member 2 .*rate.*1 of 3 members"):
        base.run_ensemble({"p": [0.9, 0, 0.6], "q": [0, 0.9, 0.6]})


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("seasonality", 0.1, np.nan),
        ("scale.seasonality", 1, np.inf),
        ("initial.total", 1e5, np.nan),
        ("initial.total", 1e5, 20),
        ("initial.exposed", 5, -1),
        ("time_exposed", 3, 0),
        ("time_exposed", 3, np.inf),
        ("lockdown", 0.5, 1.01),
        ("lockdown", 0.5, -np.inf),
        ("deaths_per_severe", 0.1, 0.9),
    ],
)
def test_an_invalid_member_can_be_reported_as_failed(name, good, bad):
    base = scenario(ef.Contacts([[9, 2], [1, 6]]).with_damping(0.3, time=5, name="lockdown"))
    with pytest.raises(ef.InputError, match="member 1 "):
        base.run_ensemble({name: [good, bad, good]})
    with pytest.warns(ef.EpifluxWarning, match="1 of 3 members failed"):
        ensemble = base.run_ensemble({name: [good, bad, good]}, invalid="fail")
    assert list(ensemble.failures) == [1]
    assert np.isnan(ensemble.values[1]).all()
    assert_array_equal(ensemble.values[[0, 2]], base.run_ensemble({name: [good, good]}).values)


@pytest.mark.parametrize("summary", [False, True])
def test_a_member_that_the_solver_gives_up_does_not_spoil_the_others(summary):
    base, times = scenario(solver=ef.Solver(max_steps=2000)), np.linspace(2, 4, 40)
    healthy = base.run_ensemble({"time_exposed": times}, summary=summary)
    times[[5, 39]] = 1e-7
    with pytest.warns(ef.EpifluxWarning, match="2 of 40 members failed.*Member 5: .*step"):
        ensemble = base.run_ensemble({"time_exposed": times}, summary=summary, progress=True)
    assert ensemble.failed.nonzero()[0].tolist() == list(ensemble.failures) == [5, 39]
    assert np.isnan(ensemble.values[ensemble.failed]).all()
    assert_array_equal(ensemble.values[~ensemble.failed], healthy.values[~ensemble.failed])


def test_unused_doses_are_warned_of():
    base, _, _ = case("secirvvs")
    with pytest.warns(ef.EpifluxWarning, match="in 1 of 2 members, up to .* doses found nobody"):
        assert base.run_ensemble({"dose_scale": [0, 1000]}).unused_doses[0] == 0


def test_memory_follows_what_is_kept():
    base, members = scenario(end=20), {SCALE: np.linspace(0.8, 1.2, 20_000)}
    for options in ({"summary": True}, {"outputs": "dead"}):
        base.run_ensemble({SCALE: [1]}, **options)
        tracemalloc.start()
        kept = base.run_ensemble(members, **options).values.nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert kept < peak < kept + 64 * 20_000
    with pytest.raises(ef.InputError, match=r"GiB.*ensemble_chunks"):
        scenario(end=10_000).run_ensemble(members)


def test_the_bar_shows_only_where_wanted(capsys, monkeypatch):
    monkeypatch.setattr("epiflux._base.progress._QUIET_SECONDS", 0)
    members = {SCALE: np.linspace(0.8, 1.2, 500)}
    quiet = scenario().run_ensemble(members)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert_array_equal(scenario().run_ensemble(members).values, quiet.values)
    assert "/500" in capsys.readouterr().err
    scenario().run_ensemble(members, progress=False)
    assert capsys.readouterr().err == ""


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_threads_follow_the_affinity(monkeypatch):
    from epiflux._tasks.ensemble.job import Job

    seen, run, allowed = [], Job.run, os.sched_getaffinity(0)
    monkeypatch.setattr(Job, "run", lambda job, rows, n, out: seen.append(n) or run(job, rows, n, out))
    scenario().run_ensemble({SCALE: stats.uniform()}, members=2)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        scenario().run_ensemble({SCALE: stats.uniform()}, members=2)
    finally:
        os.sched_setaffinity(0, allowed)
    assert seen == [len(allowed), 1]


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_the_work():
    program = """
import os, signal, threading, numpy, epiflux, small_secir
signal.signal(signal.SIGINT, signal.default_int_handler)
slow = small_secir.scenario(end=1000, solver=epiflux.Solver(dt_max=0.002))
slow.run_ensemble({"time_exposed": [3]}, summary=True)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
slow.run_ensemble({"time_exposed": numpy.full(100_000, 3)}, summary=True, threads=2)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=TESTS, capture_output=True, timeout=60)
    assert done.returncode == -signal.SIGINT
    assert b"run_members" in done.stderr
