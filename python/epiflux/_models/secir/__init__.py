"""The SECIR family: SECIR, SECIRVVS and GLCT."""

# Pickles of released versions look for the class here.
from epiflux._models.secir.secir import Secir as Secir
