import hashlib
import json
import socket
from dataclasses import replace

import pandas as pd
import pytest
import rdata

from tariffbook import DataWarning
from tariffbook.datasets import MissingDataError, load, publishers
from tariffbook.datasets.dataset import DATASETS

SWEDEN = DATASETS["sweden"]


@pytest.mark.parametrize(
    "name",
    [
        "sweden",
        "australia",
        *(pytest.param(n, marks=pytest.mark.long) for n in ["belgium", "wasa"]),
    ],
)
def test_the_publishers_file_gives_the_table_that_another_edition_holds(name, publish, real_data):
    dataset = DATASETS[name]
    publish(dataset)
    other_edition = dataset.checked(real_data(dataset.file))
    pd.testing.assert_frame_equal(load(name, download=True), other_edition, rtol=1e-12)


def test_a_download_is_kept_and_not_repeated(server, publish, cache):
    path = publish(SWEDEN)
    first = load("sweden", download=True)
    pd.testing.assert_frame_equal(load("sweden", download=True), first, rtol=1e-15)
    assert server.asked == [path]
    assert [file.name for file in cache.iterdir()] == [SWEDEN.file]


@pytest.mark.parametrize("name", ["sweden", "france"])
def test_nothing_downloads_unless_asked(name, server, cache):
    with pytest.raises(MissingDataError, match=f"tariffbook data {name} --download") as caught:
        load(name)
    assert (caught.value.name, server.asked, cache.exists()) == (name, [], False)


@pytest.mark.parametrize(("name", "wanted"), [("sweden", "swautoins.rda"), ("france", "freq.arff")])
def test_with_no_server_the_message_says_how_to_place_the_file(name, wanted, server, cache):
    server.shutdown()
    server.server_close()
    with pytest.raises(MissingDataError, match="could not be reached") as caught:
        load(name, download=True)
    assert wanted in str(caught.value)
    assert "TARIFFBOOK_DATA" in str(caught.value)
    assert list(cache.iterdir()) == []


@pytest.mark.parametrize(
    ("fault", "said"), [("a byte", "wrong checksum"), ("cut", "broke off"), ("gone", "404")]
)
def test_a_bad_download_is_never_kept_and_the_next_try_works(fault, said, server, publish, cache):
    path = publish(SWEDEN)
    if fault == "a byte":
        server.files[path] = server.files[path][:-1] + b"?"
    elif fault == "gone":
        del server.files[path]
    server.hangs_up = fault == "cut"
    with pytest.raises(MissingDataError, match=said):
        load("sweden", download=True)
    assert list(cache.iterdir()) == []

    server.hangs_up = False
    publish(SWEDEN)
    assert load("sweden", download=True)["Claims"].sum() == 113_171


def test_a_damaged_cache_is_refused_and_then_replaced(publish, cache):
    publish(SWEDEN)
    load("sweden", download=True)
    kept = cache / SWEDEN.file
    whole = kept.read_bytes()
    kept.write_bytes(whole[: whole.index(b"\n", 20_000) + 1])
    with pytest.raises(MissingDataError, match="should have 2,182"):
        load("sweden")
    with pytest.warns(DataWarning, match="was not used"):
        load("sweden", download=True)
    assert kept.read_bytes() == whole


def test_a_download_shows_its_progress(publish, capsys):
    publish(SWEDEN)
    load("sweden", download=True)
    assert "100%" in capsys.readouterr().err


def test_a_mirror_stands_in_for_every_publisher(server, shared, monkeypatch):
    monkeypatch.setenv("TARIFFBOOK_MIRROR", f"{server.address}/ours/")
    for file in ("rda/swautoins.rda", "fremtpl2sev.csv.gz"):
        server.files[f"/ours/{file.split('/')[-1]}"] = (shared / "data" / file).read_bytes()
    assert len(load("sweden", download=True)) == 2_182
    assert len(load("france-claims", download=True)) == 26_639
    assert server.asked == list(server.files)


