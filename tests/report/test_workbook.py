import io
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tariffbook.report.calculator import FIRST_INPUT
from tariffbook.report.workbook import EXCESS_ERROR, saving_curve, workbook_bytes
from tariffbook.study.evaluate.excesses import ClaimShape

MAKE, RATE = "<i>=make</i>", "Rate for a unit of exposure"
CHECK = "Check the values"


def opened(study):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(study, "=Motor")))


def test_no_formula_comes_from_the_user(study):
    cells = [cell for sheet in opened(study) for row in sheet.iter_rows() for cell in row]
    assert {cell.parent.title for cell in cells if cell.data_type == "f"} == {"Calculator"}
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "#N/A")} == {"s"}


def test_the_rates_sheet_prints_the_terms(study):
    rows = list(opened(study)["Rates"].iter_rows(min_row=5, max_col=3, values_only=True))
    assert [row[2] for row in rows] == pytest.approx(study.tariff.to_frame()["relativity"].tolist())
    assert rows[-2][:2] == ("Surcharge 1", "age <27 and fuel is diesel/gas")


@pytest.mark.parametrize(
    "ratios",
    [[0.001, 0.7, 0.7, 2], [0, 0.5, 30], [1, 1], np.random.default_rng(0).lognormal(size=99)],
)
def test_the_grid_of_savings_keeps_to_its_stated_error(ratios):
    excesses = np.append(np.geomspace(1e-4, 100, 5_000), np.trim_zeros(ratios))
    exact = np.minimum.outer(excesses, ratios).mean(axis=1).clip(max=1)
    short = 1 - np.interp(excesses, *saving_curve(ClaimShape(np.array(ratios, float)))) / exact
    assert short.min() > -1e-12
    assert short.max() < EXCESS_ERROR


def test_without_single_claims_the_whole_excess_is_saved():
    assert np.interp([0.3, 4], *saving_curve(ClaimShape(None))).tolist() == [0.3, 1]


@pytest.fixture(scope="module")
def quotes():
    makes = ["=1+1", "ab", "ab", "AB", "a*", "01", "1", "#N/A", None, "東京", "$x^$", "=1+1"]
    return pd.DataFrame(
        {
            MAKE: makes,
            "age": [26.99, 27, 25, 24.99, None, 999, 18, 60, 45, 80, 26, 999],
            "postcode": [2000, 2999, 3000, 1999, 4000, 1100, 900, 4100, 1000, 2500, 3500, 4000],
            "fuel": ["gas", "diesel", "diesel", "petrol"] * 3,
            "power": [100, 150, 120, 99, 40, 100, 99.5, 60, 70, 80, 90, 99],
            "Excess": [300, 5, 0, None, 1e6, 77.7, 250, 500, 1000, 40, 2000, 300],
        },
        dtype=object,
    )


@pytest.fixture(scope="module")
def recalculated(study, flat_study, policies, study_of, quotes, tmp_path_factory):
    """For each study, what LibreOffice makes of the calculator as it opens and of each quote."""
    office = shutil.which("soffice") or shutil.which("libreoffice")
    if office is None:
        pytest.skip("LibreOffice is needed to recalculate the workbook")
    spec, folder = study.specification, tmp_path_factory.mktemp("workbook")
    tables = [
        replace(t, penalties={"frequency": t.penalties["frequency"]}, monotone=None)
        for t in spec.tables
    ]
    roles = {"exposure": "years", "claims": "n"}
    spec = replace(
        spec,
        roles=roles,
        tables=tuple(tables),
        surcharges=spec.surcharges[:1],
        excesses=(),
        cap=None,
    )
    studies = {"cost": study, "frequency": study_of(policies, spec=spec), "flat": flat_study}
    good = quotes.to_dict("records")
    wrong = [{MAKE: "a?"}, {MAKE: "Ab"}, {"age": "old"}, {"fuel": "coal"}, {"postcode": None}]
    typed = [*good, *(good[0] | each for each in [*wrong, {"Excess": -1}, {"Excess": "some"}])]
    for name, fitted in studies.items():
        book = opened(fitted)
        for quote in typed if name != "flat" else ():
            sheet = book.copy_worksheet(book["Calculator"])
            for label, cell in sheet.iter_rows(min_row=FIRST_INPUT, max_col=2):
                if label.value in quote:
                    cell.value = quote[label.value]
                    cell.data_type = "s" if isinstance(cell.value, str) else "n"
        book.save(folder / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True)
    found = {}
    for name, fitted in studies.items():
        book = openpyxl.load_workbook(folder / "done" / f"{name}.xlsx", data_only=True)
        sheets = [sheet for sheet in book if sheet.title.startswith("Calculator")]
        found[name] = fitted, [dict(s.iter_rows(max_col=2, values_only=True)) for s in sheets]
    return found


@pytest.mark.parametrize("name", ["cost", "frequency"])
def test_the_calculator_gives_the_rates_of_the_package(recalculated, quotes, name):
    study, (opening, *sheets) = recalculated[name]
    rates = [sheet[RATE] for sheet in sheets]
    assert rates[: len(quotes)] == pytest.approx(study.tariff.rate(quotes), rel=1e-12)
    assert rates[len(quotes) :][:5] == [CHECK] * 5
    assert opening[RATE] == pytest.approx(study.tariff.rate(pd.DataFrame([opening]))[0])


def test_the_calculator_of_a_flat_rate(recalculated, policies):
    assert recalculated["flat"][1][0][RATE] == pytest.approx(policies["n"].mean())


def test_the_calculator_gives_the_discounts_of_the_package(recalculated, quotes):
    study, (_, *sheets) = recalculated["cost"]
    rates, frequencies = study.tariff.rate(quotes), study.diagnostics.frequency.rate(quotes)
    for sheet, excess, rate, frequency in zip(
        sheets, quotes["Excess"], rates, frequencies, strict=False
    ):
        saved = study.diagnostics.claim_shape.saved(excess or 0, np.array([rate / frequency]))[0]
        discount = sheet["Discount for the excess"]
        assert discount == pytest.approx(frequency * saved, rel=EXCESS_ERROR)
        assert sheet["Rate with the excess"] == pytest.approx(rate - discount, abs=1e-9)
    assert {sheet["Rate with the excess"] for sheet in sheets[len(quotes) :]} == {CHECK}


def test_a_cell_for_a_level_takes_text_even_if_it_opens_blank(policies, study_of):
    frame = policies[["years", "n", "age"]].assign(
        zone=np.where(policies["fuel"] == "gas", "01", None)
    )
    spec = 'format_version = 1\n[columns]\nexposure = "years"\nclaims = "n"\n'
    spec += "[tables.zone]\nfrequency = {}\n[tables.age]\nbands = [30]\nfrequency = {}\n"
    rows = opened(study_of(frame, spec))["Calculator"].iter_rows(min_row=FIRST_INPUT, max_col=2)
    cells = {label.value: cell for label, cell in rows}
    assert (cells["zone"].value, cells["zone"].number_format) == (None, "@")
    assert cells["age"].number_format == "General"
