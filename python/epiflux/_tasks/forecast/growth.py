"""Each variant's F and V, and the transmission that gives a growth rate."""

from __future__ import annotations

import math

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array
from epiflux._base.errors import InputError
from epiflux._models.seir.stages import Rows
from epiflux._runs.analysis.next_generation import NextGeneration
from epiflux._runs.prepared import PreparedScenario

_WIDEST_FACTOR = 1e9


def by_variant(scenario: PreparedScenario, rows: Rows, state: Array) -> list[NextGeneration]:
    """Each variant made linear at the scenario's start, for a state (row, group)."""
    if (size := rows.infected.shape[1] * state.shape[1]) > limits.EIGENVALUE_ROWS:
        raise InputError(
            f"groups × exposed and infectious stages are {size:,}; the limit for match_growth and the "
            f"eigenvalue method is {limits.EIGENVALUE_ROWS:,}"
        )
    whole = NextGeneration._at(scenario, scenario.start, state)
    return list(whole.variants.values()) or [whole]


def _growth_rate(variant: NextGeneration, factor: float) -> float:
    """With F multiplied by a factor."""
    infections, transitions = variant._matrices
    return float(np.linalg.eigvals(factor * infections - transitions).real.max())


def factor_for(growth: float, variants: list[NextGeneration], cases: Array) -> float:
    """The factor on transmission at which the variants' growth rates, weighted by their cases, give one."""
    from scipy.optimize import brentq

    def excess(logarithm: float) -> float:
        factor, pairs = math.exp(logarithm), zip(variants, cases / cases.sum(), strict=True)
        return float(sum(share * _growth_rate(variant, factor) for variant, share in pairs if share) - growth)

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
