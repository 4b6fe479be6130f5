"""States with more or fewer infected than a given one, at which to test a model's linearisation."""

from __future__ import annotations

import numpy as np

from epiflux._base.checks import Array
from epiflux._models.flow.program import Program
from epiflux._models.flow.roles import species_of
from epiflux._models.flow.structure import Structure
from epiflux._models.layout import Layout, Mask

_PLAIN = ("state", "hold", "add", "sum", "multiply", "contact", "total", "gather")
#: Multiples of this, less their whole parts, never repeat, so errors weighted by them do not cancel.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def uneven(shape: tuple[int, ...], power: float = 1) -> Array:
    """Weights of at most 1, all different. Another power gives another mix."""
    steps = np.arange(1, np.prod(shape) + 1).reshape(shape)
    weights: Array = (0.5 + steps * _GOLDEN_RATIO % 1 / 2) ** power
    return weights


def probes_for(structure: Structure, program: Program, layout: Layout) -> Probes | None:
    """The probes of a model, or None if it has no flow that needs them."""
    flows = _doubtful_flows(program, layout.mask_of(structure.infected))
    return Probes(structure, program, layout, flows) if flows else None


def _doubtful_flows(program: Program, is_infected: Mask) -> list[int]:
    """The flows of the infected that need testing, by position.

    The others only add and multiply compartments, and divide by sizes. They have no 0/0 and no kink, and no
    compartment can hide in them as what is left of a whole.
    """
    # For each node: whether it depends on the state, whether it does with sizes held, and whether in doubt.
    depends: list[bool] = []
    varies: list[bool] = []
    is_doubtful: list[bool] = []
    for step in program.nodes:
        operation, inputs = step.operation, step.inputs
        depends.append(operation == "state" or any(depends[each] for each in inputs))
        if operation == "hold":
            inputs = ()
        varies.append(operation == "state" or any(varies[each] for each in inputs))
        is_plain = operation in _PLAIN or not depends[-1] or (operation == "divide" and not varies[inputs[1]])
        is_negative = operation == "negate" or step.constant < 0
        is_doubtful.append(not is_plain or is_negative or any(is_doubtful[each] for each in inputs))
    infected = set(np.flatnonzero(is_infected).tolist())
    holding = set(program.flows_with_hold)
    return [
        position
        for position, (source, target, node, _) in enumerate(program.flows)
        if (is_doubtful[node] or position in holding) and depends[node] and {source, target} & infected
    ]


class Probes:
    """Moves people between the infected rows and those at risk of infection, in states (row, group)."""

    def __init__(self, structure: Structure, program: Program, layout: Layout, flows: list[int]) -> None:
        self.structure, self.program = structure, program
        #: The positions of the flows to test.
        self.flows = flows
        infected = set(structure.infected)
        sources = {flow.source for flow in structure.flows if flow.target in infected and flow.remove}
        self.infected = layout.mask_of(infected)
        self.at_risk = layout.mask_of(filter(None, sources)) & ~self.infected
        kinds = species_of(structure.compartments, structure.flows)
        species = [layout.mask_of(kind) for kind in kinds if kind & infected and kind & (sources - infected)]
        self._species = [(rows, rows & self.infected, rows & self.at_risk) for rows in species]
        #: The infected rows that nobody enters by being infected, as a contaminated environment.
        self.environment = self.infected & ~np.any(species, axis=0)

    def name_of(self, row: int) -> str:
        """The compartment of a row."""
        return self.structure.compartments[self.program.row_compartments[row]]

    def people(self, state: Array) -> Array:
        """For each infected row, all of its kind in the group. For an environment that is everyone."""
        people = np.outer(self.infected, np.abs(state).sum(axis=0))
        for rows, infected, _ in self._species:
            people[infected] = np.abs(state[rows]).sum(axis=0)
        return people

    def line(self, state: Array) -> tuple[Array, Array]:
        """The state with its infected at risk again, and the step from there that infects all at risk.

        No population changes its size along the way.
        """
        start = np.where(self.infected[:, None], 0, state)
        step = self.people(state) * (weights := uneven(state.shape))
        for _, infected, at_risk in self._species:
            start[at_risk.argmax()] += state[infected].sum(axis=0)
            step[at_risk] = -start[at_risk]
            step[infected] = weights[infected] / weights[infected].sum(axis=0) * start[at_risk].sum(axis=0)
        return start, step
