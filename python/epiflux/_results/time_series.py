"""The result of a run."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_flag, as_names, frozen, show
from epiflux._base.dates import DateLike, TimeLike, as_date, days_of, moments_of
from epiflux._base.errors import InputError
from epiflux._base.public import public, rebuild
from epiflux._labels.containers import along_axes
from epiflux._labels.dimensions import IMMUNITY_LEVEL, UNDECLARED, VARIANT, Dimensions
from epiflux._labels.grouped import GroupedDict
from epiflux._labels.names import Kind, kind_of
from epiflux._results import merging, selection
from epiflux._results.run import Measure, NotAvailableError, RegroupedRun, Run, Statistics
from epiflux._results.selection import Names, take

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    import epiflux
    from epiflux._base.files import PathLike


@public
class TimeSeries:
    """Values by time, group and compartment. It never changes: each operation gives a new one.

    `result["dead"]` is an array (time, group). In a result's `flows`, the "compartments" are the
    flows, named `source->target`. A run returns one; the constructor copies your own arrays.

    What only a run knows (`statistics`, `measures`, `unused_doses`, `malthusian_factor`) raises an
    AttributeError on a result that was built from arrays or read from a file.

    Parameters
    ----------
    times : array_like
        Increasing times, in days.
    values : array_like
        Finite values of shape (time, group, compartment).
    groups, compartments : iterable of str
        The labels of the second and the third axis.
    start_date : date or str, optional
        The date of t = 0.

    Raises
    ------
    InputError
        If the times do not increase, a label stands twice, or `values` has another shape or is not finite.

    Examples
    --------
    >>> import epiflux as ef
    >>> result = ef.TimeSeries([0, 1], [[[9, 1]], [[7, 3]]], groups=["all"], compartments=["S", "I"])
    >>> result["I"].tolist()
    [[1.0], [3.0]]
    """

    __slots__ = (
        "_compartments",
        "_dimensions",
        "_flows",
        "_groups",
        "_kind",
        "_run",
        "_start_date",
        "_times",
        "_values",
    )

    _flows: TimeSeries | None
    _run: Run | None

    def __init__(
        self,
        times: npt.ArrayLike,
        values: npt.ArrayLike,
        *,
        groups: Iterable[str],
        compartments: Iterable[str],
        start_date: DateLike | None = None,
    ) -> None:
        self._times = _checked_times(times)
        self._groups = as_names(groups, "groups", most=limits.GROUPS)
        self._compartments = as_names(compartments, "compartments", most=limits.STATE_VALUES)
        self._values = as_array(along_axes(values, [self._times, self._groups, self._compartments]), "values")
        shape = (len(self._times), len(self._groups), len(self._compartments))
        if self._values.shape != shape:
            raise InputError(
                f"values has the shape {self._values.shape}; it must be {shape}: (time, group, compartment)"
            )
        self._start_date = None if start_date is None else as_date(start_date, "start_date")
        self._kind = kind_of(self._compartments)
        self._run = self._flows = None
        self._dimensions = UNDECLARED

    @staticmethod
    def _view(
        times: Array,
        values: Array,
        groups: tuple[str, ...],
        compartments: tuple[str, ...],
        start_date: datetime.date | None,
        run: Run | None = None,
        flows: TimeSeries | None = None,
        kind: Kind = "state",
        dimensions: Dimensions = UNDECLARED,
    ) -> TimeSeries:
        """Wrap read-only arrays with no check and no copy."""
        self = object.__new__(TimeSeries)
        self._times = times
        self._values = values
        self._groups = groups
        self._compartments = compartments
        self._start_date = start_date
        self._run = run
        self._flows = flows
        self._kind = kind
        self._dimensions = dimensions
        return self

    def _parts(self) -> dict[str, Any]:
        return {slot[1:]: getattr(self, slot) for slot in TimeSeries.__slots__}

    def _with(self, **changes: Any) -> TimeSeries:
        return self._view(**self._parts() | changes)

    @property
    def times(self) -> Array:
        """The output times in days, as a read-only array (time,)."""
        return self._times

    @property
    def dates(self) -> npt.NDArray[np.datetime64]:
        """The date of the day that holds each time, as an array (time,). It needs a `start_date`."""
        if self._start_date is None:
            raise NotAvailableError("this result has no dates: give the run a start_date")
        return days_of(self._times, self._start_date)

    @property
    def start_date(self) -> datetime.date | None:
        """The date of t = 0, if there is one."""
        return self._start_date

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels along the second axis of `values`."""
        return self._groups

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names along the last axis of `values`."""
        return self._compartments

    @property
    def values(self) -> Array:
        """A read-only array (time, group, compartment); for a run, of people."""
        return self._values

    @property
    def flows(self) -> TimeSeries:
        """The people who have taken each flow since the start, if the run was given `flows=True`."""
        if self._flows is not None:
            return self._flows
        if self._kind != "state":
            raise NotAvailableError(f"this result holds {self._kind} already, and has no further flows")
        raise NotAvailableError("this result has no flows: pass flows=True to the run")

    def _source(self, wanted: str) -> Run:
        if self._run is None:
            raise NotAvailableError(
                f"this result has no {wanted}: it comes from a file, arrays or derivatives; run the model"
            )
        return self._run

    @property
    def statistics(self) -> Statistics:
        """The solver's `steps`, `rejected_steps` and `evaluations` over the whole run."""
        return self._source("solver statistics").statistics

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The dynamic interventions of the whole run, each with `threshold`, `start` and `end`."""
        return self._source("list of measures").measures

    @property
    def unused_doses(self) -> Mapping[str, Array]:
        """The "first_doses" and "second_doses" that found nobody over the whole run, as arrays (group,)."""
        return self._source("count of unused doses").unused_doses

    @property
    def malthusian_factor(self) -> float | None:
        """The factor by which Malthusian matching scaled transmission; None for a model without it."""
        return self._source("Malthusian factor").reported.get("malthusian_factor")

    def reproduction_number(self) -> Array:
        """R(t) at each of `times`: that of the whole model, whatever has been selected or summed.

        Returns
        -------
        numpy.ndarray
            Of shape (time,).

        Raises
        ------
        AttributeError
            If the result was built from arrays or read from a file.
        """
        return self._source("reproduction number").reproduction_number(self._times)

    def next_generation(self, time: TimeLike) -> epiflux.NextGeneration:
        """The matrices behind R(t), and the growth rate, of the whole model at one output time.

        Parameters
        ----------
        time : float, date or str
            One of `times`, in days or as a date.

        Returns
        -------
        NextGeneration
            For the state and the contacts at that time.

        Raises
        ------
        InputError
            If `time` is not an output time.
        AttributeError
            If the result was built from arrays or read from a file.
        """
        position = selection.time_position(self._times, self._start_date, time, "time")
        return self._source("next-generation matrix").next_generation(float(self._times[position]))

    @property
    def _noun(self) -> str:
        return "compartment" if self._kind == "state" else "flow"

    def __getitem__(self, name: str) -> Array:
        if not isinstance(name, str):
            raise InputError(f"[{show(name)}]: the brackets take one {self._noun}'s name; see select and at")
        if name not in self._compartments:
            raise selection.missing_name(self._noun, name, self._compartments, "", self._dimensions)
        return self._values[:, :, self._compartments.index(name)]

    def __contains__(self, name: object) -> bool:
        return name in self._compartments

    # Neither times nor compartments are the obvious thing to loop over.
    __iter__ = None

    def at(self, time: TimeLike) -> dict[str, Array]:
        """The state at one output time. Nothing is interpolated.

        Parameters
        ----------
        time : float, date or str
            One of `times`, in days or as a date.

        Returns
        -------
        dict of str to numpy.ndarray
            For each compartment, a read-only array (group,). As an initial state, or in `set_state`, the
            dict is matched to the model's groups by label.

        Raises
        ------
        InputError
            If `time` is not an output time, or is a date while there is no `start_date`.
        """
        state = self._values[selection.time_position(self._times, self._start_date, time, "time")]
        return GroupedDict.of(dict(zip(self._compartments, state.T, strict=True)), self._groups)

    def select(
        self,
        compartments: Names | None = None,
        *,
        groups: Names | None = None,
        strata: Mapping[str, Names] | None = None,
        times: TimeLike | Iterable[TimeLike] | None = None,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
    ) -> TimeSeries:
        """A part of the result. Its `flows` follows in groups and times.

        Parameters
        ----------
        compartments, groups : str or iterable of str, optional
            Those to keep, in this order; by default all.
        strata : mapping, optional
            Keep the groups that lie in these strata, like {"age": "old"} or {"place": ["city", "town"]}.
        times : float, date or iterable of them, optional
            The output times to keep, in increasing order.
        start, end : float or date, optional
            Keep the times from `start` to `end`, both included.

        Returns
        -------
        TimeSeries
            What meets all the conditions, still with three axes.

        Raises
        ------
        InputError
            If a name is unknown or stands twice, one of `times` is not an output time, or nothing is left.

        Examples
        --------
        >>> import epiflux as ef
        >>> values = [[[1], [10]], [[2], [20]], [[3], [30]]]
        >>> result = ef.TimeSeries([0, 1, 2], values, groups=["young", "old"], compartments=["dead"])
        >>> result.select(groups="old", start=1)["dead"].tolist()
        [[20.0], [30.0]]
        """
        result = self
        if compartments is not None:
            chosen = selection.name_positions(
                self._noun, compartments, self._compartments, "compartments", self._dimensions
            )
            kept = tuple(self._compartments[position] for position in chosen)
            result = result._with(values=take(self._values, chosen, 2), compartments=kept)
        if times is not None or start is not None or end is not None:
            result = result._at(selection.time_positions(self._times, self._start_date, times, start, end))
        if groups is not None or strata is not None:
            chosen = selection.group_positions(self._groups, groups, strata, self._dimensions)
            result = result._of_groups(chosen)
        return result

    def _at(self, chosen: selection.Positions) -> TimeSeries:
        return self._with(
            times=take(self._times, chosen, 0),
            values=take(self._values, chosen, 0),
            flows=self._flows and self._flows._at(chosen),
        )

    def _of_groups(self, chosen: list[int]) -> TimeSeries:
        return self._with(
            groups=tuple(self._groups[position] for position in chosen),
            values=take(self._values, chosen, 1),
            run=self._run and RegroupedRun(self._run, [[position] for position in chosen]),
            flows=self._flows and self._flows._of_groups(chosen),
        )

    def sum_groups(
        self, mapping: Mapping[str, Names] | None = None, *, by: Names | None = None
    ) -> TimeSeries:
        """Sum groups: by default all of them, into the group "all".

        Parameters
        ----------
        mapping : mapping, optional
            {new label: groups}. Groups that it does not list are kept.
        by : str or iterable of str, optional
            The dimensions of strata to keep, like "age". All others are summed over.

        Returns
        -------
        TimeSeries
            With the new groups, in `flows` and `unused_doses` too.

        Raises
        ------
        InputError
            If both are given, a name is unknown, a group is in two sums, or a new label is that of a group
            which is kept.

        Examples
        --------
        >>> import epiflux as ef
        >>> ages = ["0-19", "20-64", "65+"]
        >>> result = ef.TimeSeries([0], [[[1], [2], [4]]], groups=ages, compartments=["dead"])
        >>> result.sum_groups()["dead"].tolist()
        [[7.0]]
        >>> two = result.sum_groups({"0-64": ["0-19", "20-64"]})
        >>> two.groups, two["dead"].tolist()
        (('0-64', '65+'), [[3.0, 4.0]])
        """
        plan, dimensions = merging.group_plan(self._groups, mapping, by, self._dimensions)
        return self._with(
            dimensions=dimensions,
            groups=tuple(plan),
            values=merging.summed(self._values, plan, 1),
            run=self._run and RegroupedRun(self._run, list(plan.values())),
            flows=self._flows and self._flows.sum_groups(mapping, by=by),
        )

    def sum_compartments(self, mapping: Mapping[str, Names]) -> TimeSeries:
        """Sum some compartments, or flows, under new names, and keep the others.

        Parameters
        ----------
        mapping : mapping
            {new name: old names}.

        Returns
        -------
        TimeSeries
            With the new compartments. Its `flows` follows, without the flows that stay within a sum.

        Raises
        ------
        InputError
            If a name is unknown or is in two sums, or a new name is that of a compartment which is kept.
        """
        known = dict.fromkeys([*self._compartments, *merging.compartments_in(self._compartments, self._kind)])
        return self._renamed(merging.renaming(self._noun, mapping, list(known)))

    def sum_immunity_levels(self) -> TimeSeries:
        """Sum `exposed_naive`, `exposed_partial_immunity` and so on into `exposed`, and likewise the rest.

        Names of your own count too if they end so, as in a flow model or a file.

        Returns
        -------
        TimeSeries
            As from `sum_compartments`.

        Raises
        ------
        InputError
            If no compartment has an immunity level.
        """
        missing = "an immunity level, as 'exposed_naive' does"
        return self._renamed(merging.wholes(self._all_names(), self._dimensions, IMMUNITY_LEVEL, missing))

    def sum_variants(self) -> TimeSeries:
        """Sum `exposed:NAME` over the variants into `exposed`, and likewise the rest.

        Names of your own count too if they are spelled so, as in a file or after `sum_compartments`.

        Returns
        -------
        TimeSeries
            As from `sum_compartments`.

        Raises
        ------
        InputError
            If no compartment has a variant.
        """
        missing = "a variant, as 'exposed:NAME' does"
        return self._renamed(merging.wholes(self._all_names(), self._dimensions, VARIANT, missing))

    def _all_names(self) -> tuple[str, ...]:
        # The flows may join compartments that a selection has left out.
        return self._compartments + (self._flows._compartments if self._flows else ())

    def _renamed(self, renamed: Mapping[str, str]) -> TimeSeries:
        plan = merging.compartment_plan(self._compartments, self._kind, renamed)
        if not plan:
            raise InputError("every flow lies within the summed compartments; at least one must remain")
        flows = self._flows
        if flows is not None:
            remains = merging.compartment_plan(flows._compartments, flows._kind, renamed)
            flows = flows._renamed(renamed) if remains else None
        return self._with(compartments=tuple(plan), values=merging.summed(self._values, plan, 2), flows=flows)

    def incidence(self) -> TimeSeries:
        """The people who took each flow in (previous time, t], for every time t but the first.

        Returns
        -------
        TimeSeries
            Of shape (time − 1, group, flow). For longer intervals, select the times first.

        Raises
        ------
        AttributeError
            If the run was not given `flows=True`.
        InputError
            If there is only one time.
        """
        if self._kind == "incidence":
            return self
        if self._kind == "state":
            return self.flows.incidence()
        if len(self._times) < 2:
            raise InputError(f"the result has only the time {self._times[0]:g}; incidence needs at least two")
        amounts = frozen(np.diff(self._values, axis=0))
        return self._with(times=self._times[1:], values=amounts, kind="incidence")

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> npt.NDArray[Any]:
        if copy is None:
            return np.asarray(self._values, dtype=dtype)
        return np.array(self._values, dtype=dtype, copy=copy)

    def to_numpy(self) -> Array:
        """A copy of `values` that may be changed.

        Returns
        -------
        numpy.ndarray
            Of shape (time, group, compartment).
        """
        return self._values.copy()

    def to_pandas(self, *, dates: bool = False) -> pd.DataFrame:
        """A copy of the result as a table.

        Parameters
        ----------
        dates : bool, default False
            Index by dates in place of days.

        Returns
        -------
        pandas.DataFrame
            A column for each compartment or flow, indexed by (`time`, `group`) or (`date`, `group`).

        Raises
        ------
        InputError
            If `dates` is true and there is no `start_date`.
        """
        import pandas as pd

        when: Any = self._times
        if as_flag(dates, "dates"):
            if self._start_date is None:
                raise InputError("dates is True, but this result has no dates: give the run a start_date")
            when = moments_of(self._times, self._start_date)
        # Not from_product, which sorts the labels: unstack() would put "5-14" after "35-59".
        codes: Any = list(np.indices(self._values.shape[:2]).reshape(2, -1))
        index = pd.MultiIndex([when, list(self._groups)], codes, names=["date" if dates else "time", "group"])
        values = self.to_numpy().reshape(len(index), -1)
        return pd.DataFrame(values, index, pd.Index(self._compartments, name=self._noun), copy=False)

    def to_xarray(self) -> xr.DataArray:
        """A copy of the result as a labelled array.

        Returns
        -------
        xarray.DataArray
            With the dimensions `time`, `group` and `compartment` (or `flow`), and the coordinate `date` if
            there is a `start_date`.

        Raises
        ------
        ImportError
            If xarray is not installed.
        """
        from epiflux._results.conversion import data_array

        axes = {"time": self._times, "group": list(self._groups), self._noun: list(self._compartments)}
        dates = {"date": ("time", moments_of(self._times, self._start_date))} if self._start_date else {}
        return data_array(self.to_numpy(), axes | dates, tuple(axes), name=self._kind)

    def to_csv(self, file: PathLike | TextIO) -> None:
        """Write a row for each time and group, with numbers that read back exactly, whole or not at all.

        The columns are `time`, `date` if there is a `start_date`, `group`, and one for each compartment.

        Parameters
        ----------
        file : str, path-like or text file
            Where to write. A path gets UTF-8, and an existing file is replaced.

        Raises
        ------
        InputError
            If the file cannot be written, or its name promises another format, like .xlsx.
        OSError
            If writing fails on the way, as on a full disk.
        """
        from epiflux._results.csv_writing import INCIDENCE_MARK, label_axis, time_axis, write_table

        mark = INCIDENCE_MARK if self._kind == "incidence" else ""
        axes = [time_axis(self._times, self._start_date), label_axis("group", self._groups)]
        write_table(file, axes, [name + mark for name in self._compartments], self._values)

    @staticmethod
    def read_csv(
        path: PathLike,
        *,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        day_first: bool | None = None,
        date_format: str | None = None,
    ) -> TimeSeries:
        """Read what `to_csv` wrote, also after a spreadsheet has saved it.

        Parameters
        ----------
        path : str or path-like
            A text table or an .xlsx workbook.
        delimiter, decimal, encoding, sheet, day_first, date_format : optional
            Settle what the file leaves open, as for `read_cases`.

        Returns
        -------
        TimeSeries
            The values and their labels, without the flows, measures or statistics of the run.

        Raises
        ------
        InputError
            If the file cannot be read or is ambiguous, a row is missing or repeated, a cell is empty, or a
            date disagrees with its time.

        Warns
        -----
        EpifluxWarning
            If columns that hold only text are left out.
        """
        from epiflux._results.csv_reading import read_series

        layout = {"delimiter": delimiter, "decimal": decimal, "encoding": encoding, "sheet": sheet}
        return read_series(path, TimeSeries, day_first=day_first, date_format=date_format, **layout)

    def plot(
        self,
        compartments: Names | None = None,
        *,
        by_group: bool = False,
        log: bool = False,
        panels: bool | None = None,
        title: str | None = None,
        label: str | None = None,
        ax: Axes | Sequence[Axes] | npt.NDArray[Any] | None = None,
        file: PathLike | None = None,
    ) -> Figure:
        """Draw the compartments over time, with the dynamic interventions shaded.

        Parameters
        ----------
        compartments : str or iterable of str, optional
            What to draw; by default all that are not zero throughout.
        by_group : bool, default False
            Draw a curve for each group in place of their sum.
        log : bool, default False
            Make the vertical axis logarithmic.
        panels : bool, optional
            Give each compartment its own axes, or put all on one. By default only a few curves of like
            size share.
        title, label : str, optional
            The plot's title, and a name in the legend that tells this run from others on the same `ax`.
        ax : matplotlib Axes or sequence of them, optional
            One Axes for all, or one for each panel; by default a new figure.
        file : str or path-like, optional
            Save the plot there, in the format of its ending, without a display.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.

        Raises
        ------
        InputError
            If a name is unknown, there are too many curves or too few axes, or `file` cannot be written.
        ImportError
            If matplotlib is not installed.

        Warns
        -----
        EpifluxWarning
            If there are more than 48 panels, so that only the largest are drawn.
        """
        from epiflux._results.plot import plot_series

        texts = {"title": title, "label": label}
        return plot_series(
            self, compartments, by_group=by_group, log=log, panels=panels, ax=ax, file=file, **texts
        )

    def __repr__(self) -> str:
        from epiflux._results.display import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from epiflux._results.display import as_html

        return as_html(self)

    def __eq__(self, other: object) -> bool:
        """Whether labels, times and values are the same to the bit; flows and the run are not compared."""
        if not isinstance(other, TimeSeries):
            return NotImplemented
        return (
            (self._groups, self._compartments) == (other._groups, other._compartments)
            and self._start_date == other._start_date
            and (self._kind == "incidence") == (other._kind == "incidence")
            and np.array_equal(self._times, other._times)
            and np.array_equal(self._values, other._values, equal_nan=True)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (TimeSeries, "_restore", self._parts())

    @classmethod
    def _restore(cls, parts: dict[str, Any]) -> TimeSeries:
        return cls._view(**parts | {"times": frozen(parts["times"]), "values": frozen(parts["values"])})


# Pickles of released versions call it by this name.
_restore = TimeSeries._restore


def _checked_times(value: object) -> Array:
    times = as_array(value, "times", low=-limits.TIME, high=limits.TIME, days=True)
    if times.ndim != 1 or not len(times):
        raise InputError(f"times is {show(value)}; it must be a list of at least one time")
    if len(backwards := np.flatnonzero(np.diff(times) <= 0)):
        index = backwards[0] + 1
        raise InputError(
            f"times[{index}] is {times[index]:g}, after {times[index - 1]:g}; times must increase"
        )
    return times
