import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import epiflux as ef
from epiflux._base import limits
from small_secir import INITIAL, scenario, two_groups


def released_grid(origin, step, start, end):
    """The rule of release e6a6004, in NumPy."""
    counts = np.arange(math.floor((start - origin) / step), math.ceil((end - origin) / step) + 1)
    inner = origin + step * counts
    rounded = np.round(inner, 9)
    inner = np.where(np.abs(rounded - inner) <= 4 * np.spacing(np.abs(inner) + abs(origin)), rounded, inner)
    near = 1e-9 * min(step, end - start)
    return np.concatenate([[start], inner[(inner > start + near) & (inner < end - near)], [end]])


@pytest.mark.parametrize("step", [1, 7, 0.1, 0.3, 1 / 3, 1 / 24, 0.007, math.pi])
@pytest.mark.parametrize("origin", [0, -30.7, 0.1, 123456.789])
def test_the_times_have_the_bits_of_the_release(origin, step):
    whole = scenario(start=origin, end=origin + 30, step=step)
    assert_array_equal(whole.times, released_grid(origin, step, origin, origin + 30))
    simulation, expected = whole.simulation(), [origin]
    random = np.random.default_rng(0)
    for stop in np.unique([*(origin + random.uniform(0, 30, 5)), *random.choice(whole.times[1:], 5)]):
        simulation.advance(stop)
        expected += released_grid(origin, step, expected[-1], stop)[1:].tolist()
    assert_array_equal(simulation.result().times, expected)


def test_thirty_tenths_are_day_three():
    assert scenario(step=0.1).times[30] == 3


def test_an_advance_by_a_rounding_error_is_an_output_time():
    simulation = scenario().simulation()
    stops = [1, math.nextafter(1, 2), 2]
    for stop in stops:
        simulation.advance(stop)
        assert simulation.time == stop
    assert simulation.result().times.tolist() == [0, *stops]


@pytest.mark.parametrize(
    ("start", "step", "end", "message"),
    [
        (
            0,
            1e-5,
            123.5,
            "step is 1e-05, which makes 1.23e+07 output times from 0 to 123.5; the limit is 10,000,000, so "
            "take a longer step or an earlier end",
        ),
        (1e6, 1e-11, 1e6 + 1e-8, "step is 1e-11, which is too short to tell times near 1e+06 apart"),
    ],
)
def test_too_many_or_too_close_times_are_refused(start, step, end, message):
    simulation = ef.Simulation(two_groups(), INITIAL, start=start, step=step)
    for call in (lambda: scenario(start=start, step=step, end=end), lambda: simulation.advance(end)):
        with pytest.raises(ef.InputError) as caught:
            call()
        assert str(caught.value) == message
    assert simulation.result().times.tolist() == [start]


def test_an_advance_keeps_to_the_limit_of_size(monkeypatch):
    monkeypatch.setattr(limits, "OUTPUT_BYTES", 8 * 2 * 10 * 50)
    simulation = ef.Simulation(two_groups(), INITIAL)
    with pytest.raises(ef.InputError, match="51 times, 2 groups, 10 columns"):
        simulation.advance(50)
    simulation.advance(49)
    assert len(simulation.result().times) == 50
