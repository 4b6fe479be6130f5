"""Measure fitting: its speed, the coverage of its intervals, and a fit to real counts.

    python bench/fitting.py speed [SCENARIO]
    python bench/fitting.py coverage [--repeats 200]
    python bench/fitting.py germany SCENARIO CASES [--plot FILE]

speed fits ten parameters of a SECIR scenario (each group's transmission, then dampings) to its own
symptomatic with noise, beside SciPy's least_squares with finite differences around MEmilio's wheel. Both
run on one core with their default solvers, from the same values and within the same bounds, on a model that
is already built. The peer makes one search, and so does `starts=1`; epiflux's default makes four. Each
optimum is judged by the sum of squares of an independent solution at tight tolerances.

coverage fits simulated data again and again, and counts how often the 95 % intervals hold the true values.

germany fits a SECIR scenario in the Robert Koch Institute's six age groups, with German contact matrices,
to the institute's daily cases by age (COVID-19_7-Tage-Inzidenz_in_Deutschland, CC BY 4.0) of autumn 2020.
"""

import argparse
import copy
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scenarios import EXAMPLES, Document, load
from scipy.optimize import least_squares
from timing import Table, describe_machine, format_ratio, format_seconds, time_interleaved
from yardsticks import Reference, Wheel, read_document

import epiflux as ef
from reference.documents import as_time

Array = NDArray[np.float64]

TRANSMISSION = "transmission_probability_on_contact"
SYMPTOMATIC = "infected_symptoms"
ONSETS = "infected_no_symptoms->infected_symptoms"
PARAMETERS = 10
# With SciPy's own step the differences show only the wheel's solver error, and the search stalls far from the
# optimum. Of 1e-6, 1e-4, 1e-3 and 1e-2, this one needs the fewest runs and comes closest.
DIFFERENCE_STEP = 1e-2


class TenParameters:
    """The problem of the speed comparison, and both ways to solve it."""

    def __init__(self, document: Document, seed: int) -> None:
        self.document, groups = document, document["groups"]
        numbers = [at for at, each in enumerate(document["dampings"]) if np.ndim(each["value"]) == 0]
        # The last damping of each day, so that the data can tell them apart.
        by_time = {
            document["dampings"][at]["time"]: at
            for at in numbers
            if 0 < document["dampings"][at]["value"] < 1
        }
        self.dampings = list(by_time.values())[: PARAMETERS - len(groups)]
        if len(groups) + len(self.dampings) != PARAMETERS:
            raise SystemExit(f"the scenario's groups and dampings must make up {PARAMETERS} parameters")
        transmission = np.full(len(groups), document["parameters"][TRANSMISSION])
        truth = np.array([*transmission, *(document["dampings"][at]["value"] for at in self.dampings)])
        names = [
            *(f"{TRANSMISSION}[{group}]" for group in groups),
            *(f"dampings[{at}]" for at in self.dampings),
        ]
        self.bounds = dict(
            zip(names, [(0.005, 0.3)] * len(groups) + [(0, 0.7)] * len(self.dampings), strict=True)
        )
        generator = np.random.default_rng(seed)
        self.start = np.minimum(truth * generator.uniform(0.75, 1.25, PARAMETERS), 0.69)
        self.scenario, self.wheel = load(self.document_at(self.start)), Wheel(self.document_at(self.start))
        self.column = self.scenario.model.compartments.index(SYMPTOMATIC)
        clean = self.exact(truth)
        self.data = clean * (1 + 0.05 * generator.standard_normal(clean.shape))
        self.observed = {SYMPTOMATIC: pd.DataFrame(self.data, self.scenario.times, groups)}
        self.peer_runs = 0

    def document_at(self, values: Array) -> Document:
        document, size = self.document, len(self.document["groups"])
        dampings = list(document["dampings"])
        for at, value in zip(self.dampings, values[size:].tolist(), strict=True):
            dampings[at] = dampings[at] | {"value": value}
        parameters = document["parameters"] | {TRANSMISSION: values[:size].tolist()}
        return document | {"parameters": parameters, "dampings": dampings}

    def exact(self, values: Array) -> Array:
        return Reference(self.document_at(values)).run().values[:, :, self.column]

    def sum_of_squares(self, values: Array) -> float:
        return float(np.square(self.exact(values) - self.data).sum())

    def ours(self, **options: Any) -> Array:
        return np.array(list(self.scenario.fit(self.observed, self.bounds, **options).parameters.values()))

    def peer(self) -> Array:
        wheel, size = self.wheel, len(self.document["groups"])
        dampings = [self.document["dampings"][at] for at in self.dampings]
        changes = [(as_time(self.document, each["time"]), *wheel._slot(each)) for each in dampings]
        ones = np.ones((size, size), order="F")
        self.peer_runs = 0

        def residuals(values: Array) -> Array:
            self.peer_runs += 1
            parameters = wheel.model.parameters
            for group, value in zip(wheel.groups, values[:size], strict=True):
                parameters.TransmissionProbabilityOnContact[group] = value
            matrices = parameters.ContactPatterns.cont_freq_mat
            for (day, level, kind, places), value in zip(changes, values[size:], strict=True):
                # A damping at the same time, level and type replaces the earlier one.
                for place in places:
                    matrices[place].add_damping(wheel._core.Damping(value * ones, day, level, kind))
            return (wheel.run()[:, :, self.column] - self.data).ravel()

        bounds = tuple(np.transpose(list(self.bounds.values())))
        return least_squares(residuals, self.start, bounds=bounds, diff_step=DIFFERENCE_STEP).x


