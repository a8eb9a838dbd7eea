"""The manual's examples run, and its links and lists are current."""

import doctest
import inspect
import io
import re
import runpy
import shlex
import shutil
import tomllib

import numpy as np
import pytest

import fundsim
from fundsim.core import registry
from fundsim.results import METRICS
from fundsim.simulation.job import Options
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
    tables = tomllib.loads(text)
    if not tables.get("extends", ".toml").endswith(".toml"):  # the tutorials' tests have the rest
        assert len(fundsim.run(tables, paths=2, workers=1).outcomes) in (1, 2)
    else:
        assert tables


def test_links_lead_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page, link)


def test_the_index_lists_every_page():
    index = (ROOT / "docs/index.md").read_text(encoding="utf-8")
    others = [page.name for page in PAGES[1:] if page.name != "index.md"]
    assert [name for name in others if f"]({name})" not in index] == []


def test_help_and_the_manual_group_the_commands_alike(cli):
    text = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    in_manual = re.findall(r"(?m)^(?:## |\| `fundsim )([^`\n]+)", text.partition("## Options")[0])
    in_help = re.findall(r"(?m)^(\S.*):$|^  ([a-z]+) ", cli("--help").out.partition("exit.\n\n")[2])
    names = (each if each[0].isupper() else each.split()[0] for each in in_manual)
    assert [*dict.fromkeys(names)] == ["".join(each) for each in in_help]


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
    for file in (*ROOT.glob("examples/*.toml"), *ROOT.glob("examples/*.csv"), *DATA.glob("*/*")):
        shutil.copy(file, file.name.replace("_202011.CSV", ".csv"))
    if page.name != "README.md":  # the other pages go on from it
        cli("new", "my-fund.toml", "--from", "fund-80-20")
        cli("run", "fund-80-20", "--paths", 20, "--years", 2, "--out", "results/first")
    for arguments in commands(page):
        needs_data = arguments[0] == "fit" or "us-backtest.toml" in arguments
        if {"serve", "--help", "--scheduler", "FILE"} & {*arguments} or (
            needs_data and not DATA.is_dir()
        ):
            continue
        is_saved = any(str(each).startswith("results/") for each in arguments[1:2])
        simulates = "--seed" in cli(arguments[0], "--help").out and not is_saved
        years = ["--years", 4] * (not {"reproduce", "backtest", "decompose", "roll"} & {*arguments})
        outcome = cli(*arguments, *["--paths", 100, "--workers", 1, *years] * simulates)
        assert outcome.code == 0, (arguments, outcome.err)


def public_things():
    """Each name in `__all__`, each message, and the public methods of those that are classes."""
    kinds = [each for each in vars(fundsim.messages).values() if inspect.isclass(each)]
    own = (each for each in kinds if each.__module__ == fundsim.messages.__name__)
    for thing in (*map(fundsim.__dict__.get, fundsim.__all__), *own):
        if inspect.isfunction(thing) or inspect.isclass(thing):
            yield thing
        for base in getattr(thing, "__mro__", ()):
            if base.__module__.startswith("fundsim") and "deprecated" not in base.__module__:
                members = (each for name, each in vars(base).items() if not name.startswith("_"))
                yield from (m for m in members if inspect.isfunction(m) or isinstance(m, property))


def test_every_public_function_and_class_is_documented_with_its_parameters():
    for thing in public_things():
        assert thing.__doc__, thing
        if inspect.isfunction(thing):
            names = inspect.signature(thing).parameters.keys() - {"self", "options"}
            assert [name for name in names if name not in thing.__doc__] == [], thing


def test_help_shows_every_option_and_a_slip_is_refused():
    assert Options.__annotations__.keys() <= inspect.signature(fundsim.sweep).parameters.keys()
    with pytest.raises(TypeError, match=r"sweep\(\) got an unexpected keyword argument 'path'"):
        fundsim.sweep("fund-80-20", path=10)


@pytest.mark.slow
def test_the_examples_in_docstrings_run(monkeypatch):
    monkeypatch.setitem(registry._classes, "bonus", registry.choices("bonus"))
    runner, names = doctest.DocTestRunner(), {"fundsim": fundsim, "np": np, "__name__": "mine"}
    for thing in public_things():
        runner.run(doctest.DocTestParser().get_doctest(thing.__doc__, names, str(thing), None, 0))
    assert (runner.failures, runner.tries > 15) == (0, True)


def test_the_guide_to_extending_names_every_call_account_action_and_message():
    text = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    calls = [name for name in vars(fundsim.Fund) if not name.startswith("_")]
    kinds = [
        *fundsim.messages.Message.__subclasses__(),
        *fundsim.messages.Announcement.__subclasses__(),
    ]
    sent = [kind.__name__ for kind in kinds if kind.__module__ == fundsim.messages.__name__]
    names = *calls, *sent, *(each.name for each in (*fundsim.Account, *fundsim.agents.AGENDA))
    assert [name for name in names if not re.search(rf"[`.]{name}[`(]", text)] == []
