"""The workbook's first sheet, which rates one policy by formulas that read the other sheets."""

from collections.abc import Mapping
from dataclasses import dataclass

from openpyxl.styles import Alignment, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from tariffbook.experience.levels import MISSING
from tariffbook.report.sheets import (
    BOLD,
    LEFT,
    RATIO,
    TEXT,
    Formula,
    SheetRows,
    head,
    put,
    width_for,
)
from tariffbook.report.values import values_of
from tariffbook.study import Study
from tariffbook.tariff import Tariff

FIRST_INPUT = 6
_INPUT = PatternFill("solid", fgColor="FFF4CC")
_CHECK = '"Check the values"'
# The columns of the sheets Rates and Classes.
_RELATIVITY, _FREQUENCY = 3, 4
_VALUE, _CLASS, _CLASS_NUMBER = 2, 3, 4


@dataclass(frozen=True)
class Places:
    """Where each term stands in Rates, each column in Classes, and the curve in Savings."""

    rates: Mapping[str, SheetRows]
    classes: Mapping[str, SheetRows]
    savings: SheetRows | None


def _line_of(tariff: Tariff, column: str, cell: str, values: SheetRows) -> Formula:
    """Find the value in `cell` among a column's lines in Classes, or 0 if it is not there."""
    cuts, listed = tariff.codings[column].cuts, values.column(_VALUE)
    if not cuts:
        # MATCH and VLOOKUP ignore letter case and read * and ? as wildcards. EXACT does neither.
        typed = f'IF({cell}="","{MISSING}",{cell}&"")'
        return Formula(f"=SUMPRODUCT(EXACT({listed},{typed})*(ROW({listed})-{values.first - 1}))")
    ends = SheetRows(values.sheet, values.first + 1, len(cuts)).column(_VALUE)
    if_blank = values.count if values.count > len(cuts) + 1 else 0
    banded = f"1+SUMPRODUCT(--({ends}<={cell}))"
    return Formula(f'=IF({cell}="",{if_blank},IF(ISNUMBER({cell}),{banded},0))')


def _example(tariff: Tariff, column: str) -> str | float | None:
    """Return a value of the base class, for the calculator to open with."""
    base, coding = tariff.levels[column].index(tariff.base_levels[column]), tariff.codings[column]
    start = next(value.start for value in values_of(tariff, column) if value.level == base)
    if start is None:
        return (
            coding.span[0]
            if coding.span and coding.span[0] < coding.cuts[0]
            else coding.cuts[0] - 1
        )
    return None if start == MISSING else start


def _ask(sheet: Worksheet, row: int) -> None:
    sheet.cell(row, 2).fill, sheet.cell(row, 2).alignment = _INPUT, LEFT


def _answer(sheet: Worksheet, row: int, name: str, formula: str, shown: str, bold: bool) -> None:
    put(sheet, row, [name, Formula(formula)], ["", shown])
    sheet.cell(row, 2).alignment = LEFT
    if bold:
        sheet.cell(row, 1).font = sheet.cell(row, 2).font = BOLD


def _write_excess(sheet: Worksheet, study: Study, curve: SheetRows, row: int, money: str) -> None:
    """Price the excess typed in this row. The rate and the frequency stand in the two above."""
    rate, frequency, excess = (f"B{row + step}" for step in (-2, -1, 0))
    put(sheet, row, ["Excess", study.specification.excesses[0]])
    _ask(sheet, row)
    share = f"{excess}*{frequency}/{rate}"
    point, saved, slope = (
        f"INDEX({curve.column(at)},MATCH({share},{curve.column(1)},1))" for at in (1, 2, 3)
    )
    is_valid = f'AND(ISNUMBER({rate}),OR({excess}="",ISNUMBER({excess})),N({excess})>=0)'
    discount = f"=IF({is_valid},{rate}*({saved}+({share}-{point})*{slope}),{_CHECK})"
    _answer(sheet, row + 1, "Discount for the excess", discount, money, bold=False)
    net = f"=IF(ISNUMBER(B{row + 1}),{rate}-B{row + 1},{_CHECK})"
    _answer(sheet, row + 2, "Rate with the excess", net, money, bold=True)
    if notes := [f.text for f in study.findings if f.kind == "excess-discounts"]:
        put(sheet, row, [None, None, " ".join(notes)])
        sheet.cell(row, 3).alignment = Alignment(wrap_text=True, vertical="top", indent=1)
        sheet.merge_cells(f"C{row}:G{row + 3}")


