import contextlib
import json
import shutil
from typing import NamedTuple

import pytest
from hypothesis import settings

from fundsim.cli import main
from fundsim.stepper.page import ensure_fan
from tests.helpers import serve_until_closed

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the `fundsim` command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            main([str(argument) for argument in arguments])
            code = 0
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def serve():
    """Serves a walk-through on a free loopback port, and gives its address."""
    with contextlib.ExitStack() as stack:

        def start(walk):
            ensure_fan(walk, paths=50, workers=1)
            return serve_until_closed(stack, walk)

        yield start


@pytest.fixture(autouse=True, scope="session")
def work_kept_outside_the_home_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FUNDSIM_WORKBENCH", str(tmp_path_factory.mktemp("workbench")))
        yield


@pytest.fixture
def browser_name():
    """The browser of `open_page`. A test that is to run in others too has it as a parameter."""
    return "chromium"


def launched(driver, name, blocks_cookies):
    if name == "chromium":
        if not (chromium := shutil.which("chromium")):
            pytest.skip("needs Chromium")
        return driver.chromium.launch(executable_path=chromium, args=["--no-sandbox"])
    if not (firefox := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("needs Firefox")
    # This channel drives Mozilla's own build, by WebDriver BiDi.
    preferences = {"network.cookie.cookieBehavior": 2} if blocks_cookies else {}
    return driver.firefox.launch(
        channel="moz-firefox", executable_path=firefox, firefox_user_prefs=preferences
    )


@pytest.fixture
def open_page(browser_name):
    """Opens a file or an address in a browser. A script error or a stray request fails the test."""
    playwright = pytest.importorskip(
        "playwright.sync_api", reason="needs Playwright, from the dev extra"
    )
    faults = []
    name, _, setting = browser_name.partition(" ")
    with playwright.sync_playwright() as driver:
        browser = launched(driver, name, blocks_cookies=setting == "without cookies")

        def open_file(place, width=1280):
            address = place if isinstance(place, str) else place.as_uri()
            own = (address.partition("#")[0], "blob:", "data:")
            offline = {} if address == place else {"offline": True}
            page = browser.new_page(viewport={"width": width, "height": 900}, **offline)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("filechooser", lambda chooser: None)  # Firefox is slow to begin reporting them
            page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
            page.goto(address, wait_until="load" if "#" in address else "networkidle")
            return page

        yield open_file
        browser.close()
    assert faults == []


@pytest.fixture
def all_key_dates(monkeypatch):
    """Values every fund on twenty key dates, so that two can be held equal to their rounding."""
    monkeypatch.setattr("fundsim.simulation.open_block.keeps_curve_shape", lambda scenario: False)
