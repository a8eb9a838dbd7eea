"""Work that is kept in a folder: funds, variants, walk-throughs and bundles."""

import io
import signal
import time
import zipfile

import pytest

import fundsim
from fundsim.config import plain
from fundsim.config.files import built_in_scenarios
from fundsim.web.kept import changes_to
from fundsim.web.question import FIXED_TABLES
from tests.helpers import FLAGSHIP
from tests.web.test_files import CURVE, OTHER_CURVE
from tests.web.test_web import ask
from tests.web.test_workbench import SLOWER, bench, downloaded, finished, refusal, sent, upload

pytestmark = pytest.mark.slow
OURS = {"fund": "Ours.toml"}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "work"


@pytest.fixture
def address(serve_workbench, folder):
    """A workbench with a fund of the user's, which reads a curve of hers."""
    address = serve_workbench(folder=folder, paths=10, years=2)
    upload(address, "curve.csv", CURVE)
    question = bench(address, "adopt", question={}, file="curve.csv")
    bench(address, "keep-fund", question=question, name="Ours")
    return address


def kept(address, kind):
    return [item for item in bench(address, "work")["items"] if item["kind"] == kind]


def of_the_fund(scenario):
    return {name: table for name, table in plain(scenario).items() if name not in FIXED_TABLES}


def test_the_changes_between_two_funds_turn_one_into_the_other():
    funds = [fundsim.scenario(name) for name in built_in_scenarios()]
    for one, other in zip(funds, [*funds[1:], funds[0]], strict=True):
        changed = fundsim.scenario(one, overrides=changes_to(one, other))
        assert of_the_fund(changed) == of_the_fund(other), (one.name, other.name)


def test_a_pinned_variant_is_a_scenario_that_is_there_after_a_restart(
    address, folder, serve_workbench
):
    upload(address, "other.csv", CURVE.replace(b"\n", b"\r\n"))
    question = OURS | {"changes": SLOWER | {"curve.opening.file": "other.csv"}}
    bench(address, "form", question=question)
    name = bench(address, "keep", question=question)["name"]
    moved = folder.rename(folder.with_name("moved"))
    variant = fundsim.scenario(moved / "variants" / name)
    assert (variant.risk_manager.every, variant.curve.opening.file.read_bytes()) == (
        "quarter",
        (moved / "other.csv").read_bytes(),
    )
    again = serve_workbench(folder=moved)
    assert [item["changes"] for item in kept(again, "variant")] == [question["changes"]]
    assert [item["last"] for item in kept(again, "fund")] == [question]
    assert "the variant" in refusal(again, "remove", name="other.csv")


def test_a_saved_walk_through_opens_after_a_restart(address, folder, serve_workbench):
    path = finished(address, OURS)["notable"][0]["bad"]
    key = bench(address, "walk", variant=0, path=path, **OURS)["key"]
    tab = ask(address, "open", {"walk": key})[1]["id"]
    ask(address, "do", {"id": tab, "position": 30, "command": "crash 10%"})
    ask(address, "save", {"id": tab})
    again = serve_workbench(folder=folder)
    (walk,) = kept(again, "walk-through")
    opened = ask(again, "open", {"walk": f"kept:{walk['name']}"})[1]
    assert (opened["name"], opened["path"], opened["fork"]) == ("Ours", path, "fork 1")
    assert ask(again, "open", {"walk": "kept:../Ours.toml"})[0] == 400
    going = bench(again, "delete", kind="fund", name="Ours.toml")["going"]
    assert f'the walk-through "Ours, path {path}"' in going


def test_a_fund_is_deleted_with_the_data_that_only_it_reads(address, folder):
    bench(address, "keep", question=OURS | {"changes": SLOWER})
    bench(address, "keep-fund", question=OURS, name="Twin")
    upload(address, "heir.toml", b'extends = "Twin.toml"')
    assert "builds on this one" in refusal(address, "delete", kind="fund", name="Twin.toml")
    assert len(bench(address, "delete", kind="fund", name="Ours.toml")["going"]) == 2
    assert (folder / "Ours.toml").exists()
    for name in ("Ours.toml", "heir.toml"):
        bench(address, "delete", kind="fund", name=name, is_sure=True)
    assert bench(address, "work")["files"] == ["curve.csv", "Twin.toml"]
    bench(address, "delete", kind="fund", name="Twin.toml", is_sure=True)
    assert [file for file in folder.rglob("*") if file.is_file()] == []


