"""Telling, from a few runs without derivatives, that a search from some start would find nothing new.

Another optimum is a better curve, the same curve but for the noise, or the same curve from other values.
Residuals without a pattern speak against the first, unknowns that all move the curve far beyond the noise
against the second, and a straight valley and a way without a ridge against the third. Where any of these
fails, the search is made.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from epiflux._checks import Array
from epiflux._fitting.objective import Objective

# Residuals count as noise if a series has so many successive pairs, and they correlate less than this.
_PAIRS, _UNCORRELATED = 30, 0.25
# Moved by this share of its bounds, each unknown must cost so many times the variance of an observation.
_PROBE, _DECISIVE = 0.25, 100
# So far along the least determined direction, the residuals must follow their derivatives more than not.
_VALLEY = 0.1
# The shares of the way from a start to the optimum at which the deviance is looked at.
_WAY = np.array([0, 0.25, 0.5, 0.75])
# The rise that makes a ridge. Smaller ones are common on the plateau where the epidemic dies out.
_RIDGE = 1.2


def _is_noise(objective: Objective, residuals: Array) -> bool:
    for term in objective.terms:
        pairs = objective.successive_products(term, residuals)
        squares = np.square(residuals[term.part]).sum()
        if np.count_nonzero(pairs) < _PAIRS or pairs.sum() > _UNCORRELATED * squares:
            return False
    return True


def needless_starts(
    objective: Objective,
    optimum: Array,
    residuals: Array,
    jacobian: Array,
    starts: Array,
    residuals_at: Callable[[Array], Iterator[Array]],
) -> Any:
    """A mask of the starts that an optimum accounts for. Points run from 0 to 1 across the bounds."""
    # Thresholds cut the likelihood into pieces, each with an optimum of its own.
    if objective.scenario.model.contacts.dynamic_npis is not None or not _is_noise(objective, residuals):
        return np.zeros(len(starts), dtype=bool)
    weakest = np.linalg.eigh(jacobian @ jacobian.T)[1][:, 0]
    valley = np.clip(optimum + np.outer([_VALLEY, -_VALLEY], weakest), 0, 1)
    probes = optimum + np.diag(np.where(optimum < 0.5, _PROBE, -_PROBE))
    ways = starts[:, None] + _WAY[:, None] * (optimum - starts)[:, None]
    # NaN, where the model does not run, fails every comparison.
    found = residuals_at(np.vstack([valley, probes, *ways]))
    for change in (valley - optimum) @ jacobian:
        if not np.linalg.norm(next(found) - residuals - change) < np.linalg.norm(change):
            return np.zeros(len(starts), dtype=bool)
    deviances = np.array([each @ each for each in found])
    is_decisive = (deviances[: len(probes)] > residuals @ residuals * (1 + _DECISIVE / objective.count)).all()
    along = deviances[len(probes) :].reshape(len(starts), -1)
    return is_decisive & (along <= _RIDGE * np.minimum.accumulate(along, axis=1)).all(axis=1)
