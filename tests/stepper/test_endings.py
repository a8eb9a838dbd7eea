"""A replay is checked against what was saved, since a plug-in can read files that have no hash."""

import pytest

import fundsim
from tests.helpers import PAPER, run

PLUGIN = """
from pathlib import Path
import fundsim

@fundsim.register("bonus", "{name}")
class FromAFile:
    def decide(self, fund):
        return float(Path(__file__).with_name("bonus.txt").read_text())
"""


@pytest.fixture
def saved(tmp_path):
    """Saves a run and a walk-through whose bonus comes from a file, and gives the plug-in."""
    name = f"from-{tmp_path.name}".replace("_", "-")
    plugin = tmp_path / "from_a_file.py"
    plugin.write_text(PLUGIN.format(name=name))
    (tmp_path / "bonus.txt").write_text("0.01")
    run(PAPER, {"board.bonus": {"rule": name}}, years=2, plugins=[plugin], out=tmp_path / "r")
    fundsim.walk(tmp_path / "r", 3, plugins=[plugin]).save(tmp_path / "walk.json")
    return plugin


@pytest.mark.parametrize(("source", "path"), [("r", 3), ("r", "bad"), ("r", 999), ("walk.json", 0)])
def test_a_changed_file_of_a_plugin_is_noticed(saved, tmp_path, source, path):
    (tmp_path / "bonus.txt").write_text("0.010000001")
    fundsim.walk(tmp_path / source, path, plugins=[saved])
    (tmp_path / "bonus.txt").write_text("0.011")
    with pytest.warns(
        UserWarning, match="differs from what was saved: path .* ends with a surplus"
    ):
        fundsim.walk(tmp_path / source, path, plugins=[saved])


def test_a_path_that_now_fails_can_still_be_opened(saved, tmp_path):
    (tmp_path / "bonus.txt").unlink()
    with pytest.warns(UserWarning, match="no longer reaches its end"):
        assert fundsim.replay(tmp_path / "r", plugins=[saved]).step()


@pytest.mark.filterwarnings("default")
def test_the_terminal_gives_the_warning_plainly(saved, tmp_path, cli, monkeypatch):
    (tmp_path / "bonus.txt").write_text("0.02")
    monkeypatch.setattr("sys.stdin.isatty", lambda: False)
    monkeypatch.setattr("fundsim.cli.stepper._script", list)
    opened = cli("step", "r", "--plugin", saved)
    assert opened.code == 0
    assert "Warning: The replay differs from what was saved: path 0 ends" in opened.err


@pytest.mark.parametrize("insolvency", ["carry-on", "stop"])
def test_no_path_of_an_unchanged_run_is_doubted(insolvency):
    keys = {
        "fund.insolvency": insolvency,
        "fund.funding_ratio": 1.02,
        "risk_manager.risk": {"rule": "constant-mix", "share": 1.0},
    }
    result = run(PAPER, keys, paths=8, years=3)
    assert result.metrics["negative_surplus_chance"].value > 0
    for path in range(8):
        fundsim.replay(result, path)


@pytest.mark.parametrize("source", ["r", "walk.json"])
@pytest.mark.slow
def test_the_page_has_the_warning_too(saved, tmp_path, serve, open_page, source):
    (tmp_path / "bonus.txt").write_text("0.011")
    with pytest.warns(UserWarning, match="differs"):
        walk = fundsim.walk(tmp_path / source, plugins=[saved])
    page = open_page(serve(walk))
    page.wait_for_selector("#warnings:has-text('differs from what was saved')")
