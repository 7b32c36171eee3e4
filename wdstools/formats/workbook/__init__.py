"""The whole model as editable sheets, and models from WaterCAD's FlexTables."""

from wdstools.formats.workbook.reading import read_workbook
from wdstools.formats.workbook.writing import write_workbook

__all__ = ["read_workbook", "write_workbook"]
