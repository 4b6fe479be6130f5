"""Time ensembles against one run of MEmilio's wheel and against diffrax, and measure their memory.

    python bench/ensembles.py                       the SECIR, SECIRVVS and GLCT examples
    python bench/ensembles.py my.toml other.json    your own scenarios of these models
    python bench/ensembles.py --parts speed dask    only some of the tables

Transmission is scaled by U(0.8, 1.2) and the dead are kept, by group. The time is `run_ensemble`'s on an
array of factors, with its checks, at the default tolerances. The error is the largest among members spread
over the range, against an independent DOP853 solution. The wheel has no GLCT, and a scenario that it cannot
run has no ratio. All tables but the first use the first scenario. diffrax is left out if it is not installed.
The exit status is 1 if an error exceeds 2e-5, or a million summaries take 500 MB.
"""

import argparse
import importlib.util
import multiprocessing
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scenarios import EXAMPLES, Document, load
from timing import Table, describe_machine, format_number, format_ratio, format_seconds, time_interleaved
from yardsticks import DEFAULT_LIMIT, Reference, UnsupportedError, Wheel, peak_error, read_document

import epiflux as ef
from epiflux._core import instruction_sets

PARTS = ("speed", "instruction-sets", "size", "dask", "diffrax", "memory")
TRANSMISSION = "transmission_probability_on_contact"
MEMORY_LIMIT_MB = 500
CHECKED_MEMBERS = 9
DIFFRAX_MEMBERS = 256

warnings.filterwarnings("ignore", ".*doses found nobody", ef.EpifluxWarning)


class Case:
    """A scenario with its members."""

    def __init__(self, path: Path, members: int) -> None:
        self.name = path.stem
        self.document: Document = {
            key: value for key, value in read_document(path).items() if key != "solver"
        }
        self.scenario = load(self.document)
        self.dead = [name for name in self.scenario.model.compartments if name.startswith("dead")]
        self.factors = np.random.default_rng(0).uniform(0.8, 1.2, members)

    def run(self, **options: Any) -> ef.Ensemble:
        options = {"outputs": self.dead, "progress": False} | options
        return self.scenario.run_ensemble({f"scale.{TRANSMISSION}": self.factors}, **options)

    def expected(self) -> dict[int, NDArray[np.float64]]:
        """The exact dead of members from the lowest factor to the highest."""
        order = np.argsort(self.factors)
        found, parameters = {}, self.document["parameters"]
        for member in order[np.linspace(0, len(order) - 1, CHECKED_MEMBERS).astype(int)]:
            scaled = {TRANSMISSION: np.multiply(parameters[TRANSMISSION], self.factors[member]).tolist()}
            solution = Reference(self.document | {"parameters": parameters | scaled}).run()
            found[member] = solution.values[:, :, [solution.compartments.index(name) for name in self.dead]]
        return found

    def time(self, calls: dict[Any, Callable[[], object]], rounds: int) -> dict[Any, float]:
        """Seconds for a member of each call, and under "peer" for one run of the wheel if it can run this."""
        try:
            peer = {"peer": Wheel(self.document).simulate}
        except UnsupportedError:
            peer = {}
        # The wheel's calls are short, so it needs many more of them to meet a quiet moment.
        before = time_interleaved(peer, seconds=0.5 * len(peer))
        times = time_interleaved(calls | peer, seconds=0, rounds=rounds)
        return {key: times[key] / len(self.factors) for key in calls} | {
            key: min(before[key], times[key]) for key in peer
        }


def largest_error(values: NDArray[np.float64], expected: dict[int, NDArray[np.float64]]) -> float:
    return float(np.max([peak_error(values[member], exact) for member, exact in expected.items()]))


def against_peer(times: dict[Any, float], key: object) -> list[str]:
    return [format_seconds(times[key]), format_ratio(times["peer"] / times[key]) if "peer" in times else "-"]


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def speed(cases: list[Case], rounds: int) -> bool:
    table = Table("time for a member", "MEmilio", "1 thread", "speed-up", "2 threads", "speed-up", "error")
    errors = []
    for case in cases:
        ensemble = case.run()
        errors.append(np.inf if ensemble.failures else largest_error(ensemble.values, case.expected()))
        del ensemble
        times = case.time({threads: partial(case.run, threads=threads) for threads in (1, 2)}, rounds)
        peer = format_seconds(times["peer"]) if "peer" in times else "-"
        table.row(case.name, peer, *against_peer(times, 1), *against_peer(times, 2), f"{errors[-1]:.1e}")
    return all(error <= DEFAULT_LIMIT for error in errors)


