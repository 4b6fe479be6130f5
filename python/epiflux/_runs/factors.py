"""Keeping a fitted "scale." factor from acting twice.

A fit's factors multiply the values of the scenario that was fitted, and `fit.scenario` holds the product
already. So drawn factors remember what they multiply, and `fit.scenario` which factors it holds.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiflux._base.checks import Array
from epiflux._base.errors import InputError, warn

if TYPE_CHECKING:
    from epiflux._runs.variables import Variable, Variables

# Factors seem to be a fit's if their median is this many times nearer to its estimate than to 1.
_MUCH_NEARER = 2


class Basis(NamedTuple):
    """The values that a factor was drawn for, and its estimate if there is one."""

    values: Array
    estimate: float | None


class Factors(np.ndarray[Any, np.dtype[np.float64]]):
    """An array of factors that keeps the basis of each of its names through slices, copies and pickles."""

    bases: Mapping[str, Basis]

    def __array_finalize__(self, source: object) -> None:
        self.bases = getattr(source, "bases", {})

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        # What is computed from factors, in place too, may be meant for other values, so it has no basis.
        if isinstance(array, Factors):
            array.bases = {}
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return as_factors, (np.asarray(self), self.bases)


def as_factors(values: Array, bases: Mapping[str, Basis]) -> Factors:
    factors = values.view(Factors)
    factors.bases = bases
    return factors


def bases_in(*given: object) -> dict[str, Basis]:
    """Those that the arrays in some mappings remember."""
    arrays = [each for mapping in given if isinstance(mapping, Mapping) for each in mapping.values()]
    return {name: basis for each in arrays if isinstance(each, Factors) for name, basis in each.bases.items()}


def _held(variable: Variable, basis: Basis) -> float:
    """The factor that a scenario holds already, beside the values that the draws were made for."""
    values = variable.multiplied
    for factor in (1.0, basis.estimate):
        is_comparable = factor is not None and values.shape == basis.values.shape
        if is_comparable and np.allclose(values, basis.values * np.array(factor), rtol=1e-12, atol=0):
            if not factor:
                raise InputError(
                    f"parameters: {variable.name!r} was estimated as 0, so the fitted scenario has nothing "
                    "left to multiply; run the draws on the scenario that was fitted"
                )
            return factor
    warn(
        f"the factors {variable.name!r} were drawn for other values than this scenario has, so they act "
        "twice if it holds their estimate already. Run them on the scenario that was fitted, or pass "
        "numpy.asarray(factors) to multiply this one's values"
    )
    return 1.0


def held_factors(variables: Variables, members: Array, bases: Mapping[str, Basis]) -> Array:
    """For each name of members (member, name), the part of a drawn factor that the scenario holds already."""
    held = np.ones(len(variables.names))
    for column, variable in enumerate(variables.variables):
        estimate = variables.scenario.fitted_factors.get(variable.name)
        if variable.name in bases:
            held[column] = _held(variable, bases[variable.name])
        elif estimate is not None:
            # In a DataFrame or a file, draws have lost their basis. They still lie around the estimate.
            middle = np.median(members[:, column])
            if abs(middle - estimate) < abs(middle - 1) / _MUCH_NEARER:
                warn(
                    f"this scenario holds the fitted factor {variable.name!r} = {estimate:.4g} already, and "
                    "the members multiply by about that again; if they are the fit's draws, run them on the "
                    "scenario that was fitted"
                )
    return held
