"""Interventions that a threshold triggers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import as_number, one_or_more
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._base.value import FrozenMap, Value, as_mapping
from epiflux._inputs.contacts.damping import Damping, as_dampings, dampings_for


def threshold_place(position: int) -> str:
    """Where a threshold's dampings stand, as messages name it."""
    return f"dynamic_npis.thresholds[{position}].dampings"


@public
class DynamicNpis(Value):
    """Dampings that come into force for a while whenever an indicator exceeds a threshold.

    Parameters
    ----------
    thresholds : mapping
        For each threshold, its `Damping` or a list of them, without times; a number damps all locations.
    duration : float
        The days for which a measure holds. It is renewed if the threshold is still exceeded.
    interval : float, default 1
        The days between two checks.
    delay : float, default 0
        The days from the check until the measure begins.
    base_value : float, default 100000
        The indicator counts people per this many of the initial population.
    indicator : str or list of str, optional
        The compartments that are counted; by default the model's symptomatic or infectious ones.

    Raises
    ------
    InputError
        If there is no threshold, one has no damping, a damping has a time, or a number is out of range.

    Examples
    --------
    Two thresholds, in people per 100,000, whose measures hold for a fortnight:

    >>> import epiflux as ef
    >>> rule = ef.DynamicNpis({50: 0.3, 200: ef.Damping(1, locations="school", level=1)}, duration=14)
    >>> contacts = ef.Contacts({"school": 4, "other": 6}, dynamic_npis=rule)
    >>> contacts.dynamic_npis.thresholds[50]
    (Damping(value=0.3, level=0, type=0),)
    """

    thresholds: Mapping[float, tuple[Damping, ...]]
    duration: float
    interval: float
    delay: float
    base_value: float
    indicator: tuple[str, ...] | None

    def __init__(
        self,
        thresholds: Mapping[float, float | Damping | Iterable[Damping]],
        *,
        duration: float,
        interval: float = 1,
        delay: float = 0,
        base_value: float = 100_000,
        indicator: str | Iterable[str] | None = None,
    ) -> None:
        checked = {}
        given = as_mapping(thresholds, "dynamic_npis.thresholds", "each threshold's dampings")
        for position, (threshold, dampings) in enumerate(given.items()):
            value = as_number(threshold, f"dynamic_npis.thresholds[{position}].value", low=0)
            listed = Damping(dampings) if isinstance(dampings, int | float | np.number) else dampings
            checked[value] = as_dampings(listed, threshold_place(position), timed=False)
            if not checked[value]:
                raise InputError(f"{threshold_place(position)} is empty; it must hold at least one damping")
        if not checked:
            raise InputError("dynamic_npis.thresholds is empty; it must hold at least one threshold")
        if indicator is not None:
            indicator = one_or_more(indicator, "dynamic_npis.indicator", most=limits.COMPARTMENTS)
        self._set(
            thresholds=FrozenMap(checked),
            duration=as_number(duration, "dynamic_npis.duration", above=0, high=limits.TIME, days=True),
            interval=as_number(interval, "dynamic_npis.interval", above=0, high=limits.TIME, days=True),
            delay=as_number(delay, "dynamic_npis.delay", low=0, high=limits.TIME, days=True),
            base_value=as_number(base_value, "dynamic_npis.base_value", above=0),
            indicator=indicator,
        )

    def _for_groups(self, groups: Sequence[str]) -> DynamicNpis:
        thresholds = {
            value: dampings_for(groups, dampings, threshold_place(position))
            for position, (value, dampings) in enumerate(self.thresholds.items())
        }
        return self.replace(thresholds=thresholds)
