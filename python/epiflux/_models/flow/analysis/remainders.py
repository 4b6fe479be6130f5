"""Finding compartments that a rate writes as what is left of a whole, where the linearisation cannot tell.

With 1000 people, `1000 - S - R` runs as `I` does, and `1000 - I - R` as `S`, but their derivatives by `I` are
others. Whatever the spelling, that shows at one end of the way from nobody infected to everybody.
"""

from __future__ import annotations

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError
from epiflux._models.flow.analysis.probes import Probes
from epiflux._models.layout import Mask

#: How near to the ends the tests are made: past rounding, and past a kink like that of max(0, ...).
_NEAR = 1e-8
#: Imports and saturations change by less than this many times their size along the way.
_STEEP = 100
#: A smaller share of a flow's slope is not worth a refusal.
_SLIGHT = 1e-4
#: A spelling is the same at all times, so a few stand for a run.
_EVEN_TIMES = 5


def check_remainders(probes: Probes, evaluator: _core.Evaluator, times: Array, states: Array) -> None:
    """Refuse a flow that hides the infected or its own source, for states (time, row, group)."""
    for position in _telling_times(probes, evaluator, times, states):
        time, state = float(times[position]), states[position]
        start, step = probes.line(state)
        # The states are made up, and a rate need not be defined at them.
        with np.errstate(invalid="ignore", over="ignore"):
            _check_infected_show(probes, evaluator, time, start, step)
            if state[probes.infected].any():
                _check_sources_show(probes, evaluator, time, start, step)


def _telling_times(probes: Probes, evaluator: _core.Evaluator, times: Array, states: Array) -> list[int]:
    """Some positions spread evenly, and that of each flow's highest rate, since it may be 0 at the others."""
    if len(times) <= _EVEN_TIMES:
        return list(range(len(times)))
    flows = np.array(probes.flows)
    rates = np.array([evaluator.rates(*each)[flows] for each in zip(times.tolist(), states, strict=True)])
    even = np.linspace(0, len(times) - 1, _EVEN_TIMES).astype(int)
    return sorted({*even.tolist(), *rates.sum(axis=2).argmax(axis=0).tolist()})


def _slopes(
    evaluator: _core.Evaluator, time: float, state: Array, *steps: Array, hold: bool
) -> tuple[Array, ...]:
    """The flows (flow, group) in persons a day, and then their slope along each step."""
    amounts, (rows, columns, values) = evaluator.linearise(time, state, per_capita=False, hold=hold)
    slopes = (np.bincount(rows, values * step.ravel()[columns], amounts.size) for step in steps)
    return amounts, *(slope.astype(np.float64).reshape(amounts.shape) for slope in slopes)


def _check_infected_show(
    probes: Probes, evaluator: _core.Evaluator, time: float, start: Array, step: Array
) -> None:
    """As the first people are infected, each flow must change as F and V say."""
    state, gain = start + _NEAR * step, step * probes.infected[:, None]
    amounts, said, held = _slopes(evaluator, time, state, gain, step, hold=True)
    _, by_gain, actual = _slopes(evaluator, time, state, gain, step, hold=False)
    # What the user holds is left out on purpose.
    stated = list(probes.program.flows_with_hold)
    actual[stated] = held[stated]
    allowed = _STEEP * np.abs(amounts) + _SLIGHT * np.maximum(np.abs(said), np.abs(by_gain))
    if (position := _first(probes.flows, np.abs(actual - said) > allowed)) is not None:
        infected = probes.structure.infected
        raise InputError(
            f"the rate of {_name(probes, position)} counts the infected as what is left when others are "
            "taken from a whole, so reproduction numbers and growth rates would miss them. Name the infected "
            f"({listing(infected)}) in the rate itself: {infected[-1]} / N, say, in place of 1 less the "
            "shares of the others"
        )


def _check_sources_show(
    probes: Probes, evaluator: _core.Evaluator, time: float, start: Array, step: Array
) -> None:
    """Where a flow of new infections ends because nobody is left to infect, F must end too."""
    flows = probes.program.flows
    infections = [
        each for each in probes.flows if flows[each].source >= 0 and probes.at_risk[flows[each].source]
    ]
    if not infections:
        return
    gain = step * probes.infected[:, None]
    amounts, said = _slopes(evaluator, time, start + (1 - _NEAR) * step, gain, hold=True)
    is_steep = np.abs(said) > _STEEP * np.abs(amounts)
    if _first(infections, is_steep) is None:
        return
    # A flow that the infected have all but shut down, as by exp(-k * I), is steep only beside its own size.
    halfway = _slopes(evaluator, time, start + step / 2, hold=True)[0]
    is_wrong = is_steep & (halfway > 0) & (np.abs(said) > halfway / _STEEP)
    if (position := _first(infections, is_wrong)) is not None:
        source = probes.name_of(flows[position].source)
        raise InputError(
            f"the rate of {_name(probes, position)} counts {source} as what is left when the infected are "
            "taken from a whole, so R(t) and growth rates would be too low once anyone is infected. Write "
            f"{source} in place of that difference, or put the difference in hold(...)"
        )


def _first(flows: list[int], is_wrong: Mask) -> int | None:
    """The first of some flows that is wrong in any group."""
    found = np.flatnonzero(is_wrong[flows].any(axis=1))
    return flows[found[0]] if found.size else None


def _name(probes: Probes, position: int) -> str:
    source, target = probes.program.flows[position][:2]
    ends = [f"{word} {probes.name_of(row)}" for word, row in (("from", source), ("to", target)) if row >= 0]
    return f"the flow {' '.join(ends)}"
