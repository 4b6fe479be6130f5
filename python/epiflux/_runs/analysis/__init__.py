"""What the derivatives of a model's equations say: reproduction numbers, growth and equilibria."""
