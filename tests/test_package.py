"""How the package is laid out, and that it installs."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import tracemalloc

import networkx as nx
import pytest

import fundsim
from fundsim.simulation.run import execute
from tests.helpers import FLAGSHIP, PAPER, ROOT, plan


def layers():
    """The rows of the picture in docs/design.md, from the top down."""
    design = (ROOT / "docs/design.md").read_text(encoding="utf-8")
    picture = re.search(r"## Layout.*?```text\n(.*?)```", design, re.DOTALL)[1]
    boxes = [row for row in picture.splitlines() if row.startswith("│")]
    return [re.findall(r"\w+", row.split("│")[1]) for row in boxes]


def modules():
    found = {}
    for folder in ("fundsim", "agents", "policies", "scenarios"):
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT).with_suffix("").parts
            found[".".join(("fundsim", *parts[folder == "fundsim" :]))] = file
    return found


def imports():
    """Every one, also inside a function and under TYPE_CHECKING, as a pair of modules."""
    known = modules()
    for module, file in known.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names = [(name.name, "") for name in node.names]
            elif isinstance(node, ast.ImportFrom):
                package = module.rsplit(".", node.level)[0] if node.level else None
                source = ".".join(filter(None, (package, node.module)))
                names = [(source, name.name) for name in node.names]
            else:
                continue
            for source, name in names:
                tried = f"{source}.{name}", f"{source}.{name}.__init__", f"{source}.__init__"
                yield module, next((each for each in tried if each in known), source)


def test_the_picture_shows_every_part_once():
    parts = {name.split(".")[1] for name in modules()} - {"__init__", "__main__"}
    assert sorted(part for layer in layers() for part in layer) == sorted(parts)
    assert sum(name.endswith(".__init__") for name in modules()) - 1 <= 17


def test_imports_run_down_the_picture():
    depth = {part: n for n, layer in enumerate(layers()) for part in layer}
    depth |= {"__init__": -1, "__main__": -1}
    for module, imported in imports():
        part = module.split(".")[1]
        package, *rest = imported.split(".")
        assert package not in ("agents", "policies", "scenarios"), module
        assert (part, package) != ("policies", "simpy"), module
        if package == "fundsim" and part != rest[0]:
            assert depth[rest[0]] > depth[part], (module, imported)


@pytest.mark.slow
def test_no_modules_import_each_other_in_a_circle():
    graph = nx.DiGraph()
    graph.add_edges_from(pair for pair in imports() if pair[0] != pair[1])
    assert len(graph) > 250
    assert [each for each in nx.strongly_connected_components(graph) if len(each) > 1] == []


@pytest.mark.slow
def test_only_the_reports_draw():
    drawing = {"plotly.offline", "fundsim.reports.plots", "fundsim.reports.charts"}
    assert {module.split(".")[1] for module, each in imports() if each in drawing} == {"reports"}


def test_only_the_liabilities_ask_what_kind_of_book_there_is():
    for module, file in modules().items():
        if not module.startswith("fundsim.liabilities."):
            assert not re.search(r"isinstance\([^)]*Book\b", file.read_text("utf-8")), module


def test_every_subpackage_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"][
        "packages"
    ]
    found = {name.removesuffix(".__init__") for name in modules() if name.endswith(".__init__")}
    assert found <= set(listed)


@pytest.mark.slow
def test_ten_times_the_paths_take_little_more_memory():
    def peak(paths):
        chosen = plan(PAPER, paths=paths, years=50)
        tracemalloc.start()
        execute(chosen, workers=1, block_size=10_000)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    execute(plan(PAPER, paths=2, years=1))  # load what is loaded once
    assert peak(100_000) < 2.5 * peak(10_000)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_installed_elsewhere_it_runs_and_adds_only_fundsim(tmp_path, way):
    def python(*arguments, **options):
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, **options)

    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path / "clone"], check=True)
        python("-m", "build", "--outdir", "dist", "clone")
        (source,) = (tmp_path / "dist").glob("*.whl")
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--target", site, source)
    assert {entry.name.partition("-")[0] for entry in site.iterdir()} == {"bin", "fundsim"}

    installed = {"env": os.environ | {"PYTHONPATH": str(site)}}
    found = python("-c", "import fundsim.agents as a; print(a.__file__)", **installed).stdout
    assert found.decode().startswith(str(site))
    job = ("run", FLAGSHIP, "--paths", "50", "--years", "3", "--out", "result", "--json")
    assert json.loads(python(site / "bin/fundsim", *job, **installed).stdout)["paths"] == 50
    assert (tmp_path / "result/report.html").is_file()


@pytest.mark.slow
def test_a_scenario_error_does_not_load_the_compiler():
    probe = (
        "import sys, fundsim.cli\n"
        "try: fundsim.cli.main(['run', 'fund-80-20', '--set', 'board.evry=year'])\n"
        "finally: print('numba' in sys.modules)"
    )
    outcome = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True)
    assert (outcome.returncode, outcome.stdout) == (2, "False\n")


@pytest.mark.slow
def test_kernels_compile_once_from_an_install_that_cannot_be_written_to(tmp_path):
    for part in ("fundsim", "agents", "policies", "scenarios"):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "fundsim/core/__pycache__").touch()  # in the way even for an administrator
    command = [sys.executable, "-m", "fundsim", "run", PAPER, "--paths", "9", "--years", "1"]
    home = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run():
        said = subprocess.run(
            command, cwd=tmp_path, env=home, check=True, capture_output=True, text=True
        )
        return "compiles" in said.stderr, {f: f.stat().st_mtime_ns for f in tmp_path.rglob("*.nb?")}

    (first, compiled), (second, kept) = run(), run()
    assert (first, second) == (True, False)
    assert compiled == kept != {}


def test_results_show_in_a_notebook():
    sizes = {"paths": 30, "years": 1, "overrides": {"name": "<b>"}, "workers": 1}
    for shown in (
        fundsim.run(PAPER, **sizes),
        fundsim.sweep(PAPER, {"board.every": ["year", "never"]}, **sizes),
        fundsim.decompose(PAPER, **sizes),
    ):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<table>" in shown._repr_html_()
