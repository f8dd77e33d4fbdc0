import contextlib
import io
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from hypothesis import settings
from PIL import Image

import restoration
from benchmarks.browser import FLAGS, find_chromium
from restoration.cli import main
from restoration.encoder import files as encoder_files
from restoration.synthetic import cracked_panel

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


def pytest_configure():
    """A shell starts background commands with SIGINT ignored, which the programs under test would inherit."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def require():
    """Skip a test for want of something outside the repository, except in CI, where it must be there."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def shared(require):
    folder = Path(__file__).resolve().parents[2] / "shared"
    require(folder.is_dir(), "needs the shared folder beside the checkout")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _encoder_file():
    """Got before any test, so that all of them detect alike."""
    with contextlib.suppress(restoration.RunError):
        return encoder_files.download(None) if os.environ.get("CI") else encoder_files.obtain(None)


@pytest.fixture(scope="session")
def encoder(require, _encoder_file):
    require(_encoder_file, "needs the pretrained encoder, which could not be downloaded")
    return _encoder_file


@pytest.fixture(scope="session")
def panel():
    return cracked_panel((256, 320), seed=1)


@pytest.fixture(scope="session")
def files(panel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    tifffile.imwrite(folder / "scan.tif", panel.scan, tile=(64, 64))
    tifffile.imwrite(folder / "damage.tif", panel.damage * np.uint8(255))
    return SimpleNamespace(scan=folder / "scan.tif", mask=folder / "damage.tif")


@pytest.fixture(scope="session")
def unbroken(files, tmp_path_factory):
    """A run of 20 small tiles in this process, which runs on workers and interrupted runs must equal."""
    out = tmp_path_factory.mktemp("unbroken")
    result = restoration.restore(files.scan, out, tile_size=64, workers=0, report=False)
    return SimpleNamespace(folder=out, image=tifffile.imread(result.image), mask=tifffile.imread(result.mask))


@pytest.fixture
def cli(capsys):
    """The command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return call


@pytest.fixture
def refused(cli):
    """Assert exit status 2 and a single line, and return that line."""

    def call(*arguments):
        answer = cli(*arguments)
        assert answer.status == 2, answer
        assert answer.err.count("\n") == 1, answer.err
        return answer.err

    return call


@pytest.fixture
def start():
    """Start a Python process in a group of its own; it is killed when the test ends."""
    started = []

    def call(*arguments, wrapper=(), **options):
        command = [*wrapper, sys.executable, *map(str, arguments)]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, start_new_session=True, **streams | options))
        return started[-1]

    yield call
    for process in started:
        process.kill()
        with contextlib.suppress(ValueError):
            process.communicate()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, process=None):
        deadline = time.monotonic() + 400
        while not (value := condition()):
            assert process is None or process.poll() is None, process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return value

    return wait


@pytest.fixture(scope="session")
def tiles():
    """A run's finished tiles, each with what would change if it were written again."""

    def find(out, stage="*"):
        paths = out.glob(f"restoration-work/{stage}-*/*.tile")
        return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}

    return find


@pytest.fixture(scope="module")
def browser(require):
    """Not for the session: Playwright keeps an event loop running, which other tests must not meet."""
    from playwright.sync_api import sync_playwright

    program = find_chromium()
    require(program, "needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture(scope="session")
def _firefox_session(require, tmp_path_factory):
    """The system's Firefox, through Marionette: Playwright drives only a build of its own."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    require(program, "needs Firefox on PATH")
    from marionette_driver.marionette import Marionette

    folder = tmp_path_factory.mktemp("firefox")
    preferences = {
        "network.dns.disabled": True,  # with no proxy either, it reaches only the tests' 127.0.0.1
        "network.proxy.type": 0,
        "remote.prefs.recommended": False,  # those let a page on a drive read other files, as no user's does
        "security.fileuri.strict_origin_policy": True,
        "devtools.console.stdout.content": True,
        "dom.ipc.processPrelaunch.enabled": False,
        "ui.prefersReducedMotion": 1,
    }
    options = {"gecko_log": str(folder / "log"), "workspace": str(folder), "prefs": preferences}
    driver = Marionette(bin=program, app="fxdesktop", port=0, headless=True, **options)
    profile = driver.instance.profile
    try:
        driver.start_session()
        driver.timeout.script = 120
        driver.set_window_rect(width=1400, height=900)
        yield driver, folder / "log"
    finally:
        driver.cleanup()
        profile.restore = False  # or it cleans up again while Python exits, and complains


class FirefoxPage:
    """The little that the tests do in Firefox. Points are x and y in px of the viewport."""

    def __init__(self, driver, log):
        self.driver, self._log, self._read = driver, log, log.stat().st_size

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}", sandbox=None)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def drag(self, *points):
        """With one point, a click."""
        mouse = self.driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        mouse.pointer_move(*map(round, points[0])).pointer_down()
        for point in points[1:]:
            mouse.pointer_move(*map(round, point), duration=50)
        mouse.pointer_up().perform()

    def screen(self):
        shot = self.driver.screenshot(format="binary", full=False)
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int)

    def errors(self):
        """Those of the pages' scripts since the last call. Firefox logs its own too."""
        text = self._log.read_bytes()[self._read :]
        self._read += len(text)
        return re.findall(
            r"JavaScript error: (?!resource:|chrome:|moz-src:).*", text.decode(errors="replace")
        )


@pytest.fixture
def firefox(_firefox_session, wait_for):
    """A script error fails the test."""
    page = FirefoxPage(*_firefox_session)
    yield page
    # The log lags. An error of our own shows when it has caught up, and that errors reach it at all.
    page.evaluate("setTimeout(() => { throw Error('end of the test') })")
    errors = []
    wait_for(lambda: errors.extend(page.errors()) or any("end of the test" in line for line in errors))
    page.driver.navigate("about:blank")
    assert errors[:-1] == []
