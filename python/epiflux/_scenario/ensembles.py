"""Scenario's methods for ensembles. The work is in `_ensemble`, which loads on first use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack, overload

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import numpy.typing as npt
    import pandas as pd
    from distributed import Client

    from epiflux._ensemble import Ensemble, EnsembleSummary
    from epiflux._scenario.scenario import Scenario

Parameters: TypeAlias = "Mapping[str, Any] | pd.DataFrame"
Outputs: TypeAlias = str | Iterable[str] | None
AnyExecutor: TypeAlias = "Executor | Client | None"
Sampling: TypeAlias = Literal["random", "latin_hypercube", "sobol"]
Invalid: TypeAlias = Literal["raise", "fail"]


class _Options(TypedDict, total=False):
    """The options that do not change the result's type, for the overloads."""

    members: int | None
    sampling: Sampling
    seed: int
    grid: Mapping[str, npt.ArrayLike] | None
    sum_groups: bool | None
    invalid: Invalid
    progress: bool | None


@overload
def run_ensemble(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    summary: Literal[False] = False,
    **options: Unpack[_Options],
) -> Ensemble: ...
@overload
def run_ensemble(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    summary: Literal[True],
    **options: Unpack[_Options],
) -> EnsembleSummary: ...
@overload
def run_ensemble(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    summary: bool,
    **options: Unpack[_Options],
) -> Ensemble | EnsembleSummary: ...
def run_ensemble(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    members: int | None = None,
    sampling: Sampling = "random",
    seed: int = 0,
    grid: Mapping[str, npt.ArrayLike] | None = None,
    sum_groups: bool | None = None,
    summary: bool = False,
    invalid: Invalid = "raise",
    progress: bool | None = None,
) -> Ensemble | EnsembleSummary:
    """Run many members of the scenario, which differ in some of its values.

    Args:
        parameters: By name, an array (member,) or (member, group), a SciPy distribution or one number; or a
            DataFrame with a row for each member. A name is a parameter's, "initial.exposed", "initial.total",
            a damping's name or "dampings[2]". The suffix "[GROUP]" picks one group, and the prefix "scale."
            multiplies the scenario's own values.
        outputs: The compartments, subcompartments and flows to keep; by default all compartments.
        threads: By default one for each processor that may be used; with an executor, one for each task.
        executor: A Dask `distributed.Client` or a `concurrent.futures` executor.
        members: The number of draws from the distributions.
        sampling: "random", "latin_hypercube" or "sobol".
        seed: The same seed gives the same draws, also for another scenario.
        grid: Lists of values by name. All members of `parameters` run at each of their combinations.
        sum_groups: Keep only the sum over the groups. By default a summary does, and curves do not.
        summary: Keep only each curve's peak, the time of that peak and the final value.
        invalid: Whether a member with a value that is not allowed stops everything before any work ("raise"),
            or is reported as failed while the others run ("fail").
        progress: Whether to show a bar; by default for long work on a terminal or in a notebook.
    """
    from epiflux._ensemble.running import Request

    return Request(
        scenario,
        parameters,
        outputs,
        threads,
        executor,
        members=members,
        sampling=sampling,
        seed=seed,
        grid=grid,
        sum_groups=sum_groups,
        summary=summary,
        invalid=invalid,
        progress=progress,
    ).whole()


@overload
def ensemble_chunks(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    summary: Literal[False] = False,
    chunk_size: int | None = None,
    **options: Unpack[_Options],
) -> Iterator[Ensemble]: ...
@overload
def ensemble_chunks(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    summary: Literal[True],
    chunk_size: int | None = None,
    **options: Unpack[_Options],
) -> Iterator[EnsembleSummary]: ...
@overload
def ensemble_chunks(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    summary: bool,
    chunk_size: int | None = None,
    **options: Unpack[_Options],
) -> Iterator[Ensemble | EnsembleSummary]: ...
def ensemble_chunks(
    scenario: Scenario,
    parameters: Parameters | None = None,
    outputs: Outputs = None,
    threads: int | None = None,
    executor: AnyExecutor = None,
    *,
    chunk_size: int | None = None,
    members: int | None = None,
    sampling: Sampling = "random",
    seed: int = 0,
    grid: Mapping[str, npt.ArrayLike] | None = None,
    sum_groups: bool | None = None,
    summary: bool = False,
    invalid: Invalid = "raise",
    progress: bool | None = None,
) -> Iterator[Ensemble | EnsembleSummary]:
    """As `run_ensemble`, in consecutive parts of `chunk_size` members that are run as they are asked for.

    All members are drawn and checked first. By default a chunk takes at most 64 MiB.
    """
    from epiflux._ensemble.running import Request

    return Request(
        scenario,
        parameters,
        outputs,
        threads,
        executor,
        members=members,
        sampling=sampling,
        seed=seed,
        grid=grid,
        sum_groups=sum_groups,
        summary=summary,
        invalid=invalid,
        progress=progress,
    ).chunks(chunk_size)
