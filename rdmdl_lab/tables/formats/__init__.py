"""One reader for each file format.

To add a format, write its reader here, recognise its first bytes in ``reading._read_format``, and
list its suffix in ``files.py``.
"""
