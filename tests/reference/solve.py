"""Run a scenario document with SciPy. Shares no code with epiflux, so that it can judge it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate

from reference.contacts import INSTANT, Rule, Schedule
from reference.documents import UnsupportedError, group_names, output_times
from reference.glct import Glct
from reference.secir import Secir, Secirvvs
from reference.seir import Seir

MODELS = {"secir": Secir, "secirvvs": Secirvvs, "glct": Glct, "seir": Seir}


@dataclass(frozen=True)
class Solution:
    times: np.ndarray
    groups: tuple
    compartments: tuple
    values: np.ndarray  # (time, group, compartment)
    flows: dict  # "source->target": totals since the start as (time, group); empty unless asked for
    measures: list
    evaluations: int


def solve(document, **options):
    """The solution of a document; see `Reference.run` for the options."""
    return Reference(document).run(**options)


class Reference:
    """A scenario built once to run many times. The document's own `solver` table is ignored."""

    def __init__(self, document):
        if document["model"] not in MODELS:
            raise UnsupportedError(f"there is no reference for the model {document['model']!r}")
        self._document = document
        self._schedule = Schedule(document)
        self.model = MODELS[document["model"]](document)
        self.times = output_times(document)
        self.groups = group_names(document)

    def run(self, *, flows=False, method="DOP853", rel_tol=1e-13, abs_tol=1e-12):
        """Integrate from break to break with one of SciPy's solvers.

        The defaults are this tight because DOP853 underestimates its error where a capacity starts to bind:
        at a relative tolerance of 1e-12 it can be off by 5e-8.
        """
        model, times, size = self.model, self.times, len(self.model.initial)
        flow_shape = (len(model.flow_names) if flows else 0, len(self.groups))
        state = np.concatenate([model.initial, np.zeros(flow_shape).ravel()])
        schedule, rule, indicator = self._interventions()
        stepper = _Stepper(getattr(integrate, method), times, len(state), rtol=rel_tol, atol=abs_tol)

        time = times[0]
        while True:
            model.jump(time, state[:size], state[size:].reshape(flow_shape) if flows else None)
            stepper.record(time, state)
            if time >= times[-1] - INSTANT:
                break
            if rule and time >= rule.next_check() - INSTANT:
                rule.check(time, model.totals(state[None, :size])[..., indicator].sum())
            check = rule.next_check() if rule else math.inf
            stop = min(times[-1], schedule.next_break(time), model.next_break(time), check)
            middle = (time + stop) / 2
            model.enter(middle)
            state = stepper.advance(self._right_hand_side(schedule.around(middle), flows), time, stop, state)
            time = stop

        totals = stepper.states[:, size:].reshape(len(times), *flow_shape).transpose(1, 0, 2)
        return Solution(
            times=times,
            groups=self.groups,
            compartments=model.compartments,
            values=model.totals(stepper.states[:, :size]),
            flows=dict(zip(model.flow_names, totals, strict=True)) if flows else {},
            measures=rule.measures if rule else [],
            evaluations=stepper.evaluations,
        )

    def _interventions(self):
        settings = self._document.get("dynamic_npis")
        if settings is None:
            return self._schedule, None, None
        # Measures write to the schedule, so each run needs its own.
        schedule = Schedule(self._document)
        rule = Rule(settings, schedule, self.times[0], self.model.initial.sum())
        names = settings.get("indicator", self.model.indicator)
        return schedule, rule, [self.model.compartments.index(name) for name in names]

    def _right_hand_side(self, contacts, flows):
        evaluate, size = self.model.evaluate, len(self.model.initial)
        if flows:
            return lambda t, state: np.concatenate(evaluate(t, state[:size], contacts(t), True), axis=None)
        return lambda t, state: evaluate(t, state, contacts(t), False)[0]


class _Stepper:
    """Fills in the output times. It carries the step size over breaks, which `solve_ivp` would forget."""

    def __init__(self, method, times, size, **tolerances):
        self._method, self._times, self._tolerances = method, times, tolerances
        self._filled = 0
        self._step = None
        self.states = np.full((len(times), size), np.nan)
        self.evaluations = 0

    def record(self, time, state):
        if abs(self._times[self._filled] - time) <= INSTANT:
            self.states[self._filled] = state
            self._filled += 1

    def advance(self, function, start, stop, state):
        """Return the state at `stop`, having filled in the output before it."""
        first_step = self._step and min(2 * self._step, stop - start)
        solver = self._method(function, start, state, stop, first_step=first_step, **self._tolerances)
        steps = []
        while solver.status == "running":
            if failure := solver.step():
                raise ArithmeticError(f"at t = {solver.t}: {failure}")
            steps.append(solver.step_size)
            reached = self._times.searchsorted(min(solver.t, stop - INSTANT))
            if reached > self._filled:
                self.states[self._filled : reached] = solver.dense_output()(
                    self._times[self._filled : reached]
                ).T
                self._filled = reached
        self._step = max(steps[-2:])  # The last step is cut short by the break.
        self.evaluations += solver.nfev
        return solver.y.copy()
