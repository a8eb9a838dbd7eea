import contextlib

import pytest

from fundsim.web.workbench import open_workbench
from tests.helpers import serve_until_closed


@pytest.fixture
def serve_workbench(monkeypatch):
    """Serves a workbench on a free loopback port, and gives its address."""
    monkeypatch.setattr("fundsim.web.comparison._ABANDONED_SECONDS", 600)  # for a busy machine
    with contextlib.ExitStack() as stack:

        def start(plugins=(), **sizes):
            workbench = stack.enter_context(open_workbench(plugins, **sizes))
            return serve_until_closed(stack, workbench)

        yield start
