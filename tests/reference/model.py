"""What the reference's integrator needs of a model."""

import math

import numpy as np

from reference.documents import start_day


class Model:
    """A model over a flat state vector.

    A subclass sets `compartments`, `flow_names`, `indicator` and `initial`, and defines
    `totals(states)`, which maps (time, state) to (time, group, compartment), and
    `evaluate(t, state, contacts, with_flows)`, which returns the derivative and the flows (flow, group);
    these may be None unless `with_flows` is set.
    """

    def next_break(self, time):
        """The first time after `time` at which the equations or the state jump."""
        return math.inf

    def enter(self, time):
        """Take the side of every jump on which `time` lies."""

    def jump(self, time, state, flows):
        """Make the discrete moves due at `time`, in place; `flows` is None unless they are wanted."""


def secir_season(document):
    amplitude, offset = document["parameters"].get("seasonality", 0), start_day(document)
    return lambda t: 1 + amplitude * math.cos(2 * math.pi * (offset + t) / 365)


def share(persons, population):
    """persons / population, and 0 in an empty group."""
    return persons / np.maximum(population, 1e-300)
