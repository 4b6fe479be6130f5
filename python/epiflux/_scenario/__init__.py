"""A model with its initial state, times and solver, ready to run."""

from epiflux._scenario.scenario import Scenario, simulate

__all__ = ["Scenario", "simulate"]
