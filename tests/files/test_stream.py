"""The stream must give what the ordinary reader gives, or hand the file over to it."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tariffbook import read_experience
from tariffbook.files import plain_text, reader, stream

HEADER = "Policy,Zone,Age,Years,Claims,Paid\n"
ZONES = ["01", "1", "NA", " 01", ""]
LINES = [
    f"p{n},{ZONES[n % 5]},{20 + n},{n % 7 / 4},{n % 3},{(n % 4 - 1) * 10.5}\n" for n in range(40)
]
PLAIN = HEADER + "".join(LINES)
JOB = {"exposure": "years", "claims": "Claims", "amount": "Paid", "bands": {"Age": [25, 40]}}


def among(line):
    """The portfolio with one more line, which the stream's first look does not reach."""
    return HEADER + "".join([*LINES[:30], line + "\n", *LINES[30:]])


STREAMED = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": "\ufeffMotor\r\n\r\n" + PLAIN.replace("\n", "\r\n") + "\r\n",
    "continental": PLAIN.replace(",", ";").replace(".", ",").strip(),
    "quotes": among('p,"Zürich, ""old""",30,"1.5",0,'),
    "underscores": PLAIN.replace("NA", "18_25"),
    "a level called All": PLAIN.replace("NA", "All"),
    "mostly blank levels": PLAIN.replace(",01,", ",,").replace(",NA,", ",,"),
    "R and SAS blanks": among("p,A,NA,1,0,.\np,A,.,1,0,NA"),
    "a code for unknown": among("p,A,999,1,0,0"),
    "negative": among("p,A,30,-1,0,0"),
    "blanks": "Motor\n" + among("p,A,30,1,1,\np,A,30,1,2,"),
}
HANDED_OVER = {
    "money": among("p,A,30,1,1,$5"),
    "underscore": among("p,A,30,1_0,1,5"),
    "underscore among others": among("p,A,30,1_0,1,5").replace("NA", "18_25"),
    "signs": among("p,A,30,1,1,+-5"),
    "nan": among("p,A,nan,1,1,5"),
    "infinite": among("p,A,30,inf,1,5"),
    "thousands": among("p,A,30,1,1,0").replace(",", ";").replace(".", ",") + "p;A;30;1;1;1.234\n",
    "ambiguous": "Zone;Age;Years;Claims;Paid\n" + "A;30;1;1;5\n" * 30 + "A;30;1;1;1.234\n",
    "long row": among("p,A,30,1,1,5,"),
    "short row": among("p,A,30,1,1"),
    "blank row": among(",,,,,"),
    "blank line": among("") + "p,A,30,-1,0,0\n",
    "space before a quote": among('p,  "A",30,1,1,5'),
    "space after a quote": among('p,"A" ,30,1,1,5'),
    "runaway quote": among('p,"A,30,1,1,5\np,B",30,1,1,5'),
    "code page": among("Zoë,Zürich,30,1,1,5").encode("cp1252"),
    "repeated header": among(HEADER.strip()),
    "total": PLAIN + "Total,,,28.75,39,210\n",
    "unlabelled total": PLAIN + ",,,28.75,39,210\n",
    "total in the middle": among("p,Total,,28.75,39,210"),
    "subtotals": among("p,Total,,14,20,100\np,Total,,14.75,19,110"),
    "unlabelled subtotals": HEADER + "p,A,30,1,1,5\n" * 6 + "p,,,3,3,15\n" * 2,
    "footnote": PLAIN + "Source: us,,,,,\n",
}


@pytest.fixture
def both_ways(monkeypatch, outcome):
    """Check that the two readers agree on a file, and return whether the stream answered."""
    monkeypatch.setattr(reader, "STREAM_FROM", 0)
    monkeypatch.setattr(stream, "_SAMPLE", 10)
    monkeypatch.setattr(stream, "_BATCH", 150)
    monkeypatch.setattr(plain_text, "_BLOCK", 256)

    def compare(path):
        opened, open_grid = [], reader.opened_grid
        monkeypatch.setattr(reader, "opened_grid", lambda *a: opened.append(a) or open_grid(*a))
        fast, fast_notes = outcome(read_experience, path, ["Zone", "Age"], **JOB)
        streamed = not opened
        monkeypatch.setattr(reader, "stream_experience", lambda *_: None)
        slow, slow_notes = outcome(read_experience, path, ["Zone", "Age"], **JOB)
        assert fast_notes == slow_notes
        if isinstance(slow, str):
            assert fast == slow
        else:
            assert (fast.levels, fast.notes, set(fast.sums)) == (
                slow.levels,
                slow.notes,
                set(slow.sums),
            )
            assert fast.codings["Age"].span == slow.codings["Age"].span
            pd.testing.assert_frame_equal(fast.to_frame(), slow.to_frame(), rtol=1e-12)
            for name, sums in slow.sums.items():
                np.testing.assert_allclose(fast.sums[name], sums, rtol=1e-12)
        return streamed

    return compare


@pytest.mark.parametrize("case", STREAMED)
def test_a_plain_file_is_summed_or_refused_by_the_stream_alone(file, both_ways, case):
    assert both_ways(file(STREAMED[case], "motor [1]'s.csv"))


@pytest.mark.parametrize("case", HANDED_OVER)
def test_an_odd_file_is_handed_over(file, both_ways, case):
    assert not both_ways(file(HANDED_OVER[case]))


@pytest.mark.parametrize(
    ("line", "streams"),
    [
        ("p,A,30,1,0,", True),
        ("p,A,30,,1,5", True),
        ("p,A,30,1,-1,5", True),
        ("p,A,30,,1,inf", True),
        ("p,A,30,1,1,text", False),
        ("p,Total,,28.75,39,210", False),
    ],
)
def test_parquet_is_streamed_alike(file, both_ways, line, streams):
    path = file(among(line))
    pd.read_csv(path, dtype={"Zone": str}).to_parquet(path)
    assert both_ways(path) == streams


def test_a_policy_number_is_refused_without_reading_on(file, both_ways, monkeypatch):
    monkeypatch.setattr(plain_text, "_BLOCK", 100_000)
    lines = (f"p,z{n},30,0.5,0,0\n" for n in range(16_000))
    assert both_ways(file(HEADER + "".join(lines)))
