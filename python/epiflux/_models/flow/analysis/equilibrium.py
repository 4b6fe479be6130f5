"""The disease-free equilibrium of a user's own model."""

from __future__ import annotations

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError, warn
from epiflux._models.base import ScenarioView
from epiflux._models.flow.analysis.carriers import ROUNDING, unlisted
from epiflux._models.flow.analysis.probes import probes_for
from epiflux._models.flow.analysis.remainders import check_remainders
from epiflux._models.flow.program import Program, is_birth
from epiflux._models.flow.roles import origins_of
from epiflux._models.flow.structure import Structure
from epiflux._models.layout import Mask

_GIVE_STATE = "choose a state yourself, with next_generation(state=...)"
_NEGLIGIBLE = 1e-9

_UNIQUE = "The flows among the uninfected settle here, also from any state nearby."
_NOT_UNIQUE = "The equilibrium is not unique: each closed class keeps its share of the given population."
_CHANGES_SIZE = "A population grows or shrinks for ever: this is its settled make-up, at the given size."


def disease_free_equilibrium(
    scenario: ScenarioView, structure: Structure, program: Program
) -> tuple[Array, bool]:
    """The state (row, group), and whether it only keeps its make-up while it grows or shrinks."""
    evaluator = scenario.problem.evaluator()
    start = _before_infection(scenario, structure, np.array(program.row_shares))
    free = _free_rows(scenario, structure, evaluator)
    state, changes_size = start, False
    if evaluator.derivative(scenario.start, start)[free].any():
        from epiflux._models.flow.analysis.settling import System, settle

        settled = settle(System(scenario, evaluator, start, free))
        if settled is None:
            raise InputError(
                f"without the disease, {listing(structure.pre_infected)} do not come to rest, "
                f"so there is no disease-free equilibrium; {_GIVE_STATE}"
            )
        state, changes_size = settled
    _check_stays_free(scenario, structure, program, evaluator, state)
    if not _warn_of_order(scenario, structure, evaluator):
        _warn_of_emptied(scenario, structure, start, state)
    return state, changes_size


def note_on(scenario: ScenarioView, structure: Structure, state: Array, changes_size: bool) -> str:
    """A sentence on what kind of equilibrium was found."""
    from epiflux._models.flow.analysis.settling import System, is_isolated

    if changes_size:
        return _CHANGES_SIZE
    evaluator = scenario.problem.evaluator()
    free = _free_rows(scenario, structure, evaluator)
    is_unique = not free.any() or is_isolated(System(scenario, evaluator, state, free))
    return _UNIQUE if is_unique else _NOT_UNIQUE


def _free_rows(scenario: ScenarioView, structure: Structure, evaluator: _core.Evaluator) -> Mask:
    """The rows that settle. Those who pile up outside the population, as the dead may, never would."""
    live = {*structure.population, *(flow.source for flow in structure.flows if flow.remove)}
    free = scenario.layout.mask_of([name for name in structure.pre_infected if name in live])
    flows = scenario.core_model.row_flows
    if not any(free[target] for source, target, kind in flows if is_birth(source, kind)):
        return free
    # With births they pile up within it too. If no rate counts them, they are outside it in all but name.
    probe = scenario.problem.initial_state() + 1
    rates = evaluator.rates(scenario.start, probe)
    left = {source for source, _, _ in flows}
    for row in set(np.flatnonzero(free).tolist()) - left:
        more = probe.copy()
        more[row] += probe.sum(axis=0)
        free[row] = not np.allclose(evaluator.rates(scenario.start, more), rates, rtol=_NEGLIGIBLE, atol=0)
    return free


def _before_infection(scenario: ScenarioView, structure: Structure, shares: Array) -> Array:
    """The initial state, with the infected and post-infected back in the compartments they can come from."""
    rows, initial = scenario.layout.rows, scenario.problem.initial_state()
    state = initial * scenario.layout.mask_of(structure.pre_infected)[:, None]
    people = {name: initial[rows[name]].sum(axis=0) for name in structure.compartments}
    population = set(structure.population)
    for name, sources in origins_of(structure.flows, structure.pre_infected).items():
        # Whoever has left the population, as the dead may have, stays out of it.
        homes = [home for home in sources if name in population or home not in population]
        if homes and people[name].any():
            weights = np.array([people[home] for home in homes])
            weights[0, weights.sum(axis=0) == 0] = 1
            for home, weight in zip(homes, weights / weights.sum(axis=0), strict=True):
                state[rows[home]] += np.outer(shares[rows[home]], weight * people[name])
    return state


