"""Time users' own flow models and reproduction numbers.

    python bench/custom.py                  with the SECIR example
    python bench/custom.py my_secir.toml    with your own SECIR scenario

Three tables: SECIR written as a FlowModel beside the built-in model, alone and in an ensemble on one thread;
R(t) at every output time beside one run of MEmilio's wheel; and products of growing size, from the
structure to the result. The exit status is 1 if the FlowModel's error exceeds 2e-5.
"""

import argparse
import itertools
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scenarios import EXAMPLES, Document, load
from timing import Table, describe_machine, format_ratio, format_seconds, time_interleaved
from yardsticks import DEFAULT_LIMIT, Reference, UnsupportedError, Wheel, peak_error, read_document

import epiflux as ef
from reference.secir_as_flows import as_flow_model  # `yardsticks` puts the tests on the path

MEMBERS = 256
TRANSMISSION = "transmission_probability_on_contact"


def compare_with_built_in(document: Document, seconds: float) -> float:
    """Print the table, and give the FlowModel's error."""
    built_in = load(document)
    scenarios = {"built in": built_in, "custom": as_flow_model(built_in)}
    members = {TRANSMISSION: np.outer(np.linspace(0.9, 1.1, MEMBERS), built_in.parameters[TRANSMISSION])}
    alone = time_interleaved({name: each.run for name, each in scenarios.items()}, seconds=seconds)
    together = time_interleaved(
        {name: partial(each.run_ensemble, members, threads=1) for name, each in scenarios.items()},
        seconds=seconds,
    )
    table = Table("SECIR", *scenarios, "ratio")
    for name, times, count in (("one run", alone, 1), (f"a member of {MEMBERS}", together, MEMBERS)):
        cells = (format_seconds(times[model] / count) for model in scenarios)
        table.row(name, *cells, format_ratio(times["custom"] / times["built in"]))
    expected = Reference(document).run().values
    errors = {name: peak_error(each.run().values, expected) for name, each in scenarios.items()}
    table.row("error", *(f"{error:.1e}" for error in errors.values()), "")
    return errors["custom"]


def time_reproduction_numbers(document: Document, seconds: float) -> None:
    result = load(document).run()
    calls = {"R(t)": result.reproduction_number}
    try:
        times = time_interleaved({**calls, "peer": Wheel(document).simulate}, seconds=seconds)
        peer = [format_seconds(times["peer"]), format_ratio(times["R(t)"] / times["peer"])]
    except UnsupportedError:
        times, peer = time_interleaved(calls, seconds=seconds), ["-", "-"]
    table = Table("reproduction number", "epiflux", "a run of MEmilio", "ratio")
    table.row(f"at {len(result.times)} times", format_seconds(times["R(t)"]), *peer)


def product(ages: int, places: int) -> ef.Scenario:
    """A year of SEIRS with vaccination, births and ageing, and travel round a ring of places."""
    flows = [
        ef.Flow("S", "E", "beta * total(I, age) / total(N, age)"),
        *(ef.Flow(*flow) for flow in [("E", "I", 0.3), ("I", "R", 0.2), ("R", "S", 0.005)]),
        *(ef.Flow(*flow) for flow in [("S", "V", 0.002), ("V", "S", 0.004)]),
    ]
    years = [f"age {index}" for index in range(ages)]
    ageing = [ef.Flow(one, other, ages / 29200) for one, other in itertools.pairwise([*years, None])]
    births = ef.Flow(None, years[0], "total(N, age) / 29200", compartments=["S"])
    towns = [f"place {index}" for index in range(places)]
    travel = [ef.Flow(one, other, 0.01) for one, other in itertools.pairwise([*towns, towns[0]])]
    structure = ef.Structure([*"SVEIR"], flows, infected=["E", "I"])
    structure *= ef.Strata("age", years, flows=[*ageing, births]) * ef.Strata("place", towns, flows=travel)
    seeds = np.eye(1, ages * places)[0] * 10
    return ef.Scenario(ef.FlowModel(structure, beta=0.5), {"total": 10_000, "I": seeds}, end=365)


def time_products(seconds: float) -> None:
    table = Table("compartments", "flows", "build", "run", "a flow and evaluation", "R0")
    for places in (5, 10, 20, 40, 80):
        scenario = product(10, places)
        calls = {"build": partial(product, 10, places), "run": scenario.run}
        times = time_interleaved(
            {**calls, "R0": scenario.basic_reproduction_number}, seconds=seconds / 5, rounds=1
        )
        groups = len(scenario.model.groups)
        # Six flows of the disease, and ageing and travel for each of the five compartments.
        flows = groups * (6 + 2 * 5) + places
        each = times["run"] / flows / scenario.run().statistics.evaluations
        cells = map(format_seconds, (times["build"], times["run"], each, times["R0"]))
        table.row(f"{5 * groups:,}", f"{flows:,}", *cells)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "file", nargs="?", type=Path, default=EXAMPLES / "secir.toml", help="a SECIR scenario"
    )
    parser.add_argument("--seconds", type=float, default=1.5, help="time spent on each timing (default 1.5)")
    arguments = parser.parse_args()
    if not arguments.file.is_file():
        parser.error(f"no such file: {arguments.file}")
    document = {key: value for key, value in read_document(arguments.file).items() if key != "solver"}
    if document.get("model") != "secir":
        parser.error(f"{arguments.file} is not a SECIR scenario")
    print(describe_machine())
    error = compare_with_built_in(document, arguments.seconds)
    time_reproduction_numbers(document, arguments.seconds)
    time_products(arguments.seconds)
    return int(not error <= DEFAULT_LIMIT)


if __name__ == "__main__":
    sys.exit(main())
