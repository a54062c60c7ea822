"""The answers to the exercises that check themselves: one module, with `ANSWERS`, a chapter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Answer:
    """The right answer to an exercise, and the wrong ones that deserve a word of their own.

    `mistakes` maps what to tell the student to the answer that the mistake gives. `within` is
    the absolute error allowed, which follows from the digits that the exercise asks for. Where
    the answer is a function, `trial` calls it on test inputs and returns what is compared.
    """

    right: Any
    mistakes: Mapping[str, Any]
    nudge: str
    within: float = 1e-6
    trial: Callable[[Any], Any] | None = None

    def outcome(self, answer: Any) -> Any:
        """Return what is compared: the answer itself, or what it gives on the test inputs."""
        return answer if self.trial is None else self.trial(answer)

    def matches(self, outcome: Any, model: Any) -> bool:
        """Tell whether an outcome agrees with that of a model answer."""
        expected = np.asarray(self.outcome(model))
        try:
            if expected.dtype.kind in "US":
                given = np.char.lower(np.char.strip(np.asarray(outcome, dtype=str)))
                return np.array_equal(given, np.char.lower(expected))
            given = np.asarray(outcome, dtype=float)
        except (TypeError, ValueError):
            return False
        return given.shape == expected.shape and np.allclose(given, expected, 1e-12, self.within)
