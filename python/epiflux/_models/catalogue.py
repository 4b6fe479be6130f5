"""Finding the built-in models. A model NAME is a module NAME.py with its template NAME.toml beside it."""

from __future__ import annotations

import importlib
from pathlib import Path

from epiflux._base.checks import index_of
from epiflux._models.base import Model

#: By the name in scenario files, the template for `epiflux init`.
TEMPLATES = dict(sorted((path.stem, path) for path in Path(__file__).parent.glob("*/*.toml")))


def model_class(name: object) -> type[Model]:
    """The class that a scenario file's `model` names. Only its own module is loaded."""
    template = list(TEMPLATES.values())[index_of("model", name, list(TEMPLATES))]
    module = importlib.import_module(f"{__package__}.{template.parent.name}.{template.stem}")
    classes = (each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Model))
    return next(each for each in classes if getattr(each, "_name", None) == name)
