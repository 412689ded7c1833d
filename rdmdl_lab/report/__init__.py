"""Comparisons of stored runs: the terminal table, the HTML report, and its tables and figures.

``comparison`` arranges the runs. ``rankings``, ``stress``, ``diagnostics`` and ``published`` turn
them into tables, ``figures`` into plots, and ``page`` writes the report's folder.
"""
