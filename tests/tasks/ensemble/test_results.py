"""Statistics, tables, files and plots of an ensemble."""

import io
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import epiflux as ef
from ensemble_cases import SCALE
from epiflux._tasks.ensemble import statistics
from small_secir import GROUPS, INITIAL, MATRIX, scenario, two_groups

FLOW = "susceptible->exposed"
FACTORS = np.random.default_rng(0).uniform(0.5, 1.5, 21)


@pytest.fixture(scope="module")
def ensemble():
    return scenario(start_date="2030-01-01").run_ensemble({SCALE: FACTORS}, ["dead", FLOW])


@pytest.fixture(scope="module")
def spoiled():
    with pytest.warns(ef.EpifluxWarning):
        return scenario(start_date="2030-01-01").run_ensemble(
            {SCALE: [-1, *FACTORS]}, ["dead", FLOW], invalid="fail"
        )


def as_csv(result, **options):
    file = io.StringIO()
    result.to_csv(file, **options)
    return pd.read_csv(io.StringIO(file.getvalue()), converters={"dead": lambda cell: float(cell or "nan")})


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 30), st.lists(st.floats(0, 1), min_size=1, max_size=5), st.integers(1, 300))
def test_quantiles_are_numpys(count, levels, at_once):
    values = np.random.default_rng(count).normal(size=(count, 7, 2, 3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(statistics, "_VALUES_AT_ONCE", at_once)
        found = statistics.quantiles(values, slice(None), np.array(levels))
    assert_allclose(found, np.quantile(values, levels, axis=0), atol=1e-14)


def test_quantiles_copy_little_of_a_large_ensemble():
    values = np.zeros((400_000, 1, 2, 10))
    tracemalloc.start()
    statistics.quantiles(values, slice(None), np.array([0.5]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 5


def test_tables_hold_the_values_under_their_labels(ensemble):
    dead = ensemble["dead"][:, 40, 1]
    assert ensemble.to_pandas().loc[(7, 40, "20+"), "dead"] == dead[7]
    assert ensemble.mean(dates=True).loc[("2030-02-10", "20+"), "dead"] == pytest.approx(dead.mean())
    assert ensemble.quantiles().loc[(0.5, 40, "20+"), "dead"] == np.median(dead)
    assert ensemble.summary().quantiles(1).loc[(1, "final", "all"), "dead"] == ensemble["dead"].sum(2).max()
    assert_array_equal(as_csv(ensemble).query("time == 40 and group == '20+'")["dead"], dead)
    assert_allclose(as_csv(ensemble, quantiles=0.5)[["dead", FLOW]], ensemble.quantiles(0.5), rtol=1e-14)
    assert list(as_csv(ensemble.summary())) == ["member", "statistic", "group", "dead", FLOW]


def test_xarray_has_the_draws(ensemble, spoiled):
    pytest.importorskip("xarray")
    array = ensemble.to_xarray().sel(time=40, group="20+", output="dead")
    assert_array_equal(array, ensemble["dead"][:, 40, 1])
    assert_array_equal(array[SCALE], FACTORS)
    assert spoiled.summary().to_xarray().failed.values.tolist() == [True] + 21 * [False]


def test_failed_members_never_vanish_unnoticed(ensemble, spoiled):
    for statistic in (lambda e: e.mean(), lambda e: e.quantiles(), lambda e: e.summary().quantiles()):
        with pytest.warns(ef.EpifluxWarning, match="1 of 22 members that failed"):
            assert_allclose(statistic(spoiled), statistic(ensemble), rtol=1e-14)
    with pytest.warns(ef.EpifluxWarning, match="1 of 22"):
        assert as_csv(spoiled, quantiles=0.5).loc[0, ["members", "failed"]].tolist() == [21, 1]
    assert as_csv(spoiled).query("member == 0")["dead"].isna().all()
    assert np.isnan(spoiled.summary().values[0]).all()
    assert "22 members, 1 failed" in repr(spoiled.sum_groups().incidence().summary())
    assert_allclose(spoiled.select(members=~spoiled.failed).mean(), ensemble.mean())
    with pytest.raises(ef.SolverError, match="every member failed"):
        spoiled.select(members=0).mean()


def test_selections_keep_numbers_and_draws(ensemble):
    part = ensemble.select("dead", members=[2, 3, 9], groups="20+").select(members=[3, 9])
    assert_array_equal(part.values[:, :, 0, 0], ensemble["dead"][[3, 9], :, 1])
    assert_array_equal(part.parameters[SCALE], FACTORS[[3, 9]])
    for members in ([21], [-1], [3, 2], [True], [], 0.5, np.zeros(21, bool)):
        with pytest.raises(ef.InputError, match="members is"):
            ensemble.select(members=members)


def test_incidence_is_the_flow_in_each_interval(ensemble):
    alone = ensemble.scenario_of(4).run(flows=True).incidence()
    assert_allclose(ensemble.incidence()[FLOW][4], alone[FLOW], rtol=1e-4)
    assert_array_equal(ensemble.incidence().times, alone.times)
    assert f"{FLOW} (incidence)" in as_csv(ensemble.incidence())
    with pytest.raises(ef.InputError, match="no flow"):
        ensemble.select("dead").incidence()


def test_results_pickle_and_never_change(spoiled):
    copy = pickle.loads(pickle.dumps(spoiled))
    assert_array_equal(copy.values, spoiled.values)
    assert (copy.failures, copy.groups) == (spoiled.failures, tuple(GROUPS))
    assert not any(
        array.flags.writeable for array in (copy.values, spoiled.values, spoiled.parameters[SCALE])
    )


def test_labels_stay_text_in_csv():
    base = ef.Scenario(two_groups(groups=["=1+1", "a,b"]), INITIAL, end=0)
    assert as_csv(base.run_ensemble({SCALE: [1]}))["group"].tolist() == ["'=1+1", "a,b"]


def test_a_fan_shows_quantiles_of_the_sum(ensemble, spoiled, tmp_path):
    pytest.importorskip("matplotlib")
    with pytest.warns(ef.EpifluxWarning):
        figure = spoiled.plot("dead", quantiles=[0.1, 0.5, 0.9], file=tmp_path / "fan.png")
    low, median, high = np.quantile(ensemble["dead"].sum(axis=2), [0.1, 0.5, 0.9], axis=0)
    (axes,) = figure.axes
    assert_allclose(axes.lines[0].get_ydata(), median)
    assert_allclose(np.unique(axes.collections[0].get_paths()[0].vertices[:, 1]), np.unique([low, high]))
    assert "1 more failed" in figure.get_supxlabel()
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    figure = ensemble.plot(by_group=True, log=True, quantiles=[0.1, 0.9], file=tmp_path / "fan.svg")
    assert [axes.get_title() for axes in figure.axes[:2]] == ["dead, 0-19", "dead, 20+"]


def test_the_fall_of_a_peak_is_told_from_the_peak_of_a_difference():
    ill = "infected_symptoms"
    free, locked = (
        scenario(ef.Contacts(MATRIX).with_damping(value, time=10), end=300).run_ensemble(
            {SCALE: [1.5, 2]}, ill
        )
        for value in (0, 0.3)
    )
    curves = free[ill].sum(axis=2), locked[ill].sum(axis=2)
    fall, gap = curves[0].max(axis=1) - curves[1].max(axis=1), (curves[0] - curves[1]).max(axis=1)
    assert (gap > 1.2 * fall).all()
    of_peaks, of_curves = free.summary().difference(locked.summary()), free.difference(locked).summary()
    assert_allclose(of_peaks.peak(ill)[:, 0], fall)
    assert_allclose(of_curves.final(ill), of_peaks.final(ill), atol=1e-9)
    assert_allclose(free.difference(locked).sum_groups()[ill].max(axis=1)[:, 0], gap)

    for derived in (of_curves, pickle.loads(pickle.dumps(of_curves)).select(ill)):
        with pytest.warns(ef.EpifluxWarning, match=r"a.summary\(\).difference\(b.summary\(\)\)"):
            assert_allclose(derived.peak(ill)[:, 0], gap)
        with pytest.warns(ef.EpifluxWarning, match="peak_time belongs to the widest gap"):
            derived.peak_time(ill)
    for result in (of_peaks, of_curves):
        for text in (repr(result), result.mean().attrs["long_name"], result.to_xarray().attrs["long_name"]):
            assert "difference between two scenarios" in text
            assert ("not the difference of their peaks" in text) == (result is of_curves)
    assert "difference" not in repr(free.summary())


@pytest.mark.parametrize("statistic", ["peak", "peak_time", "final"])
def test_scipy_s_sobol_indices_take_a_summary(statistic):
    def model(rows):
        # Deaths have no part in who falls ill, but for a trace through the number of the living.
        members = {SCALE: rows[0], "deaths_per_critical": rows[1]}
        summary = scenario(end=200).run_ensemble(members, "exposed", summary=True)
        return getattr(summary, statistic)("exposed").T

    found = stats.sobol_indices(func=model, n=128, dists=[stats.uniform(1, 0.5), stats.uniform(0, 0.01)])
    assert_allclose(found.total_order, [1, 0], atol=0.25)


def test_any_varied_name_can_be_saved_as_netcdf(tmp_path):
    contacts = ef.Contacts(MATRIX).with_damping(0.1, time=5, name="ensemble")
    model = two_groups(contacts, ["urban/rural", "urban_rural"])
    members = {"time_exposed[urban/rural]": [2, 3], "time_exposed[urban_rural]": [4, 5], "ensemble": [0, 0.5]}
    result = ef.Scenario(model, INITIAL, end=9).run_ensemble(members)
    for kept in (result, result.summary(sum_groups=False)):
        kept.to_xarray().to_netcdf(tmp_path / "members.nc")
        back = xr.load_dataarray(tmp_path / "members.nc")
        assert_array_equal(back, kept.values)
        assert tuple(back.group.values) == model.groups
        draws = {
            each.long_name: list(each.values) for each in back.coords.values() if "long_name" in each.attrs
        }
        assert draws == members
        assert list(back["time_exposed[urban_rural]"].values) == [4, 5]
