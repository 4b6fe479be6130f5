"""Finding compartments that pass the infection on, but are not listed as infected.

Both they and imports cause infections while nobody is infected. Imports leave R(t) as it is, since the
infected have no part in them. A carrier is filled by the infected, so its infections belong in R(t).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError
from epiflux._models.flow.program import Program
from epiflux._models.flow.roles import fed_by_infection
from epiflux._models.flow.structure import Structure
from epiflux._models.layout import Mask

#: Infections a day for each person that are only rounding, as `1 - S / N - R / N` leaves where I is 0.
ROUNDING = 1e-14
_SUMS = ("add", "sum", "contact", "total", "gather")


def unlisted(carriers: Sequence[str]) -> InputError:
    """The refusal of every reproduction number and growth rate."""
    return InputError(
        f"{listing(carriers)} can give rise to infections when nobody is infected, and reproduction numbers "
        "would leave those out; list every compartment that carries the infection as infected"
    )


def infects_without_infected(program: Program, is_infected: Mask) -> bool:
    """Whether some flow into the infected does not show by its form that it stops when there are none."""
    rows = set(np.flatnonzero(is_infected).tolist())
    vanishes: list[bool] = []
    for node in program.nodes:
        inputs = [vanishes[each] for each in node.inputs]
        if node.operation == "state":
            vanishes.append(node.operands[0] in rows)
        elif node.operation == "multiply":
            vanishes.append(any(inputs))
        elif node.operation == "divide":
            vanishes.append(inputs[0])
        else:
            vanishes.append(node.operation in _SUMS and all(inputs))
    return any(
        target in rows and source not in rows and not vanishes[node]
        for source, target, node, _ in program.flows
    )


def check_carriers(
    structure: Structure, core: _core.Model, evaluator: _core.Evaluator, times: Array, states: Array
) -> None:
    """Refuse a carrier that is at work at any of the times, with their states (time, row, group)."""
    owners = np.array(core.row_compartments)
    is_infected = np.isin(owners, core.infected)
    infected_rows = set(np.flatnonzero(is_infected).tolist())
    infects = np.array(
        [target in infected_rows and source not in infected_rows for source, target, _ in core.row_flows]
    )
    groups, suspects = states.shape[2], set()
    for time, state in zip(times.tolist(), states, strict=True):
        # One person more, so that a compartment that is still empty shows what it will do.
        probe = np.where(is_infected[:, None], 0, state + 1)
        if evaluator.derivative(time, probe)[is_infected].any():
            flows, columns, slopes = evaluator.linearise(time, probe, per_capita=False, hold=True)[1]
            rows = columns[infects[flows // groups] & (slopes > ROUNDING)] // groups
            suspects.update(owners[rows[~is_infected[rows]]].tolist())
    names = [structure.compartments[position] for position in sorted(suspects)]
    if names and (carriers := _carriers_among(names, structure)):
        raise unlisted(carriers)


def _carriers_among(suspects: list[str], structure: Structure) -> list[str]:
    """Of the compartments whose people add to infections, those that do not just take or bring imports."""
    flows, infected = structure.flows, structure.infected
    compartments, healthy = set(structure.compartments), set(structure.pre_infected)
    by_rate = {
        rate: compartments.intersection(structure._names_in([rate] if rate else []))
        for rate in {flow.rate for flow in flows}
    }
    reads = [sorted(by_rate[flow.rate] - {flow.source}) for flow in flows]
    # The susceptible are those whom others move on. Where nobody does, all infection comes from outside.
    moved = {flow.source for flow, names in zip(flows, reads, strict=True) if names and flow.target}
    susceptible = moved or healthy.intersection(flow.source for flow in flows if flow.target in infected)
    carriers = fed_by_infection(flows, reads, infected, healthy.intersection(susceptible))
    if healthy.intersection(susceptible, suspects):
        # What infects the healthy from outside may infect the recovered too, and that is no relapse.
        carriers = carriers.difference(susceptible)
    return [name for name in suspects if name in carriers]
