"""Read one sheet of an Excel workbook, with the values that its user sees."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import range_boundaries
from openpyxl.xml.constants import REL_NS, SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from tariffbook.errors import InputError, listed, suggestion
from tariffbook.experience.values import label, settled
from tariffbook.files.form import FileForm, option
from tariffbook.files.grid import Grid, Merged, Uncalculated, place_of
from tariffbook.files.layout import HEADER_WITHIN, lay_out, names_found, read_header

MAX_UNPACKED = 1_000_000_000
MAX_CELLS = 50_000_000
# Real sheets unpack to some 10 to 30 times their size. Small parts may do as they like.
MAX_SWELLING, _SMALL = 200, 50_000_000
MAX_ROWS = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_BOOK = re.compile(r"xl/workbook\d*\.xml")
_ZEROS = re.compile("0{2,}")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL_NAMES = {b"spreadsheetml/main": SHEET_MAIN_NS, b"officeDocument/relationships": REL_NS}


def _unescaped(text: str) -> str:
    """Undo the escapes, such as _x000D_ for a carriage return."""
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """Keep the escapes. Once openpyxl has undone some, the rest cannot be told from text."""
        package: Any = self.package
        part = package.find(SHARED_STRINGS)
        if part is not None:
            with self.archive.open(part.PartName[1:]) as source:
                for _, node in iterparse(source):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        text: Any = Text.from_tree(node)
                        self.shared_strings.append(text.content)
                        node.clear()


def _opened(path: Path) -> IO[bytes]:
    """Open a workbook. One in Strict Open XML gets the namespaces that openpyxl knows."""
    with zipfile.ZipFile(path) as archive:
        books = [name for name in archive.namelist() if _BOOK.fullmatch(name)]
        if _STRICT not in archive.read(books[0]):
            return path.open("rb")
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as usual:
            for name in archive.namelist():
                part = archive.read(name)
                for strict, namespace in _USUAL_NAMES.items():
                    part = part.replace(_STRICT + strict, namespace.encode())
                usual.writestr(name, part.replace(b' conformance="strict"', b""))
    return copy


def _check_archive(path: Path) -> bool:
    """Refuse what is no workbook, or too large. Return whether it asks to be calculated."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        if size > min(MAX_UNPACKED, max(_SMALL, MAX_SWELLING * path.stat().st_size)):
            raise InputError(
                f"{path.name!r} unpacks to {size / 1e6:,.0f} MB. The limit for a workbook is "
                f"{MAX_UNPACKED / 1e6:,.0f} MB, and {MAX_SWELLING} times its packed size. "
                "Save the sheet as CSV, which has no such limit."
            )
        books = [part for part in parts if _BOOK.fullmatch(part.filename)]
        if not books:
            raise InputError(
                f"{path.name!r} is a zip archive, but not an .xlsx workbook. Unpack it or, if it "
                "is an .ods or .xlsb workbook, save it as .xlsx or CSV."
            )
        return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(books[0])))


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off

    def filled_part(cells: list[dict[str, Any]], *bounds: Any) -> Any:
        """Leave out empty cells, or a format in the last column would make every row that wide."""
        filled = [cell for cell in cells if cell["value"] is not None or cell["data_type"] == "str"]
        return type(sheet)._get_row(sheet, filled, *bounds)

    sheet._get_row, count = filled_part, 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if count > MAX_CELLS or number > MAX_ROWS:
            raise InputError(
                f"Sheet {sheet.title!r} has more than {MAX_CELLS:,} cells or {MAX_ROWS:,} rows, "
                "the limits for a workbook. Save it as CSV, which has no such limit."
            )
        yield row


def _value(cell: Any) -> object:
    value = cell.value
    if value is None:
        return ""
    if type(value) is int and value >= 0 and _ZEROS.fullmatch(cell.number_format):
        return str(value).zfill(len(cell.number_format))  # a code, shown with its leading zeros
    if type(value) is str:
        return _unescaped(value)
    if type(value) is float:
        return settled(value)
    return value if type(value) is int else label(value)


