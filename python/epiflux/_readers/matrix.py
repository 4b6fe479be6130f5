"""A contact matrix that knows its groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, PerGroup, as_array, as_flag, as_number, listing
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._labels.ages import Groups, as_groups, find_groups, parse_bands
from epiflux._labels.matching import are_telling, in_order, unpack
from epiflux._readers.population_reader import people_of
from epiflux._readers.regroup import Population, shares

if TYPE_CHECKING:
    import pandas as pd


def _per_person(contacts: Array, people: Array) -> Array:
    """Each row over its group's size; a group without people has no contacts."""
    sizes = people[:, None]
    return np.asarray(np.divide(contacts, sizes, out=np.zeros_like(contacts), where=sizes > 0))


@public
class ContactMatrix:
    """Contacts a day that one person of the row's group has with people of the column's group.

    The object is immutable, and `numpy.asarray` gives the matrix. `home + 0.5 * work` keeps the labels.

    Parameters
    ----------
    values : array_like, DataFrame or DataArray
        A square matrix (person, contact). Its labels, if it has any, name the groups.
    groups : list of str or of int, optional
        Labels for an array, or the ages at which its groups begin. For labelled values it sets their order.

    Raises
    ------
    InputError
        If the matrix is not square, an entry is negative or not finite, or the labels do not match.

    Examples
    --------
    >>> import epiflux as ef
    >>> home = ef.ContactMatrix([[2, 2], [1, 3]], groups=["0-19", "20+"])
    >>> work = ef.ContactMatrix([[6, 0], [0, 0]], groups=["20+", "0-19"])
    >>> (home + 0.5 * work).values.tolist()
    [[2.0, 2.0], [1.0, 6.0]]
    """

    __slots__ = ("_groups", "_values")

    def __init__(self, values: npt.ArrayLike, *, groups: Groups | None = None) -> None:
        names = None if groups is None else as_groups(groups)
        if isinstance(values, Mapping):
            raise InputError("the contact matrix is a mapping; give a list of rows, or a DataFrame")
        numbers, axes = unpack(values, "the contact matrix", group_axis="both")
        matrix = as_array(numbers, "the contact matrix", low=0, high=1e15)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not 1 <= len(matrix) <= limits.GROUPS:
            raise InputError(
                f"the contact matrix has the shape {matrix.shape}; "
                f"it must be square, with 1 to {limits.GROUPS} rows"
            )
        if telling := [labels for labels in axes if are_telling(labels, names or ())]:
            names = names or as_groups(map(str, telling[0]), "the contact matrix's labels")
            matrix = in_order(matrix, axes, names, "the contact matrix")
        if names is not None and len(names) != len(matrix):
            raise InputError(
                f"the contact matrix has {len(matrix)} rows for {len(names)} groups ({listing(names)})"
            )
        self._values = np.frombuffer(matrix.tobytes()).reshape(matrix.shape)
        self._groups = names

    def _unpacked(self) -> tuple[Array, tuple[tuple[str, ...], ...]]:
        return self._values, (self._groups,) * 2 if self._groups else ()

    @property
    def groups(self) -> tuple[str, ...] | None:
        """The labels of the rows and columns, or None for a bare matrix."""
        return self._groups

    @property
    def values(self) -> Array:
        """Contacts a day, as a read-only array (person, contact)."""
        return self._values

    def __add__(self, other: npt.ArrayLike) -> ContactMatrix:
        """The contacts of two locations together, matched by label if both have labels."""
        # The built-in sum starts from 0.
        if isinstance(other, int) and other == 0:
            return self
        addend = ContactMatrix(other, groups=self._groups)
        if len(addend._values) != len(self._values):
            raise InputError(
                f"the contact matrices have {len(self._values)} and {len(addend._values)} rows; "
                "regroup one before adding them"
            )
        return ContactMatrix(self._values + addend._values, groups=addend._groups)

    def __mul__(self, factor: float) -> ContactMatrix:
        """Every entry times one number."""
        scale = as_number(factor, "the factor of a contact matrix", low=0)
        return ContactMatrix(scale * self._values, groups=self._groups)

    __radd__, __rmul__ = __add__, __mul__

    def regroup(self, groups: Groups, population: PerGroup, *, split_evenly: bool = False) -> ContactMatrix:
        """The matrix for other age groups, with the same total number of contacts.

        Parameters
        ----------
        groups : list of str or of int
            The new age labels, or the ages at which the new groups begin.
        population : mapping, Series, array_like or path-like
            People by age label, one number for each present group, or a file for `read_population`. It must
            have every cut, old and new, unless `split_evenly`.
        split_evenly : bool, default False
            Spread people evenly over the years of the population's bands.

        Returns
        -------
        ContactMatrix
            With a row and a column for each new group.

        Raises
        ------
        InputError
            If the matrix has no age labels, the groups do not hold its ages, or the population lacks a cut.

        Examples
        --------
        >>> import epiflux as ef
        >>> matrix = ef.ContactMatrix([[8, 4], [1, 7]], groups=["0-19", "20+"])
        >>> matrix.regroup(["0+"], {"0-19": 25, "20+": 75}).values.tolist()
        [[9.0]]
        """
        if self._groups is None:
            raise InputError(
                "the contact matrix has no age labels, so it cannot be regrouped; "
                "give them with ContactMatrix(matrix, groups=...), or with bands when reading it"
            )
        names, even = as_groups(groups), as_flag(split_evenly, "split_evenly")
        population = people_of(population)
        people = Population(population, self._groups, split_evenly=even).of(self._groups)
        parts = shares(self._groups, names, "the contact matrix", population=population, split_evenly=even)
        contacts = parts @ (people[:, None] * self._values) @ parts.T
        return ContactMatrix(_per_person(contacts, parts @ people), groups=names)

    def reciprocal(self, population: PerGroup) -> ContactMatrix:
        """The matrix in which two groups report the same total of contacts with each other: their mean.

        Parameters
        ----------
        population : mapping, Series, array_like or path-like
            People by label, one number for each group, or a file for `read_population`.

        Returns
        -------
        ContactMatrix
            With the same groups. A group without people has no contacts.

        Raises
        ------
        InputError
            If the population does not make up the groups, or is a mapping while the matrix has no labels.
        """
        values: Any = population
        if self._groups is None:
            if isinstance(population, Mapping):
                raise InputError("the contact matrix has no labels to match the population's; give a list")
            values = unpack(population, "population").values
        labels = self._groups or [f"row {row + 1}" for row in range(len(self._values))]
        people = Population(people_of(values), labels).of(labels)
        contacts = people[:, None] * self._values
        return ContactMatrix(_per_person((contacts + contacts.T) / 2, people), groups=self._groups)

    def to_pandas(self) -> pd.DataFrame:
        """A copy of the matrix as a table.

        Returns
        -------
        pandas.DataFrame
            With the index `person` and the columns `contact`: the groups, or 0, 1, 2 for a bare matrix.
        """
        import pandas as pd

        labels = pd.Index(self._groups or range(len(self._values)))
        return pd.DataFrame(
            self._values.copy(), index=labels.rename("person"), columns=labels.rename("contact")
        )

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> npt.NDArray[Any]:
        return np.array(self._values, dtype=dtype) if copy else np.asarray(self._values, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ContactMatrix):
            return NotImplemented
        return self._groups == other._groups and np.array_equal(self._values, other._values)

    def __hash__(self) -> int:
        return hash((self._groups, (self._values + 0.0).tobytes()))

    def __getstate__(self) -> tuple[Array, tuple[str, ...] | None]:
        return self._values, self._groups

    def __setstate__(self, state: tuple[Array, tuple[str, ...] | None]) -> None:
        ContactMatrix.__init__(self, state[0], groups=state[1])

    def __repr__(self) -> str:
        matrix = np.array2string(
            self._values, separator=", ", prefix="ContactMatrix(", threshold=100, precision=4
        )
        return f"ContactMatrix({matrix}, groups={self._groups})"


def matrix_for_groups(
    matrix: ContactMatrix, groups: Sequence[str], population: PerGroup | None, split_evenly: bool
) -> ContactMatrix:
    """A matrix for these groups: by position if it is bare, else by label, and regrouped if need be."""
    if matrix.groups is None:
        if (size := len(matrix.values)) != len(groups):
            raise InputError(
                f"the matrix has {size} rows and no labels, for {len(groups)} groups; "
                "to regroup it, give its ages as bands, and a population"
            )
    elif sorted(find_groups(matrix.groups, groups)) != sorted(groups):
        if population is not None:
            return matrix.regroup(groups, population, split_evenly=split_evenly)
        if parse_bands(matrix.groups) and parse_bands(groups):
            raise InputError(
                f"the matrix has the ages {listing(matrix.groups)}; "
                f"regrouping it to {listing(groups)} needs a population"
            )
    return ContactMatrix(matrix, groups=groups)
