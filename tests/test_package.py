"""How the package is laid out, and that it installs."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib
import tracemalloc

import pytest

import fundsim
from fundsim.runs import execute
from tests.helpers import FLAGSHIP, PAPER, ROOT, plan

LAYERS = (
    {"cli", "__main__"},
    {"web"},
    {"__init__", "papers", "studies"},
    {"api"},
    {"inspection", "reports", "stepper"},
    {"runner"},
    {"config"},
    {"agents"},
    {"fund"},
    {"policies"},
)
"""A part imports only from later layers, and from the parts that are in none."""


def sources():
    for folder in ("fundsim", "agents", "policies"):
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT).with_suffix("").parts
            yield parts[folder == "fundsim"], file


def imports(file):
    for node in ast.parse(file.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{name.name}" for name in node.names)


def test_imports_run_one_way():
    def depth(part):
        return next((n for n, layer in enumerate(LAYERS) if part in layer), len(LAYERS))

    for part, file in sources():
        for name in imports(file):
            package, _, rest = name.partition(".")
            assert package not in ("agents", "policies", "scenarios"), file
            assert (part, package) != ("policies", "simpy"), file
            if package == "fundsim":
                assert depth(rest.partition(".")[0]) >= depth(part), (file, name)


def test_every_subpackage_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"][
        "packages"
    ]
    found = {f"fundsim.{file.parent.name}" for file in ROOT.glob("fundsim/*/__init__.py")}
    assert found <= set(listed)


def test_help_loads_none_of_the_slow_libraries():
    probe = (
        "import sys, fundsim.cli; print({'numba', 'scipy', 'polars', 'networkx'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "set()\n"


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
    (tmp_path / "fundsim/kernels/__pycache__").touch()  # in the way even for an administrator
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
