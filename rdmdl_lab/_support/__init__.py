"""Helpers that know nothing of the lab: files, the terminal, wording, locations."""
