"""How epiflux's time and memory grow with the size of the problem, and what importing it costs.

    python bench/scaling.py                 everything
    python bench/scaling.py days memory     some parts

"growth" is the exponent p in time ∝ size^p since the row above: 0 is constant, 1 linear and 2 quadratic.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from scenarios import Document, example, glct_with_stages, load, secir_with_dampings, secir_with_groups
from timing import Table, describe_machine, format_number, format_ratio, format_seconds, time_interleaved
from yardsticks import write_document

# A fresh process, because a high-water mark never falls. `ru_maxrss` would inherit this process's.
MEASURE_MEMORY = """
import re, sys, pathlib, epiflux
def status(key):
    return 1024 * int(re.search(key + r":\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
scenario = epiflux.load_scenario(sys.argv[1])
before = status("VmRSS")
result = scenario.run()
print(result.values.nbytes, status("VmHWM") - before)
"""
MEASURE_IMPORT = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"


def print_growth(heading: str, documents: Mapping[int, Document]) -> None:
    scenarios = {size: load(document) for size, document in documents.items()}
    times = time_interleaved({size: scenario.run for size, scenario in scenarios.items()}, seconds=2)
    costs = {
        size: times[size] / scenario.run().statistics.evaluations for size, scenario in scenarios.items()
    }

    def growth(values: Mapping[int, float], previous: int | None, size: int) -> str:
        return f"{math.log(values[size] / values[previous], size / previous):.2f}" if previous else "-"

    table = Table(heading, "run", "growth", "evaluations", "per evaluation", "growth")
    for previous, size in zip([None, *scenarios], scenarios, strict=False):
        run = format_seconds(times[size]), growth(times, previous, size)
        evaluation = format_seconds(costs[size]), growth(costs, previous, size)
        table.row(f"{size:,}", *run, f"{times[size] / costs[size]:,.0f}", *evaluation)


def days() -> None:
    """SEIR's waves go on for ever, as immunity wanes; SECIR's epidemic ends and leaves a long decay."""
    for model in ("seir", "secir"):
        documents = {end: example(model) for end in (365, 3650, 36500)}
        for end, document in documents.items():
            document["time"]["end"] = end
        print_growth(f"days ({model})", documents)


def groups() -> None:
    print_growth("groups (secir)", {count: secir_with_groups(count) for count in (1, 4, 16, 64, 256)})


def dampings() -> None:
    print_growth("dampings (secir)", {count: secir_with_dampings(count) for count in (1, 10, 100, 1000)})


def subcompartments() -> None:
    print_growth("stages a branch (glct)", {stages: glct_with_stages(stages) for stages in (1, 10, 100)})


def run_python(code: str, *arguments: object) -> list[float]:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def memory() -> None:
    if sys.platform != "linux":
        print("\nPeak memory is measured on Linux only.")
        return
    table = Table(
        "outputs a day (85 groups)", "output, MB", "rise of peak memory, MB", "ratio", first_width=25
    )
    document = secir_with_groups(85)
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 10, 100):
            document["time"]["step"] = 1 / count
            output, peak = run_python(
                MEASURE_MEMORY, write_document(document, Path(folder) / "scenario.json")
            )
            table.row(
                count, format_number(output / 1e6), format_number(peak / 1e6), format_ratio(peak / output)
            )


def imports() -> None:
    measures = {name: partial(run_python, MEASURE_IMPORT.format(name)) for name in ("numpy", "epiflux")}
    rounds = [{name: measure()[0] for name, measure in measures.items()} for _ in range(7)]
    best = {name: min(times[name] for times in rounds) for name in measures}
    table = Table("import", "time", "ratio")
    for name, seconds in best.items():
        table.row(name, format_seconds(seconds), format_ratio(seconds / best["numpy"]))


def main() -> None:
    parts = {part.__name__: part for part in (days, groups, dampings, subcompartments, memory, imports)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := [name for name in chosen if name not in parts]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(parts)}")
    print(describe_machine())
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
