"""A saved tariff rates as before, old files keep loading, and a damaged one is refused."""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffbook import Experience, InputError, fit_tariff, load_tariff, save_tariff
from tariffbook.files.saved import tariff_document

pytestmark = pytest.mark.filterwarnings("ignore::tariffbook.errors.DataWarning")

FIXTURES = Path(__file__).with_name("tariff_format_1")
KINDS = {
    "multiplicative": {},
    "additive": {"structure": "additive"},
    "mixed": {"structure": "mixed"},
    "general": {"structure": "general"},
    "sequential": {"method": "sequential"},
}
# The fixtures were fitted to these rows. Their ratios are a product; the additive rates are the
# row mean plus the column mean less the overall mean, since the exposure is the same throughout.
ROWS = pd.DataFrame(
    {
        "age": [20, 20, 20, 40, 40, 40, 70, 70, 70],
        "area": ["Åbo", "01", None] * 3,
        "years": [50, 50, 100] * 3,
        "claims": [30, 30, 30, 10, 10, 10, 20, 20, 20],
    }
)
RATIOS = [0.6, 0.6, 0.3, 0.2, 0.2, 0.1, 0.4, 0.4, 0.2]
ADDITIVE = [0.55, 0.55, 0.35, 0.25, 0.25, 0.05, 0.4, 0.4, 0.2]


def fitted(kind, rows=ROWS):
    experience = Experience.from_frame(
        rows, ["age", "area"], exposure="years", claims="claims", bands={"age": [25, 65.5]}
    )
    return fit_tariff(experience.merge("area", {"Åbo": "=town", "01": "=town"}), **KINDS[kind])


def document(kind="multiplicative"):
    return json.loads((FIXTURES / f"{kind}.json").read_text())


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tariff") / "tariff.json"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return load_tariff(path)

    return load


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_of_format_1_still_gives_its_rates(kind):
    tariff = load_tariff(FIXTURES / f"{kind}.json")
    assert tariff.structure == kind
    np.testing.assert_allclose(tariff.rate(ROWS), ADDITIVE if kind == "additive" else RATIOS, 1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_rates_are_the_same_to_the_last_bit(kind, tmp_path):
    tariff = fitted(kind, ROWS.assign(claims=np.random.default_rng(1).uniform(5, 40, 9)))
    save_tariff(tariff, tmp_path / "tariff.json")
    loaded = load_tariff(tmp_path / "tariff.json")
    assert loaded.rate(ROWS).tobytes() == tariff.rate(ROWS).tobytes()
    assert tariff_document(loaded) == tariff_document(tariff)
    assert str(loaded) == str(tariff)


def test_what_the_data_left_open_is_still_refused_after_loading(load):
    tariff = load(tariff_document(fitted("multiplicative", ROWS.iloc[[0, 1, 5]])))
    assert any("aliased" in note for note in tariff.notes)
    with pytest.raises(InputError, match="do not identify"):
        tariff.rate(ROWS[:3])


def test_another_layout_of_the_same_content_is_accepted(load):
    text = json.dumps(document(), sort_keys=True, ensure_ascii=False).replace(".0,", ",")
    np.testing.assert_allclose(load(text.encode("utf-16")).rate(ROWS), RATIOS)


def test_a_changed_number_is_refused_unless_the_checksum_is_removed(load):
    edited = document()
    edited["parameters"]["base_rate"] *= 2
    with pytest.raises(InputError, match="changed since it was saved"):
        load(edited)
    del edited["checksum"]
    np.testing.assert_allclose(load(edited).rate(ROWS), 2 * np.array(RATIOS))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not valid JSON"),
        (b"age,area\n20,01\n", "not valid JSON"),
        (b"\x80\x04\x95\x00", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b'{"format": 1, "format": 2}', "a field is repeated"),
        (b"[1, 2]", "not a saved tariff"),
        (b'{"format": "tariffbook-tariff", "format_version": 3}', "version 3, newer.*Upgrade"),
        (b'{"format": "tariffbook-tariff", "format_version": true}', "missing or unknown"),
    ],
    ids=range(8),
)
def test_other_files_are_refused_with_the_reason(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["structure"], "os.system", "should be one of"),
        (["parameters", "base_rate"], float("nan"), "base_rate.*finite number"),
        (["parameters", "base_rate"], 10**400, "finite number"),
        (["parameters", "relativities", "age", 0], -1, "at least 0"),
        (["parameters", "relativities", "age"], [1, 2], "list of 3 items"),
        (["factors", 0, "cuts"], [65.5, 25], "finite and rising"),
        (["factors", 0, "cuts"], [30, 65.5], "bands"),
        (["factors", 0, "levels", 1], "<25", "repeated levels"),
        (["factors", 1, "name"], "age", "no other factor"),
        (["factors", 1, "base_level"], "Oslo", "should be one of"),
    ],
    ids=range(10),
)
def test_a_bad_field_is_named_even_without_a_checksum(load, path, value, words):
    damaged = replaced(document(), path, value)
    del damaged["checksum"]
    with pytest.raises(InputError, match=f"damaged.*{words}"):
        load(damaged)


def replaced(original, path, value):
    result = holder = copy.deepcopy(original)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return result


def paths(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield [key]
            yield from ([key, *rest] for rest in paths(value[key]))


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)
values = scalars | st.lists(scalars, max_size=3) | st.dictionaries(st.text(max_size=2), scalars)


@settings(max_examples=200)
@given(st.sampled_from(sorted(KINDS)), st.data(), values)
def test_any_value_anywhere_gives_a_working_tariff_or_a_refusal(load, kind, data, value):
    unsigned = {name: field for name, field in document(kind).items() if name != "checksum"}
    try:
        tariff = load(replaced(unsigned, data.draw(st.sampled_from(list(paths(unsigned)))), value))
        assert kind in str(tariff).lower()
        assert np.isfinite(tariff.rate(ROWS)).all()
    except InputError:
        pass


@settings(max_examples=200)
@given(st.sampled_from(sorted(KINDS)), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=3))
def test_damaged_bytes_never_change_a_rate(load, kind, where, cut, inserted):
    content = (FIXTURES / f"{kind}.json").read_bytes()
    at = int(where * len(content))
    try:
        tariff = load(content[:at] + inserted + content[at + cut :])
    except InputError:
        return
    assert tariff.rate(ROWS).tolist() == load(content).rate(ROWS).tolist()


def test_the_example_in_the_manual_loads_and_rates_as_it_says(load):
    page = (Path(__file__).parents[2] / "docs" / "tariff-format.md").read_text(encoding="utf-8")
    tariff = load(page.split("```json")[1].split("```")[0].encode())
    assert tariff.rate(pd.DataFrame({"age": [22], "area": ["town"]})) == pytest.approx([0.3])
