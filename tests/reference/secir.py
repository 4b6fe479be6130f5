"""SECIR and SECIRVVS, with the state laid out as (compartment, group)."""

import math

import numpy as np

from reference.contacts import INSTANT, rise
from reference.documents import group_names, initial_totals, output_times, parameter, start_day
from reference.model import Model, secir_season, share

LEVELS = ("naive", "partial_immunity", "improved_immunity")
# The flows whose rates change during a run are the first three of each level's fifteen.
INFECTION, TO_CRITICAL, SEVERE_TO_DEAD = (slice(first, 15 * len(LEVELS), 15) for first in range(3))


def _names(suffix):
    return [
        f"susceptible{suffix}",
        f"exposed{suffix}",
        f"infected_no_symptoms{suffix}",
        f"infected_no_symptoms{suffix}_confirmed",
        f"infected_symptoms{suffix}",
        f"infected_symptoms{suffix}_confirmed",
        f"infected_severe{suffix}",
        f"infected_critical{suffix}",
        f"dead{suffix}",
    ]


def _course(document, suffix, recovered, symptom_factor=1, severe_factor=1, time_factor=1):
    """One level's flows as (source, target, rate per person), the varying ones first."""
    susceptible, exposed, silent, silent_confirmed, ill, ill_confirmed, severe, critical, dead = _names(
        suffix
    )
    time_silent = time_factor * parameter(document, "time_infected_no_symptoms")
    time_ill = time_factor * parameter(document, "time_infected_symptoms")
    time_severe = parameter(document, "time_infected_severe")
    time_critical = parameter(document, "time_infected_critical")
    to_ill = symptom_factor * (1 - parameter(document, "recovered_per_infected_no_symptoms", 0))
    to_severe = severe_factor * parameter(document, "severe_per_infected_symptoms", 0)
    to_critical = parameter(document, "critical_per_severe", 0)
    severe_to_dead = parameter(document, "deaths_per_severe", 0)
    critical_to_dead = parameter(document, "deaths_per_critical", 0)
    return [
        (susceptible, exposed, np.zeros_like(time_ill)),
        (severe, critical, to_critical / time_severe),
        (severe, dead, severe_to_dead / time_severe),
        (severe, recovered, (1 - to_critical - severe_to_dead) / time_severe),
        (exposed, silent, 1 / parameter(document, "time_exposed")),
        (silent, ill, to_ill / time_silent),
        (silent, recovered, (1 - to_ill) / time_silent),
        (silent_confirmed, ill_confirmed, to_ill / time_silent),
        (silent_confirmed, recovered, (1 - to_ill) / time_silent),
        (ill, severe, to_severe / time_ill),
        (ill, recovered, (1 - to_severe) / time_ill),
        (ill_confirmed, severe, to_severe / time_ill),
        (ill_confirmed, recovered, (1 - to_severe) / time_ill),
        (critical, dead, critical_to_dead / time_critical),
        (critical, recovered, (1 - critical_to_dead) / time_critical),
    ]


class _Course(Model):
    """What the two models share. `counted` and `traced` are the compartments in N and in the tracing load."""

    def __init__(self, document, compartments, flows, counted, traced):
        self.compartments = tuple(compartments)
        self.flow_names = tuple(f"{source}->{target}" for source, target, _ in flows)
        self.indicator = [name for name in compartments if name.startswith("infected_symptoms")]
        self.initial = initial_totals(document, compartments).ravel()
        self._shape = (len(compartments), len(group_names(document)))

        self._sources = np.array([compartments.index(source) for source, _, _ in flows])
        self._rates = np.array([rate for _, _, rate in flows])
        identity = np.eye(len(compartments))
        targets = [compartments.index(target) for _, target, _ in flows]
        self._balance = identity[:, targets] - identity[:, self._sources]

        def unconfirmed(stage):
            return [name for name in compartments if name.startswith(stage) and "confirmed" not in name]

        sums = [
            counted,
            traced,
            *map(unconfirmed, ["infected_no_symptoms", "infected_symptoms", "infected_critical"]),
        ]
        self._sums = np.array([[name in members for name in compartments] for members in sums], float)

        self._season = secir_season(document)
        self._transmission = parameter(document, "transmission_probability_on_contact")
        self._silent_risk = parameter(document, "relative_transmission_no_symptoms", 1)
        self._ill_risk = parameter(document, "risk_of_infection_from_symptomatic", 1)
        self._extra_ill_risk = (
            parameter(document, "max_risk_of_infection_from_symptomatic", self._ill_risk) - self._ill_risk
        )
        self._load_per_person = (
            1 - parameter(document, "recovered_per_infected_no_symptoms", 0)
        ) / parameter(document, "time_infected_no_symptoms")
        self._tracing = document["parameters"].get("test_and_trace_capacity", math.inf)
        self._beds = document["parameters"].get("icu_capacity", math.inf)

    def totals(self, states):
        return states.reshape(-1, *self._shape).transpose(0, 2, 1)

    def evaluate(self, t, state, contacts, with_flows):
        state = state.reshape(self._shape)
        population, traced, silent, ill, critical = self._sums @ state
        silent_risk, ill_risk = self._risks(self._load_per_person @ traced)
        force = contacts @ share(silent_risk * silent + ill_risk * ill, population)
        flows = self._rates * state.take(self._sources, axis=0)
        self._infect(flows, state, self._season(t) * force)
        if refused := rise(critical.sum(), 0.9 * self._beds, self._beds):
            turned_away = refused * flows[TO_CRITICAL]
            flows[TO_CRITICAL] -= turned_away
            flows[SEVERE_TO_DEAD] += turned_away
        return (self._balance @ flows).ravel(), flows

    def _overloaded(self, risk, extra, load, multiple):
        overload = rise(load, self._tracing, multiple * self._tracing)
        return risk + overload * extra if overload else risk


