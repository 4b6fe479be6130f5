"""Waning immunity: curves, and the recovered stages that approximate them."""
