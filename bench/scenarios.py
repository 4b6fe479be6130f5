"""Scenario documents of any size, made from the examples."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from yardsticks import read_document, write_document

import epiflux as ef

Document = dict[str, Any]

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def example(model: str) -> Document:
    return read_document(EXAMPLES / f"{model}.toml")


def load(document: Document) -> ef.Scenario:
    with tempfile.TemporaryDirectory() as folder:
        return ef.load_scenario(write_document(document, Path(folder) / "scenario.json"))


def secir_with_groups(count: int) -> Document:
    """The SECIR example (a year, four locations, dampings, capacities) in `count` equal age groups."""
    document = example("secir")
    population = np.array(document["initial"]["total"])
    old_edges = np.concatenate([[0], population.cumsum()])
    new_edges = np.linspace(0, population.sum(), count + 1)[:, None]
    # People of each old group (column) in each new one (row).
    overlap = np.diff(np.clip(new_edges, old_edges[:-1], old_edges[1:]), axis=0)
    average, split = overlap / overlap.sum(axis=1, keepdims=True), overlap / population

    def averaged(value: Any) -> Any:
        return (average @ value).tolist() if isinstance(value, list) else value

    document["groups"] = [f"group {index}" for index in range(count)]
    document["parameters"] = {name: averaged(value) for name, value in document["parameters"].items()}
    document["initial"] = {name: (split @ persons).tolist() for name, persons in document["initial"].items()}
    for location in document["contacts"].values():
        location["baseline"] = (average @ location["baseline"] @ split.T).tolist()
    for damping in document["dampings"]:
        damping["value"] = averaged(damping["value"])
    return document


def secir_with_dampings(count: int) -> Document:
    """The SECIR example with its schedule replaced by `count` changes spread over the year."""
    document = example("secir")
    values = np.random.default_rng(0).uniform(0.3, 0.6, count)
    times = np.linspace(0, document["time"]["end"], count + 2)[1:-1]
    document["dampings"] = [{"time": time, "value": value} for time, value in zip(times, values, strict=True)]
    return document


def large_seir() -> Document:
    """A year of 16 groups and 3 variants, with 3 exposed, 3 infectious and 4 recovered stages."""
    document, population = example("seir"), secir_with_groups(16)
    document["time"]["end"] = 365
    return document | {
        "groups": population["groups"],
        "contacts": population["contacts"],
        "stages": {"exposed": 3, "infectious": 3, "recovered": 4},
        "parameters": document["parameters"] | {"overall_infection_risk": 0.03},
        "variants": [
            {"name": "first"},
            {"name": "second", "relative_infection_risk": 1.1},
            {"name": "third", "relative_infection_risk": 1.25, "introduction": 20},
        ],
        "cross_immunity": [[1, 0.7, 0.5], [0.9, 1, 0.6], [0.8, 0.9, 1]],
        "immunity": {"protection": [0.95, 0.8, 0.5, 0.2], "waning_rates": [0.02, 0.015, 0.01]},
        "initial": {
            "total": population["initial"]["total"],
            "infectious:first": 100,
            "infectious:second": 2,
            "infectious:third": 20,
        },
    }


def glct_with_stages(stages: int) -> Document:
    """The GLCT example with `stages` Erlang stages in each of its nine branches, and no interventions."""
    document = example("glct")
    means = dict(zip(document["stay_times"], [3.3, 3, 7, 8, 12], strict=True))
    document["stay_times"] = {
        name: {"distribution": "erlang", "stages": stages, "mean": mean} for name, mean in means.items()
    }
    del document["dynamic_npis"]
    return document
