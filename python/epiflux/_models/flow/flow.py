"""One flow of a user's own model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from epiflux._base import limits
from epiflux._base.checks import as_flag, as_names, as_number, is_list, show
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._inputs.phase_type.document import as_law
from epiflux._inputs.phase_type.law import PhaseType
from epiflux._models.flow.expression import as_expression


@public
@dataclass(frozen=True, init=False, repr=False)
class Flow:
    """People moving from one compartment, or one stratum, to another.

    Parameters
    ----------
    source, target : str or None
        Where people come from and go to. No source means births or imports, and no target removes people.
    rate : str or float, optional
        An expression or a number, per person of the source and day. Give either this or `stay_time`.
    absolute : bool, default False
        Whether the rate is in persons a day, as it always is without a source.
    remove : bool, default True
        If false, the target grows and the source loses nobody.
    stay_time : PhaseType, frozen SciPy distribution or mapping, optional
        The distribution of the days from entering the source to taking this flow. Flows with a rate compete
        with it: they act alike throughout the stay, and cut it short.
    probability : float, optional
        Several stays in one compartment are branches, chosen on entry, and each needs its probability.
    compartments : list of str, optional
        For a flow of `Strata`, the compartments that it acts on.

    Raises
    ------
    InputError
        If the rate is no valid expression, or the arguments contradict each other.

    Examples
    --------
    >>> import epiflux as ef
    >>> ef.Flow("S", "I", "beta * I / N")
    Flow('S', 'I', 'beta * I / N')
    >>> ef.Flow("I", "R", stay_time=ef.PhaseType.erlang(3, mean=6)).name
    'I->R'
    """

    source: str | None
    target: str | None
    rate: str | None
    absolute: bool
    remove: bool
    stay_time: PhaseType | None
    probability: float | None
    compartments: tuple[str, ...] | None

    def __init__(
        self,
        source: str | None,
        target: str | None,
        rate: str | float | None = None,
        *,
        absolute: bool = False,
        remove: bool = True,
        stay_time: Any = None,
        probability: float | None = None,
        compartments: Iterable[str] | None = None,
    ) -> None:
        for role, end in (("source", source), ("target", target)):
            if end is not None:
                as_names([end], f"the {role} of a flow", most=1)
        vars(self).update(source=source, target=target)
        where = f"flow {self.name}"
        if probability is not None:
            probability = as_number(probability, f"{where}: probability", low=0, high=1)
        if compartments is not None:
            compartments = as_names(compartments, f"{where}: compartments", most=limits.COMPARTMENTS)
        vars(self).update(
            rate=None if rate is None else as_expression(rate, f"{where}: rate", low=0),
            absolute=as_flag(absolute, f"{where}: absolute") or source is None,
            remove=as_flag(remove, f"{where}: remove"),
            stay_time=None if stay_time is None else as_law(stay_time, f"{where}: stay_time"),
            probability=probability,
            compartments=compartments,
        )
        if problem := self._problem():
            raise InputError(f"{where} {problem}")

    def _problem(self) -> str | None:
        if self.source is None and self.target is None:
            return "has neither a source nor a target; it needs at least one"
        if (self.rate is None) == (self.stay_time is None):
            return "must have either a rate or a stay_time, and not both"
        if self.stay_time is not None and (self.absolute or not self.remove):
            return "has a stay_time, so it needs a source, and cannot be absolute or have remove = false"
        if self.stay_time is None and self.probability is not None:
            return "has a probability, which chooses between stay times; multiply the rate by it instead"
        if self.remove and self.source == self.target:
            return "leads back to its source; the target must differ, unless remove = false"
        if not self.remove and self.target is None:
            return "has no target and remove = false, so it would do nothing"
        return None

    @property
    def name(self) -> str:
        """`source->target`, with nothing for an end that is None."""
        return f"{self.source or ''}->{self.target or ''}"

    def _options(self) -> dict[str, Any]:
        """The keyword arguments that differ from their defaults."""
        values = {key: vars(self)[key] for key in ("stay_time", "probability", "compartments")}
        values |= {"absolute": self.absolute or None, "remove": None if self.remove else False}
        return {key: value for key, value in values.items() if value is not None}

    def __repr__(self) -> str:
        arguments = [repr(self.source), repr(self.target), *([repr(self.rate)] if self.rate else [])]
        options = [f"{key}={value!r}" for key, value in self._options().items()]
        return f"Flow({', '.join(arguments + options)})"


def as_flows(value: object, where: str) -> tuple[Flow, ...]:
    """Flows, none of them given twice."""
    if not is_list(value):
        raise InputError(f"{where} is {show(value)}; it must be a list of Flow objects")
    flows = tuple(value)
    if len(flows) > limits.FLOWS:
        raise InputError(f"{where} has {len(flows)} entries; at most {limits.FLOWS} are allowed")
    seen: set[tuple[object, ...]] = set()
    for position, flow in enumerate(flows):
        if not isinstance(flow, Flow):
            raise InputError(f"{where}[{position}] is {show(flow)}; it must be a Flow")
        key = (flow.source, flow.target, flow.rate, flow.absolute, flow.remove, flow.compartments)
        if flow.rate is not None and key in seen:
            raise InputError(f"{where} holds {flow} twice, which would double it; give each flow once")
        seen.add(key)
    return flows
