"""What the derivatives of a model's equations say: reproduction numbers, growth and equilibria."""

from epiflux._analysis.next_generation import NextGeneration

__all__ = ["NextGeneration"]
