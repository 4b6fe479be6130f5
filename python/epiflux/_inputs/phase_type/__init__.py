"""Phase-type stay times: the value, its fit, and its form in a scenario file."""
