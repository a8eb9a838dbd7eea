import contextlib
import os
import re
import subprocess
import sys

import pytest

from fundsim.web.workbench import open_workbench
from tests.helpers import ROOT, serve_until_closed
from tests.web.waiting import answered


@pytest.fixture
def serve_workbench(monkeypatch):
    """Serves a workbench on a free loopback port, and gives its address."""
    monkeypatch.setattr("fundsim.web.comparison._ABANDONED_SECONDS", 600)  # for a busy machine
    with contextlib.ExitStack() as stack:

        def start(plugins=(), folder=None, **sizes):
            workbench = stack.enter_context(open_workbench(plugins, folder, **sizes))
            return serve_until_closed(stack, workbench)

        yield start


@pytest.fixture
def start_server(tmp_path):
    """Runs `fundsim serve` as a process that a test can kill, and gives it with its address."""
    with contextlib.ExitStack() as stack:

        def start(*options, port=0):
            sizes = ("--paths", "10", "--years", "2", "--port", str(port), "--no-browser")
            command = [sys.executable, "-m", "fundsim", "serve", *sizes, *map(str, options)]
            (tmp_path / "temporary").mkdir(exist_ok=True)
            environment = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
            server = stack.enter_context(
                subprocess.Popen(
                    command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True
                )
            )
            stack.callback(server.kill)
            return server, re.search(r"http://\S+", server.stdout.readline())[0]

        yield start


@pytest.fixture
def begin(serve_workbench, open_page):
    """Opens the workbench, and clicks on one of its uses."""

    def start(use, **sizes):
        page = open_page(serve_workbench(**sizes))
        page.set_default_timeout(180_000)
        page.locator("#examples").get_by_role("link", name=use).click()
        answered(page)
        return page

    return start
