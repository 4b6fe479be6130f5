"""A scenario document as a model of MEmilio's wheel, `memilio-simulation`."""

import importlib

import numpy as np

from reference.contacts import damping_matrix, locations
from reference.documents import (
    UnsupportedError,
    as_time,
    group_names,
    output_times,
    parameter,
    per_group,
    start_day,
)
from reference.secir import LEVELS, Secir, Secirvvs, effective_doses, reductions

FIRST_STEP = 0.1
# The wheel has no infinite capacity; this one stays finite when it is multiplied.
UNLIMITED = 1e200

# The wheel's defaults differ from ours, so every parameter is set. None stands for a required one.
GROUP_DEFAULTS = {
    "time_exposed": None,
    "time_infected_no_symptoms": None,
    "time_infected_symptoms": None,
    "time_infected_severe": None,
    "time_infected_critical": None,
    "transmission_probability_on_contact": None,
    "relative_transmission_no_symptoms": 1,
    "risk_of_infection_from_symptomatic": 1,
    "recovered_per_infected_no_symptoms": 0,
    "severe_per_infected_symptoms": 0,
    "critical_per_severe": 0,
    "deaths_per_severe": 0,
    "deaths_per_critical": 0,
}
SCALAR_DEFAULTS = {"seasonality": 0, "icu_capacity": UNLIMITED, "test_and_trace_capacity": UNLIMITED}
TRACING_DEFAULTS = {
    "secir": {"test_and_trace_capacity_max_risk": 5},
    "secirvvs": {
        "test_and_trace_capacity_max_risk_symptoms": 15,
        "test_and_trace_capacity_max_risk_no_symptoms": 2,
    },
}


def _wheel_name(name):
    return name.title().replace("_", "").replace("Icu", "ICU")


def _group_parameters(document):
    values = {name: parameter(document, name, default) for name, default in GROUP_DEFAULTS.items()}
    highest = "max_risk_of_infection_from_symptomatic"
    values[highest] = parameter(document, highest, values["risk_of_infection_from_symptomatic"])
    if document["model"] == "secirvvs":
        values["reduc_time_infected_mild"] = parameter(document, "reduc_time_infected_mild", 1)
        for level in LEVELS[1:]:
            outcomes = ("exposed", "infected_symptoms", "infected_severe_critical_dead")
            for outcome, factor in zip(outcomes, reductions(document, level), strict=True):
                values[f"reduc_{outcome}_{level}"] = factor
    return values


def _differences(document):
    """Why the wheel would solve another problem than the document's.

    Two differences show only during a run and are not foreseen here: doses that exceed the people there
    are, and a measure triggered once another has expired, which the wheel starts with no delay and no ramp.
    """
    if document["model"] not in TRACING_DEFAULTS:
        yield f"it has no {document['model']} model"
        return
    changes = sorted({as_time(document, damping["time"]) for damping in document.get("dampings", [])})
    if document.get("damping_ramp", 1) != 1 or (np.diff(changes) < 1).any():
        yield "its dampings ramp over one day and cannot lie closer than that"
    start = output_times(document)[0]
    if rule := document.get("dynamic_npis"):
        if rule.get("interval", 1) != 1 or "indicator" in rule or start % 1:
            yield "it checks the symptomatic on each whole day"
        if document["model"] == "secir" and any("confirmed" in name for name in document["initial"]):
            yield "its indicator leaves out the confirmed"
        if any(np.ndim(entry["value"]) == 2 for level in rule["thresholds"] for entry in level["dampings"]):
            yield "its measures take no matrices"
    if document["model"] == "secirvvs":
        values = _group_parameters(document)
        if "start_day_new_variant" in document["parameters"]:
            yield "it cannot set a variant's infectiousness"
        if any(np.ptp(value) for name, value in values.items() if "risk_of" in name or "relative" in name):
            yield "it takes infectiousness from the susceptible person's group"
        if not all(value.all() for name, value in values.items() if name.startswith("reduc")):
            yield "it has no perfect vaccine"
        if start % 1 or start < 0:
            yield "it starts on a whole day, from day 0"


