"""Scenario documents as plain dicts: reading, writing, and the parts that all models share.

Nothing here validates: the reference is only given documents that are known to be good.
"""

import datetime
import json
import math
import tomllib
from pathlib import Path

import numpy as np


class UnsupportedError(Exception):
    """A yardstick cannot compute this scenario; the message says why."""


def read_document(path):
    """Read a TOML or JSON scenario, with the files of bare numbers that it names put inline."""
    path = Path(path)
    text = path.read_text(encoding="utf-8")
    document = tomllib.loads(text) if path.suffix == ".toml" else json.loads(text)
    for table in [*document.get("contacts", {}).values(), document.get("vaccination", {})]:
        for key in ("baseline", "minimum", "first_doses", "second_doses"):
            if isinstance(table.get(key), str):
                table[key] = _read_numbers(path.parent / table[key])
    return document


def _read_numbers(path):
    lines = path.read_text(encoding="utf-8").replace(",", " ").splitlines()
    try:
        return np.loadtxt(lines, ndmin=2).tolist()
    except ValueError as error:
        raise UnsupportedError(f"{path.name} is not a file of bare numbers") from error


def write_document(document, path):
    """Write a document as JSON and return the path."""
    Path(path).write_text(json.dumps(document, default=datetime.date.isoformat), encoding="utf-8")
    return Path(path)


def group_names(document):
    return tuple(document.get("groups", ["all"]))


def per_group(document, value):
    return np.broadcast_to(np.asarray(value, dtype=float), len(group_names(document))).copy()


def parameter(document, name, default=None):
    """A parameter as one number per group; without a default it is required."""
    parameters = document["parameters"]
    return per_group(document, parameters[name] if default is None else parameters.get(name, default))


def start_date(document):
    date = document["time"].get("start_date")
    return None if date is None else datetime.date.fromisoformat(str(date))


def start_day(document):
    """The day of the year at t = 0."""
    date = start_date(document)
    return document["parameters"].get("start_day", date.timetuple().tm_yday if date else 0)


def as_time(document, value):
    if isinstance(value, str | datetime.date):
        return float((datetime.date.fromisoformat(str(value)) - start_date(document)).days)
    return float(value)


def output_times(document):
    time = document["time"]
    start, end = as_time(document, time.get("start", 0)), as_time(document, time["end"])
    step = time.get("step", 1)
    return np.append(start + step * np.arange(math.ceil((end - start) / step - 1e-9)), end)


def initial_totals(document, compartments):
    """The initial state as (compartment, group), subcompartments summed."""
    initial = document["initial"]
    state = np.array([per_group(document, initial.get(name, 0)) for name in compartments])
    for name, rows in initial.get("subcompartments", {}).items():
        state[compartments.index(name)] = [sum(row) for row in rows]
    if "total" in initial:
        state[0] = per_group(document, initial["total"]) - state[1:].sum(axis=0)
    return state
