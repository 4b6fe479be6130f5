"""Dimensions such as age or place, and the groups that their product makes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_names, frozen, listing, show, unknown_name
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._labels.containers import as_pandas, has_default_index
from epiflux._labels.dimensions import group_label
from epiflux._labels.labelled import as_by_group, for_groups
from epiflux._models.flow.expression import as_name
from epiflux._models.flow.flow import Flow, as_flows


@public
@dataclass(frozen=True, init=False, eq=False)
class Strata:
    """One dimension by which a model is divided: ``structure * Strata("age", ["young", "old"])``.

    Parameters
    ----------
    name : str
        The name of the dimension, as in ``total(I, name)``.
    labels : list of str
        The strata.
    mixing : array_like (stratum, stratum), optional
        ``mixing[i][j]`` is the contacts that one person of stratum i has with people of stratum j. Without
        it, ``contact(x)`` stays within a stratum. For strata that mix in proportion to their sizes, leave it
        out and write the prevalence as ``total(I, name) / total(N, name)``.
    flows : list of Flow, optional
        Flows from label to label. They move people at a per-capita rate, taken in the group that they leave,
        and keep their compartment and the progress of their stay. They act on a flow's `compartments`, by
        default all but counters. A flow without a target removes people, and one without a source adds
        persons a day to each group of its target.

    Raises
    ------
    InputError
        If labels repeat, `mixing` is negative or has another shape, or a flow names an unknown label or is
        not of the kinds above.

    Examples
    --------
    >>> import epiflux as ef
    >>> age = ef.Strata("age", ["young", "old"], flows=[ef.Flow("young", "old", "ageing")])
    >>> (age * ef.Strata("place", ["city", "land"])).labels
    ('age=young, place=city', 'age=young, place=land', 'age=old, place=city', 'age=old, place=land')
    """

    name: str
    labels: tuple[str, ...]
    mixing: Array | None
    flows: tuple[Flow, ...]

    def __init__(
        self,
        name: str,
        labels: Iterable[str],
        *,
        mixing: npt.ArrayLike | None = None,
        flows: Iterable[Flow] = (),
    ) -> None:
        name = as_name(name, "the name of the strata")
        where = f"strata {name!r}"
        labels = as_names(labels, f"{where}: labels", most=limits.GROUPS)
        flows = as_flows(flows, f"{where}: flows")
        known = dict.fromkeys(labels)
        for flow in flows:
            _check_flow(flow, known, f"{where}: flow {flow.name}")
        matrix = None if mixing is None else _as_mixing(mixing, labels, f"{where}: mixing")
        vars(self).update(name=name, labels=labels, mixing=matrix, flows=flows)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Strata) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        return self.name, self.labels, self.flows, None if self.mixing is None else self.mixing.tobytes()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.mixing is not None:
            self.mixing.flags.writeable = False

    def __mul__(self, other: Strata | Stratification) -> Stratification:
        return Stratification((self,)).__mul__(other)


def _check_flow(flow: Flow, labels: Mapping[str, None], where: str) -> None:
    for end in (flow.source, flow.target):
        if end is not None and end not in labels:
            raise unknown_name("label", end, labels, where=where)
    if flow.stay_time is not None or not flow.remove or (flow.absolute and flow.source is not None):
        raise InputError(
            f"{where}: a flow out of a stratum takes a per-capita rate; "
            "stay_time, absolute and remove = false are for flows between compartments"
        )
    if flow.source is None and flow.compartments is None:
        raise InputError(f"{where} has no source, so it must name the compartments that people enter")


def _as_mixing(value: Any, labels: tuple[str, ...], where: str) -> Array:
    given = as_by_group(value, where, low=0)
    if np.shape(given) != (len(labels), len(labels)):
        raise InputError(
            f"{where} has the shape {np.shape(given)}; it must be {len(labels)} by {len(labels)}"
        )
    matrix = for_groups(given, labels, where)
    return as_array(matrix + 0.0, where)  # adding zero turns -0 into 0, so equal matrices have equal bytes


@dataclass(frozen=True)
class Stratification:
    """A product of `Strata`. Its groups are all combinations of labels, the last changing fastest.

    Attributes
    ----------
    dimensions : tuple of Strata
        The factors, in order.
    """

    dimensions: tuple[Strata, ...] = ()

    def __post_init__(self) -> None:
        if self.dimensions:
            as_names(self.names, "the list of strata", most=limits.DIMENSIONS)
        if self.size > limits.GROUPS:
            raise InputError(
                f"the strata {listing(self.names)} make {self.size} groups; "
                f"at most {limits.GROUPS} are allowed"
            )
        as_names(self.labels, "the list of groups", most=limits.GROUPS)

    def __mul__(self, other: Strata | Stratification) -> Stratification:
        if isinstance(other, Strata):
            return Stratification((*self.dimensions, other))
        if isinstance(other, Stratification):
            return Stratification(self.dimensions + other.dimensions)
        return NotImplemented

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the dimensions."""
        return tuple(strata.name for strata in self.dimensions)

    @property
    def size(self) -> int:
        """The number of groups."""
        return math.prod(len(strata.labels) for strata in self.dimensions)

    def _every_group(self) -> list[dict[str, str]]:
        """The stratum of each group in each dimension."""
        product = itertools.product(*(strata.labels for strata in self.dimensions))
        return [dict(zip(self.names, labels, strict=True)) for labels in product]

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The groups: "all", the labels of one dimension, or like "age=young, place=city" with more."""
        return tuple(map(group_label, self._every_group())) if self.dimensions else ("all",)

    def mixing(self) -> Array:
        """The Kronecker product of the mixing matrices, with the identity for a dimension that has none.

        Returns
        -------
        ndarray (group, group)
            The contacts that one person of the row's group has with people of the column's.
        """
        matrix: Array = np.ones((1, 1))
        for strata in self.dimensions:
            factor = np.eye(len(strata.labels)) if strata.mixing is None else strata.mixing
            matrix = np.asarray(np.kron(matrix, factor), dtype=np.float64)
        return matrix

    def members(self, dimension: int) -> npt.NDArray[np.int64]:
        """The groups of each stratum of a dimension.

        Parameters
        ----------
        dimension : int
            A position in `dimensions`.

        Returns
        -------
        ndarray of int (stratum, size / strata)
            Positions in `labels`. The groups in a column differ in no other dimension.

        Raises
        ------
        IndexError
            If there is no such dimension.
        """
        shape = [len(strata.labels) for strata in self.dimensions]
        groups = np.arange(self.size, dtype=np.int64).reshape(shape)
        return np.moveaxis(groups, dimension, 0).reshape(shape[dimension], -1)

    def is_by_stratum(self, value: Any) -> bool:
        """Whether a value is labelled by one dimension rather than by group.

        Parameters
        ----------
        value : object
            As for `expand`.

        Returns
        -------
        bool
            False also for a value without labels.

        Raises
        ------
        InputError
            If its labels are those of several dimensions.
        """
        return self._dimension_of(value, "a value")[0] is not None

    def expand(self, value: Any, where: str, **bounds: Any) -> Array:
        """One number for each group. Values by stratum are repeated in each of its groups, not divided.

        Parameters
        ----------
        value : float, array_like or mapping
            One number, one per group, a mapping by the labels of one dimension, or ``{dimension: values}``.
        where : str
            What an error message calls the value.
        **bounds : float
            `low` and `high`, the least and the most that is allowed.

        Returns
        -------
        ndarray (group,)
            The numbers, read-only.

        Raises
        ------
        InputError
            If the value is out of bounds, or fits neither the groups nor exactly one dimension.
        """
        dimension, value = self._dimension_of(value, where)
        labels = self.labels if dimension is None else self.dimensions[dimension].labels
        given = for_groups(as_by_group(value, where, matrix=False, **bounds), labels, where)
        by_stratum = np.broadcast_to(given, len(labels))
        if dimension is None:
            return by_stratum
        expanded = np.empty(self.size)
        expanded[self.members(dimension)] = by_stratum[:, np.newaxis]
        return frozen(expanded)

    def _dimension_of(self, value: Any, where: str) -> tuple[int | None, Any]:
        """The dimension that a value is given by, if any, and the value without that dimension's name."""
        value = as_pandas(value, where)
        if not hasattr(value, "keys"):
            return None, value
        keys = {str(key) for key in value.keys()}  # noqa: SIM118 (a pandas Series iterates over its values)
        if keys & set(self.labels):
            return None, value
        if (axis := getattr(getattr(value, "index", None), "name", None)) in self.names:
            return self.names.index(axis), value
        if len(keys) == 1 and keys <= set(self.names):
            (name,) = keys
            return self.names.index(name), value[name]
        if not isinstance(value, Mapping) and len(keys) == self.size and has_default_index(value.keys()):
            return None, value
        exact = [index for index, strata in enumerate(self.dimensions) if keys == set(strata.labels)]
        if len(exact) > 1:
            names = [self.names[index] for index in exact]
            raise InputError(
                f"{where} is {show(value)}, and {' and '.join(names)} have the same labels; "
                f"say which is meant, as in {{{names[0]!r}: …}}"
            )
        # Of labels that fit no dimension, the nearest dimension gives the most useful error.
        shared = [len(keys & set(strata.labels)) for strata in self.dimensions]
        nearest = shared.index(max(shared)) if any(shared) else None
        return exact[0] if exact else nearest, value
