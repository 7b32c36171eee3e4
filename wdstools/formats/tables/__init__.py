"""The one reader of tables, for CSV files and workbook sheets as people save them."""

from wdstools.formats.tables.columns import Column
from wdstools.formats.tables.reader import notices_of, place, read_table

__all__ = ["Column", "notices_of", "place", "read_table"]
