"""Draw the manual's pictures, all from the demo's own panel. It needs Chromium and the `test` extra."""

import argparse
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import restoration
from benchmarks import browser
from restoration.settings.run import Settings
from restoration.synthetic import cracked_panel
from restoration.tools.compare.figure import Frame, write_figure
from restoration.tools.demo import paint_demo
from restoration.windows import Window

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
_PROGRAM = (sys.executable, "-m", "restoration")
_SCREEN = {"width": 1280, "height": 720}
_WIDTH, _QUALITY = 1100, 72  # px, and of the JPEG
_SETTLED = 2000  # ms for tiles to fade in
_HEADLINE, _VIEW, _CURTAIN = Window(380, 100, 820, 650), "300,420,420,240", 510
_FILLED, _METHODS = "330,520,150,110", "segment,mbca,criminisi,median"
_PASSAGE, _MORE = 90, 0.9  # px, and the sensitivity that clears more cracks there


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures", description=__doc__)
    parser.add_argument("-o", "--out", type=Path, default=PICTURES)
    out, chromium = parser.parse_args(arguments).out, browser.find_chromium()
    if not chromium:
        parser.error("Chromium is not on the path.")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch, "demo")
        scan = paint_demo(folder, Settings())
        result = restoration.restore(scan, folder, workers=0, title="The demo's panel")
        before = np.array(Image.open(scan))
        pair = [picture[_HEADLINE.slices] for picture in (before, np.array(Image.open(result.image)))]
        page = playwright.chromium.launch(executable_path=chromium, args=browser.FLAGS).new_page(
            viewport=_SCREEN
        )
        pictures = {
            "demo": Image.fromarray(np.hstack(pair)),
            "viewer": _viewer(page, folder),
            "review": _review(page, folder),
            "fills": _fills(scan, Path(scratch, "fills.png")),
            "remedy": _remedy(before, Path(scratch, "remedy.png")),
        }
        for name, picture in pictures.items():
            picture.thumbnail((_WIDTH, _WIDTH), Image.Resampling.LANCZOS)
            picture.convert("RGB").save(out / f"{name}.jpg", quality=_QUALITY, optimize=True)


def _viewer(page: Page, folder: Path) -> Image.Image:
    page.goto(f"{(folder / 'report' / 'index.html').as_uri()}#view={_VIEW}&mode=curtain&curtain={_CURTAIN}")
    page.wait_for_timeout(_SETTLED)
    return Image.open(io.BytesIO(page.locator("#viewer").screenshot()))


def _review(page: Page, folder: Path) -> Image.Image:
    """At the first stop of the queue."""
    command = [*_PROGRAM, "review", str(folder), "--no-browser", "--workers", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().removeprefix("Review: ").strip())
            page.locator("#queue-next").click()
            page.locator("#queue-keep").wait_for()
            page.locator("#busy").wait_for(state="hidden")
            page.wait_for_timeout(_SETTLED)
            return Image.open(io.BytesIO(page.screenshot()))
        finally:
            server.terminate()


def _fills(scan: Path, path: Path) -> Image.Image:
    options = ["--region", _FILLED, "--methods", _METHODS, "-o", str(path)]
    subprocess.run([*_PROGRAM, "compare", str(scan), *options], check=True)
    return Image.open(path)


def _remedy(scan: np.ndarray, path: Path) -> Image.Image:
    """The passage that a higher sensitivity brings closest to the true paint."""
    pictures = {"Scan": scan}
    for name, sensitivity in (("Default", None), (f"--sensitivity {_MORE}", _MORE)):
        pictures[name] = restoration.inpaint(
            scan, restoration.detect_cracks(scan, sensitivity=sensitivity).mask
        )
    clean = cracked_panel().clean.astype(np.float32)
    _, default, bolder = (np.square(clean - picture).sum(axis=2) for picture in pictures.values())
    sums = cv2.blur(default - bolder, (_PASSAGE, _PASSAGE), anchor=(0, 0))[:-_PASSAGE, :-_PASSAGE]
    top, left = map(int, np.unravel_index(sums.argmax(), sums.shape))
    passage = Window(top, left, top + _PASSAGE, left + _PASSAGE)
    frames = [Frame(name, "", picture[passage.slices]) for name, picture in pictures.items()]
    write_figure(path, "Cracks that are left", frames, note="")
    return Image.open(path)


if __name__ == "__main__":
    main(sys.argv[1:])