def speed(arguments: argparse.Namespace) -> None:
    document = read_document(arguments.scenario)
    print(describe_machine())
    table = Table(
        "data",
        "MEmilio",
        "its runs",
        "1 start",
        "faster",
        "default",
        "faster",
        "our squares / its",
        first_width=7,
    )
    for seed in range(arguments.seeds):
        problem = TenParameters(document, seed)
        calls = {"peer": problem.peer, "one": lambda p=problem: p.ours(starts=1), "default": problem.ours}
        seconds = time_interleaved(calls, rounds=2)
        squares = {name: problem.sum_of_squares(call()) for name, call in calls.items()}
        cells = [
            cell
            for name in ("one", "default")
            for cell in (format_seconds(seconds[name]), format_ratio(seconds["peer"] / seconds[name]))
        ]
        ratio = max(squares["one"], squares["default"]) / squares["peer"]
        table.row(f"seed {seed}", format_seconds(seconds["peer"]), problem.peer_runs, *cells, f"{ratio:.6f}")


def _noisy(likelihood: str, means: Array, generator: np.random.Generator) -> Array:
    if likelihood == "gaussian":
        return means + generator.normal(0, 0.05 * means.mean(), means.shape)
    return generator.poisson(means if likelihood == "poisson" else generator.gamma(15, means / 15)).astype(
        float
    )


def coverage(arguments: argparse.Namespace) -> None:
    """Onsets of symptoms in an illustrative SECIR wave, of which 40 % are reported and a tenth missing."""
    stays = {
        "exposed": 3,
        "infected_no_symptoms": 2,
        "infected_symptoms": 6,
        "infected_severe": 9,
        "infected_critical": 7,
    }
    contacts = ef.Contacts([[9, 2], [1, 6]]).with_damping(0.5, time=35, name="lockdown")
    parameters = {f"time_{name}": days for name, days in stays.items()} | {TRANSMISSION: 0.04}
    model = ef.Secir(groups=["0-19", "20+"], contacts=contacts, **parameters)
    scenario = ef.Scenario(model, {"total": [30_000, 70_000], "exposed": 20}, end=90)
    onsets = scenario.replace(solver=ef.Solver(rel_tol=1e-10)).run(flows=True).incidence()
    truth = {TRANSMISSION: 0.04, "lockdown": 0.5, "initial.exposed": 20, f"reporting.{ONSETS}": 0.4}
    bounds = dict(zip(truth, [(0.01, 0.2), (0, 0.9), (1, 500), (0.05, 1)], strict=True))
    # The searches must not begin at the answer.
    scenario = scenario.with_parameters({TRANSMISSION: 0.06}).replace(
        initial={**scenario.initial, "exposed": 5}
    )
    table = Table(
        "likelihood", "transmission", "lockdown", "exposed", "reporting", "converged", "each", first_width=17
    )
    for likelihood in ("gaussian", "poisson", "negative_binomial"):
        covered, converged, began = np.zeros(len(truth)), 0, time.perf_counter()
        for seed in range(arguments.repeats):
            generator = np.random.default_rng(seed)
            data = pd.DataFrame(
                _noisy(likelihood, 0.4 * onsets[ONSETS], generator), onsets.times, model.groups
            )
            fit = scenario.fit({ONSETS: data.mask(generator.random(data.shape) < 0.1)}, bounds, likelihood)
            covered += [low <= truth[name] <= high for name, (low, high) in fit.intervals().items()]
            converged += fit.converged
        seconds = (time.perf_counter() - began) / arguments.repeats
        shares = (f"{100 * count / arguments.repeats:.1f} %" for count in covered)
        table.row(likelihood, *shares, f"{converged} of {arguments.repeats}", format_seconds(seconds))


