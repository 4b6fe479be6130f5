import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from small_secir import INITIAL, MATRIX, scenario, two_groups

SCHOOL, WORK = np.array(MATRIX), np.array([[1.0, 3.0], [2.0, 8.0]])
UNITS = {
    "primary": {"shares": {"school": [0.8, 0.2]}, "risk": 0.5},
    "offices": {"shares": {"work": 0.6, "school": 0.1}},
}


def contacts_of(activities, **options):
    return ef.Contacts({"school": SCHOOL, "work": WORK}, activities=activities, **options)


def by_older(young, old):
    return np.array([[young, old], [old, old]])


def test_open_units_add_up_in_steps():
    activities = (
        ef.Activities(UNITS, initially="closed", weights={"work": 2})
        .with_change(time=20, close="primary", risks={"work": 0.5})
        .with_change(time="2021-01-11", open=["primary", "offices"])
    )
    matrix = scenario(contacts_of(activities), start_date="2021-01-01").contact_matrix
    assert_allclose(matrix(10 - 1e-6), 0, atol=1e-14)
    assert_allclose(matrix(10), by_older(0.5, 0.2) * SCHOOL + 1.2 * WORK)
    assert_allclose(matrix(20), 0.1 * SCHOOL + 0.6 * WORK)


def test_closed_units_are_taken_from_an_open_society():
    activities = ef.Activities(UNITS, initially="open").with_change(
        time=5, close="primary", risks={"school": 3}
    )
    matrix = scenario(contacts_of(activities.with_change(time=9, open="primary"))).contact_matrix
    assert_allclose(matrix(4.5), SCHOOL + WORK)
    assert_allclose(matrix(5), 3 * by_older(0.6, 0.9) * SCHOOL + WORK)
    assert_allclose(matrix(9), 3 * SCHOOL + WORK)


def test_the_older_group_decides_in_any_order_of_groups():
    units = {"primary": {"shares": {"all": {"0-19": 0.8, "20+": 0.2}}}}
    activities = ef.Activities(units, initially="closed").with_change(time=0, open="primary")
    model = two_groups(ef.Contacts(np.ones((2, 2)), activities=activities), groups=["20+", "0-19"])
    assert_allclose(ef.Scenario(model, INITIAL, end=1).contact_matrix(0), [[0.2, 0.2], [0.2, 0.8]])


def test_step_dampings_multiply_with_activities():
    activities = ef.Activities(UNITS, initially="open").with_change(time=5, close="offices")
    contacts = contacts_of(activities, damping_ramp=0).with_damping(0.5, time=2)
    assert_allclose(scenario(contacts).contact_matrix(6), 0.5 * (0.9 * SCHOOL + 0.4 * WORK))


OPEN = ef.Activities(UNITS, initially="open")
TOO_MUCH = ef.Activities({"all": {"shares": {"work": 0.8}, "risk": 2}}, initially="open")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: contacts_of(OPEN).with_damping(0.5, time=2), "set damping_ramp to 0"),
        (lambda: contacts_of(OPEN, damping_ramp=2), "damping_ramp is 2"),
        (lambda: contacts_of(OPEN, minimum=0.1), "minimum is not 0"),
        (lambda: ef.Contacts(WORK, activities=OPEN), "unknown location 'school'"),
        (lambda: OPEN.with_change(time=1, close="office"), "did you mean 'offices'"),
        (lambda: scenario(contacts_of(OPEN.with_change(time=1, open="offices"))), "open already"),
        (lambda: scenario(contacts_of(TOO_MUCH.with_change(time=4, close="all"))), "time 4.*1.6.*'work'"),
        (lambda: ef.Activities({"a": {"shares": {"work": 1.5}}}, initially="open"), "shares.work is 1.5"),
        (lambda: ef.Activities({"a": {"share": {}}}, initially="open"), "did you mean 'shares'"),
    ],
)
def test_what_cannot_be_combined_is_refused(build, message):
    with pytest.raises(ef.InputError, match=message):
        build()
