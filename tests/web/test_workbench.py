"""The workbench's server, on a loopback port that the test opens."""

import base64
import http.client
import io
import json
import shlex
import zipfile
from urllib.parse import urlsplit

import pytest

import fundsim
from fundsim.config.files import built_in_scenarios
from fundsim.web import uploads
from fundsim.web.comparison import Answer, Comparison, stages
from fundsim.web.featured import LABELS, USES
from fundsim.web.form import form_data
from fundsim.web.question import Question
from fundsim.web.sample_cache import CancelledError, SampleCache, StoppableSampler
from tests.helpers import FLAGSHIP, PAPER, ROOT, THREE_WAY, cells_of, plan
from tests.web.test_web import ask

CASES = ROOT / "tests/cases"
SLOWER = {"risk_manager.every": "quarter", "risk_manager.lag": "1 month"}


@pytest.fixture
def address(serve_workbench):
    return serve_workbench(paths=40, years=3)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "uploads").mkdir()
    return uploads.Uploads(tmp_path / "uploads")


def bench(address, verb, **body):
    status, reply = ask(address, f"workbench/{verb}", {"tab": "one"} | body)
    assert status == 200, reply
    return reply


def finished(address, question):
    while not (reply := bench(address, "answer", question=question))["is_finished"]:
        pass
    assert not reply["problem"]
    return reply["answer"]


def sent(name, content):
    return {"name": name, "content": base64.b64encode(content).decode()}


def upload(address, name, content, **more):
    cards = bench(address, "upload", **sent(name, content), **more)
    (card,) = (each for each in cards if "receipt" in each)
    return card


def refusal(address, verb, **body):
    status, reply = ask(address, f"workbench/{verb}", {"tab": "one"} | body)
    assert status == 400, reply
    return reply["error"]


def downloaded(address, what):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    body = json.dumps({"tab": "one", "what": what})
    connection.request(
        "POST", "/api/workbench/download", body, {"Content-Type": "application/json"}
    )
    with connection.getresponse() as response:
        status, content = response.status, response.read()
    connection.close()
    assert status == 200, content
    return content


def form(files, **question):
    data = form_data(Question.of({"years": 2} | question), files)
    return {control["key"]: control for control in data["controls"]}, data.get("problem")


@pytest.mark.parametrize("fund", built_in_scenarios())
def test_every_built_in_fund_has_controls_that_show_its_own_values(files, fund):
    data = form_data(Question.of({"fund": fund}), files)
    controls = {control["key"]: control for control in data["controls"]}
    assert "problem" not in data
    assert controls["fund.funding_ratio"]["value"] == fundsim.scenario(fund).fund.funding_ratio
    assert all(control["value"] == control["baseline"] for control in controls.values())
    assert all(control["unit"] for control in controls.values() if control["kind"] == "number")


def test_the_featured_keys_exist(files):
    assert {*LABELS} <= {*form(files, fund=THREE_WAY)[0], *form(files, fund="balanced-fund")[0]}
    for use in USES.values():
        known = form(files, fund=use.fund)[0]
        assert all(any(key.startswith(featured) for key in known) for featured in use.keys)


def test_the_controls_follow_the_rule_that_is_chosen_and_a_plug_ins_keys_appear(serve_workbench):
    address = serve_workbench([str(ROOT / "examples/smoothed_bonus.py")], years=2)
    changes = {"board.bonus.rule": "smoothed"}
    controls = bench(address, "form", question={"changes": changes})["controls"]
    shown = {c["key"]: c["value"] for c in controls if c["key"].startswith("board.bonus.")}
    rule = fundsim.scenario(FLAGSHIP, overrides=changes).board.bonus
    assert len(shown) > 1
    assert shown == changes | {f"board.bonus.{k}": v for k, v in vars(rule).items()}


