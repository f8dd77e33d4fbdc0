"""Run under release 0.1.0: fills the working folder with its runs, and an account of its interface."""

import contextlib
import dataclasses
import inspect
import io
import json
import multiprocessing
import os
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import restoration
from restoration.cli import main
from restoration.synthetic import cracked_panel

COMMANDS = ("demo", "run", "detect", "inspect", "compare", "batch", "status", "report", "upscale")
TILES = ("--tile-size", "128", "--workers", "0")
FILL = ("--method", "median")  # the quickest to compile


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main(list(words))
        except SystemExit as ending:
            assert ending.code == 0, words
    return out.getvalue()


def killed(stage, *words):
    """The process ends without a word after the stage's second tile, as in a power cut."""

    def run():
        from restoration.pipeline.store import DiskStore

        write = DiskStore.write

        def write_and_die(store, *arguments):
            write(store, *arguments)
            if store.folder.name.startswith(stage) and len(list(store.folder.glob("*.tile"))) == 2:
                os._exit(9)

        DiskStore.write = write_and_die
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


assert restoration.__version__ == "0.1.0"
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
Path("panels.csv").write_text("scan,title\nscan.tif,One\n")
command("batch", "panels.csv", "-o", "batch", *TILES, *FILL)
Path("interface.json").write_text(json.dumps(interface()))
