"""Waning immunity: curves, and the recovered stages that approximate them."""

from epiflux._waning.curve import Waning
from epiflux._waning.document import immunity_from_document, immunity_to_document
from epiflux._waning.immunity import Immunity

__all__ = ["Immunity", "Waning", "immunity_from_document", "immunity_to_document"]
