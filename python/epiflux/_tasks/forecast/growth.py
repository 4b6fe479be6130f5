"""Each variant's generator, and the transmission that gives a growth rate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array
from epiflux._base.errors import InputError
from epiflux._models.seir.stages import Rows
from epiflux._runs.prepared import PreparedScenario

_WIDEST_FACTOR = 1e9


class Block(NamedTuple):
    """One variant's part of F and V, over (stage, group). Its generator is their difference."""

    infections: Array
    transitions: Array

    def growth_rate(self, factor: float = 1.0) -> float:
        return float(np.linalg.eigvals(factor * self.infections - self.transitions).real.max())

    def stable_state(self, groups: int) -> Array:
        """The dominant eigenvector (stage, group), with a sum of 1."""
        values, vectors = np.linalg.eig(self.infections - self.transitions)
        vector = np.abs(vectors[:, values.real.argmax()]).reshape(-1, groups)
        state: Array = vector / vector.sum()
        return state


def blocks(scenario: PreparedScenario, rows: Rows, state: Array) -> list[Block]:
    """Each variant's block at the scenario's start, for a state (row, group)."""
    variants, stages = rows.infected.shape
    if (size := stages * state.shape[1]) > limits.EIGENVALUE_ROWS:
        raise InputError(
            f"groups × exposed and infectious stages are {size:,}; the limit for match_growth and the "
            f"eigenvalue method is {limits.EIGENVALUE_ROWS:,}"
        )
    matrices = np.zeros((variants, 2, size, size))
    sparse = scenario.problem.evaluator().next_generation(scenario.start, np.ascontiguousarray(state))
    for kind, (targets, sources, values) in enumerate(sparse):
        np.add.at(matrices, (targets // size, kind, targets % size, sources % size), values)
    return [Block(*pair) for pair in matrices]


def factor_for(growth: float, variants: list[Block], cases: Array) -> float:
    """The factor on transmission at which the variants' growth rates, weighted by their cases, give one."""
    from scipy.optimize import brentq

    def excess(logarithm: float) -> float:
        pairs = zip(variants, cases / cases.sum(), strict=True)
        return float(
            sum(share * block.growth_rate(math.exp(logarithm)) for block, share in pairs if share) - growth
        )

    limit = math.log(_WIDEST_FACTOR)
    if (lowest := excess(-limit)) > 0:
        raise InputError(
            f"match_growth: the cases change by {growth:.3g} a day, but with its stay times the model cannot "
            f"fall faster than {lowest + growth:.3g}; check that the last days are complete"
        )
    if excess(limit) < 0:
        raise InputError(
            f"match_growth: the cases change by {growth:.3g} a day, but the model has no transmission at the "
            "last observation; check its contacts, risks and introductions"
        )
    return math.exp(brentq(excess, -limit, limit, xtol=1e-12))