def _choose(sheets: Sequence[Any], wanted: Sequence[str], choice: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        folded = [title.strip().casefold() for title in titles]
        if isinstance(choice, str) and choice.strip().casefold() in folded:
            return sheets[folded.index(choice.strip().casefold())]
        if str(choice).isdecimal() and 1 <= int(choice) <= len(sheets):
            return sheets[int(choice) - 1]
        raise InputError(
            f"There is no sheet {choice!r}.{suggestion(str(choice), titles)} "
            f"The sheets, counted from 1, are {listed(titles, 30)}."
        )

    def merit(sheet: Any) -> tuple[int, bool, bool]:
        rows = [list(map(_value, row)) for row in islice(_cells(sheet), HEADER_WITHIN)]
        found = max((names_found(row, wanted) for row in rows), default=0)
        filled = sum(any(cell != "" for cell in row) for row in rows)
        return found, filled > 1, sheet.sheet_state == "visible"

    merits = [merit(sheet) for sheet in sheets]
    best = [sheet for sheet, its in zip(sheets, merits, strict=True) if its == max(merits)]
    found, has_rows, _ = max(merits)
    if len(best) > 1 and has_rows and (found or not wanted):
        raise InputError(
            f"The table could be on any of the sheets {listed(sheet.title for sheet in best)}. "
            f"Choose one, as in {option('sheet', best[0].title)}."
        )
    return best[0]


def _markup(sheet: Any) -> tuple[bool, set[bytes]]:
    """Find what openpyxl does not tell of a streamed sheet: if it has formulas, and its merges."""
    has_formulas, merges, overlap = False, set[bytes](), b""
    with sheet._get_source() as source:
        while block := source.read(1 << 22):
            block = overlap + block
            has_formulas |= bool(_FORMULA.search(block))
            # The closing quote shows that the block's end has not cut the range short.
            merges |= {m[1] for m in _MERGE.finditer(block) if m.end() < len(block)}
            overlap = block[-80:]
    return has_formulas, merges


def _mark_formulas(
    rows: list[list[object]], formulas: Any, texts: set[tuple[int, int]], stale: bool
) -> None:
    """Mark each formula that has no value. Some programs save a 0 for all, and ask for more."""
    found = [
        (down, across, str(getattr(cell.value, "text", cell.value)))
        for down, row in enumerate(_cells(formulas))
        for across, cell in enumerate(row)
        if cell.data_type == "f"
    ]
    for down, across, _ in found:
        rows[down].extend([""] * (across + 1 - len(rows[down])))
    stale = stale and all(rows[down][across] in (0, "") for down, across, _ in found)
    for down, across, formula in found:
        if stale or (rows[down][across] == "" and (down, across) not in texts):
            rows[down][across] = Uncalculated(formula)


def _mark_merges(rows: list[list[object]], merges: set[bytes]) -> None:
    for merge in merges:
        left, top, _, bottom = (bound or 1 for bound in range_boundaries(merge.decode()))
        if top <= len(rows) and left <= len(rows[top - 1]) and rows[top - 1][left - 1] != "":
            for row in rows[top:bottom]:
                if any(cell != "" and not isinstance(cell, Merged) for cell in row):
                    row.extend([""] * (left - len(row)))
                    row[left - 1] = Merged(rows[top - 1][left - 1])


def _sheet_rows(path: Path, wanted: Sequence[str], form: FileForm) -> list[list[object]]:
    asks_to_calculate = _check_archive(path)
    with _opened(path) as file:

        def book(*, values: bool) -> Any:
            reader = _Reader(file, read_only=True, data_only=values, keep_links=False)
            reader.read()
            return reader.wb

        sheet = _choose(book(values=True).worksheets, wanted, form.sheet)
        has_formulas, merges = _markup(sheet)
        rows: list[list[object]] = []
        empty_texts = set()  # a formula whose value is "" has been calculated
        for down, row in enumerate(_cells(sheet)):
            rows.append([_value(cell) for cell in row])
            if has_formulas:
                empty_texts |= {(down, at) for at, c in enumerate(row) if c.data_type == "str"}
        if has_formulas:
            _mark_formulas(rows, book(values=False)[sheet.title], empty_texts, asks_to_calculate)
    _mark_merges(rows, merges)
    return rows


def read_workbook(path: Path, wanted: Sequence[str], form: FileForm) -> Grid:
    """Read the sheet that was chosen, or the only one with the `wanted` columns."""
    try:
        with warnings.catch_warnings():
            # About styles and extensions that openpyxl would lose on saving, which we never do.
            warnings.filterwarnings("ignore", module="openpyxl")
            rows = _sheet_rows(path, wanted, form)
    except (InputError, PermissionError, MemoryError):
        raise
    except Exception as error:  # a damaged archive or its XML can raise nearly anything
        raise InputError(
            f"{path.name!r} is a damaged workbook, or one that is cut short. "
            "Open it in a spreadsheet program and save it again, or export it as CSV."
        ) from error
    header, rest = read_header(iter(rows), wanted, form.header_row)
    for name in wanted:
        place_of(header.names, name)
    return lay_out(header, rest, is_text=False)
