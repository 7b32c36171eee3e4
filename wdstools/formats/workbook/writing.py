"""From a `Network` to a workbook that is pleasant to edit."""

from copy import copy
from functools import cache
from math import isfinite
from typing import Any

import pandas as pd

from wdstools.errors import InputError
from wdstools.files import PathLike, replacing
from wdstools.formats.cells import fitted_width, text_cell
from wdstools.formats.tables.elements import CHOICES
from wdstools.formats.workbook.operation import RULE_WORDS, controls_table, rules_table
from wdstools.formats.workbook.options import options_table
from wdstools.formats.workbook.reading import OWN_DEMAND
from wdstools.formats.workbook.series import AXES, curves_table, patterns_table
from wdstools.formats.workbook.sheets import FORMAT_VERSION, SHEETS, VERSION_LABEL
from wdstools.network.columns import COLUMNS, LINK_TABLES, NODE_TABLES
from wdstools.network.model import Network

_LAST_ROW = 1_048_576
_YES_NO = ("yes", "no")
_LISTS = {
    **CHOICES,
    **{("rules", column): words for column, words in RULE_WORDS.items()},
    **dict.fromkeys([("tanks", "overflow"), ("controls", "enabled"), ("rules", "enabled")], _YES_NO),
    ("curves", "kind"): tuple(AXES),
}
_TEXT = {"id", "curve", "pattern", "rule", "element", "time", "section", "demand_pattern", "demand_category"}
_SORTABLE = (*NODE_TABLES, *LINK_TABLES, "demands", "patterns")  # elsewhere the order of rows has a meaning
_SELDOM_USED = (
    *("emitter_lps", "initial_quality", "leak_area_mm2", "leak_expansion_mm2_m"),
    *("mixing", "mixing_fraction", "bulk_coefficient", "wall_coefficient"),
)
_ADVICE = (
    "Edit, add or delete rows, then run: wds convert THIS.xlsx model.inp. A scenario can also name this file.",
    "Each header ends in its unit. To give a whole column in another, change its header, as to diameter_in.",
    "Formulas and columns of your own are welcome. A blank cell takes the usual value, where there is one.",
)


def write_workbook(network: Network, path: PathLike) -> None:
    """Write the whole model, one table to a sheet."""
    from openpyxl import Workbook

    tables = _tables(network)
    for name, table in tables.items():
        if len(table) >= _LAST_ROW:
            raise InputError(
                f"{path}: {name} has {len(table):,} rows, more than a sheet holds. Keep the model as .inp."
            )
    with replacing(path) as draft:
        book = Workbook(write_only=True)
        _write_about(book.create_sheet("about"))
        for name in SHEETS:
            _write_table(book.create_sheet(name), name, tables[name])
        book.save(draft)


def _tables(network: Network) -> dict[str, pd.DataFrame]:
    demands = network.demands
    is_own = ~demands["junction"].duplicated(keep=False) & (len(demands.columns) == len(COLUMNS["demands"]))
    own = demands[is_own].set_index("junction").reindex(network.junctions.index)
    junctions = network.junctions.drop(columns=list(OWN_DEMAND), errors="ignore")
    for position, (header, column) in enumerate(OWN_DEMAND.items(), 1):
        junctions.insert(position, header, own[column])
    elements = {name: getattr(network, name) for name in NODE_TABLES + LINK_TABLES} | {"junctions": junctions}
    if network.options.headloss == "D-W":
        elements["pipes"] = network.pipes.rename(columns={"roughness": "roughness_mm"})
    other = {**network.other_sections, "options.other": network.options.other}
    return {
        **{name: _usual_first(table).reset_index(names="id") for name, table in elements.items()},
        **{name: getattr(network, name) for name in ("sources", "vertices", "labels")},
        "demands": demands[~is_own],
        "patterns": patterns_table(network),
        "curves": curves_table(network),
        "controls": controls_table(network),
        "rules": rules_table(network),
        "options": options_table(network),
        "other": pd.DataFrame([(name, line) for name in other for line in other[name]], columns=["section", "text"]),
    }


def _usual_first(table: pd.DataFrame) -> pd.DataFrame:
    return table[sorted(table.columns, key=lambda column: column in _SELDOM_USED)]


def _write_about(sheet: Any) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 26, 105
    _fit_to_page(sheet)
    sheet.append([_heading(sheet, VERSION_LABEL), _heading(sheet, str(FORMAT_VERSION))])
    sheet.append([])
    for number, advice in enumerate(_ADVICE):
        sheet.append([None if number else "How to edit", advice])
    sheet.append([])
    sheet.append([_heading(sheet, "Sheet"), _heading(sheet, "Notes")])
    for row in SHEETS.items():
        sheet.append(row)


def _write_table(sheet: Any, name: str, table: pd.DataFrame) -> None:
    from openpyxl.styles import Alignment
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    columns = [table[header].tolist() for header in table]
    for position, (header, values) in enumerate(zip(table, columns, strict=True), 1):
        letter = get_column_letter(position)
        sheet.column_dimensions[letter].width = max(fitted_width(str(header), values, widest=70), 10)
        if header in _TEXT or isinstance(COLUMNS.get(name, {}).get(header), str):
            sheet.column_dimensions[letter].number_format = "@"  # so that Excel leaves a new ID such as 007 alone
        if (name, header) in _LISTS:
            words = f'"{",".join(_LISTS[name, header])}"'
            choices = DataValidation("list", formula1=words, allow_blank=True, sqref=f"{letter}2:{letter}{_LAST_ROW}")
            sheet.data_validations.append(choices)
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    _fit_to_page(sheet)
    if name in _SORTABLE:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"
    sheet.append([_heading(sheet, str(header)) for header in table])
    as_text = text_cell(sheet, "")
    as_text.number_format, as_text.alignment = "@", Alignment(horizontal="left", indent=1)
    for row in zip(*columns, strict=True):
        sheet.append([_cell(sheet, value, as_text) for value in row])


def _cell(sheet: Any, value: Any, as_text: Any) -> Any:
    if isinstance(value, bool):
        value = _YES_NO[not value]
    elif isinstance(value, int | float):
        return value if isfinite(value) else None
    if pd.isna(value) or value == "":
        return None
    cell = text_cell(sheet, str(value))
    cell._style = copy(as_text._style)  # much quicker than naming the format again
    return cell


def _heading(sheet: Any, text: str) -> Any:
    cell = text_cell(sheet, text)
    cell.font, cell.fill = _heading_style()
    return cell


@cache
def _heading_style() -> tuple[Any, Any]:
    from openpyxl.styles import Font, PatternFill

    return Font(name="Calibri", size=11, bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")


def _fit_to_page(sheet: Any) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
