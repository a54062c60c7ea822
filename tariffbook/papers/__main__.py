"""`python -m tariffbook.papers [PAPER [PART]]` records today's verdicts."""

import sys

from tariffbook.papers.registry import record

if __name__ == "__main__":
    record(*sys.argv[1:])
