"""The kinds of the arguments of `Scenario.run_ensemble`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy.typing as npt

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from distributed import Client

Sampling: TypeAlias = Literal["random", "latin_hypercube", "sobol"]
Invalid: TypeAlias = Literal["raise", "fail"]
Parameters: TypeAlias = "Mapping[str, Any] | pd.DataFrame"
Outputs: TypeAlias = str | Iterable[str] | None
AnyExecutor: TypeAlias = "Executor | Client | None"


class EnsembleOptions(TypedDict, total=False):
    """The options that do not change the result's type, for the overloads."""

    members: int | None
    sampling: Sampling
    seed: int
    grid: Mapping[str, npt.ArrayLike] | None
    sum_groups: bool | None
    invalid: Invalid
    progress: bool | None
