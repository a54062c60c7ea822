import pytest

from tariffbook.experience.periods import time_order

IN_ORDER = """
9 | 10 | 2023.5 | 2024
98 | 99 | 00 | 01
FY9 | FY10
FY99 | FY00
2022/23 | 2023/24
22/23 | 23/24 | 24/25
Q4 2023 | Q1 2024 | Q2 2024
Q4 23 | Q1 24
Q4'23 | Q1'24
Q423 | Q124
Q42023 | Q12024
3Q23 | 4Q23 | 1Q24
4Q03 | 1Q04
4Q99 | 1Q00
23Q4 | 24Q1
2023Q4 | 2024Q1
Q4 FY23 | Q1 FY24
FY23 Q4 | FY24 Q1
Q4 2022/23 | Q1 2023/24
4th quarter 2023 | 1st quarter 2024
4. Quartal 23 | 1. Quartal 24
4T23 | 1T24
2H23 | 1H24
IV/2023 | I/2024 | II/2024
2023-W52 | 2024-W01
KW 52/23 | KW 1/24
2023M9 | 2023M10 | 2024M1
12/2023 | 01/2024
12.2023 | 1.2024
10/23 | 11/23 | 12/23 | 01/24 | 02/24
11-23 | 12-23 | 1-24
23-11 | 23-12 | 24-01
10/11 | 11/11 | 12/11 | 01/12
2023.09 | 2023.10 | 2024.01
2023.9 | 2023.10 | 2024.1
45291 | 45322
12M23 | 1M24
mar. 2 janv. 2024 | lun. 5 févr. 2024
202312 | 202401
112023 | 122023 | 12024
20231231 | 20240131
31122023 | 1012024
2023-12-31 | 2024-01-30 | 2024-02-01
31/12/2023 | 30/01/2024 | 01/02/2024
12/31/2023 | 01/30/2024 | 02/01/2024
01/07/2023 | 01/10/2023 | 01/01/2024
31.12.23 | 01.01.24
31-12-23 | 31-01-24
30-11-23 | 31-12-23 | 31-01-24 | 29-02-24
23-12-31 | 24-01-31
Dec-23 | Jan-24 | Apr-24
DEC23 | JAN24
31DEC2023 | 31JAN2024
31-Dec-23 | 31-Jan-24
31 Dec 2023 | 30 Jan 2024 | 1 Apr 2024
Dec 31, 2023 | Jan 1, 2024
2023 December | 2024 March | 2024 April
Oct-Dec 2023 | Jan-Mar 2024
Mai 2023 | Okt 2023 | Dez 2023 | Mär 2024
juin 2023 | juil. 2023 | août 2023 | déc. 2023 | févr. 2024
ene-24 | abr-24 | ago-24 | dic-24
gen 24 | mag 24 | giu 24 | lug 24 | ott 24
mrt 2024 | mei 2024 | okt 2024
maaliskuu 2024 | kesäkuu 2024 | marraskuu 2024
luty 2024 | październik 2024 | grudzień 2024
май 2024 | июнь 2024 | август 2024
2023年12月 | 2024年1月
"""


@pytest.mark.parametrize("line", IN_ORDER.strip().splitlines())
def test_periods_sort_by_time(line):
    labels = line.split(" | ")
    order = time_order(labels[::-1])
    assert (list(order.labels), order.doubt) == (labels, None)


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["01/02/2024", "02/01/2024", "03/05/2024"], "may run"),
        (["1123", "1223", "124"], "may run"),
        (["Nov", "Dec", "Jan"], "turn of one"),
        (["Q4", "Q1"], "turn of one"),
        (["spring 2023", "autumn 2023"], "which of"),
        (["Jul FY24", "Jan FY24"], "financial year"),
        (["Dec", "Jan 2024"], "some name a year"),
        (["31/12/2023", "12/31/2024", "30/01/2024"], "cannot be read"),
        (["old", "new"], "none of them"),
    ],
)
def test_no_order_is_guessed(labels, words):
    order = time_order(labels)
    assert order.labels == ()
    assert words in order.doubt


def test_an_order_that_rests_on_an_assumption_says_so():
    assert time_order(["April", "January"]).labels == ("January", "April")
    assert "one calendar year" in time_order(["April", "January"]).doubt
    assert time_order(["2024", "prior", "2023"]).labels == ("2023", "2024")
    assert "'prior'" in time_order(["2024", "prior", "2023"]).doubt
