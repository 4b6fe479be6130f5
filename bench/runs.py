"""Time single runs of epiflux beside MEmilio's wheel and SciPy, and give the error of each.

    python bench/runs.py                          the examples
    python bench/runs.py my.toml other.json       your own scenarios
    python bench/runs.py --groups 16 85 --large-seir

Every model is built before the clock starts. epiflux and the wheel run at their default settings (a file's
`solver` table is dropped); the wheel is timed as `simulate` plus `interpolate_simulation_result`. SciPy
runs RK45 on a vectorised NumPy right-hand side, at the loosest tolerance that reaches an error of 2e-5.
Errors are taken against an independent DOP853 solution at tight tolerances. The exit status is 1 if
epiflux's error exceeds 2e-5.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from scenarios import EXAMPLES, Document, large_seir, load, secir_with_groups
from timing import Table, describe_machine, format_ratio, format_seconds, time_interleaved
from yardsticks import (
    DEFAULT_LIMIT,
    Reference,
    UnsupportedError,
    Wheel,
    peak_error,
    read_document,
    scipy_baseline,
)

import epiflux as ef

PEERS = ("MEmilio", "SciPy")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path, help="scenarios of the built-in models, TOML or JSON")
    parser.add_argument(
        "--groups", nargs="+", type=int, default=[], metavar="N", help="a year of SECIR with N groups"
    )
    parser.add_argument(
        "--large-seir", action="store_true", help="SEIR: 16 groups, 3 variants, (3, 3, 4) stages"
    )
    parser.add_argument("--no-scipy", action="store_true", help="do not time SciPy")
    parser.add_argument(
        "--seconds", type=float, default=1.5, help="time spent timing each scenario (default 1.5)"
    )
    arguments = parser.parse_args()
    if min(arguments.groups, default=1) < 1:
        parser.error("--groups must be at least 1")
    if missing := [str(path) for path in arguments.files if not path.is_file()]:
        parser.error(f"no such file: {', '.join(missing)}")
    return arguments


def measure(document: Document, *, with_scipy: bool, seconds: float) -> tuple[list[str], float, str]:
    """A row's cells, epiflux's error, and the reason if the wheel was left out."""
    document = {key: value for key, value in document.items() if key != "solver"}
    scenario, reference = load(document), Reference(document)
    expected = reference.run().values
    result = scenario.run()
    calls: dict[str, Callable[[], object]] = {"epiflux": scenario.run}
    errors = {"epiflux": peak_error(result.values, expected)}
    reason = ""
    try:
        wheel = Wheel(document)
        calls["MEmilio"], errors["MEmilio"] = wheel.simulate, peak_error(wheel.run(), expected)
    except UnsupportedError as error:
        reason = str(error)
    if with_scipy:
        calls["SciPy"], errors["SciPy"] = scipy_baseline(reference, expected)

    times = time_interleaved(calls, seconds=seconds)
    cells = [
        format_seconds(times["epiflux"]),
        f"{errors['epiflux']:.1e}",
        f"{result.statistics.evaluations:,}",
    ]
    for peer in PEERS:
        if peer in times:
            cells += [
                format_seconds(times[peer]),
                f"{errors[peer]:.1e}",
                format_ratio(times[peer] / times["epiflux"]),
            ]
        else:
            cells += ["-"] * 3
    return cells, errors["epiflux"], reason


def main() -> int:
    arguments = parse_arguments()
    generated = {f"secir, {count} groups": secir_with_groups(count) for count in arguments.groups}
    if arguments.large_seir:
        generated["seir, 16 × 3 × (3, 3, 4)"] = large_seir()
    files = arguments.files if arguments.files or generated else sorted(EXAMPLES.glob("*.toml"))

    print(describe_machine())
    peer_headings = (heading for peer in PEERS for heading in (peer, "error", "speed-up"))
    table = Table("scenario", "epiflux", "error", "evaluations", *peer_headings, width=8)
    notes, failed = [], False
    for name, source in [*((path.stem, path) for path in files), *generated.items()]:
        try:
            document = read_document(source) if isinstance(source, Path) else source
            cells, error, reason = measure(
                document, with_scipy=not arguments.no_scipy, seconds=arguments.seconds
            )
        except UnsupportedError as problem:
            notes.append(f"{name} is left out: {problem}.")
            continue
        except ef.EpifluxError as problem:
            notes.append(f"{name} failed: {problem}")
            failed = True
            continue
        table.row(name, *cells)
        if reason:
            notes.append(f"{name} is not run in MEmilio: {reason}.")
        if not error <= DEFAULT_LIMIT:
            notes.append(f"{name}: epiflux's error exceeds {DEFAULT_LIMIT:.0e}.")
            failed = True
    print("", *notes, sep="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
