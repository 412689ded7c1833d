"""Reads tables as people save them."""

from .model import Column, ReadOptions, Table
from .names import is_table_name, stem_of
from .reading import read_cells, read_table

__all__ = ["Column", "ReadOptions", "Table", "is_table_name", "read_cells", "read_table", "stem_of"]
