"""Launching sweeps and loading their results, for Python and for the command line."""
