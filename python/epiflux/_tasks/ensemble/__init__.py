"""Ensembles: choosing members, running them here or on an executor, and their results."""
