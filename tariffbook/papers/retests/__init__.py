"""The five papers' findings, tested on public portfolios that their authors never saw.

`protocol.toml` says what is tested and what would count against it. Each module carries out one
paper's part, and `controls.py` measures each test's power. These are replications on new data,
and none of them enters the ledger. The tests silence the notes on thin cells and negative rates,
which their scores account for.
"""
