"""The demo's scan: a panel that the program paints and cracks itself."""

import io
import logging
from pathlib import Path

from PIL import Image

from restoration.errors import InputError
from restoration.paths import replacing
from restoration.pipeline.folder.layout import check_folder
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.synthetic import cracked_panel

log = logging.getLogger("restoration")
_NAME = "demo_panel.png"
_DPI = 254  # ten pixels a millimetre


def paint_demo(folder: Path, *, overwrite: bool) -> Path:
    """Write the cracked panel into `folder`, where it stays as the run's source."""
    check_folder(folder, {})
    path, ledger, encoded = folder / _NAME, RunFolder(folder).ledger, io.BytesIO()
    if ledger.facts and not path.exists() and not overwrite:
        raise InputError(f"{folder} holds another job; choose another folder, or add --overwrite.")
    log.info("Painting a cracked panel. A first run also compiles the program, which takes about a minute.")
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
