"""What an ensemble's curves and its summary share: members, failures, statistics and tables."""

from __future__ import annotations

import abc
import datetime
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TextIO

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import Array, as_integer, index_of, listing, show
from epiflux._base.errors import InputError, SolverError, warn
from epiflux._base.files import PathLike
from epiflux._base.public import rebuild
from epiflux._base.value import FrozenMap
from epiflux._labels.containers import as_pandas, is_pandas
from epiflux._labels.dimensions import UNDECLARED, Dimensions
from epiflux._results.selection import Names, group_positions, name_positions, take
from epiflux._runs.factors import Basis, as_factors
from epiflux._runs.variables import Variables
from epiflux._tasks.ensemble import statistics, tables
from epiflux._tasks.ensemble.masks import mask_order

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    import epiflux


class Parts(NamedTuple):
    """Everything that a result holds."""

    values: Array
    members: npt.NDArray[np.intp]
    times: Array
    groups: tuple[str, ...]
    outputs: tuple[str, ...]
    #: Those of the outputs that are flows.
    flows: tuple[str, ...]
    variables: Variables
    #: (member, name of `variables`), as they were given.
    parameters: Array
    failures: Mapping[int, str]
    unused_doses: Array
    is_incidence: bool = False
    is_difference: bool = False
    #: Whether the curves were subtracted before their peaks were found.
    has_peaks_of_difference: bool = False
    #: What a fit's factors multiply, and for each name the part that the scenario holds already.
    bases: Mapping[str, Basis] = FrozenMap({})
    held: Array | float = 1.0
    #: The index of the table that gave the members, which a mask made from that table has too.
    labels: npt.NDArray[Any] | None = None
    dimensions: Dimensions = UNDECLARED


