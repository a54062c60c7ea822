import pandas as pd
import pytest

from tariffbook import Experience, InputError
from tariffbook.tariff.fit import poisson_rates


def cells_of(*rows):
    frame = pd.DataFrame([(*levels, w, n) for levels, w, n in rows], columns=list("abwn"))
    return Experience.from_frame(frame, ["a", "b"], exposure="w", claims="n").observed()


def test_equal_weights_give_the_product_of_the_margins():
    cells = cells_of(("px", 1, 1), ("py", 1, 3), ("qx", 1, 4), ("qy", 1, 2), ("rx", 1, 0))
    assert poisson_rates(cells) == pytest.approx([2, 2, 3, 3, 0])


def test_a_cell_whose_rate_vanishes_leaves_the_others_fitted():
    assert poisson_rates(cells_of(("px", 1, 2), ("py", 1, 0), ("qy", 2, 6))) == pytest.approx(
        [2, 0, 3]
    )


def test_a_fit_that_stops_short_says_so():
    cells = cells_of(("px", 9, 1), ("py", 1, 3), ("qx", 1, 4), ("qy", 7, 90))
    with pytest.raises(InputError, match="not converged"):
        poisson_rates(cells, max_iterations=1)