def _check_stays_free(
    scenario: ScenarioView, structure: Structure, program: Program, evaluator: _core.Evaluator, state: Array
) -> None:
    """Refuse infections without anyone infected: at the state, or with a person more in any compartment."""
    rows, infected = scenario.layout.rows, scenario.layout.mask_of(structure.infected)
    noise = ROUNDING * state.sum()

    def infects(more: list[str]) -> bool:
        change = evaluator.derivative(scenario.start, state + scenario.layout.mask_of(more)[:, None])
        return bool((np.abs(change[infected]) > noise).any())

    if infects([]):
        change = evaluator.derivative(scenario.start, state)
        name = next(name for name in structure.infected if (np.abs(change[rows[name]]) > noise).any())
        raise InputError(
            f"{name} changes by {change[rows[name]].sum():.4g} persons a day when nobody is infected, "
            "so there is no disease-free equilibrium. If a compartment that feeds it carries the infection, "
            f"list that as infected too; else {_GIVE_STATE}"
        )
    others = [*structure.pre_infected, *structure.post_infected]
    if infects(others):
        # In 1000 - S - R, a person more in S seems to do so too.
        if probes := probes_for(structure, program, scenario.layout):
            check_remainders(probes, evaluator, np.array([scenario.start]), state[None])
        raise unlisted([name for name in others if infects([name])] or others)


def _warn_of_order(scenario: ScenarioView, structure: Structure, evaluator: _core.Evaluator) -> bool:
    """Whether the order of the compartments has made the less susceptible pass for the never infected."""
    rows, initial = scenario.layout.rows, scenario.problem.initial_state()
    # One person more everywhere, so that every way to be infected shows.
    probe, is_infected = initial + 1, scenario.layout.mask_of(structure.infected)
    risks = np.zeros(len(probe))
    rates = evaluator.rates(scenario.start, probe)
    for (source, target, kind), rate in zip(scenario.core_model.row_flows, rates, strict=False):
        if kind in ("per_capita", "absolute") and target >= 0 and source >= 0 and is_infected[target]:
            risks[source] += (rate / probe[source] if kind == "absolute" else rate).sum()
    # In single precision, risks that differ by a rounding error are equal, and keep their order.
    by_risk = sorted(structure.compartments, key=lambda name: -np.float32(risks[rows[name]].max()))
    likely, taken = set(structure._pre_infected_in(by_risk)), set(structure.pre_infected)
    doubtful = [name for name in by_risk if (name in likely) != (name in taken) and initial[rows[name]].any()]
    if doubtful:
        listed = likely.union(structure.infected)
        others = [name for name in structure.compartments if name not in listed]
        warn(
            f"the flows do not say whether the people in {listing(doubtful)} have had the disease. By the "
            f"order of the compartments, R0 has everyone in {listing(structure.pre_infected)}, but the "
            f"risks of infection suggest {listing([name for name in by_risk if name in likely])}. Name the "
            f"compartments that are empty before the disease arrives: post_infected={others} follows the "
            f"risks, and post_infected={list(structure.post_infected)} the order"
        )
    return bool(doubtful)


def _warn_of_emptied(scenario: ScenarioView, structure: Structure, start: Array, state: Array) -> None:
    rows, groups = scenario.layout.rows, scenario.layout.groups
    infected = set(structure.infected)
    at_risk = {flow.source for flow in structure.flows if flow.target in infected}
    for name in (name for name in structure.pre_infected if name in at_risk):
        emptied = state[rows[name]].sum(axis=0) < _NEGLIGIBLE * start[rows[name]].sum(axis=0)
        if emptied.any():
            where = f" in {listing(np.array(groups)[emptied], 6)}" if len(groups) > 1 else ""
            warn(
                f"R0 is that of the disease-free equilibrium, where {name}{where} is empty: people leave it "
                "and nobody takes their place. For the population as given, see R(t) at the start"
            )
            return
