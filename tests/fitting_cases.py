"""Small models whose fits have closed forms, and an SIR model with illustrative data."""

import numpy as np
import pandas as pd

import epiflux as ef

BOUNDS = {"beta": (0.05, 3), "gamma": (0.02, 1)}


def sir(beta=0.5, gamma=0.2, *, groups=None, rate="beta * I / N", parameters=None, **options):
    structure = ef.Structure(
        ["S", "I", "R"], [ef.Flow("S", "I", rate), ef.Flow("I", "R", "gamma")], infected=["I"]
    )
    model = ef.FlowModel(structure, groups=groups, beta=beta, gamma=gamma, parameters=parameters)
    return ef.Scenario(model, {"total": 10_000, "I": 10}, **{"end": 56} | options)


def arrivals(rate=1.0, *, groups=None, **options):
    """People go from A to B at a constant number a day, so that B = rate * t."""
    structure = ef.Structure(["A", "B"], [ef.Flow("A", "B", "rate", absolute=True)], infected=["B"])
    return ef.Scenario(ef.FlowModel(structure, groups=groups, rate=rate), {"A": 1e7}, **{"end": 30} | options)


def curves(scenario, name):
    """A compartment, or a flow's daily amounts, by day and group."""
    result = scenario.replace(solver=ef.Solver(rel_tol=1e-10)).run(flows=True)
    result = result.incidence() if "->" in name else result
    return pd.DataFrame(result[name].copy(), result.times, result.groups)


def daily(values):
    return pd.Series(values, range(1, len(values) + 1))


def counts(means, seed=0, dispersion=None):
    generator = np.random.default_rng(seed)
    rates = means if dispersion is None else generator.gamma(dispersion, means / dispersion)
    return means * 0 + generator.poisson(rates)
