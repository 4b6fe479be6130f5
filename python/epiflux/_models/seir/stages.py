"""The numbers of stages, and where each stage stands among the core's rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import as_integer, check_keys, show
from epiflux._base.errors import InputError
from epiflux._base.value import FrozenMap
from epiflux._models.seir.waning.curve import Waning
from epiflux._models.seir.waning.immunity import Immunity

_FEWEST = {"exposed": 0, "infectious": 1, "recovered": 1}

Indices = npt.NDArray[np.int64]


def as_stages(value: Any, immunity: object = None) -> Mapping[str, int]:
    """All three numbers. That of the recovered stages follows an Immunity unless it is given."""
    given = {} if value is None else value
    check_keys(given, "stages", (), list(_FEWEST))
    defaults = {"recovered": immunity.stages} if isinstance(immunity, Immunity) else {}
    stages = {}
    for kind, fewest in _FEWEST.items():
        count = given.get(kind, defaults.get(kind, 1))
        stages[kind] = as_integer(count, f"stages.{kind}", low=fewest, high=limits.STAGES)
    return FrozenMap(stages)


def as_immunity(value: object, stages: int) -> Immunity | None:
    """An Immunity of so many stages; a curve is fitted."""
    if isinstance(value, Waning):
        return Immunity.fit(value, stages=stages)
    if not isinstance(value, Immunity | None):
        raise InputError(f"immunity is {show(value)}; it must be an Immunity, or a Waning curve to fit")
    if value is not None and value.stages != stages:
        raise InputError(
            f"immunity has {value.stages} stages, but stages.recovered is {stages}; they must be the same"
        )
    return value


def immunity_parameters(immunity: Immunity | None) -> dict[str, float]:
    if immunity is None:
        return {}
    lists = {"protection": immunity.protection, "waning_rate": immunity.waning_rates}
    return {f"{name}:{stage}": value for name in lists for stage, value in enumerate(lists[name].tolist(), 1)}


class Rows(NamedTuple):
    """The rows (variant, stage) of each kind. Row 0 holds the susceptible."""

    exposed: Indices
    infectious: Indices
    recovered: Indices

    @classmethod
    def of(cls, rows: Mapping[str, list[int]], suffixes: Sequence[str]) -> Rows:
        """From the rows of each compartment."""
        kinds = ([rows.get(kind + suffix, []) for suffix in suffixes] for kind in cls._fields)
        return cls(*(np.array(kind, dtype=np.int64) for kind in kinds))

    @property
    def infected(self) -> Indices:
        """The exposed and then the infectious stages, (variant, stage)."""
        return np.hstack([self.exposed, self.infectious])

    @property
    def sources(self) -> Indices:
        """The rows from which people are infected: the susceptible, then each variant's recovered."""
        return np.append(0, self.recovered)
