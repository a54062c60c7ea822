import numpy as np
import pandas as pd
import pytest

from tariffbook import InputError, read_table
from tariffbook.study.options import Options
from tariffbook.study.prepare import prepare
from tariffbook.study.prepare.claims_file import join_claims
from tariffbook.study.prepare.cover import read_cover
from tariffbook.study.rows import Rows

KEY = pd.Series([1, 2, 3, 4], name="id")
CLAIMS = pd.DataFrame({"ID": [3, 1, 3, 9, 3], "paid": [900, 50, 100, 70, -30]})


def cover_of(start, end):
    return read_cover(pd.Series(start, name="from"), pd.Series(end, name="to"))


@pytest.mark.parametrize("key", [KEY, KEY * 1.0, KEY.map("{:05}".format), KEY.astype(str)])
def test_both_files_reconcile(key):
    joined = join_claims(key, CLAIMS, amount="paid", stated=np.array([1.0, 2, 1, 0]))
    assert joined.measures["claims"].tolist() == [1, 0, 2, 0]
    assert joined.measures["amount"].tolist() == [50, 0, 970, 0]
    assert joined.reconciliation.fillna(0).to_numpy().tolist() == [
        [3, 4, 1090],  # the claims file
        [1, 1, 70],  # orphans
        [2, 3, 1020],  # matched
        [3, 4, 0],  # the policy file
        [1, -2, 0],
        [0, 0, 0],
        [1, 1, 0],
    ]
    orphans, counts = joined.findings
    assert (orphans.kind, orphans.of_claims, orphans.claims, orphans.amount) == (
        "orphan-claims",
        True,
        1,
        70,
    )
    assert CLAIMS.loc[orphans.rows, "paid"].tolist() == [70]
    assert (counts.level, list(counts.rows), counts.claims) == ("warning", [1, 2], 3)


def test_each_claim_is_capped_and_follows_its_row():
    joined = join_claims(KEY, CLAIMS, amount="paid")
    rows = Rows(KEY.to_frame(), joined.measures, {}, single_claims=joined.single_claims)
    assert rows.capped(500).tolist() == [50, 0, 600, 0]
    moved = rows.take(np.array([2, 1, 2])).joined(rows.take(rows.claims == 1))
    assert moved.capped(500).tolist() == [600, 0, 600, 50]
    assert sorted(moved.claim_sizes()) == [50, 100, 100, 900, 900]


def test_a_policy_with_several_rows_needs_a_period_or_dates():
    key, years = pd.Series([7, 7], name="id"), pd.Series([2023, 2024], name="year")
    claims = pd.DataFrame({"id": 7, "paid": [1, 20, 300]})
    with pytest.raises(InputError, match=r"several rows \(id '7'\)"):
        join_claims(key, claims, amount="paid")
    dated = claims.assign(
        loss_date=["2023-12-31", "2024-01-01", "2025-01-01"], paid_date="2030-01-01"
    )
    cover = cover_of(["01/01/2023", "01/01/2024"], ["31/12/2023", "31/12/2024"])
    for joined in (
        join_claims(key, claims.assign(Year=[2023, 2024, 2025]), amount="paid", period=years),
        join_claims(key, dated, amount="paid", period=years),
        join_claims(key, dated, amount="paid", cover=cover),
    ):
        assert joined.measures["amount"].tolist() == [1, 20]
        assert joined.reconciliation.loc["Orphans: outside the policy's cover", "amount"] == 300


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        (CLAIMS.assign(ID=99), "No claim matches"),
        (CLAIMS[:0], "No claim matches"),
        (CLAIMS.assign(paid=np.nan), "'paid' is blank"),
        (CLAIMS.drop(columns="ID"), "In the claims file: There is no column 'id'"),
    ],
)
def test_a_bad_claims_file_is_refused(claims, words):
    with pytest.raises(InputError, match=words):
        join_claims(KEY, claims, amount="paid")


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        (["2023-01-01", "2024-03-05"], ["2023-12-31", "2024-03-05"], [365, 1]),
        (["15.01.2023", "15.01.2024"], ["15.01.2024", "15.01.2025"], [365, 366]),
        (["01/02/2023"], ["01/31/2023"], [30]),
        ([20230101], [20230131], [31]),
        (pd.to_datetime(["2023-01-01 00:30+02:00"]), pd.to_datetime(["2023-01-10"]), [10]),
    ],
)
def test_days_of_cover(start, end, days):
    assert cover_of(start, end).exposure * 365.25 == pytest.approx(days)


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("2023-02-01", "2023-01-01", "'to' is before 'from' in row 0"),
        ("2023-02-01", None, "'to' is blank"),
        ("2023-02-30", "2023-05-01", "'from' is not a date"),
        ("2023-02-01", "9999-12-31", "'to' is not a date"),
        ("03/02/2023", "04/05/2023", "which number is the day"),
    ],
)
def test_bad_dates_are_refused(start, end, words):
    with pytest.raises(InputError, match=words):
        cover_of([start], [end])


def test_a_study_needs_neither_a_count_nor_an_exposure_column():
    policies = pd.DataFrame({"id": range(400), "a": "2023-01-01", "b": "2023-12-31", "claims": "x"})
    claims = pd.DataFrame({"id": range(0, 400, 2), "paid": range(200)})
    portfolio = prepare(
        policies, claims, Options(amount="paid", key="id", cover_start="a", cover_end="b")
    )
    assert list(portfolio.rows.frame) == ["claims"]
    sums = portfolio.rows.to_frame().drop(columns="claims").sum().to_dict()
    assert sums == pytest.approx({"exposure": 400 * 365 / 365.25, "claims_": 200, "paid": 19_900})


@pytest.mark.long
def test_the_french_files_join_as_they_are(shared):
    policies, claims = (read_table(shared / f"data/fremtpl2{p}.csv.gz") for p in ("freq", "sev"))
    roles = {"exposure": "Exposure", "claims": "ClaimNb", "amount": "ClaimAmount"}
    portfolio = prepare(policies, claims, Options(**roles, key="IDpol"))
    table = portfolio.reconciliation
    assert table.loc["In the claims file", "amount"] == pytest.approx(60_697_930.68)
    assert table["claims"].iloc[:4].tolist() == [26_639, 195, 26_444, 36_102]
    assert "9,116 have a count but no claim on file" in portfolio.findings[-1].text
