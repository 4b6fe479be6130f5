"""Fitting a scenario to data.

`observed` turns pandas objects into checked series, and `unknowns` bounds into a vector. The `objective`
joins them to the core, `search` finds its optimum, and `uncertainty` says how well the data pin it down.
"""