class Wheel:
    """A built model. Raises UnsupportedError if the wheel is absent or cannot run the document."""

    def __init__(self, document):
        if reasons := list(_differences(document)):
            raise UnsupportedError("; ".join(reasons))
        try:
            self._core = importlib.import_module("memilio.simulation")
        except ImportError as error:
            raise UnsupportedError("memilio-simulation is not installed") from error
        self._core.set_log_level(self._core.LogLevel.Off)
        self.module = importlib.import_module(f"memilio.simulation.o{document['model']}")
        self.times = output_times(document)
        self._span = float(self.times[0]), float(self.times[-1])
        self._whole_days = self.times[0] % 1 == 0 and (np.diff(self.times) == 1).all()
        self._document = document
        self.groups = [self._core.AgeGroup(index) for index in range(len(group_names(document)))]
        self._labels = {}
        self.model = self.module.Model(len(self.groups))

        self._set_initial_state()
        self._set_parameters()
        self._set_contacts()
        if "dynamic_npis" in document:
            self._set_rule(document["dynamic_npis"])
        if document["model"] == "secirvvs":
            self._set_doses()

    def simulate(self):
        """What the wheel's users run and benchmarks time: default tolerances, then linear interpolation."""
        steps = self.module.simulate(*self._span, FIRST_STEP, self.model)
        if self._whole_days:
            return self.module.interpolate_simulation_result(steps)
        return self.module.interpolate_simulation_result(steps, self.times)

    def simulation(self):
        """The wheel's own run in pieces, at its start."""
        return self.module.Simulation(self.model, self._span[0], FIRST_STEP)

    def values(self, series):
        """The result of `simulate` as (time, group, compartment), in our order of compartments."""
        return self._arrange(series.as_ndarray()[1:].T)

    def run(self, *, tolerance=None):
        """Values as (time, group, compartment). With a tolerance, the solver lands on every output time."""
        if tolerance is None:
            return self.values(self.simulate())
        simulation = self.simulation()
        simulation.integrator = self._core.RungeKuttaCashKarp54IntegratorCore(
            tolerance, tolerance, 1e-12, 1.0
        )
        rows = [np.array(simulation.result.get_last_value())]
        for time in self.times[1:]:
            simulation.advance(time)
            rows.append(np.array(simulation.result.get_last_value()))
        return self._arrange(np.array(rows))

    def _arrange(self, rows):
        return rows.reshape(len(rows), len(self.groups), -1)[..., self.order]

    def _set_initial_state(self):
        ours = (Secir if self._document["model"] == "secir" else Secirvvs)(self._document)
        self.compartments = ours.compartments
        states = [getattr(self.module.InfectionState, _wheel_name(name)) for name in ours.compartments]
        self.order = [state.value for state in states]
        # The wheel skips the doses of its first day.
        ours.jump(self._span[0], ours.initial, None)
        for group, row in zip(self.groups, ours.totals(ours.initial)[0], strict=True):
            for state, persons in zip(states, row, strict=True):
                self.model.populations[group, state] = persons

    def _set_parameters(self):
        document, parameters = self._document, self.model.parameters
        for name, values in _group_parameters(document).items():
            for group, value in zip(self.groups, values, strict=True):
                getattr(parameters, _wheel_name(name))[group] = value
        for name, default in (SCALAR_DEFAULTS | TRACING_DEFAULTS[document["model"]]).items():
            getattr(parameters, _wheel_name(name)).value = min(
                document["parameters"].get(name, default), UNLIMITED
            )
        parameters.StartDay = start_day(document)

    def _set_contacts(self):
        document = self._document
        matrices = self._core.ContactMatrixGroup(len(locations(document)), len(self.groups))
        for index, pair in enumerate(locations(document).values()):
            matrices[index] = self._core.ContactMatrix(*map(np.asfortranarray, pair))
        for damping in document.get("dampings", []):
            value = np.asfortranarray(damping_matrix(document, damping["value"]))
            level, kind, places = self._slot(damping)
            for place in places:
                matrices[place].add_damping(
                    self._core.Damping(value, as_time(document, damping["time"]), level, kind)
                )
        self.model.parameters.ContactPatterns.cont_freq_mat = matrices

    def _slot(self, damping):
        """The numbers of a damping's level, type and locations."""
        level, kind = (
            self._labels.setdefault(damping.get(key, 0), len(self._labels)) for key in ("level", "type")
        )
        names = list(locations(self._document))
        return level, kind, [names.index(name) for name in damping.get("locations", names)]

    def _set_rule(self, settings):
        rule = self.model.parameters.DynamicNPIsInfectedSymptoms
        rule.duration = settings["duration"]
        rule.implementation_delay = settings.get("delay", 0)
        rule.base_value = settings.get("base_value", 100_000)
        for threshold in settings["thresholds"]:
            dampings = []
            for damping in threshold["dampings"]:
                level, kind, places = self._slot(damping)
                weights = per_group(self._document, damping["value"])
                dampings.append(
                    self._core.DampingSampling(
                        self._core.UncertainValue(1.0), level, kind, 0.0, places, weights
                    )
                )
            rule.set_threshold(threshold["value"], dampings)

    def _set_doses(self):
        """The wheel takes running totals and applies no delay, so the delays go into the tables."""
        totals = np.pad(effective_doses(self._document), ((0, 2), (0, 0), (0, 0))).cumsum(axis=0)
        parameters = self.model.parameters
        for dose, table in enumerate([parameters.DailyPartialVaccinations, parameters.DailyFullVaccinations]):
            table.resize_SimulationDay(self._core.SimulationDay(len(totals)))
            for day, row in enumerate(totals[:, dose]):
                for group, total in zip(self.groups, row, strict=True):
                    table[group, self._core.SimulationDay(day)] = total
