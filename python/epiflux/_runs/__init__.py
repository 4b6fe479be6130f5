"""A prepared scenario, its runs, what can vary in it, and its reproduction numbers."""
