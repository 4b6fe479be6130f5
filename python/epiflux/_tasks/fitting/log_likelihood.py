"""The log-likelihood as a callable for samplers."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_flag, as_integer, listing
from epiflux._base.errors import InputError, SolverError
from epiflux._base.processors import usable_processors
from epiflux._labels.matching import in_order, unpack
from epiflux._runs.factors import Basis, as_factors
from epiflux._tasks.fitting.objective import Objective


def members_of(
    objective: Objective, vectors: Array, reporting: bool, estimates: Array | None = None
) -> dict[str, Array]:
    """Vectors as the mapping that `run_ensemble` takes, perhaps with the reporting fractions."""
    unknowns = objective.unknowns
    members = unknowns.by_key(vectors, unknowns.means if as_flag(reporting, "reporting") else unknowns.inputs)
    for key, values in members.items():
        bases = {
            each.name: Basis(each.multiplied, None if estimates is None else float(estimates[at]))
            for at in np.ravel(unknowns.keys[key]).tolist()
            if (each := unknowns.factors.get(at))
        }
        members[key] = as_factors(values, bases) if bases else values
    return members


def log_likelihoods(
    objective: Objective, vectors: Array, threads: int | None, base: _core.Problem | None = None
) -> Array:
    """That of each row, from one ensemble; minus infinity where the model does not run."""
    values = np.empty(len(vectors))
    for rows, means, _ in objective.batches(vectors, threads or usable_processors(), base):
        with np.errstate(over="ignore"):
            values[rows] = objective.log_likelihood(means, vectors[rows])
    return np.where(np.isnan(values), -np.inf, values)


class LogLikelihood:
    """The log-likelihood of one vector, or of each row of a matrix, with the entries in the order of `names`.

    It comes from `Scenario.log_likelihood`, and is called like a function. It is minus infinity outside the
    bounds, and where the values are not valid together or cannot be run.

    Examples
    --------
    A Poisson count of 0 with the mean `rate` has the log-likelihood `-rate`:

    >>> import epiflux as ef
    >>> import pandas as pd
    >>> structure = ef.Structure(["A", "B"], [ef.Flow("A", "B", "rate", absolute=True)], infected=["B"])
    >>> scenario = ef.Scenario(ef.FlowModel(structure, rate=1), {"A": 1000}, end=21)
    >>> function = scenario.log_likelihood({"B": pd.Series([0], index=[1])}, {"rate": (0, 9)}, "poisson")
    >>> function([[2], [5], [10]]).round(6).tolist()
    [-2.0, -5.0, -inf]
    """

    def __init__(self, objective: Objective, threads: int | None) -> None:
        if threads is not None:
            threads = as_integer(threads, "threads", low=1, high=limits.THREADS)
        self._objective, self._threads = objective, threads

    @property
    def names(self) -> tuple[str, ...]:
        """Those of `parameters`, a group at a time, and then any sd or dispersion that was not given."""
        return self._objective.unknowns.names

    @property
    def bounds(self) -> Array:
        """(entry, 2): the low and the high bound."""
        return np.column_stack([self._objective.unknowns.low, self._objective.unknowns.high])

    def _rows(self, vectors: npt.ArrayLike) -> tuple[Array, Any, bool]:
        """The vectors as rows, which of them lie within the bounds, and whether it was a single one."""
        values, axes = unpack(vectors, "the vector", groups=self.names)
        given, unknowns = as_array(values, "the vector", infinite=True), self._objective.unknowns
        if given.ndim not in (1, 2) or given.shape[-1] != len(self.names):
            raise InputError(
                f"the vector has the shape {given.shape}; it must have {len(self.names)} entries "
                f"({listing(self.names)}), or be a matrix of such rows"
            )
        rows = np.atleast_2d(in_order(given, axes[-1:], self.names, "the vector"))
        inside = ((rows >= unknowns.low) & (rows <= unknowns.high) & np.isfinite(rows)).all(axis=1)
        return rows, np.flatnonzero(inside & (rows[:, unknowns.noise] > 0).all(axis=1)), given.ndim == 1

    def __call__(self, vectors: npt.ArrayLike) -> Any:
        """The log-likelihood, from one run of an ensemble.

        Parameters
        ----------
        vectors : array_like of shape (entry,) or (row, entry)
            In the order of `names`, or labelled by them.

        Returns
        -------
        float or ndarray of shape (row,)
            A float for a vector.

        Raises
        ------
        InputError
            If the vectors have another shape or hold NaN.
        """
        rows, inside, is_single = self._rows(vectors)
        values = np.full(len(rows), -np.inf)
        values[inside] = log_likelihoods(self._objective, rows[inside], 1 if is_single else self._threads)
        return float(values[0]) if is_single else values

    def value_and_gradient(self, vectors: npt.ArrayLike) -> tuple[Any, Array]:
        """The log-likelihood and its exact gradient.

        Parameters
        ----------
        vectors : array_like of shape (entry,) or (row, entry)
            In the order of `names`, or labelled by them.

        Returns
        -------
        value : float or ndarray of shape (row,)
            As from a call.
        gradient : ndarray
            Shaped like `vectors`, in the order of `names`. NaN where the value is minus infinity.

        Raises
        ------
        InputError
            If the vectors have another shape or hold NaN, or the result has no derivative by an entry.
        """
        rows, inside, is_single = self._rows(vectors)
        objective = self._objective
        values, gradients = np.full(len(rows), -np.inf), np.full(rows.shape, np.nan)

        def evaluate(row: int) -> None:
            try:
                means, slopes = objective.slopes(rows[row])
            except SolverError:
                return
            except InputError:
                # If the model runs here, it is the derivative that was refused.
                if np.isfinite(log_likelihoods(objective, rows[row, None], 1)[0]):
                    raise
                return
            with np.errstate(over="ignore"):
                values[row] = objective.log_likelihood(means, rows[row])
                gradients[row] = objective.gradient(means, slopes, rows[row])

        valid = inside.tolist()
        if (threads := min(self._threads or usable_processors(), len(valid))) > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(evaluate, valid))
        else:
            list(map(evaluate, valid))
        return (float(values[0]), gradients[0]) if is_single else (values, gradients)

    def gradient(self, vectors: npt.ArrayLike) -> Array:
        """The second part of `value_and_gradient`.

        Parameters
        ----------
        vectors : array_like of shape (entry,) or (row, entry)
            In the order of `names`, or labelled by them.

        Returns
        -------
        ndarray
            Shaped like `vectors`, in the order of `names`.

        Raises
        ------
        InputError
            As for `value_and_gradient`.
        """
        return self.value_and_gradient(vectors)[1]

    def members(self, vectors: npt.ArrayLike, *, reporting: bool = False) -> dict[str, Array]:
        """Samples as the `parameters` of `run_ensemble`.

        Parameters
        ----------
        vectors : array_like of shape (entry,) or (row, entry)
            In the order of `names`, or labelled by them.
        reporting : bool, default False
            Also give the reporting fractions, which `run_ensemble` does not take.

        Returns
        -------
        dict
            By name an array (row,), or (row, group) for what is estimated per group. The noise is left out.

        Raises
        ------
        InputError
            If the vectors have another shape or hold NaN.
        """
        return members_of(self._objective, self._rows(vectors)[0], reporting)

    def __repr__(self) -> str:
        return f"<LogLikelihood of {self._objective.count:,} observations by {listing(self.names, 12)}>"
