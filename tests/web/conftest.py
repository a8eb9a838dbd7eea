import contextlib
import threading

import pytest

from fundsim.web.server import listen, make_server
from fundsim.web.workbench import open_workbench


@pytest.fixture
def serve_workbench(monkeypatch):
    """Serves a workbench on a free loopback port, and gives its address."""
    monkeypatch.setattr("fundsim.web.comparison._ABANDONED_SECONDS", 600)  # for a busy machine
    with contextlib.ExitStack() as stack:

        def start(plugins=(), **sizes):
            workbench = stack.enter_context(open_workbench(plugins, **sizes))
            listener = stack.enter_context(listen(0))
            server = make_server(workbench, listener)
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return f"http://127.0.0.1:{listener.getsockname()[1]}/"

        yield start
