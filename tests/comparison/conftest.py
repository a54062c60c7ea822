import pytest

from tariffbook.comparison.experiment import one_thread
from tariffbook.comparison.scenarios import Scenario, draw_portfolio


@pytest.fixture(scope="module", autouse=True)
def single_threaded():
    with one_thread():
        yield


@pytest.fixture(scope="module")
def portfolio():
    """A portfolio under every hard condition, small enough to list its policies."""
    return draw_portfolio(Scenario(20_000, True, True, True), seed=1)


@pytest.fixture(scope="module")
def policies(portfolio):
    return portfolio.to_frame()
