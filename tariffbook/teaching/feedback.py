"""Check a student's answer, and recognise the usual mistakes."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from tariffbook.errors import InputError, suggestion
from tariffbook.teaching import answers
from tariffbook.teaching.answers import Answer


@dataclass(frozen=True, repr=False)
class Feedback:
    """The response to an answer. It is true if the answer is right."""

    correct: bool
    message: str

    def __bool__(self) -> bool:
        return self.correct

    def __repr__(self) -> str:
        return self.message


@cache
def all_answers() -> dict[str, Answer | Callable[[], Answer]]:
    """Return, by the exercise's label, each answer or the function that works it out."""
    return {
        label: answer
        for chapter in pkgutil.iter_modules(answers.__path__)
        for label, answer in import_module(f"{answers.__name__}.{chapter.name}").ANSWERS.items()
    }


@cache
def model_answer(exercise: str) -> Answer:
    """Return the answer to one exercise, working it out if that was left until needed."""
    known = all_answers()
    if exercise not in known:
        raise InputError(f"No exercise is labelled {exercise!r}.{suggestion(exercise, known)}")
    answer = known[exercise]
    return answer if isinstance(answer, Answer) else answer()


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, list | tuple):
        return all(map(_is_blank, answer))
    return answer is None or answer is ...


def check(exercise: str, answer: Any) -> Feedback:
    """Say whether `answer` solves the exercise with this label and, if not, what went wrong."""
    model = model_answer(exercise)
    if model.trials and not (_is_blank(answer) or callable(answer)):
        return Feedback(False, "Not yet. Pass the function itself, without calling it.")
    try:
        outcomes = [] if _is_blank(answer) else model.outcomes(answer)
    except Exception as error:  # A student's function may raise anything.
        return Feedback(False, f"Not yet. Your function raised {type(error).__name__}: {error}")
    if _is_blank(outcomes):
        return Feedback(False, "No answer yet. Replace the dots with yours and run the cell.")
    if model.matches(outcomes, model.right):
        return Feedback(True, "Correct.")
    for advice, mistake in model.mistakes.items():
        if model.matches(outcomes, mistake):
            return Feedback(False, f"Not yet. {advice}")
    return Feedback(False, f"Not yet. {model.nudge}")
