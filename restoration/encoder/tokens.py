"""Runs the encoder on windows of a picture, with ONNX Runtime."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
import onnxruntime
from safetensors.numpy import load_file

from restoration.encoder import CHANNELS, graph
from restoration.encoder.graph import PATCH

_MID_GREY, _LEAST_GAMMA = 0.45, 0.45  # dark windows are brightened, as the photographs that it learned from


class Encoder:
    """Thread-safe. Each call uses one core."""

    def __init__(self, file: Path) -> None:
        weights = load_file(file)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(graph.build(weights), options, ["CPUExecutionProvider"])
        self._positions = weights[graph.POSITIONS]
        self._resized: dict[tuple[int, int], np.ndarray] = {}

    def __call__(self, window: np.ndarray, rows: int, columns: int) -> np.ndarray:
        """float32 (rows, columns, CHANNELS) tokens of `window`, (height, width, 1 or 3) from 0 to 1."""
        small = cv2.resize(window, (PATCH * columns, PATCH * rows), interpolation=cv2.INTER_AREA)
        small = np.clip(np.broadcast_to(np.atleast_3d(small), (*small.shape[:2], 3)), 0, 1)
        mean = np.clip(small.mean(), 1e-3, _MID_GREY)
        small = small ** float(max(np.log(_MID_GREY) / np.log(mean), _LEAST_GAMMA))
        patches = small.reshape(rows, PATCH, columns, -1).swapaxes(1, 2).reshape(rows * columns, -1)
        if (rows, columns) not in self._resized:
            self._resized[rows, columns] = graph.positions(self._positions, rows, columns)
        (tokens,) = self._session.run(None, {"patches": patches, "positions": self._resized[rows, columns]})
        return tokens[0, 1:].reshape(rows, columns, CHANNELS)


@cache
def load(file: Path) -> Encoder:
    """Once for each process. `file` is a verified one, from `files`."""
    return Encoder(file)
