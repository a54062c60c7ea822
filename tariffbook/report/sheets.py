"""Write cells of a workbook, so that the user's words are never taken for a formula."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

BOLD, LEFT = Font("Calibri", 11, bold=True), Alignment(horizontal="left")
RATIO, TEXT = "0.0000", "@"
_HEADING = Font("Calibri", 11, bold=True, color="FFFFFF")
_DARK = PatternFill("solid", fgColor="12344D")
# What XML cannot hold, and the underscore of text that would pass for its escape.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Formula(str):
    """Text that is meant to be calculated. It never holds any of the user's words."""


@dataclass(frozen=True)
class SheetRows:
    """Some rows of a sheet."""

    sheet: str
    first: int
    count: int

    def column(self, number: int) -> str:
        """Return the address of its part of a column, counting from 1."""
        letter, last = get_column_letter(number), self.first + self.count - 1
        return f"{self.sheet}!${letter}${self.first}:${letter}${last}"


def put(
    sheet: Worksheet, row: int, values: Sequence[str | float | None], formats: Sequence[str] = ()
) -> None:
    """Write a row from its first column. None and NaN leave a cell as it is."""
    for column, value in enumerate(values, 1):
        if value is None or (isinstance(value, float) and math.isnan(value)):
            continue
        cell = sheet.cell(row, column)
        if isinstance(value, str) and not isinstance(value, Formula):
            cell.value = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
            # Else "=1+1" would be stored as a formula, and "#N/A" as an error.
            cell.data_type, cell.number_format = "s", TEXT
        else:
            cell.value = str(value) if isinstance(value, Formula) else value
            if column <= len(formats) and formats[column - 1]:
                cell.number_format = formats[column - 1]


def head(sheet: Worksheet, row: int, headings: Sequence[str], words: Sequence[int]) -> None:
    """Write a row of headings. The first stand over text, in columns of the widths `words`."""
    put(sheet, row, headings)
    for place in range(len(headings)):
        cell, is_text = sheet.cell(row, place + 1), place < len(words)
        cell.font, cell.fill = _HEADING, _DARK
        cell.alignment = Alignment(horizontal="left" if is_text else "right")
        width = words[place] if is_text else max(13, len(headings[place]) + 2)
        sheet.column_dimensions[get_column_letter(place + 1)].width = width
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    assert sheet.sheet_properties.pageSetUpPr is not None
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def width_for(texts: Sequence[str]) -> int:
    """Return the width of a column that shows these texts."""
    return min(max([20, *map(len, texts)]) + 2, 80)
