"""What a result knows of the run that made it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from epiflux._base.checks import Array
from epiflux._base.errors import EpifluxError

if TYPE_CHECKING:
    import epiflux


class NotAvailableError(EpifluxError, AttributeError):
    """A part that this result does not have; `hasattr` answers no."""


class Statistics(NamedTuple):
    """The work that the solver did.

    Attributes
    ----------
    steps, rejected_steps : int
        The steps that it took, and those that it tried and discarded.
    evaluations : int
        How often it evaluated the model's equations.
    """

    steps: int
    rejected_steps: int
    evaluations: int


class Measure(NamedTuple):
    """A dynamic intervention that came into force.

    Attributes
    ----------
    threshold : float
        The threshold of `DynamicNpis` that was exceeded.
    start, end : float
        Its times in days, `duration` apart. The end may lie after that of the run.
    """

    threshold: float
    start: float
    end: float


class Run(Protocol):
    """The run behind a result. It must pickle, and may work out each answer when first asked."""

    @property
    def statistics(self) -> Statistics: ...

    @property
    def measures(self) -> tuple[Measure, ...]: ...

    @property
    def unused_doses(self) -> Mapping[str, Array]:
        """Per group, under the name of each kind of dose; empty for a model without doses."""

    @property
    def reported(self) -> Mapping[str, float]:
        """The values, worked out at the start, that the model reports with a result."""

    def reproduction_number(self, times: Array) -> Array:
        """R(t) at some of the run's output times."""

    def next_generation(self, time: float) -> epiflux.NextGeneration: ...


class RegroupedRun:
    """A run seen from chosen or summed groups, so that what is given per group stays in step with them."""

    def __init__(self, run: Run, members: Sequence[Sequence[int]]) -> None:
        self._run, self._members = run, members

    @property
    def unused_doses(self) -> Mapping[str, Array]:
        return {
            name: np.array([doses[list(members)].sum() for members in self._members])
            for name, doses in self._run.unused_doses.items()
        }

    def __getattr__(self, name: str) -> Any:
        """What does not depend on the groups is the run's own."""
        if name not in ("statistics", "measures", "reported", "reproduction_number", "next_generation"):
            raise AttributeError(name)
        return getattr(self._run, name)
