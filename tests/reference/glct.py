"""GLCT: everything but infection is linear, so the derivative is one sparse product plus the infections."""

import numpy as np
from scipy import linalg, sparse

from reference.documents import UnsupportedError, group_names, initial_totals, parameter
from reference.model import Model, secir_season, share

STAGES = ("exposed", "infected_no_symptoms", "infected_symptoms", "infected_severe", "infected_critical")
COMPARTMENTS = ("susceptible", *STAGES, "recovered", "dead")
WORSE = dict(zip(STAGES, [*STAGES[1:], "dead"], strict=True))
FLOWS = (("susceptible", "exposed"), *WORSE.items(), *((stage, "recovered") for stage in STAGES[1:]))


def phase_type(law):
    """A law's (alpha, T)."""
    if law["distribution"] == "phase_type":
        return np.array(law["alpha"], float), np.array(law["matrix"], float)
    if law["distribution"] not in ("exponential", "erlang"):
        raise UnsupportedError(f"a {law['distribution']} stay time is fitted, so its phases are not given")
    stages = law.get("stages", 1)
    return np.eye(stages)[0], (np.eye(stages, k=1) - np.eye(stages)) * stages / law["mean"]


def _branches(document, stage, group):
    """A stage's branches in one group, as (target, probability, alpha, T)."""

    def law(branch):
        entry = document["stay_times"][stage]
        entry = entry[group] if isinstance(entry, list) else entry
        entry = entry.get(branch, entry)
        return phase_type(entry[group] if isinstance(entry, list) else entry)

    if stage == "exposed":
        return [(WORSE[stage], 1.0, *law("worsen"))]
    worsen = {
        "infected_no_symptoms": 1 - parameter(document, "recovered_per_infected_no_symptoms", 0),
        "infected_symptoms": parameter(document, "severe_per_infected_symptoms", 0),
        "infected_severe": parameter(document, "critical_per_severe", 0),
        "infected_critical": parameter(document, "deaths_per_critical", 0),
    }[stage][group]
    return [(WORSE[stage], worsen, *law("worsen")), ("recovered", 1 - worsen, *law("recover"))]


class _Group:
    """One group's dense operators over its subcompartments."""

    def __init__(self, document, group, totals):
        branches = {stage: _branches(document, stage, group) for stage in STAGES}
        entry = {name: np.ones(1) for name in COMPARTMENTS}
        entry |= {
            stage: np.concatenate([p * alpha for _, p, alpha, _ in branches[stage]]) for stage in STAGES
        }
        owner = np.repeat(COMPARTMENTS, [len(entry[name]) for name in COMPARTMENTS])
        where = {name: np.flatnonzero(owner == name) for name in COMPARTMENTS}

        self.membership = np.array([owner == name for name in COMPARTMENTS], float)
        self.initial = totals @ self.membership
        self.infection = np.zeros((len(owner), 1))
        self.infection[0], self.infection[where["exposed"], 0] = -1, entry["exposed"]
        self.linear = np.zeros((len(owner), len(owner)))
        self.flows = np.zeros((len(FLOWS), len(owner)))
        given = document["initial"].get("subcompartments", {})
        for stage in STAGES:
            within = linalg.block_diag(*(matrix for *_, matrix in branches[stage]))
            self.linear[np.ix_(where[stage], where[stage])] = within.T
            first = where[stage][0]
            for target, _, alpha, matrix in branches[stage]:
                phases, exits = np.arange(first, first + len(alpha)), -matrix.sum(axis=1)
                self.linear[np.ix_(where[target], phases)] = np.outer(entry[target], exits)
                self.flows[FLOWS.index((stage, target)), phases] = exits
                first += len(alpha)
            if stage in given:
                self.initial[where[stage]] = given[stage][group]
            else:
                time_spent = np.linalg.solve(-within.T, entry[stage])
                self.initial[where[stage]] *= time_spent / time_spent.sum()


def _block_diagonal(blocks):
    return sparse.csr_array(sparse.block_diag([sparse.csr_array(block) for block in blocks]))


class Glct(Model):
    compartments = COMPARTMENTS
    flow_names = tuple(f"{source}->{target}" for source, target in FLOWS)
    indicator = ("infected_symptoms",)

    def __init__(self, document):
        self._size = len(group_names(document))
        totals = initial_totals(document, COMPARTMENTS).T
        groups = [_Group(document, group, totals[group]) for group in range(self._size)]
        self.initial = np.concatenate([group.initial for group in groups])
        self._membership = _block_diagonal(group.membership for group in groups)
        self._flows = _block_diagonal(group.flows for group in groups)
        linear = _block_diagonal(group.linear for group in groups)
        infection = _block_diagonal(group.infection for group in groups)
        self._derivative = sparse.hstack([linear, infection], format="csr")

        # Per group: the susceptible, the living, and the infected weighted by how much they transmit.
        weights = np.zeros((self._size, 3, len(COMPARTMENTS)))
        weights[:, 0, 0] = weights[:, 1, :-1] = 1
        weights[:, 2, 2] = parameter(document, "relative_transmission_no_symptoms", 1)
        weights[:, 2, 3] = parameter(document, "risk_of_infection_from_symptomatic", 1)
        self._sums = _block_diagonal(weights) @ self._membership
        self._transmission = parameter(document, "transmission_probability_on_contact")
        self._season = secir_season(document)

    def totals(self, states):
        return (self._membership @ states.T).T.reshape(len(states), self._size, -1)

    def evaluate(self, t, state, contacts, with_flows):
        susceptible, population, infectious = (self._sums @ state).reshape(-1, 3).T
        infections = (
            self._season(t) * self._transmission * susceptible * (contacts @ share(infectious, population))
        )
        derivative = self._derivative @ np.concatenate([state, infections])
        if not with_flows:
            return derivative, None
        flows = (self._flows @ state).reshape(self._size, -1).T
        flows[0] = infections
        return derivative, flows
