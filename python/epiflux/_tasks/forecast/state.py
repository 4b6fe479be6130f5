"""The state at the last observation. The exposed and infectious are arrays (variant, stage, group)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError, warn
from epiflux._models.seir.seir import Seir
from epiflux._runs.analysis.next_generation import NextGeneration
from epiflux._tasks.forecast.cases import Cases
from epiflux._tasks.forecast.history import Course
from epiflux._tasks.forecast.trend import Trend


def by_derivatives(course: Course, trend: Trend, order: int) -> Array:
    """Each exposed stage holds what the next one needs to change as the trend does."""
    rows, exposed_rate, infectious_rate = course.rows, course.exposed_rate, course.infectious_rate
    stages = [
        trend.at(-stage / infectious_rate) / infectious_rate for stage in range(rows.infectious.shape[1])
    ]
    # A stage's outflow and its derivatives. Its inflow is that plus the change of its content.
    outflow, rate = trend.derivatives(order), infectious_rate
    for _ in range(rows.exposed.shape[1]):
        outflow[:-1] += outflow[1:] / rate
        rate = exposed_rate
        stages.insert(0, outflow[0] / rate)
    return np.stack(stages, axis=1).clip(0)


def by_eigenvectors(course: Course, trend: Trend, variants: list[NextGeneration], cases: Cases) -> Array:
    """Each variant has the shape that it keeps while it grows, and the size that the trend gives."""
    first, groups = course.rows.exposed.shape[1], len(cases.groups)
    infected = np.zeros((*course.rows.infected.shape, groups))
    for variant, (linear, wanted) in enumerate(zip(variants, trend.at(0.0).sum(axis=1), strict=True)):
        if wanted <= 0:
            continue
        if not linear.new_infections.to_numpy().any():
            raise InputError(
                f"the variant {cases.variants[variant]!r} has cases but no transmission on {cases.when(-1)}, "
                'which the eigenvalue method needs; check its introduction, or use the method "derivative"'
            )
        shape = np.abs(linear.eigenvector.to_numpy()).reshape(-1, groups)
        infected[variant] = shape * wanted / math.fsum(course.infectious_rate * shape[first])
    return infected


def balanced(
    course: Course, forced: Array, infected: Array, people: Array, balance: float, cases: Cases
) -> Array:
    """The state (row, group): the forced run's, with the infected put in and each group at its size."""
    rows, state = course.rows, forced.clip(0)
    unreported = infected[:, : rows.exposed.shape[1] + 1].sum(axis=1)
    state[rows.sources] -= (course.shares(forced) * unreported).sum(axis=1)
    state[rows.infected] = infected
    if (short := (state < 0).any(axis=0)).any():
        warn(
            f"in {listing(np.array(cases.groups)[short])}, the cases imply more exposed and infectious "
            "people than were left to infect; nobody is left, so check the population and reporting_fraction"
        )
    state = state.clip(0)
    weights = state * (1 - balance)
    weights[rows.sources] = state[rows.sources] * balance
    remainder = people - state.sum(axis=0)
    total = weights.sum(axis=0)
    spread = state + np.divide(weights * remainder, total, out=np.zeros_like(state), where=total > 0)
    # Where the chosen side is empty, or cannot give enough, all compartments share what is left.
    spread = spread.clip(0)
    total = spread.sum(axis=0)
    final: Array = spread * np.divide(people, total, out=np.zeros_like(total), where=total > 0)
    return final


def as_initial(model: Seir, state: Array) -> dict[str, Any]:
    """A state (row, group) as a scenario takes it."""
    rows = model._layout.named_rows()
    stages = {name: state[rows[name]].T for name in model.compartments[1:]}
    return {"susceptible": state[0], "subcompartments": stages}
