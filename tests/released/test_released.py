"""What has been released keeps working. The saved results are epiflux's own: they show change, not truth."""

from pathlib import Path

import numpy as np
import pytest

import epiflux as ef
from released.interface import LISTING, breaks, interface

FOLDER = Path(__file__).parent


@pytest.mark.filterwarnings("ignore:.*the next wave grows from that fraction of a person")
@pytest.mark.parametrize("model", ["secir", "secirvvs", "glct", "seir", "custom"])
def test_a_released_scenario_gives_its_saved_result(model, tmp_path):
    saved = ef.TimeSeries.read_csv(FOLDER / f"{model}.csv")
    result = ef.load_scenario(FOLDER / f"{model}.toml").run()
    assert (result.groups, result.compartments) == (saved.groups, saved.compartments)
    np.testing.assert_array_equal(result.times, saved.times)
    peaks = saved.values.max(axis=0).clip(min=1)
    np.testing.assert_allclose(result.values / peaks, saved.values / peaks, rtol=0, atol=1e-6)

    result.to_csv(tmp_path / "now.csv")
    now, then = (file.read_text().splitlines() for file in (tmp_path / "now.csv", FOLDER / f"{model}.csv"))
    assert now[0] == then[0]
    assert [line.split(",")[:3] for line in now] == [line.split(",")[:3] for line in then]


def test_the_released_interface_is_whole():
    assert breaks(LISTING.read_text(encoding="utf-8").splitlines(), interface()) == []


@pytest.mark.parametrize(
    ("present", "is_break"),
    [
        (["f()", "f(0: a) required", "f(b = 1)", "f(c = 2)", "g()", "g(0: a) required"], False),
        (["f()", "f(0: a = None)", "f(b = 1)"], False),
        (["f()", "f(0: a) required", "f(b = 1)", "f(c) required"], True),
        (["f()", "f(0: a) required", "f(b = 2)"], True),
        (["f()", "f(0: c = 0)", "f(1: a = 0)", "f(b = 1)"], True),
        ([], True),
    ],
)
def test_additions_pass_and_breaks_do_not(present, is_break):
    assert bool(breaks(["f()", "f(0: a) required", "f(b = 1)"], present)) == is_break
