import datetime
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import epiflux as ef
import small_secir
from reference.accuracy import DEFAULT_LIMIT, peak_error
from small_secir import GROUPS, INITIAL, MATRIX, scenario, two_groups


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({"end": 3}, [0, 1, 2, 3]),
        ({"start": -1.5, "end": 1}, [-1.5, -0.5, 0.5, 1]),
        ({"end": 0.9, "step": 0.3}, [0, 0.3, 0.6, 0.9]),
        ({"end": 2, "step": 7}, [0, 2]),
        ({"end": 0}, [0]),
        ({"start": "2021-03-02", "end": datetime.date(2021, 3, 4), "start_date": "2021-03-01"}, [1, 2, 3]),
        ({"times": [0.5, "2021-03-09"], "start_date": pd.Timestamp("2021-03-01")}, [0.5, 8]),
        ({"times": pd.date_range("2021-03-03", periods=2), "start_date": "2021-03-01"}, [2, 3]),
        ({"times": pd.Series([3, 4]), "end": 4}, [3, 4]),
    ],
)
def test_output_times(options, times):
    assert scenario(**options).run().times.tolist() == times


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(-500, 500), st.integers(1, 300), st.integers(1, 200))
def test_decimal_steps_give_decimal_times(start, step, count):
    times = scenario(start=start / 100, step=step / 100, end=(start + count * step) / 100).times
    assert times.tolist() == [(start + k * step) / 100 for k in range(count + 1)]


def test_replace_keeps_times_consistent_and_the_original_as_it_was():
    original = scenario(step=20)
    listed = original.replace(times=[1, 99])
    assert (listed.end, listed.replace(start=1).times.tolist()) == (99, [1, 99])
    assert listed.replace(step=50).times.tolist() == [0, 50, 99]
    assert original.replace(end=30).times.tolist() == [0, 20, 30]
    assert original == scenario(step=20)
    with pytest.raises(ef.InputError, match="did you mean 'solver'"):
        original.replace(solve=None)


@pytest.mark.parametrize(
    "initial",
    [
        {"susceptible": [29_990, 69_960], "exposed": {"20+": 40, "0-19": 10}},
        pd.DataFrame({"total": [70_000, 30_000], "exposed": [40, 10]}, index=GROUPS[::-1]),
        {"total": INITIAL["total"], "subcompartments": {"exposed": [[10], [40]]}},
        {"total": INITIAL["total"], "subcompartments": {"exposed": {"20+": [40], "0-19": [10]}}},
    ],
)
def test_ways_to_give_the_initial_state(initial):
    result = ef.simulate(two_groups(), initial, end=60)
    assert result["susceptible"][0].tolist() == [29_990, 69_960]
    assert result == scenario().run()


def test_a_run_goes_on_from_a_result():
    whole = scenario().run()
    rest = ef.simulate(two_groups(), whole.at(25), start=25, end=60)
    assert peak_error(rest.values, whole.values[25:]) < DEFAULT_LIMIT


@pytest.mark.parametrize(
    ("initial", "options", "message"),
    [
        ({"exposed": -1}, {}, "initial.exposed is -1"),
        ({"total": np.nan}, {}, "initial.total is nan"),
        ({"total": [5, 100], "exposed": 10}, {}, "0-19"),
        ({"total": 100, "susceptible": 90}, {}, "both given"),
        ({"exposed": 1, "subcompartments": {"exposed": [[1], [1]]}}, {}, "both given"),
        ({"subcompartments": {"exposed": [[1, 2], [1]]}}, {}, "list of 1 numbers"),
        ({"exposd": 1}, {}, "did you mean 'exposed'"),
        ([1, 2], {}, "initial is"),
        (INITIAL, {"end": None}, "end must be given"),
        (INITIAL, {"end": -1}, "end is -1"),
        (INITIAL, {"end": np.inf}, "end is inf"),
        (INITIAL, {"end": "2021-01-01"}, "no start_date"),
        (INITIAL, {"end": 4e6, "start_date": "2021-01-01"}, "years 1 to 9999"),
        (INITIAL, {"step": 0}, "step is 0"),
        (INITIAL, {"step": 1e-300}, "output times"),
        (INITIAL, {"times": [1, 1]}, "must increase"),
        (INITIAL, {"times": [-1, 5]}, r"times\[0\] is -1"),
        (INITIAL, {"times": [1, 2]}, "leave out step and end"),
        (INITIAL, {"solver": "rk4"}, "must be a Solver"),
    ],
)
def test_bad_scenarios_are_refused(initial, options, message):
    with pytest.raises(ef.InputError, match=message):
        ef.Scenario(two_groups(), initial, **{"end": 5} | options)


def test_an_output_too_large_to_hold_is_refused_before_the_run():
    model = two_groups(np.eye(300), groups=[f"place {number}" for number in range(300)])
    with pytest.raises(ef.InputError, match="GiB"):
        ef.Scenario(model, {"total": 1}, end=1e6)
    fitting = ef.Scenario(model, {"total": 1}, end=2e5)
    with pytest.raises(ef.InputError, match="GiB"):
        fitting.run(flows=True)


def test_runs_give_the_same_bits_again_after_pickling_and_on_threads():
    original = scenario(ef.Contacts(MATRIX).with_damping(0.3, time=9))
    first = original.run()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: original.run(), range(40)))
    assert all(result == first for result in [*results, pickle.loads(pickle.dumps(original)).run()])
    assert not np.shares_memory(first.values, results[0].values)
    assert not first.values.flags.writeable
    assert not first.times.flags.writeable


def test_what_secir_does_not_have():
    result = scenario().run(subcompartments=True)
    assert result == scenario().run()
    assert (result.measures, dict(result.unused_doses), result.malthusian_factor) == ((), {}, None)


def test_with_parameters_gives_the_run_of_the_changed_model():
    changed = scenario().with_parameters(time_exposed=5).run()
    assert changed == ef.simulate(two_groups(time_exposed=5), INITIAL, end=60) != scenario().run()


def test_scipy_integrates_the_right_hand_side():
    damped = scenario(ef.Contacts(MATRIX, damping_ramp=10).with_damping(0.4, time=30))
    function = pickle.loads(pickle.dumps(damped.right_hand_side()))
    solution = solve_ivp(function, (0, 60), function.initial, t_eval=damped.times, rtol=1e-10, atol=1e-10)
    assert peak_error(solution.y.T.reshape(-1, *function.shape), damped.run().values) < DEFAULT_LIMIT
    assert_array_equal(function.groups, GROUPS)
    assert_allclose(function(0, function.initial).sum(), 0, atol=1e-10)
    with pytest.raises(ef.InputError, match="shape"):
        function(0, [1, 2, 3])


def test_the_right_hand_side_says_what_it_leaves_out():
    contacts = ef.Contacts(MATRIX, dynamic_npis=ef.DynamicNpis({50: 0.5}, duration=7))
    with pytest.warns(ef.EpifluxWarning, match="dynamic interventions"):
        scenario(contacts).right_hand_side()


def test_every_public_name_loads():
    assert all(getattr(ef, name) is not None for name in ef.__all__)
    assert set(ef.__all__) <= set(dir(ef))
    assert not hasattr(ef, "Scenery")


def test_a_run_in_code_loads_no_heavy_package():
    program = (
        "import sys; import small_secir; small_secir.scenario().run(flows=True).reproduction_number();"
        "print(*{'scipy', 'pandas', 'pydantic', 'matplotlib'} & set(sys.modules))"
    )
    folder = Path(small_secir.__file__).parent
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, check=True)
    assert done.stdout.split() == []
