"""What is estimated: the scenario's inputs, reporting fractions and noise, as one bounded vector."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_flag, check_keys, index_of, show, unknown_name
from epiflux._base.errors import InputError
from epiflux._base.value import as_mapping
from epiflux._labels.labelled import by_group
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.variables import Domain, Variables, group_names
from epiflux._tasks.fitting.series import Series

#: (low, high), or a mapping with "low", "high" and perhaps "start" and "per_group".
Bounds: TypeAlias = Sequence[float | None] | Mapping[str, Any]

REPORTING, SD, DISPERSION = "reporting.", "sd.", "dispersion."
COMMON_SD = "sd.common"
_FRACTION = Domain(0, 1)
_POSITIVE = Domain(0, math.inf, low_is_excluded=True)
#: At the upper end the negative binomial is the Poisson.
DISPERSIONS = (1e-3, 1e8)
_FIRST_DISPERSION = 10.0
# A bound like 1e308 means none, and would overflow.
_ENDLESS = 1e100


class _Request(NamedTuple):
    """One number to estimate, with the key of `parameters` that asked for it."""

    key: str
    name: str
    low: float
    high: float
    start: float | None = None


def _rows(key: str, bounds: Any, groups: tuple[str, ...]) -> Iterable[Sequence[Any]]:
    """The name, the bounds and any start of each number that one entry of `parameters` asks for."""
    where = f"parameters.{key}"
    if not isinstance(bounds, Mapping):
        if isinstance(bounds, tuple | list) and len(bounds) == 2:
            # As in SciPy, None is no bound.
            low, high = bounds
            bounds = [-math.inf if low is None else low, math.inf if high is None else high]
        if (pair := as_array(bounds, where, infinite=True)).shape != (2,):
            raise InputError(
                f"{where} is {show(bounds)}; it must be the bounds (low, high), or a table with low, high "
                "and perhaps start and per_group"
            )
        return [(key, *pair.tolist())]
    check_keys(bounds, where, ["low", "high"], ["start", "per_group"])
    is_per_group = as_flag(bounds.get("per_group", False), f"{where}.per_group")
    columns = [names := group_names(key, groups) if is_per_group else [key]]
    for part in ("low", "high", "start") if "start" in bounds else ("low", "high"):
        value = by_group(bounds[part], groups, f"{where}.{part}", infinite=part != "start")
        if np.size(value) > len(names):
            raise InputError(
                f"{where}.{part} is {show(bounds[part])}; it must be one number, unless per_group is true"
            )
        columns.append(np.full(len(names), value).tolist())
    return zip(*columns, strict=True)


def _requests(key: str, bounds: Any, groups: tuple[str, ...]) -> Iterator[_Request]:
    for name, *numbers in _rows(key, bounds, groups):
        request = _Request(key, name, *numbers)
        span = f"parameters.{name} has the bounds {request.low:g} and {request.high:g}"
        if not request.low < request.high:
            raise InputError(f"{span}; low must be less than high. To fix a value, set it in the scenario")
        if request.start is not None and not request.low <= request.start <= request.high:
            raise InputError(f"{span}, and the start {request.start:g}; it must lie between them")
        yield request


def _within(request: _Request, domain: Domain) -> tuple[float, float]:
    """The bounds, of which an infinite one means the end of what the input allows."""
    low = domain.low if request.low < -_ENDLESS else request.low
    high = domain.high if request.high > _ENDLESS else request.high
    if not domain.low <= low < high <= domain.high:
        raise InputError(
            f"parameters.{request.name} has the bounds {request.low:g} and {request.high:g}; they must lie "
            f"within its allowed values, {domain.low:g} to {domain.high:g}"
        )
    return low, high


def _start(low: float, high: float, current: float) -> float:
    """The scenario's value if the bounds allow it, else one well inside them."""
    if low <= current <= high and math.isfinite(current):
        return current
    if math.isfinite(high - low):
        return math.sqrt(low) * math.sqrt(high) if low > 0 else (low + high) / 2
    if math.isfinite(low):
        return low + max(1, abs(low))
    return high - max(1, abs(high)) if math.isfinite(high) else 0.0


def _noise_name(series: Series, asked: Sequence[str]) -> str | None:
    if series.noise is not None or series.likelihood == "poisson":
        return None
    if series.likelihood == "negative_binomial":
        return DISPERSION + series.name
    return SD + series.name if SD + series.name in asked else COMMON_SD


