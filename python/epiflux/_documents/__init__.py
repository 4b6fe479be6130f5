"""Scenario files, format 1. These modules load pydantic, so they are imported only when used.

`syntax` turns text into plain data, `schema` checks its keys, and `reading` hands the values, with the files
that `sources` reads, to the constructors, which check them. `saving` goes the other way.
"""

FORMAT = 1
