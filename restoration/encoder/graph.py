"""DINOv2 (Oquab and others, 2023), a vision transformer, as an ONNX graph built from its published weights.

The matrix products are in 8-bit integers, which makes the model about three times as fast.
"""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
from onnx import TensorProto, helper, numpy_helper

from restoration.encoder import CHANNELS

PATCH = 14  # px: the side of the square that one token stands for
POSITIONS = "embeddings.position_embeddings"
_HEADS, _LAYERS, _EPSILON = 6, 12, 1e-6
_MEAN, _SPREAD = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])  # of its training pictures
# Seven bits for weights: without VNNI, pairs of 8-bit products are summed in 16 bits, and would saturate.
_LARGEST_WEIGHT = 63
_RUNTIME = "com.microsoft"  # the domain of ONNX Runtime's fused operators


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def apply(self, operator: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        """Add a node, and return the name of its output. Arrays among the inputs become constants."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = attributes.pop("output", f"value{len(self.nodes)}")
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, array: np.ndarray) -> str:
        array = array.astype(np.float32) if array.dtype.kind == "f" else array
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return self.constants[-1].name

    def linear(self, x: str, weight: np.ndarray, bias: np.ndarray) -> str:
        """`weight` is (outputs, inputs)."""
        step = np.maximum(np.abs(weight).max(1), 1e-12) / _LARGEST_WEIGHT
        levels = np.rint(weight.T / step).astype(np.int8)
        return self.apply("DynamicQuantizeMatMul", x, levels, step, "", bias, domain=_RUNTIME)


def positions(embeddings: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The graph's input `positions`, float32 (rows * columns, CHANNELS), from the tensor POSITIONS."""
    learned = embeddings[0, 1:]
    side = round(len(learned) ** 0.5)
    planes = learned.T.reshape(CHANNELS, side, side)
    resized = [cv2.resize(plane, (columns, rows), interpolation=cv2.INTER_CUBIC) for plane in planes]
    return np.stack(resized, -1).reshape(-1, CHANNELS)


def build(weights: Mapping[str, np.ndarray]) -> bytes:
    """The serialised graph, from the tensors of the model's safetensors file.

    Its inputs are `patches`, float32 (tokens, PATCH * PATCH * 3) RGB from 0 to 1, and `positions`. Its output
    is `tokens`, float32 (1, 1 + tokens, CHANNELS), of which the first is the class token.
    """
    graph = _Graph()
    x = _embed(graph, weights)
    for layer in range(_LAYERS):
        prefix = f"encoder.layer.{layer}."
        x = _block(graph, x, {name.removeprefix(prefix): value for name, value in weights.items()})
    norm = weights["layernorm.weight"], weights["layernorm.bias"]
    graph.apply("LayerNormalization", x, *norm, epsilon=_EPSILON, output="tokens")
    shapes: dict[str, Any] = {
        "patches": ["count", PATCH * PATCH * 3],
        "positions": ["count", CHANNELS],
        "tokens": None,
    }
    *inputs, output = (helper.make_tensor_value_info(n, TensorProto.FLOAT, s) for n, s in shapes.items())
    return helper.make_model(
        helper.make_graph(graph.nodes, "encoder", inputs, [output], graph.constants),
        opset_imports=[helper.make_opsetid("", 17), helper.make_opsetid(_RUNTIME, 1)],
        ir_version=8,
    ).SerializeToString()


def _embed(graph: _Graph, weights: Mapping[str, np.ndarray]) -> str:
    """In floating point, since a faint line is only a few levels deep. The normalisation is folded in."""
    projection = weights["embeddings.patch_embeddings.projection.weight"].transpose(0, 2, 3, 1) / _SPREAD
    bias = weights["embeddings.patch_embeddings.projection.bias"] - (projection * _MEAN).sum((1, 2, 3))
    x = graph.apply("Gemm", "patches", projection.reshape(CHANNELS, -1).T, bias)
    first = weights["embeddings.cls_token"][0] + weights[POSITIONS][0, :1]
    x = graph.apply("Concat", first, graph.apply("Add", x, "positions"), axis=0)
    return graph.apply("Unsqueeze", x, np.array([0]))


def _block(graph: _Graph, x: str, weights: Mapping[str, np.ndarray]) -> str:
    def normalised(name: str, x: str) -> str:
        scale, bias = weights[f"{name}.weight"], weights[f"{name}.bias"]
        return graph.apply("LayerNormalization", x, scale, bias, epsilon=_EPSILON)

    def linear(name: str, x: str, gain: np.ndarray | None = None) -> str:
        gain = np.ones(1) if gain is None else gain
        return graph.linear(x, weights[f"{name}.weight"] * gain[:, None], weights[f"{name}.bias"] * gain)

    y = normalised("norm1", x)
    parts = (linear(f"attention.attention.{name}", y) for name in ("query", "key", "value"))
    y = graph.apply("MultiHeadAttention", *parts, num_heads=_HEADS, domain=_RUNTIME)
    x = graph.apply("Add", x, linear("attention.output.dense", y, weights["layer_scale1.lambda1"]))
    y = graph.apply("Gelu", linear("mlp.fc1", normalised("norm2", x)), domain=_RUNTIME)
    return graph.apply("Add", x, linear("mlp.fc2", y, weights["layer_scale2.lambda1"]))
