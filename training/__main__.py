"""Make the detector's weights from a folder of works: python -m training FOLDER"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from restoration.detection import confidence
from restoration.detection.network import unet
from restoration.errors import InputError
from training import calibration, works
from training.examples.supply import Supply
from training.learning import learn
from training.model import TorchOperations

STEPS, CHECKS = 30000, 500  # fewer checks leave the weights of the rarer clues to chance


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the works lie")
    parser.add_argument("--lists", type=Path, default=works.LISTS, help="where the two lists of them lie")
    parser.add_argument(
        "-o", "--output", type=Path, default=unet.WEIGHTS, help="the shipped weights by default"
    )
    parser.add_argument("--steps", type=int, default=STEPS, help="0 only fits the confidence of --start")
    parser.add_argument("--checks", type=int, default=CHECKS, help="made-up works to fit the confidence on")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    options = parser.parse_args(arguments)
    try:
        supplies = [Supply.of(works.load(options.folder, options.lists, use)) for use in works.USES]
    except InputError as error:
        parser.error(str(error))
    _train(options, *supplies)


def _train(options: argparse.Namespace, to_train: Supply, to_check: Supply) -> None:
    """The output is replaced only at the end. Until then a draft beside it serves as `--start`."""
    torch.manual_seed(options.seed)
    model = TorchOperations()
    if options.start:
        model.load(np.load(options.start))
    draft = options.output.with_suffix(".draft.npz")
    model = learn(model, to_train, options.steps, options.seed, lambda mean: np.savez(draft, **mean.arrays()))
    weights = {name: array.astype(np.float32) for name, array in model.arrays().items()}
    found = calibration.sample(np.random.default_rng(options.seed), to_check, weights, options.checks)
    np.savez_compressed(draft, **model.arrays(), **{confidence.WEIGHTS: calibration.fit(found)})
    draft.replace(options.output)


if __name__ == "__main__":
    # Threads gain little on crops this small, and would make the numbers depend on the machine.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        main(sys.argv[1:])
