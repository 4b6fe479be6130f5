"""Time the work that people really do, beside MEmilio's wheel on one thread.

    python bench/tasks.py                       the SECIR and SECIRVVS examples
    python bench/tasks.py my.toml other.json    your own scenarios of these models
    python bench/tasks.py --parts stepping      only some of the tasks

Stepping goes through the scenario's days one by one, and the wheel does the same: it advances; or also reads
the state and moves 1 % of the exposed back to the susceptible; or also sets the transmission of each group.
Runs and members are set against one plain run of the wheel. Members scale seven parameters by U(0.8, 1.2)
and draw the first damping from U(0.3, 0.7). Errors are taken against an independent DOP853 solution for runs,
and against epiflux at tolerances of 1e-11 for members. The exit status is 1 if an error exceeds 2e-5.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scenarios import EXAMPLES, load
from timing import Table, describe_machine, format_ratio, format_seconds, time_interleaved
from yardsticks import DEFAULT_LIMIT, Reference, Wheel, peak_error, read_document

import epiflux as ef

PARTS = ("stepping", "runs", "members")
TRANSMISSION = "transmission_probability_on_contact"
SCALED = (
    TRANSMISSION,
    "time_exposed",
    "time_infected_no_symptoms",
    "time_infected_symptoms",
    "time_infected_severe",
    "time_infected_critical",
    "severe_per_infected_symptoms",
)
MOVED_SHARE = 0.01
CHECKED_MEMBERS = 200
TIGHT = ef.Solver(rel_tol=1e-11, abs_tol=1e-11)

warnings.filterwarnings("ignore", ".*doses found nobody", ef.EpifluxWarning)


class Case:
    """A scenario in epiflux and in the wheel."""

    def __init__(self, path: Path) -> None:
        self.document = {key: value for key, value in read_document(path).items() if key != "solver"}
        self.scenario, self.wheel = load(self.document), Wheel(self.document)
        self.days = self.scenario.times[1:].tolist()
        self.susceptible, self.exposed = self.scenario.model.compartments[:2]
        # A transmission for each day, which wavers around the scenario's.
        usual = self.scenario.parameters[TRANSMISSION]
        self.transmissions = [usual * (1 + 0.05 * np.sin(day)) for day in self.days]

    def advance(self) -> None:
        simulation = self.scenario.simulation()
        for day in self.days:
            simulation.advance(day)

    def advance_in_wheel(self) -> None:
        simulation = self.wheel.simulation()
        for day in self.days:
            simulation.advance(day)

    def set_state(self) -> None:
        simulation, susceptible, exposed = self.scenario.simulation(), self.susceptible, self.exposed
        for day in self.days:
            simulation.advance(day)
            state = simulation.state
            moved = MOVED_SHARE * state[exposed]
            simulation.set_state({susceptible: state[susceptible] + moved, exposed: state[exposed] - moved})

    def set_state_in_wheel(self) -> None:
        simulation, groups = self.wheel.simulation(), len(self.wheel.groups)
        susceptible, exposed = self.wheel.order[:2]
        for day in self.days:
            simulation.advance(day)
            # This is a view of the wheel's own state.
            state = simulation.result.get_last_value().reshape(groups, -1)
            moved = MOVED_SHARE * state[:, exposed]
            state[:, susceptible] += moved
            state[:, exposed] -= moved

    def set_parameters(self) -> None:
        simulation = self.scenario.simulation()
        for day, transmission in zip(self.days, self.transmissions, strict=True):
            simulation.advance(day)
            simulation.set_parameters(transmission_probability_on_contact=transmission)

    def set_parameters_in_wheel(self) -> None:
        simulation = self.wheel.simulation()
        for day, transmission in zip(self.days, self.transmissions, strict=True):
            simulation.advance(day)
            values = simulation.model.parameters.TransmissionProbabilityOnContact
            for group, value in zip(self.wheel.groups, transmission.tolist(), strict=True):
                values[group] = value


def row(table: Table, task: str, own: float, peer: float, error: float | None = None) -> None:
    shown = "" if error is None else f"{error:.1e}"
    table.row(task, format_seconds(own), format_seconds(peer), format_ratio(peer / own), shown)


def stepping(case: Case, table: Table, seconds: float) -> list[float]:
    tasks: dict[str, tuple[Callable[[], None], Callable[[], None]]] = {
        "a day: advance": (case.advance, case.advance_in_wheel),
        "a day: with state and set_state": (case.set_state, case.set_state_in_wheel),
        "a day: with set_parameters": (case.set_parameters, case.set_parameters_in_wheel),
    }
    for task, (own, peer) in tasks.items():
        times = time_interleaved({"own": own, "peer": peer}, seconds=seconds)
        row(table, task, times["own"] / len(case.days), times["peer"] / len(case.days))
    return []


def runs(case: Case, table: Table, seconds: float) -> list[float]:
    scenario, expected = case.scenario, Reference(case.document).run().values
    calls: dict[str, Callable[[], ef.TimeSeries]] = {
        "one run": scenario.run,
        "one run, with all flows": partial(scenario.run, flows=True),
    }
    damp = partial(scenario.with_damping, 0.1, time=100, level=9)
    times = time_interleaved(calls | {"damp": damp, "peer": case.wheel.simulate}, seconds=seconds)
    errors = [peak_error(call().values, expected) for call in calls.values()]
    for task, error in zip(calls, errors, strict=True):
        row(table, task, times[task], times["peer"], error)
    table.row("with_damping", format_seconds(times["damp"]), "", "", "")
    return errors


def members(case: Case, table: Table, seconds: float, count: int) -> list[float]:
    random = np.random.default_rng(0)
    values = {f"scale.{name}": random.uniform(0.8, 1.2, count) for name in SCALED}
    values["dampings[0]"] = random.uniform(0.3, 0.7, count)
    checked = {name: column[:CHECKED_MEMBERS] for name, column in values.items()}
    names, tight = case.scenario.model.compartments, case.scenario.replace(solver=TIGHT)
    infections = [
        f"{name}->{name.replace('susceptible', 'exposed')}"
        for name in names
        if name.startswith("susceptible")
    ]
    kept = {"the dead": [name for name in names if name.startswith("dead")], "new infections": infections}
    errors = []
    for label, outputs in kept.items():
        run = partial(case.scenario.run_ensemble, outputs=outputs, threads=1, progress=False)
        pairs = zip(run(checked).values, tight.run_ensemble(checked, outputs=outputs).values, strict=True)
        errors.append(max(peak_error(found, exact) for found, exact in pairs))
        times = time_interleaved({"own": partial(run, values), "peer": case.wheel.simulate}, seconds=seconds)
        row(table, f"a member, keeping {label}", times["own"] / count, times["peer"], errors[-1])
    return errors


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    examples = [EXAMPLES / f"{model}.toml" for model in ("secir", "secirvvs")]
    parser.add_argument("files", nargs="*", type=Path, default=examples, help="scenarios, TOML or JSON")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="the tasks to measure")
    parser.add_argument("--members", type=int, default=2000, help="default 2,000")
    parser.add_argument("--seconds", type=float, default=1.5, help="spent on each comparison (default 1.5)")
    arguments = parser.parse_args()
    if arguments.members < 1:
        parser.error("--members must be at least 1")
    if missing := [str(path) for path in arguments.files if not path.is_file()]:
        parser.error(f"no such file: {', '.join(missing)}")

    print(f"{describe_machine()}, {ef.instruction_set()}")
    parts = {"stepping": stepping, "runs": runs, "members": partial(members, count=arguments.members)}
    errors = []
    for path in arguments.files:
        case, table = Case(path), Table(path.stem, "epiflux", "MEmilio", "speed-up", "error", first_width=34)
        for part in arguments.parts:
            errors += parts[part](case, table, arguments.seconds)
    return int(not all(error <= DEFAULT_LIMIT for error in errors))


if __name__ == "__main__":
    sys.exit(main())
