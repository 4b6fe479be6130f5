"""Contacts by location, and what changes them: dampings, dynamic interventions and activity units."""

from epiflux._contacts.activities import Activities
from epiflux._contacts.contacts import Contacts
from epiflux._contacts.damping import Damping
from epiflux._contacts.dynamic import DynamicNpis

__all__ = ["Activities", "Contacts", "Damping", "DynamicNpis"]
