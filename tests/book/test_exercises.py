"""Every chapter's exercises are complete, and their checks say what they should."""

import re

import pytest

from tariffbook.publishing.document import Box, Code, read_book
from tariffbook.publishing.sources import book_root, chapters
from tariffbook.teaching.feedback import all_answers

each_chapter = pytest.mark.parametrize("name", [chapter.stem for chapter in chapters()])


@pytest.fixture(scope="module")
def exercises(notebooks):
    """By chapter: each exercise, with the blocks that follow it up to the next."""
    found = {}
    for chapter in read_book(book_root(), notebooks).chapters:
        own = found[chapter.name] = []
        for block in chapter.blocks:
            if isinstance(block, Box) and block.kind == "exercise":
                own.append((block, []))
            elif own:
                own[-1][1].append(block)
    return found


def boxes(blocks, kind):
    return [block for block in blocks if isinstance(block, Box) and block.kind == kind]


def responses(blocks, label):
    """What each cell that checks this exercise answered."""
    return [
        block.cell.outputs[-1].data["text/plain"]
        for block in blocks
        if isinstance(block, Code) and re.search(rf'check\(\s*"{label}"', block.cell.source)
    ]


@each_chapter
def test_five_exercises_of_four_kinds_each_have_a_level_a_hint_and_a_solution(exercises, name):
    assert len(exercises[name]) >= 5
    kinds = ""
    for exercise, rest in exercises[name]:
        level = re.match(r"\*Level [123], (.+?)\.\*", exercise.body[0].node.children[0].content)
        assert level, exercise.place
        kinds += level[1]
        (hint,), (solution,) = boxes(rest, "hint"), boxes(rest, "solution")
        assert solution.label == exercise.label
        for folded in (hint, solution):
            assert folded.body, folded.place
            assert "dropdown" in folded.classes, folded.place
    assert [kind for kind in ("by hand", "proof", "cod", "judgement") if kind not in kinds] == []


@each_chapter
def test_three_check_themselves_and_pass_the_solution_but_not_the_blank(exercises, name):
    checked = [pair for pair in exercises[name] if pair[0].label in all_answers()]
    assert len(checked) >= 3
    for exercise, rest in checked:
        (blank,) = responses(rest, exercise.label)
        assert blank.startswith("No answer yet"), exercise.place
        (solution,) = boxes(rest, "solution")
        assert set(responses(solution.body, exercise.label)) == {"Correct."}, solution.place


def test_every_answer_has_its_exercise(exercises):
    labels = {exercise.label for chapter in exercises.values() for exercise, _ in chapter}
    assert all_answers().keys() - labels == set()


@each_chapter
def test_the_last_exercise_is_on_the_vans_and_checks_itself(exercises, name):
    last, _ = exercises[name][-1]
    assert last.title.startswith("The van portfolio")
    assert last.label in all_answers()
