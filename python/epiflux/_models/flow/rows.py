"""Laying out a compartment as rows of the state: one, or one for each phase of its stay times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError
from epiflux._models.flow.flow import Flow


@dataclass
class CompartmentRows:
    """The rows of one compartment, and how people enter, pass through and leave them."""

    rows: range
    #: Each row's share of an initial total.
    shares: list[float]
    #: (row, probability of starting there)
    entries: list[tuple[int, float]]
    #: (row, next row, rate)
    steps: list[tuple[int, int, float]] = field(default_factory=list)
    #: For each flow with a stay time, by its position in the structure: (row, rate of leaving from there)
    exits: dict[int, list[tuple[int, float]]] = field(default_factory=dict)


def lay_out(compartment: str, first_row: int, outflows: Sequence[tuple[int, Flow]]) -> CompartmentRows:
    """The layout of a compartment, given the flows that leave it and their positions."""
    stays = [(position, flow, flow.stay_time) for position, flow in outflows if flow.stay_time is not None]
    if not stays:
        return CompartmentRows(range(first_row, first_row + 1), [1.0], [(first_row, 1.0)])
    for _, flow in outflows:
        if flow.absolute and flow.remove:
            raise InputError(
                f"flow {flow.name} is absolute, but {compartment} has a stay time, and persons a day do not "
                "say how far into their stay they are; give it a per-capita rate"
            )
    layout = CompartmentRows(range(0), [], [])
    start = first_row
    chances = _branch_probabilities(compartment, [flow for _, flow, _ in stays])
    for (position, _, law), chance in zip(stays, chances, strict=True):
        layout.shares += (chance * law.time_in_phases).tolist()
        layout.entries += _positive(chance * law.alpha, start)
        for row, rates in enumerate(law.matrix, start):
            layout.steps += [(row, next_row, rate) for next_row, rate in _positive(rates, start)]
        layout.exits[position] = _positive(law.exit_rates, start)
        start += law.phases
    mean_stay = math.fsum(layout.shares)
    layout.rows, layout.shares = range(first_row, start), [time / mean_stay for time in layout.shares]
    return layout


def _positive(by_phase: Array, first_row: int) -> list[tuple[int, float]]:
    """The values above 0, each with the row of its phase."""
    return [(first_row + phase, float(by_phase[phase])) for phase in np.flatnonzero(by_phase > 0).tolist()]


def _branch_probabilities(compartment: str, stays: Sequence[Flow]) -> list[float]:
    names = listing(flow.name for flow in stays)
    if len(stays) > 1 and any(flow.probability is None for flow in stays):
        raise InputError(
            f"{compartment} has several stay times ({names}), so each needs the probability of its branch"
        )
    chances = [1.0 if flow.probability is None else flow.probability for flow in stays]
    total = math.fsum(chances)
    if abs(total - 1) > 1e-9:
        raise InputError(
            f"the probabilities of the stay times in {compartment} ({names}) sum to {total:.10g}; "
            "they must sum to 1"
        )
    return [chance / total for chance in chances]
