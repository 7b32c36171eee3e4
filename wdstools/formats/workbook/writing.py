"""From a `Network` to a workbook that is pleasant to edit."""

import io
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
_TEXT = {"id", "curve", "pattern", "rule", "element", "time", "value", "comment", "demand_pattern", "demand_category"}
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
        book.save(content := io.BytesIO())  # a failed write inside openpyxl leaves a traceback for each sheet
        draft.write_bytes(content.getvalue())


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

    flags = [
        header for header in table if _LISTS.get((name, header)) == _YES_NO or (name, header) == ("options", "value")
    ]
    table = table.assign(**{header: table[header].map(_yes_or_no).astype(object) for header in flags})
    is_text = [_is_text(name, header, table[header]) for header in table]
    _set_up(sheet, name, table, is_text)
    as_text, as_mixed = text_cell(sheet, ""), text_cell(sheet, "")
    as_text.number_format = "@"
    as_text.alignment = as_mixed.alignment = left = Alignment(horizontal="left", indent=1)
    headings = [_heading(sheet, str(header)) for header in table]
    for heading, is_left in zip(headings, is_text, strict=True):
        heading.alignment = left if is_left else Alignment(horizontal="right", indent=2 * (name in _SORTABLE))
    sheet.append(headings)
    styles = [as_mixed if header == "value" else None for header in table]
    for row in zip(*(table[header].tolist() for header in table), strict=True):
        sheet.append([_cell(sheet, value, as_text, as_number) for value, as_number in zip(row, styles, strict=True)])


def _yes_or_no(value: Any) -> Any:
    return _YES_NO[not value] if isinstance(value, bool) else value


def _is_text(name: str, header: str, values: pd.Series) -> bool:
    if header in _TEXT or (name, header) in _LISTS or isinstance(COLUMNS.get(name, {}).get(header), str):
        return True
    return pd.api.types.infer_dtype(values) == "string"


def _set_up(sheet: Any, name: str, table: pd.DataFrame, is_text: list[bool]) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    for position, header in enumerate(table):
        letter = get_column_letter(position + 1)
        sheet.column_dimensions[letter].width = max(fitted_width(str(header), table[header], widest=70) + 1, 10)
        if is_text[position] and header != "value":
            sheet.column_dimensions[letter].number_format = "@"  # so that Excel leaves a new ID such as 007 alone
        if (name, header) in _LISTS:
            words, cells = f'"{",".join(_LISTS[name, header])}"', f"{letter}2:{letter}{_LAST_ROW}"
            sheet.data_validations.append(DataValidation("list", formula1=words, allow_blank=True, sqref=cells))
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    _fit_to_page(sheet)
    if name in _SORTABLE:
        sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"


def _cell(sheet: Any, value: Any, as_text: Any, as_number: Any) -> Any:
    """A plain number, or a cell in the style of one of the two samples."""
    is_number = isinstance(value, int | float)
    if not (isfinite(value) if is_number else pd.notna(value) and value != ""):
        return None
    if is_number and as_number is None:
        return value
    cell = text_cell(sheet, str(value))
    cell._style = copy((as_number if is_number else as_text)._style)  # much quicker than naming the format again
    if is_number:
        cell.value = value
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
