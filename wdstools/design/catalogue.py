"""The pipes that can be bought, and their prices."""

from math import nan

import pandas as pd

from wdstools.errors import InputError
from wdstools.files import PathLike
from wdstools.formats.tables import Column, notices_of, place, read_table

_COLUMNS = (
    Column("diameter_mm", aliases=("nominal diameter", "nominal", "size", "dn", "القطر")),
    Column("cost_per_m", aliases=("unit cost", "unit price", "price", "rate", "السعر", "التكلفة")),
    Column("material", "text", aliases=("المادة",), required=False),
    Column("roughness", aliases=("c", "c factor", "hazen williams c"), required=False),
    Column("internal_mm", aliases=("internal diameter", "inner diameter", "inside diameter", "bore"), required=False),
)
_LARGEST_IN_INCHES = 49  # a catalogue whose largest size is below this cannot be in millimetres


def read_catalogue(path: PathLike, sheet: str | None = None) -> pd.DataFrame:
    """Read a CSV file or workbook of sizes and prices, in the units that its headers name.

    The result has `diameter_mm`, `cost_per_m`, `material`, `roughness` (NaN if not given) and `internal_mm`, sorted by
    size. A diameter of 0 means that no pipe need be laid. What reading assumed is in `attrs["notices"]`.
    """
    table = read_table(path, _COLUMNS, sheet)
    problems = [f"{place(table, line, column)}: {text}" for line, column, text in _faults(_filled(table))]
    if problems:
        raise InputError("\n".join(problems))
    catalogue = complete_catalogue(table)
    catalogue.attrs = {"notices": notices_of(table)}
    return catalogue


def complete_catalogue(table: pd.DataFrame) -> pd.DataFrame:
    """A catalogue made in Python, checked, sorted and with its optional columns filled in."""
    absent = [column.name for column in _COLUMNS if column.required and column.name not in table]
    if absent:
        raise InputError(f"The catalogue has no column {' and no column '.join(absent)}. Add it.")
    filled = _filled(table)
    problems = [f"catalogue{'' if row is None else f', row {row}'}: {text}" for row, _, text in _faults(filled)]
    if problems:
        raise InputError("\n".join(problems))
    return filled.sort_values(["diameter_mm", "cost_per_m"], kind="stable").reset_index(drop=True)


def _filled(table: pd.DataFrame) -> pd.DataFrame:
    filled = table.reindex(columns=[column.name for column in _COLUMNS], fill_value=nan)
    numbers = filled.drop(columns="material").astype(float).round({"diameter_mm": 6, "internal_mm": 6})
    numbers["internal_mm"] = numbers["internal_mm"].fillna(numbers["diameter_mm"])
    numbers.insert(2, "material", filled["material"].astype(object).fillna("").astype(str))
    return numbers


def _faults(table: pd.DataFrame) -> list[tuple[object, str | None, str]]:
    """Each fault as its row, its column and its cause."""
    size, bore, price = table["diameter_mm"], table["internal_mm"], table["cost_per_m"]
    if not (size > 0).any():
        return [(None, None, "it lists no pipe. Give a row to each size, with its diameter and its price a metre.")]
    if size.max() < _LARGEST_IN_INCHES:
        remedy = 'If the sizes are in inches or metres, say so in the header, as in "Diameter (in)".'
        return [(None, None, f"the largest size is only {size.max():g} mm. {remedy}")]
    tests = [
        (~size.between(0, 1e4), "diameter_mm", "a diameter must be from 0 to 10,000 mm. Correct it."),
        (~price.between(0, 1e15), "cost_per_m", "a price must be a number, 0 or more. Correct it."),
        (table["roughness"] <= 0, "roughness", "a roughness must be above 0. Leave it blank to keep the pipe's own."),
        (~bore.between(size / 2, size * 1.5), "internal_mm", "the bore is far from the nominal size. Check its unit."),
        (
            table.duplicated(["diameter_mm", "material"]),
            "diameter_mm",
            "this size and material is listed twice. Keep one.",
        ),
    ]
    return [(row, column, text) for wrong, column, text in tests for row in table.index[wrong & size.notna()]] + [
        (row, "diameter_mm", "the diameter is blank. Fill it in.") for row in table.index[size.isna()]
    ]
