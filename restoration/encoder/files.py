"""Finds the encoder's weights in a folder, in the hub's cache or on the hub, and verifies them."""

import hashlib
import logging
from functools import cache
from pathlib import Path

from restoration.errors import InputError, RunError

NAME, FILE = "facebook/dinov2-small", "model.safetensors"
REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
CHECKSUM = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"  # SHA-256
_MEGABYTES = 88
_PATIENCE = 8  # s for the hub to answer, before a run goes on without it

log = logging.getLogger("restoration")


def find(folder: Path | None) -> Path | None:
    """The verified file in the user's `folder`, or else in the hub's cache, if any. Uses no network."""
    if folder is None:
        from huggingface_hub import try_to_load_from_cache

        cached = try_to_load_from_cache(NAME, FILE, revision=REVISION)
        return Path(cached) if isinstance(cached, str) and _is_intact(Path(cached)) else None
    if not _is_intact(folder / FILE):
        fault = f"is not the one of {NAME}, or is damaged" if (folder / FILE).is_file() else "is missing"
        raise InputError(
            f"The encoder's file {folder / FILE} {fault}; get it with `restoration download --encoder-folder "
            "FOLDER`, or leave --encoder-folder out."
        )
    return folder / FILE


def require(folder: Path | None) -> Path:
    """As `find`, for a task of a job that began with the encoder."""
    if file := find(folder):
        return file
    raise RunError(
        f"A worker does not see {NAME} in its Hugging Face cache; put it where all workers do, with "
        "`restoration download --encoder-folder FOLDER`, and give the run the same --encoder-folder."
    )


def obtain(folder: Path | None) -> Path | None:
    """As `find`, but downloads what the cache lacks. None if that fails; a process tries only once."""
    return find(folder) or (find(None) if _try_download() else None)


def download(folder: Path | None) -> Path:
    """Bring the file into `folder`, or into the hub's cache, unless it is there and intact."""
    from huggingface_hub import hf_hub_download

    if file := find(folder) if folder is None or _is_intact(folder / FILE) else None:
        return file
    log.info("Downloading the encoder %s (%d MB). That happens once.", NAME, _MEGABYTES)
    try:
        file = Path(hf_hub_download(NAME, FILE, revision=REVISION, local_dir=folder, force_download=True))
    except Exception as error:  # the hub's client raises those of its HTTP library too
        cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")
        raise RunError(
            f"{NAME} could not be downloaded ({cause}); check the network and the disk."
        ) from error
    if not _is_intact(file):
        raise RunError(f"The download of {NAME} has the wrong checksum; try again, or check HF_ENDPOINT.")
    return file


@cache
def _try_download() -> bool:
    from huggingface_hub import get_hf_file_metadata, hf_hub_url

    try:
        # The download itself would retry for minutes where there is no network.
        get_hf_file_metadata(hf_hub_url(NAME, FILE, revision=REVISION), timeout=_PATIENCE)
        download(None)
    except Exception as error:
        log.debug("No encoder: %s", error)
        return False
    return True


def _is_intact(file: Path) -> bool:
    try:
        status = file.stat()
        return _checksum(file, status.st_size, status.st_mtime_ns) == CHECKSUM
    except OSError:
        return False


@cache
def _checksum(file: Path, *version: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
