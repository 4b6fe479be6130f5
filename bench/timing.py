"""Timing and tables, shared by the benchmarks."""

import gc
import math
import os
import platform
import time
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)

# Long against the clock's resolution, short against the scheduler's time slice.
BATCH_SECONDS = 0.005


def time_interleaved(
    calls: Mapping[Key, Callable[[], object]], *, seconds: float = 1.0, rounds: int = 3
) -> dict[Key, float]:
    """Seconds per call, from each one's fastest batch.

    The calls take turns for about `seconds`, and for at least `rounds` rounds, so a change in the
    machine's load meets them all. Each is first called once to warm up and to size its batch.
    """
    repeats = {key: math.ceil(BATCH_SECONDS / _time_batch(call, 1)) for key, call in calls.items()}
    best = dict.fromkeys(calls, math.inf)
    deadline = time.perf_counter() + seconds
    while rounds > 0 or time.perf_counter() < deadline:
        rounds -= 1
        for key, call in calls.items():
            best[key] = min(best[key], _time_batch(call, repeats[key]))
    return best


def _time_batch(call: Callable[[], object], repeats: int) -> float:
    gc.disable()
    try:
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        return max(time.perf_counter() - start, 1e-9) / repeats
    finally:
        gc.enable()


def format_seconds(seconds: float) -> str:
    for unit, size in [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]:
        if seconds >= size:
            return f"{format_number(seconds / size)} {unit}"
    return f"{format_number(seconds * 1e9)} ns"


def format_ratio(ratio: float) -> str:
    return f"{format_number(ratio)}×"


def format_number(number: float) -> str:
    """Three significant digits, with no exponent for large numbers."""
    return f"{number:,.0f}" if number >= 100 else f"{number:#.3g}".rstrip(".")


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    if (details := Path("/proc/cpuinfo")).exists():
        names = (line.partition(":")[2] for line in details.read_text().splitlines() if "model name" in line)
        processor = next(names, processor).strip()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


class Table:
    """A Markdown table that prints each row as soon as it is measured. The first column is aligned left."""

    def __init__(self, *headings: str, first_width: int = 24, width: int = 9) -> None:
        self._widths = [max(first_width, len(headings[0])), *(max(width, len(name)) for name in headings[1:])]
        print()
        self.row(*headings)
        self.row("-" * self._widths[0], *("-" * (size - 1) + ":" for size in self._widths[1:]))

    def row(self, first: object, *cells: object) -> None:
        others = (str(cell).rjust(size) for cell, size in zip(cells, self._widths[1:], strict=True))
        print("|", " | ".join([str(first).ljust(self._widths[0]), *others]), "|", flush=True)
