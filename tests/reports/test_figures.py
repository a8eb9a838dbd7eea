"""Charts as Plotly figures, and the example notebook."""

import importlib.util
import json
import os
import subprocess
import sys

import pytest
from plotly.graph_objects import Figure

import fundsim
from tests.helpers import FLAGSHIP, PAPER, ROOT, THREE_WAY, run

SMALL = {"paths": 30, "years": 2, "workers": 1}
GRID = {"risk_manager.every": ["month", "year"], "risk_manager.lag": ["none", "1 month"]}


def test_a_figure_draws_the_results_own_numbers():
    result = run(FLAGSHIP)
    (median,) = fundsim.charts(result)["Funding ratio"].select_traces({"name": "Median"})
    wanted = result.quantiles.filter(series="funding_ratio", quantile=0.5)["value"]
    assert list(median.y) == wanted.to_list()


@pytest.mark.parametrize(
    "make",
    [
        lambda: fundsim.run(FLAGSHIP, **SMALL),
        lambda: fundsim.sweep(PAPER, GRID, **SMALL),
        lambda: fundsim.compare(FLAGSHIP, THREE_WAY, **SMALL),
        lambda: fundsim.optimise(PAPER, {"risk_manager.scale": "0.5:2"}, trials=8, **SMALL),
        lambda: fundsim.decompose(PAPER, **SMALL),
        lambda: fundsim.market_report(PAPER, **SMALL),
    ],
    ids=["run", "sweep", "compare", "optimise", "decompose", "market"],
)
@pytest.mark.slow
def test_every_chart_of_a_report_is_a_figure(make, tmp_path):
    subject = make()
    page = fundsim.report(subject, tmp_path / "report.html").read_text("utf-8")
    figures = fundsim.charts(subject)
    assert len(figures) == page.count('<div class="chart"') > 0
    assert all(isinstance(figure, Figure) and figure.data for figure in figures.values())


def test_what_has_no_charts_is_refused():
    with pytest.raises(TypeError, match="a Result, a Study or an Analysis, not str"):
        fundsim.charts("results/first")


@pytest.mark.slow
def test_the_example_notebook_runs(tmp_path):
    if not importlib.util.find_spec("nbclient"):
        pytest.skip("needs nbclient, from the dev extra")
    script = (
        "import nbclient, nbformat, sys\n"
        "notebook = nbclient.execute(nbformat.read(sys.argv[1], 4), timeout=600)\n"
        "nbformat.write(notebook, 'done.ipynb')"
    )
    command = [sys.executable, "-c", script, ROOT / "examples/tour.ipynb"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    cells = json.loads((tmp_path / "done.ipynb").read_text("utf-8"))["cells"]
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 3
    assert any('class="dataframe"' in "".join(each.get("text/html", "")) for each in shown)