def test_damaged_kept_files_stop_nothing_else(address, folder):
    name = bench(address, "keep", question=OURS | {"changes": SLOWER})["name"]
    bench(address, "form", question=OURS)
    (folder / "walk-throughs").mkdir()
    for damaged in (
        f"variants/{name}",
        "broken.toml",
        ".workbench/questions/Ours.toml.json",
        "walk-throughs/w.json",
    ):
        (folder / damaged).write_text("[cut", "utf-8")
    assert "not TOML" in kept(address, "variant")[0]["problem"]
    assert (
        "not TOML" in bench(address, "form", question={"fund": "broken.toml"})["problem"]["message"]
    )
    assert ask(address, "open", {"walk": "kept:w.json"})[0] == 400
    assert "problem" not in bench(address, "form", question=OURS)


def test_a_bundle_opens_again_beside_another_file_of_the_same_name(address, serve_workbench):
    answer = finished(
        address, OURS | {"pins": [{"product.rule": "three-way"}], "changes": SLOWER, "seed": 7}
    )
    elsewhere = serve_workbench()
    upload(elsewhere, "curve.csv", OTHER_CURVE)
    bundle = sent("study.zip", downloaded(address, "bundle"))
    question = bench(elsewhere, "unpack", **bundle)
    again = finished(elsewhere, question)
    assert (again["names"], again["rows"]) == (answer["names"], answer["rows"])
    assert bench(elsewhere, "unpack", **bundle) == question
    assert sorted(bench(elsewhere, "work")["files"]) == ["Ours.toml", "curve (2).csv", "curve.csv"]
    assert len(kept(elsewhere, "variant")) == 2


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as bundle:
        for name, text in files.items():
            bundle.writestr(name, text)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"baseline.toml": "name = 'x'"})[:-30], "is damaged"),
        (zipped({"curve.csv": "1,2"}), "no bundle"),
        (zipped({"baseline.toml": "[cut", "data/new.csv": "1,2"}), "not TOML"),
        (zipped({"baseline.toml": "", "data/more/new.csv": "1,2"}), "no folder"),
    ],
    ids=["cut", "other", "scenario", "folder"],
)
def test_a_bad_bundle_is_refused_and_leaves_nothing(serve_workbench, folder, content, words):
    assert words in refusal(serve_workbench(folder=folder), "unpack", **sent("study.zip", content))
    assert not folder.exists()


def test_serve_keeps_work_in_the_folder_that_it_is_given(cli, monkeypatch, tmp_path):
    folders = []
    monkeypatch.setattr("uvicorn.Server.run", lambda server, sockets: None)
    monkeypatch.setattr(
        "fundsim.web.workbench.workbench_page", lambda data: folders.append(data["folder"])
    )
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.delenv("FUNDSIM_WORKBENCH")
    for options in ((), ("--folder", "ours")):
        assert cli("serve", "--port", 0, "--no-browser", *options).code == 0
    assert folders == [str(tmp_path / "fundsim-workbench"), str(tmp_path / "ours")]
    assert "Give one" in cli("serve", "--folder", "ours", "--temporary").err
    (tmp_path / "file").touch()
    assert "is a file" in cli("serve", "--folder", "file").err


@pytest.mark.parametrize("end", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_a_temporary_folder_goes_however_the_server_ends(start_server, tmp_path, end):
    if not hasattr(signal, "SIGHUP"):
        pytest.skip("needs POSIX signals")
    server, address = start_server("--temporary")
    upload(address, "curve.csv", CURVE)
    (file,) = (tmp_path / "temporary").rglob("curve.csv")
    server.send_signal(getattr(signal, end))
    server.wait(120)
    deadline = time.monotonic() + 60
    while file.parent.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not file.parent.exists()


def test_a_variant_of_an_example_is_kept_too(address):
    name = bench(address, "keep", question={"changes": SLOWER})["name"]
    assert [item["fund"] for item in kept(address, "variant") if item["name"] == name] == [FLAGSHIP]
