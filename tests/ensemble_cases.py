"""Scenarios of every model, with members that differ in every kind of input."""

import copy
import functools
from pathlib import Path

import numpy as np

import epiflux as ef
from epiflux._documents.reading import read_document
from reference.generate import random_document

BUILT_IN = ("secir", "secirvvs", "glct", "seir")
MODELS = (*BUILT_IN, "custom")
TRANSMISSION = "transmission_probability_on_contact"
SCALE = f"scale.{TRANSMISSION}"

_CUSTOM = {
    "format": 1,
    "model": "custom",
    "groups": ["a", "b"],
    "time": {"end": 60},
    "structure": {
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "flows": [
            {"from": "S", "to": "I", "rate": "beta * contact(I / N)"},
            {"from": "I", "to": "R", "rate": "gamma"},
        ],
    },
    "parameters": {"beta": [0.05, 0.06], "gamma": 0.25},
    "initial": {"total": [3e4, 7e4], "I": 20},
    "contacts": {"all": {"baseline": [[9, 2], [1, 6]]}},
    "dampings": [{"time": 20, "value": 0.2}],
    "dynamic_npis": {"duration": 7, "thresholds": [{"value": 500, "dampings": [{"value": 0.4, "level": 1}]}]},
}


def load(document):
    return read_document(document, Path(), ef.Scenario).scenario


@functools.cache
def case(model, seed=0, groups=3, count=37):
    """A scenario with dynamic interventions, its members, and a function that gives a member's document."""
    if model == "custom":
        document = _CUSTOM
    else:
        document = random_document(model, seed, groups=groups, days=60, dynamic=True, close_dampings=seed % 2)
    rate = {"seir": "overall_infection_risk", "custom": "beta"}.get(model, TRANSMISSION)
    people = next(name for name in document["initial"] if name not in ("total", "subcompartments"))
    places = {
        f"scale.{rate}": ("parameters", rate),
        f"scale.initial.{people}": ("initial", people),
        "scale.initial.total": ("initial", "total"),
        "scale.dampings[0]": ("dampings", 0, "value"),
        "scale.dynamic_npis.thresholds[0].dampings[0]": (
            "dynamic_npis",
            "thresholds",
            0,
            "dampings",
            0,
            "value",
        ),
    }
    generator = np.random.default_rng(seed)
    members = {name: generator.uniform(0.6, 1 if "damping" in name else 1.4, count) for name in places}
    if model == "secirvvs":
        members["dose_scale"] = generator.uniform(0, 2, count)

    def document_of(member):
        own = copy.deepcopy(document)
        for name, (*path, key) in places.items():
            table = functools.reduce(lambda parent, step: parent[step], path, own)
            table[key] = np.multiply(table[key], members[name][member]).tolist()
        for key in {"first_doses", "second_doses"} & own.get("vaccination", {}).keys():
            own["vaccination"][key] = (
                members["dose_scale"][member] * np.array(own["vaccination"][key])
            ).tolist()
        return own

    return load(document), members, document_of
