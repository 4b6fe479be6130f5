"""A scenario's problem at the other tolerances that derivatives and fits use."""

from __future__ import annotations

from epiflux import _core
from epiflux._runs.prepared import PreparedScenario

_COARSE, _FINE = 3e-3, 1e-8


def _with_tolerance(scenario: PreparedScenario, tolerance: float) -> _core.Problem:
    if scenario.solver.method != "cash_karp":
        return scenario.problem
    return scenario.problem_for(scenario.solver.replace(rel_tol=tolerance))


def coarse_problem(scenario: PreparedScenario) -> _core.Problem:
    """For derivatives that only steer a search."""
    return _with_tolerance(scenario, max(scenario.solver.rel_tol or 0, _COARSE))


def fine_problem(scenario: PreparedScenario) -> _core.Problem:
    """For the last digits, unless the user has said how hard the solver is to work."""
    solver = scenario.solver
    is_chosen = any(setting is not None for setting in (solver.rel_tol, solver.max_steps, solver.dt_min))
    return scenario.problem if is_chosen else _with_tolerance(scenario, _FINE)
