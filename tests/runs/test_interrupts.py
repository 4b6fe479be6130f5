"""Ctrl-C at any moment of a call leaves a simulation as it was."""

import copy
import gc
import signal
import time
import traceback
from pathlib import Path

import numpy as np
import pytest

import epiflux as ef

PACKAGE = str(Path(ef.__file__).parent)
CALLS = {
    "advance": lambda simulation: simulation.advance(20),
    "set_state": lambda simulation: simulation.set_state(infectious=7),
    "set_state by label": lambda simulation: simulation.set_state(infectious={"all": 7}),
    "set_parameters": lambda simulation: simulation.set_parameters(time_infectious=5),
    "add_damping": lambda simulation: simulation.add_damping(0.5),
}


@pytest.fixture
def alarm():
    """Makes the timer's signal act like Ctrl-C."""
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    gc.disable()  # Its callbacks would swallow the interrupt.
    yield
    gc.enable()
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)


def future_of(simulation):
    branch = copy.copy(simulation)
    branch.advance(branch.time + 1)
    return branch.time, branch.state["infectious"].tolist()


def is_interrupted(call, simulation, delay):
    """Whether the package raised for a signal after so many seconds."""
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        call(simulation)
        # In short naps, as a signal that comes just before one does not end it.
        for _ in range(10_000):
            time.sleep(1e-4)
    except KeyboardInterrupt as error:
        return any(frame.filename.startswith(PACKAGE) for frame in traceback.extract_tb(error.__traceback__))
    raise AssertionError("the signal never came")


@pytest.mark.usefixtures("alarm")
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_an_interrupted_call_changes_nothing(call):
    model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
    simulation = ef.Simulation(model, {"total": 1e6, "infectious": 10})
    simulation.advance(3)
    expected = future_of(simulation)
    # This also makes any first import, which must not be cut short.
    changed = copy.copy(simulation)
    call(changed)
    assert future_of(changed) != expected
    for delay in np.geomspace(1e-6, 3e-4, 600):
        branch = copy.copy(simulation)
        if is_interrupted(call, branch, delay):
            assert future_of(branch) == expected
