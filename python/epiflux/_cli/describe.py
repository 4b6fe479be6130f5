"""`epiflux describe`."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence

import numpy as np

from epiflux._base.checks import listing
from epiflux._base.errors import InputError
from epiflux._base.printing import format_number
from epiflux._cli import common
from epiflux._runs.analysis.next_generation import NextGeneration
from epiflux._runs.prepared import PreparedScenario

_MOST_LINES = 60
#: Beyond this many infected stages and groups, the growth rate would take more than a few seconds.
_MOST_INFECTED = 1_500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML or JSON scenario file")
    parser.add_argument("--plot", metavar="FILE", help="save the flow diagram: .png, .svg or .pdf")


def _section(title: str, rows: Sequence[tuple[str, str]]) -> Iterator[str]:
    if rows:
        yield f"\n{title}"
        width = max(len(name) for name, _ in rows[:_MOST_LINES])
        yield from (f"  {name.ljust(width)}  {text}".rstrip() for name, text in rows[:_MOST_LINES])
        yield from (f"  {line}" for line in common.and_more(len(rows), _MOST_LINES))


def _compartments(scenario: PreparedScenario) -> list[tuple[str, str]]:
    people, core = scenario.problem.initial_state(), scenario.core_model
    infected, counted = set(core.infected), set(core.counted)
    amounts = [format_number(people[rows].sum()) for rows in scenario.layout.rows.values()]
    width, lines = max(map(len, amounts)), []
    for position, (name, rows) in enumerate(scenario.layout.rows.items()):
        remarks = ["infected"] * (position in infected) + [f"{len(rows)} stages"] * (len(rows) > 1)
        remarks += ["not in N"] * (position not in counted)
        lines.append((name, f"{amounts[position].rjust(width)}  {', '.join(remarks)}"))
    return lines


def _flows(scenario: PreparedScenario) -> list[tuple[str, str]]:
    return [
        (f"{source or 'outside'} -> {target or 'outside'}", label + ", removes nobody" * (not removes))
        for source, target, label, removes in scenario.model._arrows()
    ]


def _parameters(scenario: PreparedScenario) -> list[tuple[str, str]]:
    lines = []
    for name, value in scenario.parameters.items():
        texts = [f"{each:.6g}" for each in np.atleast_1d(value)]
        lines.append((name, listing(texts, 8) if len(set(texts)) > 1 else texts[0]))
    tables = scenario.model._time_tables()
    return lines + [(name, repr(table)[1:-1]) for name, table in tables.items()]


def _growth(rate: float) -> str:
    if abs(rate) < 1e-12:
        return "Growth rate = 0"
    change = "doubling" if rate > 0 else "halving"
    return f"Growth rate = {rate:.4g} a day, {change} in {math.log(2) / abs(rate):.4g} days"


def _analysis(scenario: PreparedScenario) -> Iterator[str]:
    try:
        state, note = scenario.model._disease_free_equilibrium(scenario)
        analysis = NextGeneration._at(scenario, scenario.start, state)
        yield f"R0 = {analysis.reproduction_number:.4g}"
    except InputError as error:
        # A model may run well and yet have none.
        yield f"R0 is not defined: {error}"
        return
    if len(analysis._places.labels) <= _MOST_INFECTED:
        for name, variant in analysis.variants.items():
            number = variant.reproduction_number
            yield f"  {name}: {number:.4g}" if number else f"  {name}: infects nobody at the start"
        yield _growth(analysis.growth_rate)
    totals = {name: state[rows].sum() for name, rows in scenario.layout.rows.items()}
    people = (f"{name} = {format_number(total)}" for name, total in totals.items() if total)
    yield f"Disease-free state: {listing(people)}"
    yield note


def _description(scenario: PreparedScenario) -> Iterator[str]:
    model = scenario.model
    count = len(model.groups)
    groups = "; ".join(model.groups[:8]) + "; …" * (count > 8)
    yield f"{model._name}, {count:,} group{'s' * (count > 1)}: {groups}"
    yield from _section("Compartments, with their people at the start", _compartments(scenario))
    yield from _section("Flows", _flows(scenario))
    for title, rows in model._sections():
        yield from _section(title, rows)
    yield from _section("Parameters", _parameters(scenario))
    yield ""
    yield from _analysis(scenario)


def main(arguments: argparse.Namespace) -> None:
    scenario, _, sources = common.load(arguments)
    common.check_outputs({}, plot=arguments.plot, inputs=sources.files)
    summary = list(_description(scenario._prepared))
    common.write(arguments.plot, scenario.model.plot)
    common.report(summary, arguments.plot)
