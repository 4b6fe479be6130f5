"""The seeds of each test. `EPIFLUX_SEEDS=100 pytest tests/equivalence` tries a hundred times as many."""

import os
import zlib

_FACTOR = int(os.environ.get("EPIFLUX_SEEDS", "1"))


def seeds(name, count):
    """Each name has seeds of its own, so that the tests together see many models."""
    first = zlib.crc32(name.encode()) % 10_000 * 1000
    return range(first, first + count * _FACTOR)
