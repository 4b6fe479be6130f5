import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import epiflux as ef
from small_secir import GROUPS, MATRIX, PARAMETERS, scenario, two_groups

HOME, WORK = np.array(MATRIX), np.array([[1.0, 3.0], [2.0, 8.0]])
PLACES = ef.Contacts({"home": HOME, "work": WORK})


def at(contacts, time, **options):
    return scenario(contacts, **options).contact_matrix(time)


def test_a_damping_acts_at_its_locations_and_leaves_the_original():
    damped = PLACES.with_damping(0.6, time=30, locations="work")
    assert_allclose(at(damped, 30), HOME + 0.4 * WORK)
    assert_allclose(at(damped, 29), HOME + WORK)
    assert_allclose(at(PLACES, 30), HOME + WORK)


def test_the_ramp_is_a_half_cosine_before_the_time():
    contacts = ef.Contacts(HOME, damping_ramp=3).with_damping(0.8, time=10)
    assert_allclose(at(contacts, 8), HOME * (1 - 0.8 * 0.25))
    step = contacts.replace(damping_ramp=0)
    assert_allclose(at(step, 10 - 1e-6), HOME)
    assert_allclose(at(step, 10), 0.2 * HOME)


@pytest.mark.parametrize(
    ("first", "second", "left"),
    [
        ({"level": 0}, {"level": 1}, 0.21),
        ({"level": "law"}, {"level": 0}, 0.21),
        ({"level": "law"}, {"level": 1_000_000}, 0.21),
        ({"type": "masks"}, {"type": "closure"}, 0),
        ({"type": "masks"}, {"type": "masks"}, 0.3),
        ({"level": "1"}, {"level": 1}, 0.3),
    ],
)
def test_levels_multiply_types_add_and_a_later_damping_replaces(first, second, left):
    contacts = ef.Contacts(HOME).with_damping(0.7, time=9, **second).with_damping(0.3, time=5, **first)
    assert_allclose(at(contacts, 20), left * HOME, atol=1e-14)


def test_a_level_past_one_names_time_and_location():
    contacts = PLACES.with_damping(0.6, time=5).with_damping(0.6, time=17, type=1, locations=["work"])
    with pytest.raises(ef.InputError, match=r"(?s)(?=.*17)(?=.*work)"):
        scenario(contacts)


def test_the_minimum_remains_and_negative_values_add_contacts():
    contacts = ef.Contacts({"home": HOME, "work": WORK}, minimum={"work": 0.5})
    assert_allclose(at(contacts.with_damping(1, time=1), 2), np.full((2, 2), 0.5))
    assert_allclose(at(PLACES.with_damping(-0.5, time=1), 2), 1.5 * (HOME + WORK))


@pytest.mark.parametrize("value", [[0.19, 0.75], {"20+": 0.75, "0 to 19": 0.19}, pd.Series([0.19, 0.75])])
def test_a_value_per_group(value):
    left = np.array([[0.81, 0.45], [0.45, 0.25]])
    assert_allclose(at(ef.Contacts(HOME).with_damping(value, time=1), 2), left * HOME)


@pytest.mark.parametrize(
    "matrix",
    [
        pd.DataFrame(HOME),
        pd.DataFrame(HOME[::-1], index=GROUPS[::-1], columns=GROUPS),
        pd.DataFrame(HOME[::-1, ::-1], columns=GROUPS[::-1]),
        ef.ContactMatrix(HOME[::-1, ::-1], groups=["[20,Inf)", "[0,20)"]),
        xr.DataArray(HOME[:, ::-1], coords={"person": GROUPS, "contact": GROUPS[::-1]}),
        np.asfortranarray(HOME),
    ],
)
def test_matrices_are_matched_by_label_and_never_transposed(matrix):
    assert_array_equal(at(ef.Contacts(matrix), 0), HOME)


