"""Telling whether the count after a gap holds the gap's counts too."""

from __future__ import annotations

import numpy as np

from epiflux._base.checks import Array

# How often noise alone may lift a value halfway to the total of its gap, and how rarely that may explain all.
_LIFTED_BY_CHANCE, _UNLIKELY = 0.25, 2e-3
# Counts below this are too noisy to compare.
_TELLING_COUNT = 5


def holds_its_gaps(counts: Array) -> bool:
    """Whether the counts after NaNs stand out, as Mondays do that hold the weekend's cases."""
    rows = np.flatnonzero(~np.isnan(counts))
    steps, rows = np.diff(rows), rows[1:]
    single, late = rows[steps == 1], rows[steps > 1]
    if not (len(single) and len(late)):
        return False
    from scipy import special

    usual = np.interp(late, single, counts[single])
    is_lifted = (counts[late] > np.sqrt(steps[steps > 1]) * usual)[usual >= _TELLING_COUNT]
    chance = special.bdtrc(is_lifted.sum() - 1, len(is_lifted), _LIFTED_BY_CHANCE) if is_lifted.any() else 1
    return bool(chance < _UNLIKELY)
