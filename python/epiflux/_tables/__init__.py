"""Reading users' files: text, age labels and tables.

A table goes from `text` or `excel` to a `grid` of cells, loses its titles in `header`, and becomes a `Table`.
The readers pick its columns, read them with `numbers`, `days` and `weeks`, and `regroup` the result. `parts`
holds the rule for what may be added, `totals` checks the sums that are left out, and `units` what the numbers
measure. Counts over time go through `roles`, `times` and `daily`.
"""

from epiflux._tables.ages import match_groups
from epiflux._tables.contact_reader import read_contact_matrix
from epiflux._tables.countries import country_contacts, country_population
from epiflux._tables.matrix import ContactMatrix
from epiflux._tables.population_reader import read_population
from epiflux._tables.series_readers import read_cases, read_doses
from epiflux._tables.text import read_text

__all__ = [
    "ContactMatrix",
    "country_contacts",
    "country_population",
    "match_groups",
    "read_cases",
    "read_contact_matrix",
    "read_doses",
    "read_population",
    "read_text",
]
