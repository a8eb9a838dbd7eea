"""The manual's examples run, and its links and lists are current."""

import io
import re
import runpy
import shlex
import shutil
import tomllib

import pytest

import fundsim
from fundsim.results import METRICS
from tests.helpers import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
@pytest.mark.slow
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert "fundsim" in runpy.run_path("example.py")


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")])
@pytest.mark.slow
def test_scenario_examples_run(text):
    if "extends" in (tables := tomllib.loads(text)):
        assert len(fundsim.run(tables, paths=2, workers=1).outcomes) in (1, 2)
    else:
        assert tables


def test_links_lead_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page, link)


def test_the_list_of_keys_is_current():
    page = runpy.run_path(str(ROOT / "docs/make_keys.py"))["page"]()
    assert (ROOT / "docs/keys.md").read_text(encoding="utf-8") == page


def test_every_metric_is_described():
    text = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert [name for name in METRICS if f"`{name}`" not in text] == []


def commands(page):
    text = "\n".join(blocks(page, "sh")).replace("\\\n", " ")
    return [
        shlex.split(line, comments=True)[1:]
        for line in text.splitlines()
        if line.startswith("fundsim ")
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_commands_run_on_a_few_paths(page, cli, tmp_path, monkeypatch):
    """All but those that wait for a browser or a cluster, or need a file that is absent."""
    monkeypatch.setattr("sys.stdin", io.StringIO())
    shutil.copytree(ROOT / "examples", "examples")
    for file in (*ROOT.glob("examples/*.toml"), *DATA.glob("*/*")):
        shutil.copy(file, file.name.replace("_202011.CSV", ".csv"))
    if page.name != "README.md":  # the other pages go on from it
        cli("new", "my-fund.toml", "--from", "fund-80-20")
        cli("run", "fund-80-20", "--paths", 20, "--years", 2, "--out", "results/first")
    for arguments in commands(page):
        needs_data = (
            arguments[0] in ("fit", "inspect", "backtest") or "danish-fund.toml" in arguments
        )
        if {"serve", "--scheduler", "FILE"} & {*arguments} or (needs_data and not DATA.is_dir()):
            continue
        simulates = (
            "--seed" in cli(arguments[0], "--help").out and "results/first" not in arguments[:2]
        )
        years = ["--years", 4] * (not {"reproduce", "backtest", "decompose"} & {*arguments})
        outcome = cli(*arguments, *["--paths", 100, "--workers", 1, *years] * simulates)
        assert outcome.code == 0, (arguments, outcome.err)
