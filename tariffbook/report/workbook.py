"""The tariff as a workbook: its tables, and a calculator whose formulas read them."""

import io
import math

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.worksheet.worksheet import Worksheet

from tariffbook._core.arrays import Floats
from tariffbook.report.calculator import Places, write_calculator
from tariffbook.report.sheets import BOLD, LEFT, RATIO, SheetRows, head, put, width_for
from tariffbook.report.values import decimals_for, mean_rate, values_of
from tariffbook.study import Study
from tariffbook.study.evaluate.excesses import ClaimShape
from tariffbook.terms import TermTariff

# The saving is concave and starts at zero. So between points a factor q apart, a straight line
# falls short of it by less than the share (q - 1) / 4.
EXCESS_ERROR = 0.001
_GRID_STEP = 1 + 4 * EXCESS_ERROR


def _write_rates(sheet: Worksheet, study: Study, money: str) -> dict[str, SheetRows]:
    """Write every term, and return the rows of each by its name."""
    tariff, headings = study.tariff, {"relativity": "Relativity"}
    base: list[str | float | None] = ["Base rate", None, tariff.base_rate]
    if tariff.target == "pure-premium":
        headings |= {"frequency": "Frequency", "severity": "Severity"}
        frequency = study.diagnostics.frequency.base_rate
        base += [frequency, tariff.base_rate / frequency]
    headings |= {"lower": "95% from", "upper": "95% to", "observed": "Own claims"}
    formats = ["", "", *[RATIO] * len(headings), "#,##0", "#,##0"]
    headings |= {"exposure": "Exposure", "claims": "Claims"}
    put(
        sheet,
        1,
        [
            "Multiply the base rate by the policy's class in each table, and by each "
            "surcharge whose conditions it meets."
        ],
    )
    labels = [f"Surcharge {n}" for n in range(1, len(tariff.surcharges) + 1)]
    labels = [term.name for term in tariff.terms if not term.is_surcharge] + labels
    classes = [name for term in tariff.terms for name in term.classes]
    head(sheet, 3, ["Term", "Class", *headings.values()], [width_for(labels), width_for(classes)])
    sheet.freeze_panes = "A4"
    put(sheet, 4, base, ["", "", money, "0.00000", "#,##0.00"])
    sheet["A4"].font = sheet["C4"].font = BOLD
    blocks, row = {}, 5
    for label, term in zip(labels, tariff.terms, strict=True):
        blocks[term.name] = SheetRows(sheet.title, row, len(term.classes))
        evidence = study.tables[term.name][list(headings)].to_numpy().tolist()
        for name, numbers in zip(term.classes, evidence, strict=True):
            put(sheet, row, [label, name, *numbers], formats)
            row += 1
    return blocks


def _write_classes(sheet: Worksheet, tariff: TermTariff) -> dict[str, SheetRows]:
    """Write each value with its class, and a 1 under each surcharge whose condition it meets."""
    tables = {term.name: term for term in tariff.terms if not term.is_surcharge}
    headings = ["Variable", "Level, or band's lower end", "Class", "Class number"]
    headings += [f"Surcharge {n}" for n in range(1, len(tariff.surcharges) + 1)]
    head(sheet, 1, headings, [width_for(tariff.factors), 28, 28])
    sheet.freeze_panes = "C2"
    blocks, row = {}, 2
    for column in tariff.factors:
        values = values_of(tariff, column)
        blocks[column] = SheetRows(sheet.title, row, len(values))
        for value in values:
            found: list[str | int | None] = [tariff.levels[column][value.level], None]
            if table := tables.get(column):
                place = int(table._class_of[column][value.level])
                found = [table.classes[place], place + 1]
            met = [
                int(term._class_of[column][value.level] == 0) if column in term.columns else None
                for term in tariff.surcharges
            ]
            put(sheet, row, [column, value.start, *found, *met])
            sheet.cell(row, 2).alignment = LEFT
            row += 1
    return blocks


def saving_curve(shape: ClaimShape) -> tuple[Floats, Floats]:
    """Return a grid of excesses and what each saves on a claim, both as shares of the severity."""
    ends = np.ones(1) if shape.ratios is None else shape.ratios[shape.ratios > 0]
    low, high = float(ends.min()), float(ends.max())
    grid = np.geomspace(low, high, 1 + math.ceil(math.log(high / low, _GRID_STEP)))
    return np.append(0, grid), np.append(0, grid * shape.saved(1.0, 1 / grid))


def _write_savings(sheet: Worksheet, shape: ClaimShape) -> SheetRows:
    put(
        sheet,
        1,
        [
            "What an excess saves on one claim. The calculator draws a line between these "
            f"points, which understates a discount by less than {EXCESS_ERROR:.1%} of it."
        ],
    )
    head(sheet, 3, ["Excess ÷ severity", "Saving ÷ severity", "Slope to the next"], [])
    sheet.freeze_panes = "A4"
    grid, saved = saving_curve(shape)
    slopes = np.append(np.diff(saved) / np.diff(grid), 0)
    for row, point in enumerate(np.column_stack([grid, saved, slopes]).tolist(), 4):
        put(sheet, row, point, ["0.000000"] * 3)
    return SheetRows(sheet.title, 4, len(grid))


def workbook_bytes(study: Study, title: str) -> bytes:
    """Return the contents of tariff.xlsx."""
    money = "#,##0." + "0" * max(decimals_for(mean_rate(study)), 2)
    book = Workbook()
    calculator = book.worksheets[0]
    calculator.title = "Calculator"
    what = "Pure premium" if study.tariff.target == "pure-premium" else "Claim frequency"
    put(calculator, 1, [f"{what}: {title}" if title else what])
    calculator["A1"].font = Font("Calibri", 14, bold=True)
    rates = _write_rates(book.create_sheet("Rates"), study, money)
    classes = _write_classes(book.create_sheet("Classes"), study.tariff)
    savings = None
    if study.excesses is not None and (shape := study.diagnostics.claim_shape) is not None:
        sheet = book.create_sheet("Excesses")
        headings = ["Excess", "Fifth by rate", "Lowest rate", "Highest rate", "Mean rate"]
        head(sheet, 1, [*headings, "Discount", "Share of rate"], [14, 14])
        for row, values in enumerate(study.excesses.to_numpy().tolist(), 2):
            put(sheet, row, values, ["", "", money, money, money, money, "0.0%"])
            sheet.cell(row, 1).alignment = LEFT
        savings = _write_savings(book.create_sheet("Savings"), shape)
    write_calculator(calculator, study, Places(rates, classes, savings), money)
    if study.notes:
        sheet = book.create_sheet("Notes")
        head(sheet, 1, ["Read before use"], [120])
        for row, note in enumerate(study.notes, 2):
            put(sheet, row, [note])
            sheet.cell(row, 1).alignment = Alignment(wrap_text=True, vertical="top")
            sheet.row_dimensions[row].height = 15 * math.ceil(len(note) / 100) + 6
    book.properties.creator = "Tariffbook"
    book.calculation.fullCalcOnLoad = True
    contents = io.BytesIO()
    book.save(contents)
    return contents.getvalue()
