"""Flexible tables, the workbook, the page and maps."""
