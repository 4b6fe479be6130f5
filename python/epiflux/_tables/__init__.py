"""Reading users' files: text, age labels and tables."""

from epiflux._tables.ages import match_groups
from epiflux._tables.text import read_text

__all__ = ["match_groups", "read_text"]
