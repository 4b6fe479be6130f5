"""A fit from beginning to end."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from epiflux._checks import listing
from epiflux._errors import InputError, warn
from epiflux._fitting import diagnosis
from epiflux._fitting.objective import Objective
from epiflux._fitting.result import Fit
from epiflux._fitting.search import Search
from epiflux._fitting.uncertainty import Uncertainty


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


@contextlib.contextmanager
def _bar(total: int, is_shown: bool) -> Iterator[Any]:
    if not is_shown:
        yield None
        return
    with warnings.catch_warnings():
        # In a notebook without widgets, tqdm complains and then draws text, which is fine.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    # With miniters=0 an update by nothing still redraws, so that a long start shows life.
    with tqdm(total=total, desc="fitting", unit="search", miniters=0) as bar:
        yield bar


def run_fit(objective: Objective, *, starts: int, seed: int, max_evaluations: int, progress: bool) -> Fit:
    _check(objective)
    with _bar(starts + 1, progress) as bar:

        def advance(steps: int = 0) -> None:
            if bar is not None:
                bar.set_postfix_str(f"{search.evaluations:,} evaluations", refresh=False)
                bar.update(steps)

        search = Search(objective, max_evaluations, advance)
        points = search.starts(starts, seed)
        advance(starts - len(points))
        for _ in search.explore(points):
            advance(1)
        best = search.polish()
        advance(1)

    uncertainty = Uncertainty(objective, best)
    messages = []
    if not best.has_settled:
        messages.append(
            f"the fit has not converged within {max_evaluations:,} evaluations a start; "
            "raise max_evaluations, narrow the bounds or estimate less"
        )
    elif not diagnosis.is_stationary(objective, best):
        cause = (
            f"at values that the model refuses ({search.refusal}); choose bounds that avoid them"
            if search.refusal
            else "on a slope, perhaps at a jump; try other bounds, more starts or a smaller rel_tol"
        )
        messages.append(f"the fit has not converged: it stopped {cause}")
    converged = not messages
    run = objective.problem(best.vector).run(objective.outputs)[1]
    messages += diagnosis.remarks(objective, best, search.optima, uncertainty, run)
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
