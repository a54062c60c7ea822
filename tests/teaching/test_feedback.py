import pytest

from tariffbook import InputError
from tariffbook.teaching import check
from tariffbook.teaching.feedback import all_answers, model_answer


@pytest.mark.parametrize("label", all_answers())
def test_a_blank_and_each_usual_mistake_fail_with_their_own_response(label):
    answer = model_answer(label)
    assert check(label, answer.right)
    for blank in (..., None, [..., ...]):
        assert not check(label, blank)
        assert check(label, blank).message.startswith("No answer yet")
    assert not check(label, "something else")
    assert answer.mistakes
    for advice, mistake in answer.mistakes.items():
        assert not check(label, mistake)
        assert check(label, mistake).message == f"Not yet. {advice}"


def test_a_function_that_raises_gets_a_response():
    label = next(label for label in all_answers() if model_answer(label).trials)
    assert "raised ZeroDivisionError" in check(label, lambda *_, **__: 1 / 0).message


def test_a_mistyped_label_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean"):
        check(next(iter(all_answers())) + "x", 1)
