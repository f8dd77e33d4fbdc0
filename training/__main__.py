"""Make the detector's weights from a folder of works: python -m training FOLDER"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from restoration.detection.classifier.perceptron import WITH_ENCODER, WITHOUT_ENCODER
from restoration.detection.network import screen as screen_network
from restoration.detection.network import unet
from restoration.encoder import CHANNELS, files
from restoration.errors import InputError, RunError
from restoration.paths import replacing
from training import classifier, screen, segments, works
from training.examples.mix import CLASSIFIER
from training.examples.supply import Supply
from training.learning import learn
from training.model import TorchOperations

EXAMPLES, EPOCHS = 4200, 2
SCREEN_EXAMPLES = 5000


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="where the works lie")
    add("--lists", type=Path, default=works.LISTS, help="where the two lists of them lie")
    add("-o", "--output", type=Path, default=unet.WEIGHTS, help="the shipped weights by default")
    add(
        "--steps",
        type=int,
        default=0,
        help="of training the network; 0 keeps that of --start or the shipped one",
    )
    add("--start", type=Path, help="weights to go on from; with --steps and without this, random ones")
    add("--examples", "--checks", type=int, default=EXAMPLES, help="to fit the classifier on")
    add("--segments", type=Path, help="a .npz that keeps their labelled segments; it is read if it exists")
    add("--screen-examples", type=int, default=SCREEN_EXAMPLES, help="to train the screening network on")
    add("--only-screen", action="store_true", help="keep the network and the classifier of the output")
    add("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    try:
        supply = Supply.of(works.load(options.folder, options.lists, "train"))
        if not options.only_screen:
            _train(options, supply, files.download(None))
        _train_screen(options, supply)
    except (InputError, RunError) as error:
        parser.error(str(error))


def _train(options: argparse.Namespace, supply: Supply, encoder: Path) -> None:
    """The output is replaced only at the end. Until then a draft beside it serves as `--start`."""
    torch.manual_seed(options.seed)
    model, draft = TorchOperations(), options.output.with_suffix(".draft.npz")
    if options.start or not options.steps:
        model.load(np.load(options.start or unet.WEIGHTS))
    if options.steps:
        model = learn(
            model, supply, options.steps, options.seed, lambda mean: np.savez(draft, **mean.arrays())
        )
    arrays = model.arrays()

    if options.segments and options.segments.exists():
        rows = segments.Rows(**np.load(options.segments))
    else:
        network = {name: array.astype(np.float32) for name, array in arrays.items()}
        source = segments.Source(replace(supply, mix=CLASSIFIER), network, encoder)
        rows = segments.collect(source, options.seed, options.examples, os.cpu_count() or 1)
        if options.segments:
            np.savez(options.segments, **rows._asdict())
    columns = rows.inputs.shape[1]
    for name, used in ((WITH_ENCODER, columns), (WITHOUT_ENCODER, columns - CHANNELS)):
        print(f"fitting the classifier {name} to {len(rows.inputs):,} segments", flush=True)
        for number, (weight, bias) in enumerate(classifier.fit(rows, used, EPOCHS, options.seed)):
            arrays |= {f"{name}.{number}": weight, f"{name}.{number}.bias": bias}
    np.savez_compressed(draft, **arrays)
    draft.replace(options.output)


def _train_screen(options: argparse.Namespace, supply: Supply) -> None:
    """It learns from the network in the output, and is written beside that."""
    if not options.output.is_file():
        raise InputError(f"{options.output} is missing; the screen learns from the network in it.")
    with np.load(options.output) as stored:
        teacher = {name: stored[name].astype(np.float32) for name in stored}
    arrays = screen.learn(supply, teacher, options.screen_examples, options.seed, os.cpu_count() or 1)
    with replacing(options.output.with_name(screen_network.WEIGHTS.name)) as file:
        np.savez_compressed(file, **arrays)


if __name__ == "__main__":
    # Threads gain little on crops this small, and would make the numbers depend on the machine.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        main(sys.argv[1:])