class MemberResult(abc.ABC):
    """Values by member, row, group and output, where a row is a time or a statistic. It never changes."""

    __slots__ = ("_parts",)
    _parts: Parts

    def __init__(self) -> None:
        raise InputError(f"an {type(self).__name__} comes from Scenario.run_ensemble, and is not built")

    @classmethod
    def _of(cls, parts: Parts) -> Self:
        for part in parts:
            if isinstance(part, np.ndarray):
                part.flags.writeable = False
        self = object.__new__(cls)
        # The tuple in an older pickle may lack the last fields.
        self._parts = Parts(*parts)._replace(failures=FrozenMap(parts.failures))
        return self

    def _with(self, **changes: Any) -> Self:
        return self._of(self._parts._replace(**changes))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (type(self), "_of", self._parts)

    @abc.abstractmethod
    def _rows(self) -> tables.Rows:
        """The labels of the second axis."""

    @property
    def values(self) -> Array:
        """A read-only array (member, time or statistic, group, output). A failed member is NaN."""
        return self._parts.values

    @property
    def members(self) -> npt.NDArray[np.intp]:
        """The members' numbers (member,) in the whole ensemble, which a chunk or a selection keeps."""
        return self._parts.members

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels along the third axis of `values`."""
        return self._parts.groups

    @property
    def outputs(self) -> tuple[str, ...]:
        """The compartments and flows along the last axis of `values`."""
        return self._parts.outputs

    @property
    def start_date(self) -> datetime.date | None:
        """The date of t = 0, if there is one."""
        return self._parts.variables.scenario.start_date

    @property
    def parameters(self) -> dict[str, Array]:
        """Under each varied name an array (member,), as `run_ensemble` takes it. Groups have own names."""
        parts = self._parts
        return {
            name: as_factors(values, {name: parts.bases[name]}) if name in parts.bases else values
            for name, values in zip(parts.variables.names, parts.parameters.T, strict=True)
        }

    @property
    def failures(self) -> Mapping[int, str]:
        """The reason for each failed member, by its number."""
        return self._parts.failures

    @property
    def failed(self) -> npt.NDArray[np.bool_]:
        """For each member, whether it failed: (member,)."""
        return np.isin(self.members, np.fromiter(self.failures, np.intp))

    @property
    def unused_doses(self) -> Array:
        """The doses of both kinds that found nobody, in all groups: (member,)."""
        return self._parts.unused_doses

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Array:
        if not isinstance(name, str):
            raise InputError(f"[{show(name)}]: the brackets take one output's name; see select and values")
        return self.values[..., index_of("output", name, self.outputs)]

    def __contains__(self, name: object) -> bool:
        return name in self.outputs

    # The brackets take names, so Python must not try them with numbers.
    __iter__ = None

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> npt.NDArray[Any]:
        return np.array(self.values, dtype=dtype) if copy else np.asarray(self.values, dtype=dtype)

    def _positions(self, members: npt.ArrayLike) -> npt.NDArray[np.intp]:
        given = as_pandas(members, "members")
        # Through a list, since pandas before 2.2 gives its nullable booleans and integers as objects.
        wanted = np.atleast_1d(given.to_numpy().tolist() if is_pandas(given) else given)
        if wanted.dtype == np.bool_ and wanted.shape == (len(self),) and is_pandas(given):
            wanted = wanted[mask_order(given.index, self.members, self._parts.labels)]
        if wanted.dtype == np.bool_ and wanted.shape == (len(self),) and wanted.any():
            return np.flatnonzero(wanted)
        if wanted.dtype.kind in "iu" and wanted.ndim == 1:
            positions = np.flatnonzero(np.isin(self.members, wanted))
            if len(wanted) and np.array_equal(self.members[positions], wanted):
                return positions
        raise InputError(
            f"members is {show(members)}; it must choose at least one member: by increasing numbers among "
            f"those held ({self.members[0]} to {self.members[-1]}), or by true or false for each of them"
        )

    def scenario_of(self, member: int) -> epiflux.Scenario:
        """The scenario of one member, to run it alone or to see why it failed.

        Parameters
        ----------
        member : int
            Its number, as in `members`.

        Returns
        -------
        Scenario
            With the member's values put in.

        Raises
        ------
        InputError
            If no member has this number, its values are not allowed, or this result is a difference.
        """
        if self._parts.is_difference:
            raise InputError("a difference has two scenarios; ask one of the two ensembles")
        (position,) = self._positions(as_integer(member, "member"))
        return self._parts.variables.scenario_at(self._parts.parameters[position] / self._parts.held).public()

    def select(
        self,
        outputs: Names | None = None,
        *,
        members: npt.ArrayLike | None = None,
        groups: Names | None = None,
        strata: Mapping[str, Names] | None = None,
    ) -> Self:
        """A part of the result.

        Parameters
        ----------
        outputs, groups : str or iterable of str, optional
            Those to keep, in this order; by default all.
        members : array_like of int or bool, optional
            Their numbers in increasing order, or true or false for each. A Series or DataArray of true and
            false is matched by its index.
        strata : mapping, optional
            Keep the groups that lie in these strata, like {"age": "old"}.

        Returns
        -------
        Ensemble or EnsembleSummary
            Of the same kind, still with four axes. The members keep their numbers.

        Raises
        ------
        InputError
            If a name or a member is unknown, a mask's index cannot be matched, or nothing is left.
        """
        result = self
        if outputs is not None:
            chosen = name_positions("output", outputs, self.outputs, "outputs")
            names = tuple(self.outputs[position] for position in chosen)
            flows = tuple(name for name in names if name in self._parts.flows)
            result = result._with(values=take(result.values, chosen, 3), outputs=names, flows=flows)
        if groups is not None or strata is not None:
            chosen = group_positions(self.groups, groups, strata, self._parts.dimensions)
            labels = tuple(self.groups[position] for position in chosen)
            result = result._with(values=take(result.values, chosen, 2), groups=labels)
        if members is not None:
            positions = self._positions(members)
            failed = self.members[positions[self.failed[positions]]].tolist()
            by_member = ["values", "members", "parameters", "unused_doses", "labels"]
            arrays = {name: getattr(result._parts, name) for name in by_member}
            result = result._with(
                failures={member: self.failures[member] for member in failed},
                **{name: take(array, positions, 0) for name, array in arrays.items() if array is not None},
            )
        return result

    def _check_paired(self, other: Self) -> None:
        if type(other) is not type(self):
            raise InputError(f"other is {show(other)}; it must be an {type(self).__name__} too")
        for name in ("members", "times", "groups", "outputs", "is_incidence"):
            if not np.array_equal(getattr(self._parts, name), getattr(other._parts, name)):
                raise InputError(f"the two ensembles differ in {name.removeprefix('is_')}; they must agree")
        if self.start_date != other.start_date:
            raise InputError(f"the start dates are {self.start_date} and {other.start_date}; they must agree")
        mine, theirs = self.parameters, other.parameters
        shared = [name for name in mine if name in theirs]
        varying = [name for name in shared if any((v[name] != v[name][0]).any() for v in (mine, theirs))]
        differing = [name for name in varying if not np.array_equal(mine[name], theirs[name], equal_nan=True)]
        if differing or not shared:
            fault = f"differ in {listing(differing, 6)}" if differing else "share no varied name"
            raise InputError(
                f"the members of the two ensembles {fault}, so they are no pairs; use the same distributions "
                "and seed, or run the second on the first one's parameters"
            )

    def difference(self, other: Self) -> Self:
        """This minus another scenario's ensemble on the same draws, member by member.

        To see how far a peak falls or moves, subtract the summaries: `a.summary().difference(b.summary())`.

        Parameters
        ----------
        other : Ensemble or EnsembleSummary
            Of the same kind, with the same members, times, start date, groups and outputs.

        Returns
        -------
        Ensemble or EnsembleSummary
            Of the same shape. A member that failed in either has failed here.

        Raises
        ------
        InputError
            If the two do not agree in these, share no varied name, or have different draws under one.
        """
        self._check_paired(other)
        return self._with(
            values=self.values - other.values,
            unused_doses=self.unused_doses - other.unused_doses,
            failures=dict(sorted({**other.failures, **self.failures}.items())),
            is_difference=True,
            has_peaks_of_difference=any(each._parts.has_peaks_of_difference for each in (self, other)),
        )

    def _description(self) -> str:
        """What the values are, where the labels alone would mislead; otherwise empty."""
        if self._parts.has_peaks_of_difference:
            return "peaks of the difference between two scenarios, not the difference of their peaks"
        return "the difference between two scenarios" if self._parts.is_difference else ""

    def _check_any_ran(self) -> None:
        if len(self.failures) == len(self):
            raise SolverError(f"every member failed; the first: {next(iter(self.failures.values()))}")

    def _counted(self) -> statistics.Counted:
        """The members that a statistic rests on, with a warning if these are not all."""
        if not self.failures:
            return slice(None)
        self._check_any_ran()
        warn(f"this leaves out the {len(self.failures):,} of {len(self):,} members that failed; see failures")
        return ~self.failed

    def mean(self, *, dates: bool = False) -> pd.DataFrame:
        """The mean over the members.

        Parameters
        ----------
        dates : bool, default False
            Index by date instead of by time.

        Returns
        -------
        DataFrame
            A column per output, indexed by (time or statistic, group).

        Raises
        ------
        InputError
            If dates are asked of a summary, or of a scenario without a start date.
        SolverError
            If every member failed.

        Warns
        -----
        EpifluxWarning
            If failed members are left out.
        """
        return tables.frame(self, None, statistics.mean(self.values, self._counted()), dates)

    def quantiles(self, levels: npt.ArrayLike = statistics.LEVELS, *, dates: bool = False) -> pd.DataFrame:
        """Quantiles over the members, as `numpy.quantile` takes them.

        Parameters
        ----------
        levels : float or array_like, default (0.05, 0.25, 0.5, 0.75, 0.95)
            Increasing shares from 0 to 1.
        dates : bool, default False
            As for `mean`.

        Returns
        -------
        DataFrame
            A column per output, indexed by (quantile, time or statistic, group).

        Raises
        ------
        InputError
            If the levels are not such shares, or there are no dates to give.
        SolverError
            If every member failed.

        Warns
        -----
        EpifluxWarning
            If failed members are left out.
        """
        levels = statistics.as_levels(levels, "levels")
        values = statistics.quantiles(self.values, self._counted(), levels)
        return tables.frame(self, ("quantile", levels), values, dates)

    def to_pandas(self, *, dates: bool = False) -> pd.DataFrame:
        """A table of all the values.

        Parameters
        ----------
        dates : bool, default False
            As for `mean`.

        Returns
        -------
        DataFrame
            A copy, with a column per output, indexed by (member, time or statistic, group).

        Raises
        ------
        InputError
            If there are no dates to give.
        """
        return tables.frame(self, ("member", self.members), self.values.copy(), dates)

    def to_xarray(self) -> xr.DataArray:
        """A labelled copy of `values`.

        Returns
        -------
        xarray.DataArray
            (member, time or statistic, group, output). The varied names and `failed` are coordinates of the
            members, and with a start date `date` is one of the times.

        Raises
        ------
        ImportError
            If xarray is not installed.
        """
        return tables.to_xarray(self)

    def to_csv(self, file: PathLike | TextIO, *, quantiles: npt.ArrayLike | None = None) -> None:
        """Write every member, a failed one with empty cells; or quantiles, with counts of the members.

        Parameters
        ----------
        file : path or text file
            It gets a column per output, and a row per member or quantile, time or statistic, and group.
        quantiles : array_like, optional
            The levels to write in place of the members, as for the method `quantiles`.

        Raises
        ------
        InputError
            If the levels are not valid, or the file cannot be written.
        SolverError
            If quantiles are asked for, and every member failed.
        """
        tables.write_csv(self, file, quantiles)

    def __repr__(self) -> str:
        failed = f", {len(self.failures):,} failed" if self.failures else ""
        times, description = self._parts.times, self._description()
        return (
            f"<{type(self).__name__}: {len(self):,} members{failed}; days {times[0]:g} to {times[-1]:g}; "
            f"groups {listing(self.groups, 6)}; outputs {listing(self.outputs, 6)}"
            f"{description and '; '}{description}>"
        )
