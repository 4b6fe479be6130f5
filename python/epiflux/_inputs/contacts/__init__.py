"""Contacts by location, and what changes them: dampings, dynamic interventions and activity units."""
