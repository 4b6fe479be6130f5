"""Observables of a SEIR model, and forecasts that start from counts of cases.

`cases` checks the table and `trend` smooths it. `history` is the forced run up to the last observation, from
which `state` makes the initial state. `observables` reads a run, and `forecast` joins the steps.
"""