@pytest.mark.parametrize(
    ("question", "key", "words"),
    [
        ({"changes": {"board.bonus.threshold": 0.9}}, "board.bonus.threshold", "100% to 300%"),
        ({"changes": {"curve.rates": {"1": 0.02, "30": 2.5}}}, "curve.rates", "from -5% to 25%"),
        ({"changes": {"tax.rate": "a lot"}}, "tax.rate", "must be a number"),
        ({"changes": {"risk_manager.lag": "soon"}}, "risk_manager.lag", '"soon"'),
        (
            {"changes": {"product.rule": "three-way", "product.guarantee_share": 0.7}},
            "product.bonus_share",
            "= 110%. The shares must sum to 100%.",
        ),
        ({"changes": {"board.bonus.rule": "none such"}}, "board.bonus.rule", "not known"),
        ({"paths": 10**6}, "run.paths", "at most 100,000"),
    ],
)
def test_a_bad_value_is_explained_beside_its_control(files, question, key, words):
    problem = form(files, **question)[1]
    assert problem["key"] == key
    assert words in problem["message"]


def test_a_fault_in_the_baseline_is_not_put_down_to_a_change(files):
    files.add("old.csv", (CASES / "mortality-plain.csv").read_bytes())
    base = {"mortality.model": "table", "mortality.file": "old.csv"}
    problem = form(files, base=base, changes={"tax.rate": 0.1})[1]
    assert (problem["key"], "starts at 50" in problem["message"]) == ("", True)
    assert Question.of({"changes": base}).candidates(files)[1].name == "the mortality in old.csv"


def test_a_ready_made_change_keeps_its_name(files):
    asked = {"fund": "governance-timing"}
    changes = form_data(Question.of(asked), files)["presets"]["crisis powers"]
    variant = Question.of(asked | {"changes": changes}).candidates(files)[1]
    assert (variant.name, variant.scenario.board.measures.mandate) == ("crisis powers", 0.5)


def test_a_list_or_an_optional_table_can_be_set(files):
    changes = {"curve.rates": "{ 1 = 0.01, 30 = 0.03 }", "board.pensioner_bonus.rule": "band"}
    changes |= {"risk_manager.escalation": {}, "risk_manager.escalation.above": 0.3}
    scenario = Question.of({"changes": changes}).candidates(files)[1].scenario
    assert scenario.curve.rates == {1: 0.01, 30: 0.03}
    assert scenario.risk_manager.escalation.above == 0.3
    assert "board.pensioner_bonus.rate" in form(files, changes=changes)[0]


def test_the_answer_is_that_of_compare_with_each_pinned_variant_beside_it(address):
    pin = {"board.bonus.threshold": 1.15}
    answer = finished(address, {"fund": PAPER, "pins": [pin], "changes": SLOWER})
    scenarios = [fundsim.scenario(PAPER, overrides=keys) for keys in ({}, pin, SLOWER)]
    study = fundsim.compare(*scenarios, paths=40, years=3, workers=1)
    assert answer["names"][1:] == [
        "a bonus barrier of 115%",
        "a quarterly review, acted on a month later",
    ]
    assert all(any(name in lead for lead, _ in answer["findings"]) for name in answer["names"][:2])
    medians = [f"{each.metrics['bonus_median'].value:.2%}" for each in study.variants]
    assert [figure for figure, _ in answer["rows"][0]["cells"]] == medians
    run = fundsim.run(scenarios[2], paths=40, years=3, workers=1)
    assert answer["notable"][2] == run.notable_paths


def test_answers_sharpen_and_the_first_does_not_wait_for_the_price():
    assert stages(5000, priced=False) == [(200, False), (1000, False), (5000, False)]
    assert stages(5000, priced=True) == [(200, False), (1000, True), (5000, True)]
    assert stages(300, priced=True) == [(300, False), (300, True)]


def test_a_first_answer_has_margins_and_the_last_has_every_path_and_cohort(files, monkeypatch):
    answers = []
    monkeypatch.setattr("fundsim.web.comparison.FIRST_PATHS", 10)
    monkeypatch.setattr("fundsim.web.comparison._ABANDONED_SECONDS", 600)
    monkeypatch.setattr(
        "fundsim.web.comparison.Answer", lambda *parts: answers.append(Answer(*parts))
    )
    question = Question.of({"paths": 50, "years": 2, "changes": SLOWER})
    Comparison(question.candidates(files), False, SampleCache()).join()
    first, last = (answer.study for answer in answers)
    assert (first.paths, last.paths) == (10, 50)
    assert first[1].differences["funding_ratio_median"].se > 0
    assert (bool(first[1].cohorts), bool(last[1].cohorts)) == (False, True)


