"""Contact matrices by location, with everything that changes them over time."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, PerGroup, as_names, as_number, index_of, listing, show
from epiflux._base.dates import TimeLike, as_time
from epiflux._base.errors import InputError
from epiflux._base.public import is_public, public
from epiflux._base.value import FrozenMap, Value
from epiflux._inputs.contacts.activities import Activities
from epiflux._inputs.contacts.damping import Damping, as_dampings, dampings_for
from epiflux._inputs.contacts.dynamic import DynamicNpis, threshold_place
from epiflux._labels.labelled import ByGroup, Labelled, as_by_group, check_same_order, for_groups
from epiflux._labels.matching import are_telling

#: One matrix, or one for each location.
Matrices: TypeAlias = npt.ArrayLike | Mapping[str, npt.ArrayLike]

_ONLY_LOCATION = "all"
_DEFAULT_RAMP = 1.0


def _matrices(values: Mapping[str, object], key: str) -> Mapping[str, ByGroup]:
    matrices = {}
    for location, value in values.items():
        where = f"contacts.{location}.{key}"
        if isinstance(value, str | os.PathLike):
            raise InputError(
                f"{where} is {show(value)}; it must be a matrix: read a file with read_contact_matrix"
            )
        matrices[location] = as_by_group(value, where, low=0, high=1e15)
        if np.ndim(matrices[location]) == 1:
            raise InputError(f"{where} is {show(value)}; it must be a matrix, as a list of rows")
    return FrozenMap(matrices)


@public
class Contacts(Value):
    """Contacts a day that one person of the row's group has with people of the column's group.

    Parameters
    ----------
    baseline : array_like (group, group) or mapping, optional
        A matrix for each location, or a single matrix, whose location is called "all". Labelled matrices are
        matched to the model's groups by label. None leaves it to a model that has a default.
    minimum : float, array_like or mapping, optional
        What a damping of 1 leaves (default 0): a number or a matrix, everywhere or by location.
    dampings : list of Damping, optional
        The scheduled changes, each with a time; `with_damping` adds one.
    damping_ramp : float, optional
        The days before its time over which a change sets in; 0 makes it a step. The default is 1. Beside
        `activities`, dampings need a ramp of 0.
    dynamic_npis : DynamicNpis, optional
        Dampings that thresholds trigger.
    activities : Activities, optional
        A schedule of units that open and close. It allows no minimum but 0.

    Raises
    ------
    InputError
        If a matrix is negative or not square, a location is unknown, or two dampings have one name.

    Examples
    --------
    >>> import epiflux as ef
    >>> contacts = ef.Contacts({"home": [[2, 1], [1, 2]], "work": [[0, 0], [0, 5]]})
    >>> contacts.locations
    ('home', 'work')
    >>> contacts.with_damping(0.8, time=30, locations="work").dampings
    (Damping(value=0.8, time=30.0, locations=('work',), level=0, type=0),)
    """

    baseline: Mapping[str, ByGroup]
    minimum: Mapping[str, ByGroup]
    dampings: tuple[Damping, ...]
    damping_ramp: float | None
    dynamic_npis: DynamicNpis | None
    activities: Activities | None
    # The groups in whose order everything stands already, once a model has taken these contacts.
    _groups: tuple[str, ...] | None = None
    # Those of the baseline alone, which copies remember, as its labels are gone.
    _baseline_groups: tuple[str, ...] = ()

    def __init__(
        self,
        baseline: Matrices | None = None,
        *,
        minimum: Matrices | None = None,
        dampings: Iterable[Damping] = (),
        damping_ramp: float | None = None,
        dynamic_npis: DynamicNpis | None = None,
        activities: Activities | None = None,
    ) -> None:
        if not isinstance(baseline, Mapping):
            baseline = {} if baseline is None else {_ONLY_LOCATION: baseline}
        locations = as_names(list(baseline) or [_ONLY_LOCATION], "contacts", most=limits.LOCATIONS)
        if not isinstance(minimum, Mapping):
            minimum = {} if minimum is None else dict.fromkeys(locations, minimum)
        if not isinstance(dynamic_npis, DynamicNpis | None):
            raise InputError(f"dynamic_npis is {show(dynamic_npis)}; it must be a DynamicNpis")
        if not isinstance(activities, Activities | None):
            raise InputError(f"activities is {show(activities)}; it must be an Activities")
        if damping_ramp is not None:
            damping_ramp = as_number(damping_ramp, "damping_ramp", low=0, high=limits.TIME, days=True)
        self._set(
            baseline=_matrices(baseline, "baseline"),
            minimum=_matrices(minimum, "minimum"),
            dampings=as_dampings(dampings, "dampings", timed=True),
            damping_ramp=damping_ramp,
            dynamic_npis=dynamic_npis,
            activities=activities,
        )
        self._check_names()
        if activities is not None:
            self._check_activities()

    @property
    def locations(self) -> tuple[str, ...]:
        """The names of the locations."""
        return tuple(self.baseline) or (_ONLY_LOCATION,)

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes : object
            New values, by the name of an argument.

        Returns
        -------
        Contacts
            The changed copy.

        Raises
        ------
        InputError
            If a name is unknown, or the constructor refuses the result.
        """
        copy = super().replace(**changes)
        if "baseline" not in changes:
            copy._baseline_groups = self._baseline_groups
        return copy

    def with_damping(
        self,
        value: PerGroup,
        *,
        time: TimeLike,
        locations: str | Iterable[str] | None = None,
        level: int | str = 0,
        type: int | str = 0,
        name: str | None = None,
    ) -> Contacts:
        """A copy with one more `Damping`.

        Parameters
        ----------
        value : float, array_like or mapping
            The reduction: a number, one per group, or a matrix; at most 1.
        time : float or date
            When it is in full force.
        locations, level, type, name : optional
            As for `Damping`.

        Returns
        -------
        Contacts
            The changed copy.

        Raises
        ------
        InputError
            If `Damping` refuses the arguments, a location is unknown, or the name is taken.
        """
        damping = Damping(value, time=time, locations=locations, level=level, type=type, name=name)
        if not self._surely_takes(damping):
            return self.replace(dampings=[*self.dampings, damping])
        copy = self._copy_with(dampings=(*self.dampings, damping))
        if damping.name is not None or not set(damping.locations or ()).issubset(self.locations):
            copy._check_names()
        if self.activities is not None:
            copy._check_activities()
        return copy

    def _surely_takes(self, damping: Damping) -> bool:
        """Whether one more damping leaves only names and activities to check, and the groups in order."""
        value, groups = damping.value, self._groups
        fits = (
            isinstance(value, float)
            or groups is None
            or (isinstance(value, np.ndarray) and len(value) == len(groups))
        )
        # The constructor of a user's subclass may work more out from the dampings.
        return (
            fits
            and damping.time is not None
            and len(self.dampings) < limits.DAMPINGS
            and is_public(type(self))
        )

    def _until(self, last: float, start_date: datetime.date | None) -> Contacts:
        """A copy without dynamic interventions, nor the dampings and changes of activities after a day."""

        def day(time: TimeLike | None) -> float:
            return as_time(time, start_date, "time")

        dampings = [damping for damping in self.dampings if day(damping.time) <= last]
        if (activities := self.activities) is not None:
            if activities.initially == "closed":
                # The first opening says what ordinary life is.
                last = max(last, min((day(change["time"]) for change in activities.changes), default=last))
            changes = [change for change in activities.changes if day(change["time"]) <= last]
            activities = activities.replace(changes=changes)
        return self.replace(dampings=dampings, activities=activities, dynamic_npis=None)

    def _every_damping(self) -> Iterator[tuple[str, int, Damping]]:
        """The scheduled dampings and then the thresholds', each with its list's key and its position."""
        lists = {"dampings": self.dampings}
        if self.dynamic_npis is not None:
            thresholds = enumerate(self.dynamic_npis.thresholds.values())
            lists |= {threshold_place(position): dampings for position, dampings in thresholds}
        for key, dampings in lists.items():
            for position, damping in enumerate(dampings):
                yield key, position, damping

    def _check_names(self) -> None:
        locations = self.locations
        named = [("minimum", self.minimum), *(self.activities._named_locations() if self.activities else ())]
        for where, names in named:
            for name in names:
                index_of("location", name, locations, where=where)
        taken = set()
        for key, position, damping in self._every_damping():
            for name in damping.locations or ():
                if name not in locations:
                    index_of("location", name, locations, where=f"{key}[{position}].locations")
            if damping.name is not None and damping.name in taken:
                raise InputError(f"{key}[{position}].name is {damping.name!r} again; names must differ")
            taken.add(damping.name)

    def _check_activities(self) -> None:
        for location, minimum in self.minimum.items():
            if np.any(np.asarray(minimum)):
                raise InputError(
                    f"contacts.{location}.minimum is not 0, but activities scale the whole baseline; "
                    "leave the minimum out, or write it as a unit that stays open"
                )
        if self.damping_ramp or (self.damping_ramp is None and (self.dampings or self.dynamic_npis)):
            raise InputError(
                f"damping_ramp is {self.damping_ramp or _DEFAULT_RAMP:g}, but activities change in steps, "
                "and so must the dampings beside them; set damping_ramp to 0"
            )

    @property
    def _ramp(self) -> float:
        if self.damping_ramp is None:
            return _DEFAULT_RAMP if self.activities is None else 0.0
        return self.damping_ramp

    def _labels(self) -> tuple[str, ...] | None:
        """The groups that the first labelled baseline names."""
        for matrix in self.baseline.values():
            if isinstance(matrix, Labelled) and (axes := list(filter(are_telling, matrix.axes))):
                return axes[0]
        return None

    def _for_groups(self, groups: Sequence[str]) -> Contacts:
        """The same contacts with plain arrays in the order of a model's groups."""
        if self._groups == tuple(groups):
            return self
        check_same_order(self._baseline_groups, groups, "build new Contacts")
        baselines: dict[str, Array] = {}
        for location, matrix in self.baseline.items():
            where = f"contacts.{location}.baseline"
            if isinstance(matrix, float) and len(groups) > 1:
                raise InputError(
                    f"{where} is the number {matrix:g}; it must be a matrix with a row and a column for each "
                    f"of the {len(groups)} groups ({listing(groups)})"
                )
            baselines[location] = np.atleast_2d(for_groups(matrix, groups, where))
        ordered = self.replace(
            baseline=baselines,
            minimum={
                location: for_groups(matrix, groups, f"contacts.{location}.minimum")
                for location, matrix in self.minimum.items()
            },
            dampings=dampings_for(groups, self.dampings, "dampings"),
            dynamic_npis=self.dynamic_npis and self.dynamic_npis._for_groups(groups),
            activities=self.activities and self.activities._for_groups(groups),
        )
        ordered._groups = ordered._baseline_groups = tuple(groups)
        return ordered
