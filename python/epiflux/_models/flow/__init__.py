"""Describing a user's own model, and lowering it to a program for the core."""
