"""The 8-bit graph against the transformer as its paper states it, in NumPy."""

import numpy as np
import pytest
from safetensors.numpy import load_file
from scipy.special import erf, softmax

from restoration.encoder import graph, tokens


def reference(weights, picture):
    def norm(x, name):
        x = (x - x.mean(-1, keepdims=True)) / np.sqrt(x.var(-1, keepdims=True) + 1e-6)
        return x * weights[f"{name}.weight"] + weights[f"{name}.bias"]

    def linear(x, name):
        return x @ weights[f"{name}.weight"].reshape(-1, x.shape[-1]).T + weights[f"{name}.bias"]

    rows, columns = picture.shape[0] // 14, picture.shape[1] // 14
    picture = (picture - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
    patches = picture.reshape(rows, 14, columns, 14, 3).transpose(0, 2, 4, 1, 3).reshape(rows * columns, -1)
    places = weights[graph.POSITIONS]
    x = linear(patches, "embeddings.patch_embeddings.projection") + graph.positions(places, rows, columns)
    x = np.vstack([weights["embeddings.cls_token"][0] + places[0, :1], x]).astype("f4")
    for layer in (f"encoder.layer.{number}" for number in range(12)):
        query, key, value = (
            linear(norm(x, f"{layer}.norm1"), f"{layer}.attention.attention.{name}")
            .reshape(-1, 6, 64)
            .swapaxes(0, 1)
            for name in ("query", "key", "value")
        )
        mixed = (softmax(query @ key.swapaxes(1, 2) / 8, -1) @ value).swapaxes(0, 1).reshape(len(x), -1)
        x += linear(mixed, f"{layer}.attention.output.dense") * weights[f"{layer}.layer_scale1.lambda1"]
        y = linear(norm(x, f"{layer}.norm2"), f"{layer}.mlp.fc1")
        x += (
            linear(y * (1 + erf(y / 2**0.5)) / 2, f"{layer}.mlp.fc2")
            * weights[f"{layer}.layer_scale2.lambda1"]
        )
    return norm(x, "layernorm")[1:].reshape(rows, columns, -1)


@pytest.fixture
def window(panel):
    return 0.4 + 0.6 * panel.scan[:84, :140].astype("f4") / 255  # too light to be brightened


def test_the_tokens_are_the_published_model_s(encoder, window):
    ours, theirs = tokens.load(encoder)(window, 6, 10), reference(load_file(encoder), window)
    cosines = (ours * theirs).sum(2) / np.linalg.norm(ours, axis=2) / np.linalg.norm(theirs, axis=2)
    assert cosines.mean() > 0.96


def test_a_grey_window_counts_as_three_equal_channels(encoder, window):
    encode, grey = tokens.load(encoder), np.ascontiguousarray(window[..., :1])
    np.testing.assert_allclose(encode(grey, 6, 10), encode(grey.repeat(3, 2), 6, 10), atol=1e-3)
