"""SECIR in JAX, for diffrax under `vmap`: a second peer for ensembles. Importing it needs both packages."""

import math
from collections.abc import Callable
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scenarios import Document
from yardsticks import Reference, UnsupportedError

jax.config.update("jax_enable_x64", True)


def _rise(x: Any, low: Any, high: Any) -> Any:
    return (1 - jnp.cos(jnp.pi * jnp.clip((x - low) / (high - low), 0, 1))) / 2


def secir_deaths(
    document: Document, tolerance: float
) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    """A compiled function from factors of transmission (member,) to the dead (member, time, group)."""
    if document["model"] != "secir" or "dynamic_npis" in document or document.get("damping_ramp") == 0:
        raise UnsupportedError("only SECIR with scheduled, ramped dampings is written for diffrax")
    from reference.documents import start_day
    from reference.secir import INFECTION, SEVERE_TO_DEAD, TO_CRITICAL

    # The constants are the SciPy reference's.
    reference = Reference(document)
    model, schedule, times = reference.model, reference._schedule, reference.times
    ends, matrices = np.array(schedule._times), np.array(schedule._matrices)
    seasonality, first_day = document["parameters"].get("seasonality", 0), start_day(document)

    def derivative(time: Any, state: Any, factor: Any) -> Any:
        population, traced, silent, ill, critical = model._sums @ state
        ill_risk = model._ill_risk
        if math.isfinite(tracing := model._tracing):
            overload = _rise(model._load_per_person @ traced, tracing, model._multiple * tracing)
            ill_risk = ill_risk + overload * model._extra_ill_risk
        shares = _rise(time, ends - schedule.ramp, ends)
        contacts = matrices[0] + jnp.tensordot(shares, np.diff(matrices, axis=0), 1)
        season = 1 + seasonality * jnp.cos(2 * jnp.pi * (first_day + time) / 365)
        force = season * contacts @ ((model._silent_risk * silent + ill_risk * ill) / population)
        flows = model._rates * state[model._sources]
        flows = flows.at[INFECTION.start].set(factor * model._transmission * force * state[0])
        if math.isfinite(beds := model._beds):
            refused = _rise(critical.sum(), 0.9 * beds, beds) * flows[TO_CRITICAL.start]
            flows = flows.at[TO_CRITICAL.start].add(-refused).at[SEVERE_TO_DEAD.start].add(refused)
        return model._balance @ flows

    breaks = [time for time in schedule._breaks if times[0] < time < times[-1]]

    def deaths(factor: Any) -> Any:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(derivative),
            diffrax.Tsit5(),
            times[0],
            times[-1],
            None,
            jnp.asarray(model.initial).reshape(model._shape),
            factor,
            saveat=diffrax.SaveAt(ts=times, fn=lambda _time, state, _factor: state[-1]),
            stepsize_controller=diffrax.PIDController(tolerance, tolerance, step_ts=breaks or None),
            adjoint=diffrax.ForwardMode(),
            max_steps=100_000,
        ).ys

    compiled = jax.jit(jax.vmap(deaths))
    return lambda factors: np.asarray(compiled(factors))
