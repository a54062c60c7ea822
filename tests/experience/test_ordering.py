import warnings

import numpy as np
import pandas as pd
import pytest

from tariffbook import DataWarning, Experience, InputError
from tariffbook.experience.ordering import given_order, in_order, read_order

# Each line is one factor's levels, in the order that a person would give them.
CERTAIN = """
under 25|25 to 34|35 to 49|50 to 64|65 and over
(-inf, 25.0]|(25.0, 35.0]|(35.0, 100.0]|(100.0, inf]
[-Inf,-10)|[-10,-2.5)|[-2.5,0)|[0,100)|[100,1e+03)|[1e+03, Inf]
(0,100]|(100,200]|(200,1e+03]
(-0.001, 0.5]|(0.5, 2.0]|(2.0, 10.0]
]0;1,5]|]1,5;2]|]2;10]
(500, 1,000]|(1,000, 2,000]|(2,000, 10,000]
<=500|501-1,000|1,001-2,000|>2,000
bis 500|501-1.000|1.001-2.000|über 2.000
moins de 5 000 €|5 000 à 9 999 €|10 000 € et plus
<1'000|1'000–9'999|≥10'000
<50,000|50,000-1,00,000|1,00,001-10,00,000
0,5-1,2|1,25-1,5|1,5-2|2-10
750|1,500|2,000|10,000
500|1.000|2.500
0.125|1.125|2|10
1.0|1.25|1.5|10.0
1e-05|0.001|1
-10--5|-5-0|0-5|5+
below -10|-10 to -5|−5 to 0|0 to 5|above 5
-25|26-35|36-45|46-
..25|26..35|36..
6 months|1 year|2 years|5 years
0|7 days|2 weeks|1 month|18 months|2 years
<6m|6m-1y|1-2y|2y+
<6|6-12m|13-24m
0-6 months|6-12 months|1-2 years|more than 2 years
6 Monate|1 Jahr|2 Jahre
3 mois|1 an|2 ans
500|1k|2.5k|10k|1m|1.5M|2bn
<£500|£500-£1k|£1k-£5k|£5k-£1m|£1m+
0-500|500-1k|1-5k|5-10k|10k+
<1k|1k-2k|2k-3k|>3k
500,000|750,000|1m|2m
500 km|5k km|20k km
500 kg|750 kg|1.5 t|3 t
900cc|1.2l|2l
<1l|1-1.5l|1.5-2l|>2l
alle 25|25-34|35-64|yli 64
do 25 lat|26-35 lat|36-60 lat|powyżej 60 lat
до 25|25-34|35-64|65 и старше
25歳未満|25〜34歳|35〜64歳|65歳以上
25 oder jünger|26-35 Jahre|36-64 Jahre|65 und älter
jonger dan 25|25 t/m 34|35 t/m 64|65 en ouder
no more than 25|26-35|not less than 36
U25|25-34|35-64|O65
lt25|25to34|ge35
age_18_24|age_25_34|age_100_plus
under 1|1|2|3|over 3
0|1|2|3 or more
0|1|2|3 oder mehr
0|<5|5-10|>10
<25|<35|<100|100+
up to 1,000|up to 5,000|up to 20,000|over 20,000
under 25|over 25
25 and under|26 and up
x<25|25<=x<35|35<=x
18-25|25-30|30-100
18-25 young|26-60 adult|61-99 senior
before 1990|1990-94|1995-04|2005 or later
1 door|2 doors|5 doors
0%|5%|12.5%|100%
1 low|2 medium|3 high
1st|2nd|3rd|4th|5th
1: 65+|2: 25-64|3: under 25
01 - small|02 - big|03 - huge
A: 65+|B: 25-64|C: <25
A|B|C
Band 1 (<25)|Band 2 (25-34)|Band 3 (35+)
1) up to 6 months|2) 1 year|3) 2 years
25-|26-35|36+
de 0 a 24 años|de 25 a 64 años|65 años o más
A1|A2|A10|B1
1|1a|1b|2
Zone 1|Zone 2|Zone 10
B-1|B-2|B-10
I|II|IV|V|IX|X|XIV
False|True
3Q23|4Q23|1Q24
H2 22|H1 23|H2 23
FY98|FY99|FY00
Nov 2023|déc. 2023|Jan 2024
2023-11|2023-12|2024-01
11/23|12/23|01/24
11-23|12-23|01-24
31/12/2023|15/01/2024|01/02/2024
112023|122023|12024
12000|15000|20000|102000
1-3|4-6|7-12
00-04|05-09|10-14
<1000|1000-1999|2000+
"""
GUESSED = """
high|low|mid
L|M|S|XL
18-24|25-64|65+|unknown
under 25|25-64|65+|n/a
January|February|April
bis 25|bis 35|bis 100|über 100
100|200|500 und mehr
10 low|20 medium|50 high
00:00-06:00|06:00-22:00|22:00-00:00
15/30|25/50|100/300
diesel 1|diesel 2|petrol 1|petrol 2
1|2|3+|99
"""
UNCLEAR = """
18-30|25-40|41-60
<25|18-30|31+
18-20|21-24|under 25
25+|30-40|50-60
1-5|2-6|3-7
age 1-5|age 2-6|age 3-7
100 hp|150 hp|90 kW
1 hp|2 kW|3 PS
500 kg|2 years|3 km
500 lb|2 stone|9 stone
6 miesięcy|9 miesięcy|1 rok
3 hónap|6 hónap|2 év
1-3 hónap|4-6 hónap|1 év
100|200|2 tūkst
$100|€200|$300
6 months|2 years|5
1 year|12 months|2 years
1,125|2|3
ab 25|bis 25
01/02/2024|02/01/2024|03/05/2024
Nov|Dec|Jan
"""


