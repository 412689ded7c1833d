"""Read a table from a file in any common format."""

from .files import is_table_name, stem_of
from .model import Column, ReadOptions, Table
from .reading import read_cells, read_frame, read_table

__all__ = [
    "Column",
    "ReadOptions",
    "Table",
    "is_table_name",
    "read_cells",
    "read_frame",
    "read_table",
    "stem_of",
]
