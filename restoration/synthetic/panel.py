"""The demo's panel: a still life with an open book, quinces and a glass of grasses, five centuries on."""

import numpy as np

from restoration.synthetic import ageing, fields, still_life
from restoration.synthetic.camera import Camera
from restoration.synthetic.cases import Panel, photograph
from restoration.synthetic.fracture import Pattern, network

# Cracks of an oak panel: long ones down the grain, short ones across it.
_MAIN = Pattern(
    spacing=36, width=2.0, grain=np.pi / 2, disorder=0.1, crossing=0.65, jagged=0.3, kink=6, ease=0.6,
    curvature=0.002, forks=0.1, pull=0.9, reach=14, taper=0.5,
)  # fmt: skip
_FINE = _MAIN._replace(spacing=30, width=1.1, disorder=0.3, crossing=0.8, reach=2, taper=0.7)
_DIRT, _CHALK = np.array([0.13, 0.09, 0.06], np.float32), np.array([0.66, 0.6, 0.47], np.float32)


def cracked_panel(shape: fields.Shape = (900, 1200), *, seed: int = 0) -> Panel:
    """Dirt darkens the cracks in light paint, and the chalk ground shows in those of dark paint."""
    rng = np.random.default_rng(seed)
    clean = still_life.paint(rng, shape)
    light = np.clip((fields.blur(clean.mean(2), 8) - 0.17) / 0.08, 0, 1)
    worn = fields.passage(rng, shape, 0.35, 0.5)
    main, fine, cracked = network(rng, shape, _MAIN), network(rng, shape, _FINE), clean.copy()
    layers = [
        (fine, ageing.Look(_DIRT, 0.4), light * fields.passage(rng, shape, 0.5, 0.6)),
        (main, ageing.Look(_DIRT, 0.68, cupping=0.2), light * (1 - worn)),
        (main, ageing.Look(_DIRT, 0.8, border=1.6, border_opacity=0.3), light * worn),
        (main, ageing.Look(_CHALK, 0.3), 1 - light),
    ]
    wear = [ageing.crack(rng, cracked, *layer) for layer in layers]
    return photograph(rng, clean, cracked, wear, Camera(noise=0.004))