def lines(text):
    return [tuple(line.split("|")) for line in text.strip().splitlines()]


def cells_of(levels):
    frame = pd.DataFrame({"size": levels, "n": range(len(levels))})
    return Experience.from_frame(frame, ["size"], claims="n")


@pytest.mark.parametrize("levels", lines(CERTAIN), ids="|".join)
def test_labels_that_show_their_order_are_read_without_doubt(levels):
    order = read_order([*reversed(levels), "(missing)"])
    assert (order.levels, order.doubt) == (levels, None)


@pytest.mark.parametrize("levels", lines(GUESSED), ids="|".join)
def test_a_guess_is_made_and_owned_up_to(levels):
    order = read_order(levels[::-1])
    assert (order.levels, order.is_unclear) == (levels, False)
    assert order.doubt


@pytest.mark.parametrize("levels", lines(UNCLEAR), ids="|".join)
def test_an_order_that_would_probably_be_wrong_is_unclear(levels):
    assert read_order(levels).is_unclear


@pytest.mark.parametrize("right", [True, False])
def test_whatever_pandas_cuts_is_read_in_its_order(right):
    rng = np.random.default_rng(0)
    for scale in 10.0 ** np.arange(-6, 18):
        edges = [-np.inf, *np.sort(rng.normal(0, scale, 6)), np.inf]
        levels = tuple(map(str, pd.cut([0], edges, right=right).categories))
        assert read_order(levels).levels == levels


def test_cells_keep_their_sums_in_the_new_order():
    levels = ["6 months", "1 year", "2 years"]
    ordered = in_order(cells_of(levels), "size").to_frame()
    assert (ordered["size"].tolist(), ordered["claims"].tolist()) == (levels, [0, 1, 2])


def test_merged_levels_follow_their_members():
    cells = cells_of(["under 25", "25-34", "35-64", "65+"])
    merged = cells.merge("size", {"under 25": "young", "25-34": "young"})
    assert in_order(merged, "size").levels["size"] == ("young", "35-64", "65+")


def test_an_unclear_order_is_refused_until_it_is_given():
    levels = ["18-30", "25-40", "41-60"]
    with pytest.raises(InputError, match=r"'18-30' and '25-40' overlap.*--order 'size=18-30,"):
        in_order(cells_of(levels), "size")
    with warnings.catch_warnings(action="error", category=DataWarning):
        own = cells_of(pd.Categorical(levels, levels, ordered=True))
        assert in_order(own, "size").levels["size"] == tuple(levels)
        assert in_order(cells_of(levels), "size", levels[::-1]).levels["size"][0] == "41-60"


def test_a_given_order_may_be_split_at_the_commas_of_its_labels():
    levels = ("<=500", "501-1,000", "(1,000, 2,000]")
    pieces = ["<=500", "501-1", "000", "(1", "000", "2", "000]", "absent"]
    assert given_order("size", sorted(levels), pieces) == levels


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["low", "hihg"], "leaves out 'high'. It names 'hihg'.*Did you mean 'high'"),
        (["low", "high", "low"], "names 'low' twice"),
        ("low,high", "as a list"),
    ],
)
def test_a_given_order_has_each_level_once(given, message):
    with pytest.raises(InputError, match=message):
        given_order("size", ["high", "low"], given)


def test_two_levels_are_neighbours_in_any_order():
    with warnings.catch_warnings(action="error", category=DataWarning):
        assert in_order(cells_of(["25+", "under 25"]), "size").levels["size"] == ("under 25", "25+")
        assert len(in_order(cells_of(["18-30", "25-40"]), "size")) == 2
