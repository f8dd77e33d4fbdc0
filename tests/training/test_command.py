import importlib.util

import numpy as np
import pytest

from benchmarks.quality import real_works
from benchmarks.tables import read_tables
from restoration.detection.network import screen, unet
from restoration.detection.network.convolution import ArrayOperations


@pytest.fixture
def torch(require):
    require(importlib.util.find_spec("torch"), "needs PyTorch, from the train extra")
    return importlib.import_module("torch")


def test_training_and_detection_run_the_same_network(torch):
    from training.model import TorchOperations

    model, weights = TorchOperations(), unet.trained_weights()
    model.load(weights)
    planes = np.random.default_rng(0).normal(0, 0.5, (48, 112, 32)).astype("f4")
    expected = unet.forward(model, torch.from_numpy(planes)[None])[0].detach().numpy()
    np.testing.assert_allclose(unet.forward(ArrayOperations(weights), planes), expected, atol=0.01)


def test_training_and_detection_run_the_same_screen(torch, panel):
    from training.model import TorchOperations

    model, picture = TorchOperations(screen.LAYERS), panel.scan[:96, :160] / np.float32(255)
    model.load(np.load(screen.WEIGHTS))
    logits = screen.forward(model, torch.from_numpy(screen.planes(picture))[None])[0, ..., 0]
    np.testing.assert_allclose(screen.chances(picture), logits.sigmoid().detach().numpy(), atol=1e-3)


def test_the_command_makes_a_whole_set_of_weights(torch, folder, start, encoder):
    out, options = folder / "weights.npz", ["--lists", folder, "--steps", 2, "--examples", 4]
    options += ["--screen-examples", 4]
    process = start("-m", "training", folder, *options, "--start", unet.WEIGHTS, "-o", out)
    assert process.wait() == 0, process.communicate()
    made, shipped = np.load(out), unet.trained_weights()
    assert {name: made[name].shape for name in made} == {name: x.shape for name, x in shipped.items()}
    assert all(0 < np.abs(made[name] - shipped[name]).max() < 0.01 for name in unet.LAYERS)
    made, shipped = np.load(folder / "screen.npz"), np.load(screen.WEIGHTS)
    assert {name: made[name].shape for name in made} == {name: shipped[name].shape for name in shipped}


def test_the_benchmark_of_real_works_shows_the_trade(folder):
    real_works.main([str(folder), "--lists", str(folder), "--sensitivity", "0", "0.9", "-o", str(folder)])
    shy, eager = read_tables(folder / "real-works.md")["Harm against cracks left"]
    assert float(eager["marked % of the passages"]) > float(shy["marked % of the passages"])
    assert float(eager["cracks left %, mean"]) < 20
