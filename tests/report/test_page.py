import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from tariffbook.report.page import report_page
from tariffbook.study import Choice


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.ids, self.text = set(), [], set(), ""
        self.feed(re.sub(r"</t[hd]>", " ", html))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self.ids |= {f"#{value}" for name, value in attributes if name == "id"}

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(study):
    return Page(report_page(study, "<u>=Motor"))


def test_the_page_is_self_contained_and_text_stays_text(page):
    assert {a for a in page.addresses if not a.startswith("data:")} <= page.ids
    assert not page.tags & {"script", "i", "u"}
    for words in ("<i>=make</i>", "<script>alert(1)</script>", "<b>note", "<u>=Motor", "<b>sales"):
        assert words in page.text
    assert not re.search(r"\b(nan|inf)\b", page.text)
    images = [base64.b64decode(a.split(",")[1]) for a in page.addresses if "svg" in a[:20]]
    drawn = "".join(text for image in images for text in ElementTree.fromstring(image).itertext())
    assert "$x^$" in drawn
    assert "<script>" in drawn


def test_the_page_opens_with_what_to_check(page):
    first = page.text.split("Before you sign")[2].split("How it did")[0]
    assert "honest only if the specification was not tuned" in first
    assert re.search("reversals?, in age", first)
    assert "The claims go against the constraint on postcode" in first
    # The constraint leaves the Hills' low frequency unpriced, and a surcharge there shows it.
    assert re.search("departs clearly from the claims of 1 class: .* postcode is Hills has", first)


def test_a_surcharge_is_put_in_words_with_its_exposure_and_claims(page, policies):
    met = policies[(policies["age"] < 27) & (policies["fuel"] != "petrol")]
    line = page.text.split("age is under 27 and fuel is diesel or gas ")[1].split()
    lower, upper = map(float, line[1].split("–"))
    assert lower < 2 < upper
    assert line[5:7] == [f"{len(met):,}", f"{met['n'].sum():,}"]


def test_zones_list_their_postcodes(study, policies, study_of):
    free = replace(study.specification.tables[2], monotone=None)
    spec = replace(study.specification, tables=(free,), surcharges=(), excesses=())
    assert (
        "Hills: 2000 to <3000, 4000+." in Page(report_page(study_of(policies, spec=spec), "")).text
    )


def test_the_warning_on_an_excess_stands_beside_the_discounts(page):
    section = page.text.split("Discounts for an excess")[1].split("How firm the rates")[0]
    assert "An excess of 5 lies at or under the smallest claim" in section


def test_a_proposed_study_of_two_files_against_an_earlier_tariff(policies, study_of):
    rows = policies[["age", "power", "years"]].assign(policy=np.arange(len(policies)))
    keys = np.append(np.repeat(rows["policy"], policies["n"]), [-1, -1, -2])
    options = {"exposure": "years", "key": "policy", "numeric": ["age", "power"]}
    options["claims_frame"] = pd.DataFrame({"policy": keys})
    first = study_of(rows, **options)
    earlier = replace(first.tariff, base_rate=first.tariff.base_rate / 1.2)
    text = Page(report_page(study_of(rows, **options, against=earlier), "")).text
    assert "the total moves by +20.0%, and 100% of the exposure by over 10%" in text
    assert "Orphans: no such policy 2 3 –" in text
    assert "power Too little evidence" in text
    assert "--monotone age=up" in text
    assert "was not tuned" not in text


@pytest.mark.parametrize(("error", "words"), [(2, "more than chance"), (9, "which chance could")])
def test_a_challenger_that_wins_is_named(flat_study, error, words):
    scores = {"detail": "", "gain": [5, 15], "behind": [10, 0], "error": [error, 0]}
    study = replace(flat_study)
    vars(study)["choices"] = {"tariff": Choice("Ours", pd.DataFrame(scores, ["Ours", "Theirs"]))}
    text = Page(report_page(study, "")).text
    assert f"“Theirs” beats the study by 10.0 ± {2 * error}.0" in text
    assert words in text
    assert ("A challenger clearly beats the study" in text) == (error == 2)
    assert "The tariff is one flat rate" in text


def test_large_claims_are_found_where_they_were_put(study_of):
    rng = np.random.default_rng(2)
    claims, use = rng.poisson(0.3, 6_000), rng.choice(["own", "taxi", "van"], 6_000)
    is_large = (claims == 1) & (use == "taxi") & (rng.random(6_000) < 0.05)
    rows = pd.DataFrame({"use": use, "t": 1, "n": claims, "paid": claims * 90 + 9_000 * is_large})
    study = study_of(rows, exposure="t", claims="n", amount="paid", cap=100, keep=["use"])
    found = study.diagnostics.heavy_tails
    assert found[["level", "large_claims"]].to_numpy().tolist() == [["taxi", is_large.sum()]]
    share = 8_990 * is_large.sum() / rows["paid"].sum()
    assert study.diagnostics.large_claims == pytest.approx((is_large.sum(), share))


def test_a_surcharge_on_one_accident_prone_policy_is_marked(study, policies, study_of):
    assert study.diagnostics.clustered == ()
    rows = policies.copy()
    rows.loc[((rows["age"] < 27) & (rows["fuel"] == "gas")).idxmax(), "n"] = 80
    skewed = study_of(rows, spec=study.specification)
    assert skewed.diagnostics.clustered == ("age <27 and fuel is diesel/gas",)
    assert "1 surcharge rests on a few policies" in Page(report_page(skewed, "")).text
