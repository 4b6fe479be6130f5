"""Seeded draws from distributions."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from epiflux._base.checks import Array, as_floats, listing, show
from epiflux._base.errors import InputError, warn
from epiflux._labels.matching import in_order, unpack

# SciPy's quantile functions hold several temporary copies of what they are given.
_DRAWS_AT_ONCE = 2**16
# The quantiles 0 and 1 of an unbounded distribution are infinite.
_EDGE = 2.0**-53


def is_distribution(value: object) -> bool:
    """Whether a value has a quantile function, by SciPy's older or newer name."""
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def in_group_order(distribution: Any, groups: Sequence[str], where: str) -> Any:
    """A SciPy distribution whose labelled arguments have been put in the order of the groups."""
    place = f"an argument of {where}"

    def ordered(argument: object) -> Array:
        values, axes = unpack(argument, place, groups=groups)
        return in_order(as_floats(values, place), axes[-1:], groups, place)

    if all(hasattr(distribution, part) for part in ("dist", "args", "kwds")):
        # Freezing it anew would take a millisecond.
        matched = copy.copy(distribution)
        matched.args = tuple(map(ordered, distribution.args))
        matched.kwds = {name: ordered(argument) for name, argument in distribution.kwds.items()}
        return matched
    # SciPy's newer classes, like Normal, keep the labels only here, and have no public way to be built anew.
    part = distribution
    while part is not None:
        for name, argument in getattr(part, "_original_parameters", {}).items():
            if unpack(argument, place).axes and not np.array_equal(ordered(argument), argument):
                raise InputError(
                    f"{where} has its {name} in another order than the groups ({listing(groups)}); put it "
                    "in theirs, or use a frozen distribution like scipy.stats.norm, which is matched by label"
                )
        part = getattr(part, "_dist", None)
    return distribution


def _quantiles(distribution: Any, shares: Array, where: str) -> Array:
    function = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    try:
        return np.asarray(function(shares), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{where} is {show(distribution)}, which gives no quantiles ({error}); it must be a distribution "
            "with its arguments, like scipy.stats.uniform(0.8, 0.4)"
        ) from error


def shape_of(distribution: object, where: str) -> tuple[int, ...]:
    """The shape of one draw: a distribution's arguments may be given per group."""
    median = _quantiles(distribution, np.array(0.5), where)
    if not np.isfinite(median).all():
        raise InputError(f"{where} has the median {show(median)}; the distribution's arguments are not valid")
    return median.shape


def _generator(seed: int, name: str) -> np.random.Generator:
    # Each name has its own stream, so that its draws do not depend on what else is varied.
    return np.random.default_rng([seed, *hashlib.sha256(name.encode(errors="replace")).digest()])


def uniform_columns(names: Sequence[str], count: int, sampling: str, seed: int) -> Iterator[Array]:
    """For each name, `count` numbers between 0 and 1. The order of the names does not matter."""
    if sampling == "random":
        yield from (_generator(seed, name).random(count) for name in names)
        return
    from scipy.stats import qmc

    samplers: Any = qmc
    if sampling == "latin_hypercube":
        for name in names:
            yield samplers.LatinHypercube(1, seed=_generator(seed, name)).random(count)[:, 0]
        return
    if len(names) > samplers.Sobol.MAXDIM:
        raise InputError(f"sobol draws at most {samplers.Sobol.MAXDIM:,} values a member, not {len(names):,}")
    if count & (count - 1):
        warn(f"members is {count:,}; Sobol points are balanced only for a power of two")
    sampler = samplers.Sobol(len(names), seed=_generator(seed, ""))
    # SciPy has the same warning for a first call, but not for a later one.
    points = np.concatenate([sampler.random(1), sampler.random(count - 1)])
    dimensions = {name: dimension for dimension, name in enumerate(sorted(names))}
    yield from (points[:, dimensions[name]] for name in names)


def draw(distribution: object, uniform: Iterator[Array], columns: Array, where: str) -> None:
    """Fill `columns` (member, 1 or group) with draws, made from the next columns of uniform numbers."""
    for column in columns.T:
        column[:] = next(uniform)
    for first in range(0, len(columns), _DRAWS_AT_ONCE):
        block = columns[first : first + _DRAWS_AT_ONCE]
        block[:] = _quantiles(distribution, block.clip(_EDGE, 1 - _EDGE), where)
