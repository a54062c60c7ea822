import numpy as np
import pandas as pd
import pytest

from tariffbook import Experience
from tariffbook.experience.checks import rows_are_cells, sums_of_rows

RNG = np.random.default_rng(0)
YEARS = np.minimum(RNG.uniform(0.1, 2.5, 2_000), 1)


@pytest.mark.parametrize(
    ("exposure", "frequency", "cells"),
    [
        pytest.param(YEARS, 0.1, False, id="motor"),
        pytest.param(YEARS, 8, False, id="health"),
        pytest.param(np.ones(2_000), 8, False, id="health, whole years"),
        pytest.param(np.ceil(12 * YEARS), 8 / 12, False, id="health, in months"),
        pytest.param(np.ceil(365 * YEARS), 8 / 365, False, id="health, in days"),
        pytest.param(RNG.lognormal(3, 2, 2_000), 0.1, True, id="uneven cells"),
        pytest.param(np.full(500, 200.0), 0.1, True, id="even cells"),
        pytest.param(YEARS[:40], 100, True, id="few cells, in thousands of years"),
    ],
)
def test_the_study_and_the_selection_agree_on_what_the_rows_are(exposure, frequency, cells):
    claims = np.random.default_rng(1).poisson(frequency * exposure) * 1.0
    frame = pd.DataFrame({"zone": np.arange(len(claims)) % 7, "w": exposure, "n": claims})
    experience = Experience.from_frame(frame, ["zone"], exposure="w", claims="n")
    assert rows_are_cells(experience.sums) == cells
    assert rows_are_cells(sums_of_rows({"exposure": exposure, "claims": claims})) == cells
