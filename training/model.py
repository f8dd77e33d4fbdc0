"""The network's operations in PyTorch, with the channel order that detection uses."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from restoration.detection.network.unet import LAYERS, SURROUNDINGS


def low_precision() -> torch.autocast:
    """bfloat16 is twice as fast on processors that have it, and many times slower on the others."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())


def fold(x: Tensor, side: int = 2) -> Tensor:
    batch, rows, columns, _ = x.shape
    return x.reshape(batch, rows // side, side, columns // side, -1).transpose(2, 3).flatten(3)


class TorchOperations(nn.Module):
    """On (batch, rows, columns, channels) tensors."""

    def __init__(self, layers: Mapping[str, tuple[int, int, int]] = LAYERS) -> None:
        super().__init__()
        self.layers = nn.ModuleDict(
            {
                name: nn.Conv2d(inputs, outputs, side, padding=side // 2)
                for name, (side, inputs, outputs) in layers.items()
            }
        ).to(memory_format=torch.channels_last)
        nn.init.constant_(self.layers["logits"].bias, -2.0)

    def convolve(self, name: str, x: Tensor, *, residual: bool = False) -> Tensor:
        y = self.layers[name](x.permute(0, 3, 1, 2)).relu_().permute(0, 2, 3, 1)
        return x + y if residual else y

    def down(self, name: str, x: Tensor) -> Tensor:
        return self._mix(name, fold(x)).relu()

    def up(self, name: str, x: Tensor, onto: Tensor | None = None) -> Tensor:
        batch, rows, columns, _ = x.shape
        y = (
            self._mix(name, x)
            .reshape(batch, rows, columns, 2, -1)
            .transpose(2, 3)
            .reshape(batch, 2 * rows, 2 * columns, -1)
        )
        return y if onto is None else onto + y

    def surround(self, name: str, x: Tensor) -> Tensor:
        mean = nn.functional.avg_pool2d(
            x.permute(0, 3, 1, 2), SURROUNDINGS, 1, SURROUNDINGS // 2, count_include_pad=False
        )
        return x + self._mix(name, mean.permute(0, 2, 3, 1))

    def _mix(self, name: str, x: Tensor) -> Tensor:
        return nn.functional.linear(x, self.layers[name].weight.flatten(1), self.layers[name].bias)

    def arrays(self) -> dict[str, np.ndarray]:
        weights = {name: layer.weight.permute(2, 3, 1, 0) for name, layer in self.layers.items()}
        biases = {f"{name}.bias": layer.bias for name, layer in self.layers.items()}
        return {
            name: value.detach().contiguous().half().numpy() for name, value in (weights | biases).items()
        }

    @torch.no_grad()
    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        for name, layer in self.layers.items():
            layer.weight.copy_(torch.from_numpy(arrays[name]).permute(3, 2, 0, 1))
            layer.bias.copy_(torch.from_numpy(arrays[f"{name}.bias"]))
