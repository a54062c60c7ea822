"""The answers to the exercises that check themselves: one module, with `ANSWERS`, a chapter."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Answer:
    """The right answer to an exercise, and the wrong ones that deserve a word of their own.

    `mistakes` maps what to tell the student to the answer that the mistake gives. `within` is
    the absolute error allowed, which follows from the digits that the exercise asks for. Where
    the answer is a function, it is tried on each tuple of arguments in `trials`.
    """

    right: Any
    mistakes: Mapping[str, Any]
    nudge: str
    within: float = 1e-6
    trials: Sequence[tuple[Any, ...]] = ()

    def outcomes(self, answer: Any) -> list[Any]:
        """Return what is compared: the answer itself, or what it gives in each trial."""
        # A function may change its arguments, or divide by a zero that it then leaves out.
        with np.errstate(invalid="ignore", divide="ignore"):
            return [answer(*deepcopy(arguments)) for arguments in self.trials] or [answer]

    def matches(self, outcomes: list[Any], model: Any) -> bool:
        """Tell whether some outcomes agree with those of a model answer."""
        return all(map(self._agrees, outcomes, map(np.asarray, self.outcomes(model))))

    def _agrees(self, outcome: Any, expected: Any) -> bool:
        try:
            if expected.dtype.kind in "US":
                given = np.char.lower(np.char.strip(np.asarray(outcome, dtype=str)))
                return np.array_equal(given, np.char.lower(expected))
            given = np.asarray(outcome, dtype=float)
        except (TypeError, ValueError):
            return False
        return given.shape == expected.shape and np.allclose(given, expected, 1e-12, self.within)
