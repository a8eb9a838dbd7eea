"""The manual's examples run, and its links and lists are current."""

import re
import runpy
import tomllib

import pytest

import fundsim
from fundsim.results import METRICS
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert "fundsim" in runpy.run_path("example.py")


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")])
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
