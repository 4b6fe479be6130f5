"""Describing a user's own model, and lowering it to a program for the core."""

from epiflux._structure.diagram import arrows_of, draw_diagram
from epiflux._structure.document import structure_from_document, structure_to_document
from epiflux._structure.flow import Flow
from epiflux._structure.program import Program, lower
from epiflux._structure.strata import Strata, Stratification
from epiflux._structure.structure import Structure

__all__ = [
    "Flow",
    "Program",
    "Strata",
    "Stratification",
    "Structure",
    "arrows_of",
    "draw_diagram",
    "lower",
    "structure_from_document",
    "structure_to_document",
]
