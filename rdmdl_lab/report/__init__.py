"""Comparisons of stored runs: the terminal table, the HTML report, and its tables and figures.

``comparison`` arranges the runs into the cells of ``entry``. ``rankings``, ``best_row``,
``stress``, ``diagnostics`` and ``published`` turn them into tables, and ``figures`` into plots,
which ``rendering`` saves. ``page`` lists the sections and writes the report's folder.
"""
