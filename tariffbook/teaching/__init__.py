"""What a chapter uses to show its results and to check a student's answers."""

from tariffbook._core.display import table
from tariffbook._core.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from tariffbook.teaching.display import explore, quote, showing_notes, start_chapter
from tariffbook.teaching.feedback import check
from tariffbook.teaching.ledger_tables import ledger_table
from tariffbook.teaching.vans import van_claims, van_policies

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PURPLE",
    "RED",
    "SKY",
    "check",
    "explore",
    "ledger_table",
    "quote",
    "showing_notes",
    "start_chapter",
    "table",
    "van_claims",
    "van_policies",
]
