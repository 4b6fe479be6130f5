"""The models. Only this table knows them by name."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from epiflux._checks import index_of

if TYPE_CHECKING:
    from epiflux._models.base import Model

#: The name in scenario files, and the module and class that it stands for.
MODELS = {
    "secir": ("epiflux._models.secir", "Secir"),
    "secirvvs": ("epiflux._models.secirvvs", "Secirvvs"),
    "glct": ("epiflux._models.glct", "Glct"),
    "seir": ("epiflux._models.seir", "Seir"),
    "custom": ("epiflux._models.custom", "FlowModel"),
}


def model_class(name: object) -> type[Model]:
    """The class that a scenario file's `model` names."""
    module, attribute = list(MODELS.values())[index_of("model", name, list(MODELS))]
    found: type[Model] = getattr(importlib.import_module(module), attribute)
    return found
