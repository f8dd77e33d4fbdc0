from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

from restoration.report import write_map_page, write_report
from restoration.scans import Scan, open_scan, write_image, write_map
from restoration.settings.report import ReportSettings


@dataclass
class Run:
    """A run folder made by hand, so that every pixel of it is known."""

    folder: Path
    source: Scan
    record: dict

    def report(self, **settings):
        return write_report(self.folder, self.source, self.record, ReportSettings(**settings))

    def review(self, **settings):
        return write_map_page(self.folder, self.source, self.record, ReportSettings(**settings))


@pytest.fixture(scope="session")
def make_run(tmp_path_factory):
    def make(before, after, kinds, *, maps=None, tiff=None, pixel_size_um=None, **record):
        root = tmp_path_factory.mktemp("lab")
        tifffile.imwrite(root / "panel.tif", before, **({"photometric": "rgb"} | (tiff or {})))
        source = replace(open_scan(root / "panel.tif", exposure=0), pixel_size_um=pixel_size_um)
        folder = root / "out é #1"
        write_image(folder / "restored.tif", lambda window: after[window.slices], source)
        for name, plane in {"cracks": kinds, **(maps or {})}.items():
            write_map(folder / f"{name}.tif", lambda window, plane=plane: plane[window.slices], source)
        facts = {"name": "panel.tif", "path": str(source.path), "sha256": "c0ffee" * 10 + "abcd"}
        facts |= {"channels": source.channels, "dtype": before.dtype.name, "colour": source.colour}
        defaults = {
            "source": facts | {"profile": source.profile},
            "settings": {"detection": {"sensitivity": 0.5}},
            "inputs": {},
            "region": None,
            "result": "restored.tif",
            "command": "restoration run panel.tif -o out",
            "versions": {"python": "3.11.7"},
            "started": "2026-03-01T22:00:00+00:00",
            "finished": "2026-03-02T06:30:00+00:00",
            "timings": {"fill": 7300.0},
            "survey": {"crack_width": 3.0, "spacing": 40.0},
            "warnings": [],
        }
        return Run(folder, source, defaults | record)

    return make


@pytest.fixture(scope="session")
def small_run(make_run):
    """Makes a grey panel with one dark crack across it."""

    def make(**options):
        after = np.full((60, 80, 3), 180, np.uint8)
        before, kinds = after.copy(), np.zeros((60, 80), np.uint8)
        before[30:33], kinds[30:33] = 20, 1
        return make_run(before, after, kinds, **options)

    return make


@pytest.fixture
def visit(browser):
    """Opens a page from file://. A console error, a dialog or a network request fails the test."""
    trouble, contexts = [], []

    def open_page(address, **options):
        contexts.append(browser.new_context(**({"viewport": {"width": 1000, "height": 800}} | options)))
        page = contexts[-1].new_page()
        page.on("console", lambda note: note.type in ("error", "warning") and trouble.append(note.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on(
            "request", lambda asked: asked.url.startswith(("file:", "data:")) or trouble.append(asked.url)
        )
        page.goto(address.as_uri() if isinstance(address, Path) else address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert trouble == []
