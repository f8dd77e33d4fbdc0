"""Run under an earlier release: fills the working folder with its runs and an account of its interface."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import multiprocessing
import os
import sys
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import restoration
from restoration.cli import main
from restoration.synthetic import cracked_panel

FIRST = sys.argv[1] == "0.1.0"
COMMANDS = ("demo", "run", "detect", "inspect", "compare", "batch", "status", "report", "upscale")
COMMANDS += () if FIRST else ("review",)
TILES = ("--tile-size", "128", "--workers", "0")
FILL = ("--method", "median")  # the quickest to compile


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main(list(words))
        except SystemExit as ending:
            assert ending.code == 0, words
    return out.getvalue()


def die_after_two_tiles(stage):
    store = importlib.import_module("restoration.pipeline." + ("store" if FIRST else "tiles.store")).DiskStore
    write = store.write

    def write_and_die(self, *arguments):
        write(self, *arguments)
        if self.folder.name.startswith(stage) and len(list(self.folder.glob("*.tile"))) == 2:
            os._exit(9)

    store.write = write_and_die


def die_before_joining():
    from restoration.scans.writers.assembly import Assembly

    Assembly._join = lambda *arguments: os._exit(9)


def killed(stage, *words):
    """The process ends without a word in the middle of the stage, as in a power cut."""

    def run():
        die_before_joining() if stage == "export" else die_after_two_tiles(stage)
        command(*words)

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.join()
    assert process.exitcode == 9


def interface():
    public = {name: getattr(restoration, name) for name in restoration.__all__}
    return {
        "help": {name: command(name, "--help") for name in COMMANDS},
        "names": list(public),
        "parameters": {
            name: [(p.name, p.kind.name) for p in inspect.signature(x).parameters.values()]
            for name, x in public.items()
            if inspect.isfunction(x) or dataclasses.is_dataclass(x)
        },
    }


def correct(folder, cluster):
    """As the review page would: shapes to keep and to fill, an example, and two choices."""

    def shape(name, left, top, right, bottom):
        ring = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "geometry": geometry, "properties": {"classification": {"name": name}}}

    shapes = [
        shape("keep", 10, 20, 100, 90),
        shape("fill", 200, 60, 240, 72),
        shape("crack", 150, 150, 220, 220),
    ]
    content = {"type": "FeatureCollection", "format_version": 1, "size": [320, 256], "features": shapes}
    content["survey"] = json.loads(Path(folder, ".restoration/survey.json").read_text())["key"]
    content["choices"] = {"sensitivity": 0.4, "reject_clusters": [cluster]}
    Path(folder, "corrections.geojson").write_text(json.dumps(content))


assert restoration.__version__ == sys.argv[1]
panel = cracked_panel((256, 320), seed=1)
# Later releases take this resolution for a placeholder.
tifffile.imwrite("scan.tif", panel.scan, tile=(64, 64), resolution=(144, 144), resolutionunit="INCH")
Image.fromarray(panel.damage).save("damage.png")
Image.fromarray(np.indices(panel.damage.shape)[1] < 40).save("protect.png")

command("run", "scan.tif", "-o", "finished", *TILES, *FILL, "--title", "An old run")
command("run", "scan.tif", "-o", "masked", *TILES, *FILL, "--mask", "damage.png", "--format", "zarr")
command("detect", "scan.tif", "-o", "detected", *TILES, "--no-report")
largest = str(np.bincount(tifffile.imread("detected/clusters.tif").ravel())[1:].argmax() + 1)
choices = ("--reject-clusters", largest, "--sensitivity", "0.4", "--protect", "protect.png")
command("detect", "scan.tif", "-o", "reviewed", *TILES, *choices)
Image.fromarray((np.indices(panel.damage.shape)[1] < 40) * np.uint8(90)).save("grey.png")
command("detect", "scan.tif", "-o", "unprotected", *TILES, "--protect", "grey.png", "--no-report")
killed("marks", "run", "scan.tif", "-o", "killed-marking", *TILES, *FILL, "--no-report")
killed("fill", "run", "scan.tif", "-o", "killed-filling", *TILES, *FILL, "--no-report")
if not FIRST:
    killed("export", "run", "scan.tif", "-o", "killed-exporting", *TILES, *FILL, "--no-report")
    command("run", "scan.tif", "-o", "corrected", *TILES, *FILL, "--no-report")
    correct("corrected", int(largest))
    command("run", "scan.tif", "-o", "corrected", *TILES, *FILL)
Path("panels.csv").write_text("scan,title\nscan.tif,One\n")
command("batch", "panels.csv", "-o", "batch", *TILES, *FILL)
Path("interface.json").write_text(json.dumps(interface()))