class Unknowns:
    """The vector holds what `parameters` names, in its order, and then any noise that is not given."""

    def __init__(
        self, scenario: PreparedScenario, parameters: Mapping[str, Bounds], series: Sequence[Series]
    ) -> None:
        groups = scenario.model.groups
        as_mapping(parameters, "parameters", "bounds by name, like {'beta': (0, 5)}")
        requests: list[_Request] = []
        for key, bounds in parameters.items():
            requests += _requests(str(key), bounds, groups)
        if len(requests) > limits.UNKNOWNS:
            raise InputError(f"parameters names {len(requests):,} values; the limit is {limits.UNKNOWNS:,}")
        #: The position, or the positions by group, of each key of `parameters`.
        self.keys: dict[str, Any] = {}
        for position, (key, name, *_) in enumerate(requests):
            self.keys[key] = position if name == key else [*self.keys.get(key, []), position]
        asked = [request.name for request in requests]
        noise = [_noise_name(each, asked) for each in series]
        for name in dict.fromkeys(name for name in noise if name and name not in asked):
            low, high = DISPERSIONS if name.startswith(DISPERSION) else (0, math.inf)
            requests.append(_Request(name, name, low, high))
        self.names = names = tuple(request.name for request in requests)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"parameters names {twice!r} twice, once through per_group; keep one")

        #: For each series, the position of its noise, and of each group's reporting fraction or -1.
        self.noise_of = [None if name is None else names.index(name) for name in noise]
        self.reporting_of = [self._reporting(each, groups) for each in series]
        self.noise = sorted({position for position in self.noise_of if position is not None})
        self.reporting = sorted({int(at) for each in self.reporting_of for at in each if at >= 0})
        #: The positions of what the means depend on, and of the scenario's inputs among those.
        self.means = [position for position in range(len(names)) if position not in self.noise]
        self.inputs = [position for position in self.means if position not in self.reporting]
        self._check_own_names(scenario, series, [name for name in noise if name])
        if not self.means:
            raise InputError("parameters must name something to estimate, like {'beta': (0, 5)}")
        self.variables = Variables(scenario, [names[position] for position in self.inputs])
        pairs = zip(self.inputs, self.variables.variables, strict=True)
        #: The "scale." factors, by position.
        self.factors = {position: variable for position, variable in pairs if variable.is_scale}
        self._set_bounds(requests, series)

    def _reporting(self, series: Series, groups: tuple[str, ...]) -> Any:
        name, positions = REPORTING + series.name, np.full(len(groups), -1)
        for position, each in enumerate(self.names):
            if each == name:
                chosen = list(range(len(groups)))
            elif each.startswith(f"{name}[") and each.endswith("]"):
                chosen = [index_of("group", each[len(name) + 1 : -1], groups, where=f"parameters.{name}")]
            else:
                continue
            if (positions[chosen] >= 0).any():
                raise InputError(f"parameters names {name!r} for all groups and for single ones; keep one")
            positions[chosen] = position
        if series.reporting is not None and (positions >= 0).all():
            raise InputError(f"{name!r} is to be estimated, but Observed gives it; keep one")
        return positions

    def _check_own_names(
        self, scenario: PreparedScenario, series: Sequence[Series], noise: Sequence[str]
    ) -> None:
        dampings = scenario.damping_positions
        for name in (self.names[position] for position in self.inputs):
            is_damping = name.partition("[")[0] in dampings
            if name.startswith((REPORTING, SD, DISPERSION)) and not is_damping:
                own = [
                    SD + each.name for each in series if each.likelihood == "gaussian" and each.noise is None
                ]
                known = dict.fromkeys([*(REPORTING + each.name for each in series), *noise, *own])
                raise unknown_name("name", name, known, where="parameters")

    def _set_bounds(self, requests: Sequence[_Request], series: Sequence[Series]) -> None:
        known = dict.fromkeys(self.reporting, (_FRACTION, math.nan))
        for each, noise in zip(series, self.noise_of, strict=True):
            if noise is not None:
                # Only the weights between series depend on these, and only until the first optimum.
                sd = 0.1 * math.sqrt(np.nanmean(each.values**2)) or 1.0
                known[noise] = _POSITIVE, sd if each.likelihood == "gaussian" else _FIRST_DISPERSION
        for position, variable in zip(self.inputs, self.variables.variables, strict=True):
            current = variable.target.values.mean() if variable.current is None else variable.current
            known[position] = variable.domain, float(current)
        rows = []
        for position, request in enumerate(requests):
            domain, current = known[position]
            low, high = _within(request, domain)
            rows.append((low, high, _start(low, high, current) if request.start is None else request.start))
        self.low, self.high, self.start = np.array(rows).T
        #: Whether every input starts at the scenario's value or a given one, and none at a stand-in.
        self.has_own_start = all(
            requests[position].start is not None or self.start[position] == variable.current
            for position, variable in zip(self.inputs, self.variables.variables, strict=True)
        )

    def by_key(self, values: Array, positions: Sequence[int] | None = None) -> dict[str, Any]:
        """The last axis of `values` by the keys of `parameters`, perhaps only those at some positions."""
        return {
            key: values[..., at]
            for key, at in self.keys.items()
            if positions is None or np.ravel(at)[0] in positions
        }
