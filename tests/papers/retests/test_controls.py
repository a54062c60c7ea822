"""The record of the controls is what the code gives."""

import pandas as pd

from tariffbook.papers.retests import controls
from tariffbook.papers.retests.outcome import recorded_controls


def test_the_first_run_of_every_control_is_as_recorded(shared, monkeypatch):
    monkeypatch.setenv("TARIFFBOOK_DATA", str(shared))
    again = controls.record(controls.controls(), runs=1).set_index(["finding", "portfolio"])
    kept = ["is_true", "control", "first_run"]
    pd.testing.assert_frame_equal(again[kept], recorded_controls()[kept])
