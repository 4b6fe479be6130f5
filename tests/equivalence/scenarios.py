"""Random scenarios of every model, and the comparison of two results."""

import numpy as np

import epiflux as ef
from equivalence.drafts import DAYS, LIMIT, SOLVER
from equivalence.random_models import random_draft
from equivalence.seeds import seeds
from reference.accuracy import peak_error
from reference.documents import write_document
from reference.generate import random_document

BUILT_IN = ("secir", "secirvvs", "glct", "seir")
#: What the random documents are rightly told, and which changes no number.
EXPECTED_WARNINGS = (
    "ignore:.*(doses|Malthusian factor|fraction of a person|a day of the year).*:epiflux.EpifluxWarning"
)


def cases(name, count, models=BUILT_IN):
    """Pairs of a model and a seed."""
    return [(model, seed) for model in models for seed in seeds(f"{name} {model}", count)]


def built_in_document(model, seed, **options):
    random = np.random.default_rng(seed)
    chosen = {name: random.random() < 0.4 for name in ("dynamic", "close_dampings", "uneven_times")}
    return random_document(
        model, seed, **{"groups": int(random.integers(1, 6)), "days": DAYS} | chosen | options
    )


def loaded(document, folder):
    return ef.load_scenario(write_document(document, folder / "scenario.json")).replace(solver=SOLVER)


def random_scenario(model, seed, folder):
    return random_draft(seed).build() if model == "custom" else loaded(built_in_document(model, seed), folder)


def assert_close(found, expected, limit=LIMIT):
    error = peak_error(np.atleast_1d(found), np.atleast_1d(expected))
    assert error < limit, error
