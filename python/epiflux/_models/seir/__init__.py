"""SEIR with stages, variants and waning. Each part checks what a call or a file gives, and lowers it."""

# Pickles of released versions look for the class here.
from epiflux._models.seir.seir import Seir as Seir