def autumn_2020(document: Document) -> ef.Scenario:
    """From mid-August, to let the ages settle, with three changes of contacts in the autumn."""
    document = copy.deepcopy(document)
    changes = {"october": "2020-10-01", "november": "2020-10-28", "december": "2020-12-01"}
    document["time"] = {"start_date": "2020-08-15", "end": "2020-12-20"}
    document["dampings"] = [{"time": date, "value": 0, "name": name} for name, date in changes.items()]
    # The wave reached care homes later than the rest, which the contact matrices do not know.
    document["dampings"].append(
        {"time": "2020-10-28", "value": [0] * 6, "locations": ["work", "other"], "level": 1, "name": "age"}
    )
    document["parameters"].pop("start_day", None)
    # The counts say little about tracing, and its limit would act as one more change of contacts.
    document["parameters"].pop("test_and_trace_capacity", None)
    return load(document)


def germany(arguments: argparse.Namespace) -> None:
    scenario = autumn_2020(read_document(arguments.scenario))
    daily = ef.read_cases(arguments.cases, groups=scenario.model.groups, value="Faelle_neu")
    # Whole weeks from Monday to Sunday, since the counts follow the days of the week.
    weekly = daily["2020-09-07":"2020-12-20"].resample("W-SUN").sum(min_count=7)
    observed = {ONSETS: ef.Observed(weekly, reporting=0.5)}
    parameters = {
        TRANSMISSION: {"low": 0.005, "high": 0.6, "per_group": True},
        "initial.exposed": {"low": 1, "high": 1e5, "start": 1000},
        **dict.fromkeys(["october", "november", "december"], (-1.5, 0.8)),
        **dict.fromkeys(["age[15-34]", "age[60-79]", "age[80+]"], (-20, 0.95)),
    }
    scenario = scenario.replace(initial={"total": scenario.initial["total"]})

    def fit() -> ef.Fit:
        return scenario.fit(observed, parameters, "negative_binomial")

    found = fit()
    with warnings.catch_warnings(action="ignore"):
        seconds = time_interleaved({"fit": fit})["fit"]
    predicted = found.predicted[ONSETS]
    errors = (predicted / weekly - 1).abs().to_numpy()
    totals = (predicted.sum(axis=1) / weekly.sum(axis=1) - 1).abs()
    print(describe_machine(), found.to_pandas().to_string(), sep="\n\n")
    print(f"\nThe fit takes {format_seconds(seconds)}. Converged: {found.converged}")
    print(f"Error of a week's cases in a group: median {np.median(errors):.1%}, largest {errors.max():.1%}")
    print(f"Error of a week's cases in all: median {totals.median():.1%}, largest {totals.max():.1%}")
    if arguments.plot:
        found.plot(file=arguments.plot, title="Germany, autumn 2020 (cases: Robert Koch Institute)")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    studies = parser.add_subparsers(required=True)
    commands = {study: studies.add_parser(study.__name__) for study in (speed, coverage, germany)}
    for study, command in commands.items():
        command.set_defaults(study=study)
    commands[speed].add_argument("scenario", nargs="?", type=Path, default=EXAMPLES / "secir.toml")
    commands[speed].add_argument("--seeds", type=int, default=3, help="the number of data sets")
    commands[coverage].add_argument("--repeats", type=int, default=200)
    commands[germany].add_argument("scenario", type=Path)
    commands[germany].add_argument("cases", type=Path)
    commands[germany].add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    arguments.study(arguments)


if __name__ == "__main__":
    main()