def test_work_that_is_no_longer_wanted_stops_within_a_run_and_a_finished_run_is_kept():
    cache, wishes = SampleCache(), iter([True] * 5 + [False])
    small = plan(PAPER, paths=10, years=2)
    with pytest.raises(CancelledError):
        StoppableSampler(cache, lambda: next(wishes)).run([small])
    (sample,) = StoppableSampler(cache, lambda: True).run([small])
    assert StoppableSampler(cache, lambda: False).run([small])[0] is sample


def test_a_newer_change_cancels_the_older_in_its_own_tab_only(address, monkeypatch):
    started = []

    def start(*arguments):
        started.append(Comparison(*arguments))
        return started[-1]

    monkeypatch.setattr("fundsim.web.workbench.Comparison", start)
    bench(address, "answer", tab="two", question={"fund": PAPER})
    bench(address, "answer", question={"fund": PAPER, "paths": 100_000, "years": 200})
    finished(address, {"fund": PAPER, "changes": SLOWER})
    assert [each.is_cancelled for each in started] == [False, True, False]
    started[1].join()
    assert not started[1].answer or started[1].answer.study.paths < 100_000


@pytest.mark.slow
def test_uploads_are_shown_as_read_and_the_bundle_gives_the_same_figures(address, cli, tmp_path):
    base = {}
    for name, kind in (("curve-ecb.csv", "yield curve"), ("mortality-whole.csv", "mortality")):
        reading = upload(address, name, (CASES / name).read_bytes())
        assert kind in reading["facts"]["Read as"]
        base |= reading["changes"]
    answer = finished(address, {"base": base, "changes": SLOWER, "seed": 7})
    with zipfile.ZipFile(io.BytesIO(downloaded(address, "bundle"))) as bundle:
        bundle.extractall(tmp_path)
    assert 'file = "data/curve-ecb.csv"' in (tmp_path / "variant-1.toml").read_text("utf-8")
    lines = (tmp_path / "README.txt").read_text("utf-8").splitlines()
    (command,) = (shlex.split(line) for line in lines if line.startswith("    fundsim"))
    assert cli(*command[1:], "--workers", 1, "--out", "again").code == 0
    again = fundsim.load_study("again")
    assert (again.paths, again.seed) == (40, 7)
    assert [each.name for each in again.variants] == answer["names"]
    ours, theirs = (
        cells_of(io.BytesIO(content), "metrics")
        for content in (
            downloaded(address, "workbook"),
            (tmp_path / "again/study.xlsx").read_bytes(),
        )
    )
    assert ours == theirs
    assert b"quarterly review" in downloaded(address, "report")
    assert b'file = "curve-ecb.csv"' in downloaded(address, "scenario")


def test_what_a_file_does_not_say_is_asked(address):
    reading = upload(address, "curve.csv", (CASES / "curve-control.csv").read_bytes())
    assert reading["facts"]["Values"] == "1: 1; 5: 2.5; 10: 3; 20: 3.5"
    assert reading["questions"][0]["options"] == ["zero", "par"]
    assert upload(address, "notes.csv", b"no table here")["problem"].startswith("notes.csv")


def test_an_uploaded_scenario_finds_other_uploads_and_built_in_scenarios(address):
    text = b'extends = "fund-80-20"\nmortality = { model = "table", file = "life.csv" }'
    assert '"life.csv", which is not an upload' in upload(address, "ours.toml", text)["problem"]
    upload(address, "life.csv", (CASES / "mortality-whole.csv").read_bytes())
    assert "problem" not in upload(address, "later.toml", b'extends = "ours.toml"')
    assert finished(address, {"fund": "later.toml"})["names"] == ["later"]
    assert "extends itself" in upload(address, "loop.toml", b'extends = "loop.toml"')["problem"]


