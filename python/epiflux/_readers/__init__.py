"""Reading users' files: text, age labels and tables.

A table goes from `text` or `excel` to a `grid` of cells, loses its titles in `header`, and becomes a `Table`.
The readers pick its columns, read them with `numbers`, `days` and `weeks`, and `regroup` the result. `parts`
holds the rule for what may be added, `totals` checks the sums that are left out, and `units` that ages are
years. Counts over time go through `roles`, `times`, `running_totals` and `daily`.
"""
