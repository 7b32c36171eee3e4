"""What several chapters are made with."""

from dataclasses import replace

from wdstools.messages import msg
from wdstools.report.sheets import Block, Table, Text

MAP_IN = (6.7, 3.4)  # as wide as the text, and two to a page


def shortened(table: Table, most: int) -> list[Block]:
    """A table's first rows, and a line that says how many more the workbook has. An empty table gives nothing."""
    more = len(table.frame) - most
    if more <= 0:
        return [table] if len(table.frame) else []
    bad, flagged = ({name: list(rows)[:most] for name, rows in marks.items()} for marks in (table.bad, table.flagged))
    rest = Text(msg("Further rows in the workbook: {count:,}.", count=more), "quiet")
    return [replace(table, frame=table.frame.head(most), bad=bad, flagged=flagged, total=False), rest]
