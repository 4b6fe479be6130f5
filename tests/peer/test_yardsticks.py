"""The yardsticks are checked before they judge: against the shared cases, each other and their own books."""

import csv

import numpy as np
import pytest

from places import SHARED
from reference.accuracy import peak_error
from reference.documents import UnsupportedError, read_document
from reference.generate import random_document
from reference.solve import MODELS, solve
from reference.wheel import Wheel

CASES = sorted((SHARED / "cases").glob("*.json"))


def test_error_is_relative_to_each_curves_peak_of_at_least_one_person():
    expected = np.array([[1000.0, 0.01], [10.0, 0.0]])
    assert peak_error([[1000, 0.01], [15, 0]], expected) == pytest.approx(0.005)
    assert peak_error(expected * [1, 3], expected) == pytest.approx(0.02)
    assert not peak_error(expected * [1, np.nan], expected) <= 1
    with pytest.raises(ValueError, match="shape"):
        peak_error(expected[:1], expected)


@pytest.mark.skipif(not CASES, reason="the shared cases are absent")
@pytest.mark.parametrize("case", CASES, ids=[case.stem for case in CASES])
def test_reference_reproduces_the_shared_case(case):
    solution = solve(read_document(case))
    with case.with_suffix(".expected.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert tuple(name for name in rows[0] if name not in ("time", "date", "group")) == solution.compartments
    expected = np.array([[float(row[name]) for name in solution.compartments] for row in rows])
    assert peak_error(solution.values, expected.reshape(solution.values.shape)) < 1e-8


@pytest.mark.parametrize("model", MODELS)
def test_reference_flows_account_for_every_change(model):
    solution = solve(random_document(model, 1, days=40, dynamic=True), flows=True)
    balance = solution.values.copy()
    for name, total in solution.flows.items():
        source, target = map(solution.compartments.index, name.split("->"))
        balance[..., source] += total
        balance[..., target] -= total
    assert np.ptp(balance, axis=0).max() < 1e-10 * solution.values[0].sum()


@pytest.mark.parametrize("model", ["secir", "secirvvs"])
def test_reference_and_wheel_agree(model):
    pytest.importorskip("memilio.simulation")
    document = random_document(model, 100, for_wheel=True)
    assert peak_error(Wheel(document).run(tolerance=1e-12), solve(document).values) < 1e-8


def test_wheel_refuses_what_it_would_compute_differently():
    with pytest.raises(UnsupportedError, match="closer"):
        Wheel(random_document("secir", 0, close_dampings=True))