def time_one_thread(case: Case, rounds: int) -> tuple[str, dict[Any, float]]:
    return ef.instruction_set(), case.time({1: partial(case.run, threads=1)}, rounds)


def each_instruction_set(case: Case, rounds: int) -> None:
    table, environment = Table("instruction set", "a member", "speed-up"), os.environ.copy()
    for name in instruction_sets():
        os.environ["EPIFLUX_ISA"] = name
        used, times = in_new_process(time_one_thread, case, rounds)
        table.row(used, *against_peer(times, 1))
    os.environ.clear()
    os.environ.update(environment)


def size(cases: list[Case], rounds: int) -> None:
    table = Table("members, 2 threads", "time", "a member")
    for case in cases:
        seconds = time_interleaved({2: partial(case.run, threads=2)}, seconds=0, rounds=rounds)[2]
        count = len(case.factors)
        table.row(f"{count:,}", format_seconds(seconds), format_seconds(seconds / count))


def dask(case: Case, rounds: int) -> None:
    from distributed import Client, LocalCluster

    table = Table("a member, 2 workers", "threads", "Dask", "ratio")
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        for label, summary in (("curves", False), ("summaries", True)):
            run = partial(case.run, summary=summary)
            times = case.time(
                {"here": partial(run, threads=2), "dask": partial(run, executor=client)}, rounds
            )
            here, there = times["here"], times["dask"]
            table.row(label, format_seconds(here), format_seconds(there), format_ratio(there / here))


def diffrax(case: Case, rounds: int) -> None:
    """At the loosest tolerance that reaches our error, and without the time to compile."""
    from diffrax_peer import secir_deaths

    expected = case.expected()
    for tolerance in (1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8):
        deaths = secir_deaths(case.document, tolerance)
        if (error := largest_error(deaths(case.factors)[..., None], expected)) <= DEFAULT_LIMIT:
            break
    times = case.time({"diffrax": partial(deaths, case.factors), 1: partial(case.run, threads=1)}, rounds)
    table = Table(f"{len(case.factors)} members", "a member", "speed-up", "error", "against diffrax")
    own_error = largest_error(case.run().values, expected)
    for label, key, shown in (("diffrax, vmap", "diffrax", error), ("epiflux, 1 thread", 1, own_error)):
        table.row(
            label, *against_peer(times, key), f"{shown:.1e}", format_ratio(times["diffrax"] / times[key])
        )


def summarise_a_million(path: Path) -> tuple[float, float]:
    """The seconds, and the process's peak memory in MB, for all compartments and their quantiles."""
    case, began = Case(path, 1_000_000), time.perf_counter()
    case.run(outputs=None, summary=True).quantiles()
    seconds, status = time.perf_counter() - began, Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would report the parent's peak if that is higher.
        return seconds, int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def memory(path: Path) -> bool:
    seconds, megabytes = in_new_process(summarise_a_million, path)
    table = Table("summaries", "time", "peak memory")
    table.row("1,000,000 members", format_seconds(seconds), f"{format_number(megabytes)} MB")
    return bool(megabytes < MEMORY_LIMIT_MB)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    examples = [EXAMPLES / f"{model}.toml" for model in ("secir", "secirvvs", "glct")]
    parser.add_argument("files", nargs="*", type=Path, default=examples, help="scenarios, TOML or JSON")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="the tables to measure")
    parser.add_argument("--members", type=int, default=10_000, help="default 10,000")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of so many (default 3)")
    arguments = parser.parse_args()
    first, parts, members, rounds = arguments.files[0], arguments.parts, arguments.members, arguments.rounds
    if min(members, rounds) < 1:
        parser.error("--members and --rounds must be at least 1")
    if missing := [str(path) for path in arguments.files if not path.is_file()]:
        parser.error(f"no such file: {', '.join(missing)}")

    print(f"{describe_machine()}, {ef.instruction_set()}; {members:,} members")
    case, passed = Case(first, members), True
    if "speed" in parts:
        passed &= speed([Case(path, members) for path in arguments.files], rounds)
    if "instruction-sets" in parts:
        each_instruction_set(case, rounds)
    if "size" in parts:
        size([case, Case(first, 10 * members)], 1)
    if "dask" in parts:
        dask(case, rounds)
    if "diffrax" in parts:
        try:
            if importlib.util.find_spec("diffrax") is None:
                raise UnsupportedError("it is not installed")
            diffrax(Case(first, DIFFRAX_MEMBERS), rounds)
        except UnsupportedError as reason:
            print(f"\ndiffrax is left out: {reason}.")
    if "memory" in parts:
        passed &= memory(first)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
