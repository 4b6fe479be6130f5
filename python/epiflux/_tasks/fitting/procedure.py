"""A fit from beginning to end."""

from __future__ import annotations

import contextlib
import math

from epiflux._base.checks import listing
from epiflux._base.errors import InputError, SolverError, warn
from epiflux._base.progress import ProgressBar
from epiflux._tasks.fitting import diagnosis
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.result import Fit
from epiflux._tasks.fitting.search import Optimum, Search
from epiflux._tasks.fitting.tolerances import fine_problem
from epiflux._tasks.fitting.uncertainty import Uncertainty

# The share of the bounds' width within which an estimate may be put on one, and the log-likelihood that may
# be lost by it, which is the solver's error.
_NEAR_BOUND, _NO_LOSS = 1e-4, 1e-5


def _check(objective: Objective) -> None:
    unknowns = objective.unknowns
    if fixed := [each.name for each in unknowns.variables.variables if not each.differentiable]:
        raise InputError(
            f"parameters: {listing(fixed)} moves a jump in time, so the result has no derivative by it; "
            "fit at several of its values, and compare the log-likelihoods"
        )
    if objective.count < len(unknowns.names):
        raise InputError(
            f"there are {objective.count} observations for {len(unknowns.names)} unknowns "
            f"({listing(unknowns.names)}); there must be at least as many"
        )


def _check_own_start(objective: Objective) -> None:
    """The search takes a refusal for a failed trial. At the user's own values, that would hide a fault."""
    try:
        problem = objective.problem(objective.unknowns.start)
    except InputError as error:
        warn(f"the model refuses the start in parameters, so the search begins elsewhere: {error}")
        return
    with contextlib.suppress(SolverError):
        problem.run(objective.outputs)


def _onto_bounds(objective: Objective, best: Optimum) -> Optimum:
    """The optimiser only nears a bound. Estimates that all but lie on one are put there, if that fits."""
    unknowns, vector = objective.unknowns, best.vector.copy()
    for position in unknowns.means:
        width = unknowns.high[position] - unknowns.low[position]
        near = _NEAR_BOUND * (width if math.isfinite(width) else max(1, abs(vector[position])))
        for bound in (unknowns.low[position], unknowns.high[position]):
            if 0 < abs(step := bound - vector[position]) < near and best.slopes[position].any():
                there = objective.log_likelihood(best.means + step * best.slopes[position], vector)
                if there >= best.log_likelihood - _NO_LOSS:
                    vector[position] = bound
    if (vector != best.vector).any():
        with contextlib.suppress(InputError, SolverError):
            values = objective.run(vector, fine_problem(objective.scenario))
            means = objective.means_of(values, vector)
            if (value := float(objective.log_likelihood(means, vector))) >= best.log_likelihood - _NO_LOSS:
                return best._replace(vector=vector, values=values, means=means, log_likelihood=value)
    return best


def run_fit(objective: Objective, *, starts: int, seed: int, max_evaluations: int, progress: bool) -> Fit:
    _check(objective)
    if objective.unknowns.has_own_start:
        _check_own_start(objective)
    with contextlib.closing(ProgressBar(starts + 1, progress, "searches")) as bar:

        def advance(steps: int) -> None:
            bar.advance(steps, f"{search.evaluations:,} evaluations")

        search = Search(objective, max_evaluations, advance)
        points = search.starts(starts, seed)
        advance(starts - len(points))
        search.explore(points)
        best = _onto_bounds(objective, search.polish())
        advance(1)

    uncertainty = Uncertainty(objective, best)
    messages = []
    if not best.has_settled:
        messages.append(
            f"the fit has not converged within {max_evaluations:,} evaluations a start; "
            "raise max_evaluations, narrow the bounds or estimate less"
        )
    elif not diagnosis.is_stationary(objective, best, search.free):
        cause = (
            f"at values that the model refuses ({search.refusal}); choose bounds that avoid them"
            if search.refusal
            else "on a slope, perhaps at a jump; try other bounds, more starts or a smaller rel_tol"
        )
        messages.append(f"the fit has not converged: it stopped {cause}")
    converged = not messages
    messages += diagnosis.remarks(objective, best, search.optima, uncertainty)
    for message in messages:
        warn(message)
    entangled, idle = diagnosis.undetermined(objective, best.vector, uncertainty)
    return Fit(
        objective,
        best,
        uncertainty,
        converged=converged,
        warnings=tuple(messages),
        undetermined=(*entangled, *idle),
        evaluations=search.evaluations,
    )
