import contextlib

import pytest

from fundsim.web.workbench import open_workbench
from tests.helpers import serve_until_closed
from tests.web.waiting import answered


@pytest.fixture
def serve_workbench(monkeypatch):
    """Serves a workbench on a free loopback port, and gives its address."""
    monkeypatch.setattr("fundsim.web.comparison._ABANDONED_SECONDS", 600)  # for a busy machine
    with contextlib.ExitStack() as stack:

        def start(plugins=(), **sizes):
            workbench = stack.enter_context(open_workbench(plugins, **sizes))
            return serve_until_closed(stack, workbench)

        yield start


@pytest.fixture
def begin(serve_workbench, open_page):
    """Opens the workbench, and clicks on one of its three uses."""

    def start(use, **sizes):
        page = open_page(serve_workbench(**sizes))
        page.set_default_timeout(180_000)
        page.locator("#start").get_by_role("link", name=use).click()
        answered(page)
        return page

    return start
