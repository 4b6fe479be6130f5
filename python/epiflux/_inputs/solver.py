"""The solver's settings."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

from epiflux import _core
from epiflux._base.checks import as_integer, as_number, index_of
from epiflux._base.public import public
from epiflux._base.value import Value

Method: TypeAlias = Literal["cash_karp", "rk4", "euler"]


@public
class Solver(Value):
    """How a model is integrated. A setting that is None has its default.

    Parameters
    ----------
    method : {"cash_karp", "rk4", "euler"}, default "cash_karp"
        The first adapts its steps; the others take the fixed step `dt`.
    rel_tol, abs_tol : float, optional
        The error allowed in one adaptive step, relative and in persons. Both default to 1e-6, and `abs_tol`
        to less in a small population.
    dt : float, optional
        The fixed step, or the first adaptive one, in days.
    dt_min, dt_max : float, optional
        The bounds of an adaptive step in days, by default 1e-10 and none. Needing a shorter one is an error.
    max_steps : int, optional
        The most steps that one run, or one `advance`, may take; by default a million.

    Raises
    ------
    InputError
        If the method is unknown, a setting is out of range, or "rk4" or "euler" has no `dt`.

    Examples
    --------
    Euler's method with a step of one day is the model in discrete time:

    >>> import epiflux as ef
    >>> model = ef.FlowModel(ef.Structure(["I", "R"], [ef.Flow("I", "R", 0.5)]))
    >>> result = ef.simulate(model, {"I": 80}, end=3, solver=ef.Solver("euler", dt=1))
    >>> result["I"][:, 0].round(6).tolist()
    [80.0, 40.0, 20.0, 10.0]
    """

    method: Method
    rel_tol: float | None
    abs_tol: float | None
    dt: float | None
    dt_min: float | None
    dt_max: float | None
    max_steps: int | None

    def __init__(
        self,
        method: Method = "cash_karp",
        *,
        rel_tol: float | None = None,
        abs_tol: float | None = None,
        dt: float | None = None,
        dt_min: float | None = None,
        dt_max: float | None = None,
        max_steps: int | None = None,
    ) -> None:
        index_of("method", method, get_args(Method), where="solver.method")
        numbers = {"rel_tol": rel_tol, "abs_tol": abs_tol, "dt": dt, "dt_min": dt_min, "dt_max": dt_max}
        checked = {name: None if v is None else as_number(v, f"solver.{name}") for name, v in numbers.items()}
        if max_steps is not None:
            max_steps = as_integer(max_steps, "solver.max_steps", low=1, high=1e15)
        self._set(method=method, **checked, max_steps=max_steps)
        self._core = _core.Solver(**self._arguments())
