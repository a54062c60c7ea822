"""Compare the answers of two sides, and write their measurements as a row of Markdown."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.measure import Measured

TOLERANCE = 1e-6
HEADER = (
    "| Job | Against | Ours | Theirs | Ratio | Our memory | Their memory | Difference |\n"
    "|---|---|--:|--:|--:|--:|--:|--:|"
)
_NOBODY = Measured((), math.nan, math.nan)


def difference(ours: ArrayLike, theirs: ArrayLike) -> float:
    """Return the largest relative difference between two answers. A NaN never agrees."""
    a, b = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    if a.shape != b.shape or not a.size or not (np.isfinite(a).all() and np.isfinite(b).all()):
        return math.inf
    scale = np.maximum(np.abs(a), np.abs(b))
    return float((np.abs(a - b) / np.where(scale > 0, scale, 1)).max())


@dataclass(frozen=True)
class Row:
    """Our side of a job beside another, or alone."""

    job: str
    against: str
    ours: Measured
    theirs: Measured = _NOBODY

    @property
    def difference(self) -> float:
        """The largest relative difference between the answers."""
        return difference(self.ours.answer, self.theirs.answer)

    @property
    def agrees(self) -> bool:
        """Whether the answers are the same, within the tolerance."""
        return self.theirs is _NOBODY or self.difference <= TOLERANCE

    def __str__(self) -> str:
        ratio = self.theirs.seconds / self.ours.seconds
        apart = f"{self.difference:.0e}" if self.difference else "0"
        if not self.agrees:
            apart = f"**{apart}: the answers differ**"
        cells = [
            self.job,
            self.against,
            _time(self.ours.seconds),
            _time(self.theirs.seconds),
            "" if math.isnan(ratio) else f"{ratio:,.{(ratio < 20) + (ratio < 2)}f}",
            _memory(self.ours.peak),
            _memory(self.theirs.peak),
            "" if self.theirs is _NOBODY else apart,
        ]
        return f"| {' | '.join(cells)} |"


def _time(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.{1 + (seconds < 10)}f} s"


def _memory(size: float) -> str:
    if math.isnan(size):
        return ""
    return f"{size / 1e6:,.0f} MB" if size >= 1e6 else "<1 MB"
