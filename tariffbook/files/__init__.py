"""Read a portfolio from a file as actuaries keep it, and save or load a tariff."""

from tariffbook.files.reader import read_experience, read_table
from tariffbook.files.saved import load_tariff, save_tariff

__all__ = ["load_tariff", "read_experience", "read_table", "save_tariff"]