class Secir(_Course):
    def __init__(self, document):
        compartments = [*_names("")[:-1], "recovered", "dead"]
        counted = [name for name in compartments if name != "dead" and "confirmed" not in name]
        flows = _course(document, "", "recovered")
        super().__init__(document, compartments, flows, counted, ["infected_no_symptoms"])
        self._multiple = document["parameters"].get("test_and_trace_capacity_max_risk", 5)

    def _risks(self, load):
        return self._silent_risk, self._overloaded(self._ill_risk, self._extra_ill_risk, load, self._multiple)

    def _infect(self, flows, state, force):
        flows[INFECTION] = self._transmission * force * state[0]


def reductions(document, level):
    """The factors on infection, symptoms and severe disease at an immunity level."""
    if level == "naive":
        return np.ones((3, len(group_names(document))))
    exposed = parameter(document, f"reduc_exposed_{level}", 1)
    symptoms = parameter(document, f"reduc_infected_symptoms_{level}", exposed)
    return exposed, symptoms, parameter(document, f"reduc_infected_severe_critical_dead_{level}", symptoms)


def effective_doses(document):
    """The doses that take effect, as (day from 0 to the end, first or second, group)."""
    vaccination = document.get("vaccination", {})
    days, size = math.floor(output_times(document)[-1]) + 1, len(group_names(document))

    def delayed(key, delays):
        given = np.array(vaccination.get(key, []), float).reshape(-1, size)
        if vaccination.get("cumulative"):
            given = np.diff(given, axis=0, prepend=0)
        columns = [
            np.pad(column, (int(delay), days))[:days] for column, delay in zip(given.T, delays, strict=True)
        ]
        return np.transpose(columns)

    first = delayed("first_doses", parameter(document, "days_until_effective_partial_immunity", 0))
    delays = parameter(document, "days_until_effective_improved_immunity", 0)
    if "second_doses" not in vaccination and "vaccination_gap" in document["parameters"]:
        second = delayed("first_doses", delays + parameter(document, "vaccination_gap"))
    else:
        second = delayed("second_doses", delays)
    return np.stack([first, second], axis=1)


def _ratio(numerator, denominator):
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


class Secirvvs(_Course):
    def __init__(self, document):
        compartments = [name for level in LEVELS for name in _names(f"_{level}")]
        susceptible = [f"susceptible_{level}" for level in LEVELS]
        flows = []
        for level in LEVELS:
            exposed, symptoms, severe = reductions(document, level)
            time_factor = 1 if level == "naive" else parameter(document, "reduc_time_infected_mild", 1)
            factors = _ratio(symptoms, exposed), _ratio(severe, symptoms), time_factor
            flows += _course(document, f"_{level}", susceptible[-1], *factors)
        # Doses are flows without a rate: `jump` alone fills them.
        none = np.zeros(len(group_names(document)))
        flows += [(susceptible[0], susceptible[1], none), (susceptible[1], susceptible[2], none)]
        alive = [name for name in compartments if not name.startswith("dead")]
        traced = [name for name in compartments if name.startswith("infected_no_symptoms")]
        super().__init__(document, compartments, flows, alive, traced)

        parameters = document["parameters"]
        self._multiple = parameters.get("test_and_trace_capacity_max_risk_symptoms", 15)
        self._silent_multiple = parameters.get("test_and_trace_capacity_max_risk_no_symptoms", 2)
        self._extra_silent_risk = 1 - self._silent_risk
        self._wild_type = self._transmission * np.array([reductions(document, level)[0] for level in LEVELS])
        self._variant_age = start_day(document) - parameters.get("start_day_new_variant", math.inf)
        self._variant_factor = parameter(document, "infectiousness_new_variant", 1)
        self._doses = effective_doses(document)
        self._days_with_doses = set(np.flatnonzero(self._doses.any(axis=(1, 2))).tolist())

    def next_break(self, time):
        for day in range(math.floor(time + INSTANT) + 1, len(self._doses)):
            if day in self._days_with_doses or self._variant_share(day) != self._variant_share(day - 1):
                return day
        return math.inf

    def enter(self, time):
        variant = self._variant_share(math.floor(time))
        self._susceptibility = self._wild_type * (1 - variant + variant * self._variant_factor)

    def jump(self, time, state, flows):
        day = round(time)
        if abs(time - day) > INSTANT or day not in self._days_with_doses:
            return
        susceptible = state.reshape(self._shape)[::9]
        for dose, offered in enumerate(self._doses[day]):
            moved = np.minimum(offered, susceptible[dose])
            susceptible[dose] -= moved
            susceptible[dose + 1] += moved
            if flows is not None:
                flows[dose - 2] += moved

    def _variant_share(self, day):
        age = self._variant_age + day
        return min(1, 0.01 * 2 ** min(age / 7, 7)) if age >= 0 else 0

    def _risks(self, load):
        return (
            self._overloaded(self._silent_risk, self._extra_silent_risk, load, self._silent_multiple),
            self._overloaded(self._ill_risk, self._extra_ill_risk, load, self._multiple),
        )

    def _infect(self, flows, state, force):
        flows[INFECTION] = self._susceptibility * force * state[::9]