def put_on_openml(server, number, frame):
    """Answer as OpenML's API does, with the text in quotes and every number a float."""
    kinds = {c: "numeric" if frame[c].dtype.kind in "if" else "string" for c in frame}
    quoted = frame.assign(**{c: "'" + frame[c] + "'" for c in frame if kinds[c] == "string"})
    head = "".join(f"@attribute {name} {kind}\n" for name, kind in kinds.items())
    arff = f"@relation r\n{head}@data\n{quoted.to_csv(index=False, header=False)}".encode()
    description = {
        "name": "r",
        "status": "active",
        "format": "ARFF",
        "description": "",
        "url": f"{server.address}/table.arff",
        "md5_checksum": hashlib.md5(arff).hexdigest(),
    }
    flags = dict.fromkeys(["is_target", "is_ignore", "is_row_identifier"], "false")
    features = [
        {"index": str(index), "name": name, "data_type": kind, "number_of_missing_values": "0"}
        | flags
        for index, (name, kind) in enumerate(kinds.items())
    ]
    rows = [{"name": "NumberOfInstances", "value": str(len(frame))}]
    answers = {
        "_DATA_INFO": {"data_set_description": description},
        "_DATA_FEATURES": {"data_features": {"feature": features}},
        "_DATA_QUALITIES": {"data_qualities": {"quality": rows}},
    }
    server.files |= {f"/{k}/{number}": json.dumps(v).encode() for k, v in answers.items()}
    server.files["/table.arff"] = arff


def test_the_french_amounts_come_from_openml_in_any_order(server, real_data):
    put_on_openml(server, 41215, real_data("fremtpl2sev.csv.gz")[::-1].astype(float))
    claims = load("france-claims", download=True)
    assert (len(claims), round(claims["ClaimAmount"].sum(), 2)) == (26_639, 60_697_930.68)


def test_openmls_file_can_be_placed_by_hand(server, real_data, by_hand):
    put_on_openml(server, 41215, real_data("fremtpl2sev.csv.gz"))
    (by_hand / "freMTPL2sev.arff").write_bytes(server.files["/table.arff"])
    assert len(load("france-claims")) == 26_639


@pytest.mark.long
def test_the_french_policies_lose_openmls_quotes(server, real_data):
    policies = real_data("fremtpl2freq.csv.gz")
    put_on_openml(server, 41214, policies.astype({"IDpol": float}))
    pd.testing.assert_frame_equal(load("france", download=True), policies)


@pytest.mark.parametrize(("fault", "said"), [("edition", "26,638 rows"), ("cut", "download")])
def test_what_openml_sends_is_checked(fault, said, server, real_data, cache):
    claims = real_data("fremtpl2sev.csv.gz")
    put_on_openml(server, 41215, claims[1:] if fault == "edition" else claims)
    if fault == "cut":
        server.files["/table.arff"] = server.files["/table.arff"][:-500]
    with pytest.raises(MissingDataError, match=said):
        load("france-claims", download=True)
    assert list(cache.iterdir()) == []


@pytest.mark.parametrize("when", ["at once", "half way"])
@pytest.mark.parametrize("name", ["sweden", "france-claims"])
def test_a_server_that_falls_silent_is_given_up(name, when, server, publish, cache, monkeypatch):
    monkeypatch.setattr(publishers, "PATIENCE", 0.05)
    monkeypatch.setattr("pooch.downloaders.DEFAULT_TIMEOUT", None, raising=False)  # as in 1.8.0
    publish(SWEDEN)
    put_on_openml(server, 41215, pd.DataFrame({"IDpol": [1], "ClaimAmount": [1.0]}))
    server.stalls = when
    with pytest.raises(MissingDataError, match="stopped answering"):
        load(name, download=True)
    assert (list(cache.iterdir()), socket.getdefaulttimeout()) == ([], None)


def test_a_file_of_the_panel_must_have_its_checksum(server):
    first = DATASETS["france-panel"].source.files[0]
    server.files[f"/{first.commit}/{first.name}"] = b"another file"
    with pytest.raises(MissingDataError, match="wrong checksum"):
        load("france-panel", download=True)


@pytest.mark.long
def test_the_panel_is_summed_from_three_files_of_policies(server, real_data, tmp_path, monkeypatch):
    """The real files are not at hand, so these are made from the real sums."""
    cells, panel = real_data("fremotor_panel_9907_cells.csv.gz"), DATASETS["france-panel"]
    policies = cells.loc[cells.index.repeat(cells["Policies"])].drop(columns="Policies")
    policies.loc[policies.index.duplicated(), ["Expo", "NbClaim"]] = 0
    policies = policies.astype(dict.fromkeys(["Usage", "VehType", "VehPower"], "category"))
    files = []
    for part, file in enumerate(panel.source.files):
        path = tmp_path / file.name
        rows = policies[part::3].reset_index(drop=True)
        rdata.write_rda(path, {path.stem: rows}, compression=None)
        server.files[f"/{file.commit}/{file.name}"] = path.read_bytes()
        files.append(replace(file, sha256=hashlib.sha256(path.read_bytes()).hexdigest()))
    monkeypatch.setitem(
        DATASETS, panel.name, replace(panel, source=replace(panel.source, files=files))
    )
    summed = load("france-panel", download=True)
    assert (len(summed), summed["NbClaim"].sum()) == (len(cells), cells["NbClaim"].sum())