def write_calculator(sheet: Worksheet, study: Study, places: Places, money: str) -> None:
    """Write the policy's values, then its rate, and then the surcharges that went into it."""
    tariff, has_amounts = study.tariff, study.tariff.target == "pure-premium"
    parts = [_RELATIVITY, _FREQUENCY] if has_amounts else [_RELATIVITY]
    headings = ["Relativity", "Frequency"][: len(parts)]
    widths, formats = [max(width_for(tariff.factors), 30), 22, 28], ["", "", "", RATIO, RATIO]
    put(sheet, 2, ["Type a policy's values in the yellow cells, as the policy file has them."])
    head(
        sheet,
        4,
        ["Variable", "Value", "Class", *headings, "Values fitted", "Line in Classes"],
        widths,
    )
    base = [Formula(f"=Rates!${'ABCD'[part - 1]}$4") for part in parts]
    put(sheet, FIRST_INPUT - 1, ["Base rate", None, None, *base], ["", "", "", money, "0.00000"])
    lines = {c: f"{'FG'[has_amounts]}{row}" for row, c in enumerate(tariff.factors, FIRST_INPUT)}
    tables = {term.name for term in tariff.terms if not term.is_surcharge}
    for row, column in enumerate(tariff.factors, FIRST_INPUT):
        values, line, coding = places.classes[column], lines[column], tariff.codings[column]
        number = f"INDEX({values.column(_CLASS_NUMBER)},{line})"
        found = [
            f"INDEX({places.rates[column].column(part)},{number})" if column in tables else "1"
            for part in parts
        ]
        cells = [
            column,
            _example(tariff, column),
            Formula(f'=IF({line}=0,"Not in the tariff",INDEX({values.column(_CLASS)},{line}))'),
            *(Formula(f'=IF({line}=0,"",{multiplier})') for multiplier in found),
            coding.span and "{:.10g} to {:.10g}".format(*coding.span),
            _line_of(tariff, column, f"B{row}", values),
        ]
        put(sheet, row, cells, formats[: 3 + len(parts)])
        sheet.cell(row, len(cells) - 1).alignment = Alignment(horizontal="right")
        _ask(sheet, row)
        if not coding.cuts:
            sheet.cell(row, 2).number_format = TEXT  # even if it opens blank: 01 is not 1
            choices = DataValidation(type="list", formula1=values.column(_VALUE), allow_blank=True)
            choices.add(f"B{row}")
            sheet.add_data_validation(choices)

    result = FIRST_INPUT + len(tariff.factors) + 1
    last = result + len(parts) + (4 if places.savings else 1)
    if tariff.surcharges:
        put(sheet, last, ["Surcharges and discounts: a number shows where one applies"])
        sheet.cell(last, 1).font = BOLD
    for at, term in enumerate(tariff.surcharges, 1):
        flags = {lines[c]: places.classes[c].column(_CLASS_NUMBER + at) for c in term.columns}
        met = "*".join(f"IF({line}=0,0,INDEX({of},{line}))" for line, of in flags.items())
        found = [f'=IF({met}=1,INDEX({places.rates[term.name].column(p)},1),"")' for p in parts]
        put(sheet, last + at, [f"{at}. {term.name}", None, None, *map(Formula, found)], formats)
    known = f"AND({','.join(f'{line}>0' for line in lines.values()) or 'TRUE'})"
    names = ("Rate for a unit of exposure", "Claim frequency")
    for step in range(len(parts)):
        letter = "DE"[step]
        product = f"PRODUCT({letter}{FIRST_INPUT - 1}:{letter}{last + len(tariff.surcharges)})"
        shown = "0.00000" if step else money
        _answer(
            sheet, result + step, names[step], f"=IF({known},{product},{_CHECK})", shown, not step
        )
    if places.savings:
        _write_excess(sheet, study, places.savings, result + 2, money)
    sheet.sheet_view.showGridLines = False
