"""How near a fitted stay time is to its target."""

from __future__ import annotations

from dataclasses import dataclass, field

from epiflux._base.checks import Array


@dataclass(frozen=True, kw_only=True)
class FitReport:
    """How near a fitted law is to its target. Print it for a summary in one line.

    Attributes
    ----------
    target : str
        What was fitted, in words.
    distance, tolerance : float
        The largest gap between the distribution functions, and the largest that was allowed.
    phases : int
        The number of phases.
    fastest_rate : float
        The highest rate a day out of any phase.
    mean, target_mean, sd, target_sd : float
        Those of the law and of the target, in days.
    """

    target: str
    distance: float
    tolerance: float
    phases: int
    fastest_rate: float
    mean: float
    target_mean: float
    sd: float
    target_sd: float
    #: The target's "pdf" and "cdf" as points to draw; the target itself may be large or not pickle.
    _outlines: dict[str, tuple[Array, Array]] = field(repr=False, compare=False)

    @property
    def within_tolerance(self) -> bool:
        """Whether the distance is at most the tolerance."""
        return self.distance <= self.tolerance

    def __str__(self) -> str:
        return (
            f"{self.phases} phase{'s' * (self.phases != 1)} for {self.target}: "
            f"distance {self.distance:.3g} (tolerance {self.tolerance:.3g}), "
            f"mean {self.mean:.6g} (target {self.target_mean:.6g}), "
            f"sd {self.sd:.6g} (target {self.target_sd:.6g}), fastest rate {self.fastest_rate:.3g} a day"
        )
