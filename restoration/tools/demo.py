"""The demo's scan: a panel that the program paints and cracks itself."""

import io
import logging
from functools import partial
from pathlib import Path

from PIL import Image

from restoration.errors import InputError
from restoration.paths import replacing
from restoration.pipeline.compiling import compile_ahead, uncompiled
from restoration.pipeline.folder.layout import check_folder
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.workers.pool import open_pool
from restoration.settings.run import Settings
from restoration.synthetic import cracked_panel

log = logging.getLogger("restoration")
_NAME = "demo_panel.png"
_SKETCH = (64, 64)  # px, of a panel that is painted only to compile the painter
_DPI = 254  # ten pixels a millimetre


def paint_demo(folder: Path, settings: Settings) -> Path:
    """Write the cracked panel into `folder`, where it stays as the run's source."""
    check_folder(folder, {})
    overwrite = settings.output.overwrite
    path, ledger, encoded = folder / _NAME, RunFolder(folder).ledger, io.BytesIO()
    if ledger.facts and not path.exists() and not overwrite:
        raise InputError(f"{folder} holds another job; choose another folder, or add --overwrite.")
    _compile(settings)
    log.info("Painting a cracked panel.")
    Image.fromarray(cracked_panel().scan).save(encoded, "PNG", dpi=(_DPI, _DPI), compress_level=1)
    if path.exists():
        if path.read_bytes() == encoded.getvalue():
            return path
        if not (overwrite and ledger.facts.get("scan") == checksum(path)):
            raise InputError(f"{path} is not the panel that the demo paints; choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(encoded.getvalue())
    return path


def _compile(settings: Settings) -> None:
    """Compile the kernels on several workers. The demo's run has one tile, and would use only one."""
    if parts := uncompiled(["detect", "fill", "report"], settings.fill):
        parts.insert(2, partial(cracked_panel, _SKETCH))
        with open_pool(settings) as pool:
            pool.prepare(len(parts))
            if pool.size > 1:  # or the run compiles, and says so
                compile_ahead(parts, pool)
