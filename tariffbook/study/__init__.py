"""The methods chained on one portfolio, from a policy file to a finished tariff. See `run.py`."""

from tariffbook.study.evaluate.challengers import Contest
from tariffbook.study.evaluate.changes import Impact, Movement
from tariffbook.study.evaluate.scores import Score
from tariffbook.study.findings import Finding
from tariffbook.study.result import Study
from tariffbook.study.run import run_study
from tariffbook.study.simulation import SimulatedPortfolio, simulate_portfolio

Choice = Contest  # its earlier name, which `subdivision.Choice` shares

__all__ = [
    "Choice",
    "Contest",
    "Finding",
    "Impact",
    "Movement",
    "Score",
    "SimulatedPortfolio",
    "Study",
    "run_study",
    "simulate_portfolio",
]
