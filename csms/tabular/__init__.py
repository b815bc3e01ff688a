"""Tables as people save them: CSV in any usual encoding and separator, xlsx, gzip or zip."""

from csms.tabular.model import Cell, Limits, Row, Table, TableError
from csms.tabular.reading import read_table
from csms.tabular.unpacking import decode, unpack
from csms.tabular.words import is_blank, plain

__all__ = [
    "Cell",
    "Limits",
    "Row",
    "Table",
    "TableError",
    "decode",
    "is_blank",
    "plain",
    "read_table",
    "unpack",
]
