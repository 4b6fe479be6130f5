"""Groups, ages and dimensions, and matching labelled input to them."""
