"""Stored runs and sweeps: formats, loading, metrics and intervals."""
