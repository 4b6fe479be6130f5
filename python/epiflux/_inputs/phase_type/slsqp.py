"""SciPy's SLSQP, without the warning that is of no use to our users."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

from scipy import optimize

from epiflux._base.checks import Array


def minimised(function: Callable[..., Any], start: Array, **options: Any) -> Array:
    """Where the search ends. The options are those of `scipy.optimize.minimize`."""
    with warnings.catch_warnings():
        # Older SciPy steps past a bound by a rounding error, steps back, and says so.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        found: Array = optimize.minimize(function, start, method="SLSQP", **options).x
    return found
