"""A plain NumPy interpreter of a lowered program."""

import numpy as np


def divide(a, b):
    return np.where((a == 0) & (b == 0), 0.0, np.divide(a, b))


def rise(x, a, b):
    return np.where(x >= b, 1.0, np.where(x <= a, 0.0, (1 - np.cos(np.pi * np.divide(x - a, b - a))) / 2))


OPERATIONS = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": divide,
    "power": np.power,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "total": np.sum,
    "hold": lambda x: x,
    "rise": rise,
    "sum": lambda *terms: sum(terms),
}


def node_values(program, state, parameters=(), *, time=0.0, tables=(), contacts=None):
    """Each node's value in each group. `state` is (row, group), and `tables` their values at this time."""
    groups = state.shape[1]
    contacts = np.eye(groups) if contacts is None else contacts
    leaves = {"parameter": parameters, "table": tables, "state": state}
    values = []
    for operation, operands, constant in program.nodes:
        if operation == "constant":
            value = constant
        elif operation == "time":
            value = time
        elif operation in leaves:
            value = leaves[operation][operands[0]]
        elif operation == "contact":
            value = contacts @ values[operands[0]]
        elif operation == "gather":
            sources = np.array(program.gathers[operands[1]])
            value = np.where(sources >= 0, values[operands[0]][sources], 0.0)
        else:
            with np.errstate(all="ignore"):
                value = OPERATIONS[operation](*(values[operand] for operand in operands))
        values.append(np.zeros(groups) + value)
    return values


def amounts(program, state, parameters=(), **options):
    """Persons a day along each flow, as (flow, group)."""
    values = node_values(program, state, parameters, **options)
    per_capita = ("per_capita", "counting", "leaving")
    return np.array(
        [
            values[node] * (state[source] if kind in per_capita else 1)
            for source, _, node, kind in program.flows
        ]
    )


def derivative(program, state, parameters=(), **options):
    change = np.zeros(state.shape)
    every = amounts(program, state, parameters, **options)
    for (source, target, _, kind), amount in zip(program.flows, every, strict=True):
        if source >= 0 and not kind.startswith("counting"):
            change[source] -= amount
        if target >= 0:
            change[target] += amount
    return change