@pytest.mark.parametrize("way", ["absolute", "relative"])
def test_no_other_file_is_read(files, tmp_path, monkeypatch, way):
    (tmp_path / "other.toml").write_text('extends = "fund-80-20"')
    (tmp_path / "life.csv").write_bytes((CASES / "mortality-whole.csv").read_bytes())
    folder = tmp_path.as_posix() if way == "absolute" else ".."
    mortality = {"mortality.model": "table", "mortality.file": f"{folder}/life.csv"}
    lines = "".join(f'{key} = "{value}"\n' for key, value in mortality.items())
    files.add("child.toml", f'extends = "{folder}/other.toml"'.encode())
    files.add("data.toml", f'extends = "fund-80-20"\n{lines}'.encode())
    monkeypatch.setattr("fundsim.config.origins.file_hash", pytest.fail)
    for question in (
        {"fund": f"{folder}/other.toml"},
        {"fund": "child.toml"},
        {"fund": "data.toml"},
        {"base": mortality},
        {"changes": mortality},
        {"pins": [mortality]},
    ):
        assert "is not an upload" in form(files, **question)[1]["message"]


def test_uploads_have_limits_and_plain_names(files, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_UPLOAD_BYTES", 10)
    monkeypatch.setattr(uploads, "MOST_UPLOADS", 1)
    files.add("one.csv", b"1")
    files.add("one.csv", b"2")
    for name, content, words in (
        ("../two.csv", b"", "no folder"),
        ("..", b"", "no folder"),
        ("one.csv", b"x" * 11, "the limit"),
        ("two.csv", b"", "Remove one"),
    ):
        with pytest.raises(fundsim.InputError, match=words):
            files.add(name, content)
    assert [file.read_bytes() for file in files.folder.iterdir()] == [b"2"]


@pytest.mark.parametrize(
    ("verb", "body", "headers", "status"),
    [
        ("form", {}, {"Origin": "http://elsewhere.test"}, 403),
        ("upload", {}, {"Content-Type": "text/plain"}, 415),
        ("form", {"question": []}, {}, 400),
        ("form", {"question": {"changes": {"run.paths": 5}}}, {}, 400),
        ("answer", {"question": {"changes": {"extends": "x.toml"}}}, {}, 400),
        ("upload", {"name": "a.csv", "content": "?"}, {}, 400),
        ("download", {"what": "report"}, {}, 409),
        ("plugin", {}, {}, 404),
    ],
)
def test_a_bad_request_is_refused(address, verb, body, headers, status):
    assert ask(address, f"workbench/{verb}", body, headers)[0] == status


@pytest.mark.slow
def test_a_path_opens_with_the_variant_beside_the_baseline_and_can_be_saved(address, tmp_path):
    changes = {"product.rule": "three-way"}
    path = finished(address, {"changes": changes})["notable"][1]["bad"]
    key = bench(address, "walk", variant=1, path=path)["key"]
    opened = ask(address, "open", {"walk": key})[1]
    assert (opened["path"], opened["fork"]) == (path, "variant")
    assert "60/20/20" in opened["forks"][1]["difference"]

    crashed = ask(address, "do", {"id": opened["id"], "position": 90, "command": "crash 10%"})[1]
    assert [fork["name"] for fork in crashed["forks"]] == ["original", "variant", "fork 1"]
    (tmp_path / "walk.json").write_text(json.dumps(ask(address, "save", {"id": opened["id"]})[1]))
    forks = fundsim.walk(tmp_path / "walk.json").forks
    for name, keys in (("original", {}), ("variant", changes)):
        alone = fundsim.replay(FLAGSHIP, path, years=3, overrides=keys)
        assert forks[name].run().balance_sheet == alone.run().balance_sheet


def test_the_steppers_routes_work_without_a_scenario(address):
    opened = ask(address, "open")[1]
    assert (opened["name"], opened["path"]) == (FLAGSHIP, 0)
    assert ask(address, "open", {"walk": "unknown"})[0] == 404


@pytest.mark.parametrize(
    ("arguments", "page"), [((), "workbench"), ((PAPER,), "stepper"), (("--path", 2), "stepper")]
)
def test_serve_opens_the_workbench_unless_a_path_is_named(cli, monkeypatch, arguments, page):
    monkeypatch.setattr("uvicorn.Server.run", lambda server, sockets: None)
    sizes = ("--paths", 5, "--years", 1, "--workers", 1)
    assert f"The {page} is at" in cli("serve", *arguments, *sizes, "--port", 0, "--no-browser").out
