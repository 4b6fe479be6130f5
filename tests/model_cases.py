"""One illustrative disease in each of the five models: latent for 3 days, then infectious for 6."""

import dataclasses
from collections.abc import Callable

import numpy as np

import epiflux as ef

CONTACTS = np.array([[8.0, 3.0], [1.5, 7.0]])
TIGHT = ef.Solver(rel_tol=1e-10, abs_tol=1e-10)

_PROBABILITY = "transmission_probability_on_contact"
_COURSE = {
    "time_exposed": 3,
    "time_infected_no_symptoms": 2,
    "time_infected_symptoms": 4,
    "time_infected_severe": 8,
    "time_infected_critical": 9,
    _PROBABILITY: 0.05,
}


def _secir(**common):
    return ef.Secir(**common, **_COURSE)


def _secirvvs(**common):
    # Those who recover are infected again, unless their immunity is all but complete.
    levels = ("exposed", "infected_symptoms", "infected_severe_critical_dead")
    factors = {f"reduc_{level}_improved_immunity": 1e-12 for level in levels}
    return ef.Secirvvs(**common, **_COURSE, **factors, reduc_exposed_partial_immunity=1)


def _glct(**common):
    stages = (name.removeprefix("time_") for name in _COURSE if name != _PROBABILITY)
    stay_times = {stage: ef.PhaseType.erlang(2, mean=_COURSE[f"time_{stage}"]) for stage in stages}
    return ef.Glct(**common, stay_times=stay_times, transmission_probability_on_contact=0.05)


def _seir(**common):
    return ef.Seir(
        **common,
        stages={"exposed": 2, "infectious": 2, "recovered": 1},
        malthusian_matching=False,
        time_exposed=3,
        time_infectious=6,
        overall_infection_risk=0.05,
    )


def _custom(**common):
    flows = [
        ef.Flow("S", "E", "beta * contact(I / N)"),
        ef.Flow("E", "I", "1 / latent_days"),
        ef.Flow("I", "R", stay_time=ef.PhaseType.erlang(2, mean=6)),
    ]
    return ef.FlowModel(
        ef.Structure(list("SEIR"), flows, infected=["E", "I"]), **common, beta=0.05, latent_days=3
    )


@dataclasses.dataclass(frozen=True)
class Case:
    """How to build a model, and its names for two parameters, a compartment and the flow of infections."""

    build: Callable
    transmission: str
    latency: str
    infectious: str
    infection: str

    def scenario(self, contacts=CONTACTS, *, total=(30_000, 70_000), infectious=20, end=60, **arguments):
        groups = [f"group {position}" for position in range(np.size(total))]
        model = self.build(groups=groups, contacts=contacts, **arguments)
        return ef.Scenario(model, {"total": total, self.infectious: infectious}, end=end, solver=TIGHT)

    def eventful(self, *, lockdown=0.3, dynamic_npis=None):
        """With a lockdown, and with doses where the model has them."""
        contacts = ef.Contacts(CONTACTS, dynamic_npis=dynamic_npis).with_damping(
            lockdown, time=25, name="lockdown"
        )
        doses = {"first_doses": [[0, 0]] + [[50, 200]] * 30} if self.build is _secirvvs else {}
        return self.scenario(contacts, **doses)


CASES = {
    "secir": Case(_secir, _PROBABILITY, "time_exposed", "infected_no_symptoms", "susceptible->exposed"),
    "secirvvs": Case(
        _secirvvs,
        _PROBABILITY,
        "time_exposed",
        "infected_no_symptoms_naive",
        "susceptible_naive->exposed_naive",
    ),
    "glct": Case(_glct, _PROBABILITY, "time_scale_exposed", "infected_no_symptoms", "susceptible->exposed"),
    "seir": Case(_seir, "overall_infection_risk", "time_exposed", "infectious", "susceptible->exposed"),
    "custom": Case(_custom, "beta", "latent_days", "I", "S->E"),
}
