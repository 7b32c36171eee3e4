"""Sizes well above real use. Input past one is refused before it can exhaust time or memory."""

from wdstools.errors import InputError

FILE_BYTES = 200_000_000
ELEMENTS = 1_000_000
RESULT_VALUES = 200_000_000  # report steps x (nodes + links)
STUDY_CASES = 20_000
YAML_BYTES = 5_000_000
YAML_DEPTH = 40
YAML_VALUES = 1_000_000  # with every alias expanded
WORKBOOK_UNPACKED_BYTES = 1_000_000_000
TABLE_CELLS = 20_000_000
WHERE_CHARACTERS = 20_000
WHERE_DEPTH = 50


def require_within(size: float, limit: int, what: str, remedy: str) -> None:
    """Refuse a size past its limit. `what` names the place and the measure: "town.inp: the size in bytes"."""
    if size > limit:
        raise InputError(f"{what} is {size:,.0f}, over the limit of {limit:,}. {remedy}")