def test_a_matrix_damping_is_matched_by_label():
    value = pd.DataFrame([[0.5, 0], [0, 0]], index=GROUPS[::-1], columns=GROUPS)
    assert_allclose(at(ef.Contacts(HOME).with_damping(value, time=0), 0), [[9, 2], [0.5, 6]])


def test_labelled_contacts_name_the_groups():
    model = ef.Secir(contacts=pd.DataFrame(HOME, index=["b", "a"], columns=["b", "a"]), **PARAMETERS)
    assert model.groups == ("b", "a")


def test_dates_follow_the_start_date():
    contacts = ef.Contacts(HOME).with_damping(0.5, time=datetime.date(2020, 3, 1))
    assert_allclose(at(contacts, 2, start_date="2020-02-28"), HOME / 2)
    assert_allclose(at(contacts, "2020-02-29", start_date="2020-02-20"), HOME)
    with pytest.raises(ef.InputError, match=r"dampings\[0\].time is the date 2020-03-01.*start_date"):
        scenario(contacts)


def test_contacts_never_change():
    source = HOME.copy()
    contacts = pickle.loads(pickle.dumps(original := ef.Contacts(source).with_damping([0.1, 0.2], time=3)))
    source[0, 0] = 99
    assert contacts == original != original.with_damping(0, time=9)
    assert original.baseline["all"][0, 0] == 9
    with pytest.raises(ValueError, match="read-only"):
        contacts.baseline["all"][0, 0] = 1
    with pytest.raises(AttributeError, match="never changes"):
        contacts.damping_ramp = 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ef.Contacts([[1, 2, 3], [4, 5, 6]]), r"baseline has the shape \(2, 3\)"),
        (lambda: ef.Contacts({"home": [[1, -2], [3, 4]]}), r"contacts.home.baseline\[0\]\[1\] is -2"),
        (lambda: ef.Contacts([[np.nan]]), "is nan"),
        (lambda: ef.Contacts([1, 2]), "must be a matrix"),
        (lambda: ef.Contacts(HOME, minimum={"al": 0}), "did you mean 'all'"),
        (lambda: ef.Contacts(HOME, damping_ramp=-1), "damping_ramp is -1"),
        (lambda: ef.Contacts(HOME, dampings=[ef.Damping(0.5)]), "has no time"),
        (lambda: PLACES.with_damping(60, time=1), "is 60.*at most 1"),
        (lambda: PLACES.with_damping(0.5, time=1, locations=["wrok"]), "did you mean 'work'"),
        (lambda: PLACES.with_damping(0.5, time=1, locations=[]), "no names"),
        (lambda: PLACES.with_damping(0.5, time=1, level=0.5), "level is 0.5"),
        (lambda: PLACES.with_damping(0, time=1, name="a").with_damping(0, time=2, name="a"), "'a' again"),
        (lambda: two_groups(np.ones((3, 3))), r"shape \(3, 3\).*2 groups"),
        (lambda: two_groups(5), "is the number 5"),
        (lambda: two_groups(None), "contacts must be given"),
        (lambda: two_groups(PLACES.with_damping([0.1] * 3, time=1)), r"dampings\[0\].value has the shape"),
        (lambda: two_groups(pd.DataFrame(HOME, index=["a", "b"])), "unknown group 'a'"),
    ],
)
def test_bad_contacts_are_refused(build, message):
    with pytest.raises(ef.InputError, match=message):
        build()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 20), st.sampled_from([0, 7, "law"])), st.floats(-1, 1), max_size=8
    ),
    st.integers(0, 20),
)
def test_each_level_holds_its_latest_value(schedule, day):
    dampings = [ef.Damping(value, time=time, level=level) for (time, level), value in schedule.items()]
    in_order = sorted(schedule.items(), key=lambda entry: entry[0][0])
    latest = {level: value for (time, level), value in in_order if time <= day}
    left = np.prod([1 - value for value in latest.values()])
    assert_allclose(at(ef.Contacts(HOME, dampings=dampings), day), left * HOME, atol=1e-12)
