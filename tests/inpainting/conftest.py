import numpy as np
import pytest

from restoration import inpainting
from restoration.settings.fill import FillSettings


@pytest.fixture(scope="session")
def filled():
    """Survey an image and fill it, as the pipeline does with a scan of one tile."""

    def run(image, mask, usable=None, **options):
        image, settings = np.asarray(image, np.float32), FillSettings(**options)
        model = inpainting.survey([(image, mask if usable is None else mask | ~usable)], settings)
        return inpainting.fill(image, mask, model, settings, usable=usable)

    return run


@pytest.fixture(scope="session")
def craquelure():
    """A slanting network of cracks."""

    def draw(shape, spacing=20, width=3):
        y, x = np.indices(shape)
        return ((y + x // 3) % spacing < width) | ((x - y // 4) % spacing < width)

    return draw
