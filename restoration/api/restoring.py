"""A whole run, from Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from restoration.api.arguments import ClusterNumbers, StrPath, checked_axis, settings_among
from restoration.errors import InputError
from restoration.pipeline.folder.progress import Step
from restoration.pipeline.result import Result
from restoration.settings.fill import Blocks, Inference, Method
from restoration.settings.recipe import gather
from restoration.settings.run import Curve

if TYPE_CHECKING:
    from distributed import Client


@runtime_checkable
class SlicedArray(Protocol):
    """What Zarr, Dask and NumPy arrays have in common."""

    @property
    def shape(self) -> tuple[Any, ...]: ...
    @property
    def dtype(self) -> Any: ...
    def __getitem__(self, key: Any, /) -> Any: ...


def restore(
    scan: StrPath | SlicedArray,
    out: StrPath,
    *,
    progress: Callable[[Step], object] | None = None,
    client: "Client | None" = None,
    channel_axis: int | None = -1,
    alpha: bool = True,
    companions: Mapping[str, StrPath] | None = None,
    specks: bool | None = None,
    fill_classes: Sequence[str] | None = None,
    map_classes: Sequence[str] | None = None,
    sensitivity: float | None = None,
    crack_width: float | str | None = None,
    dark: bool | None = None,
    bright: bool | None = None,
    borders: bool | None = None,
    rims: bool | None = None,
    network: bool | None = None,
    encoder: bool | None = None,
    encoder_folder: Path | StrPath | None = None,
    screen: bool | None = None,
    reject_clusters: ClusterNumbers | None = None,
    accept_clusters: ClusterNumbers | None = None,
    scale: float | str | None = None,
    curve: Curve | None = None,
    exposure: float | None = None,
    method: Method | None = None,
    texture: float | None = None,
    neutral_width: float | str | None = None,
    literal_copy: bool | None = None,
    patch_size: int | None = None,
    segments: int | None = None,
    inference: Inference | None = None,
    blocks: Blocks | None = None,
    search_radius: int | None = None,
    block_size: int | None = None,
    block_threshold: float | None = None,
    block_ratio: float | None = None,
    tile_size: int | None = None,
    recipe: StrPath | None = None,
    **options: Any,
) -> Result:
    """Restore a scan into a folder, as `restoration run` does. The same call goes on after a stop.

    Parameters
    ----------
    scan : path, or Zarr, Dask or NumPy array
        A TIFF, Zarr, JPEG or PNG; or an image as `detect_cracks` takes it, which is never held whole. A Zarr
        array on disk is read where it lies. Any other is computed once, into `out`/source.zarr.
    out : path
        The run folder.
    progress : callable, optional
        Is given a `Step` as each stage starts and advances, in place of lines to the logger "restoration".
        Calls do not overlap, but may come from any thread. An exception that it raises stops the run.
    client : distributed.Client, optional
        Does the work, and is left open. Its workers must have this package, and see the scan and `out`.
    channel_axis, alpha
        For an array, as in `detect_cracks`. A file says these itself.
    companions : mapping, optional
        The files of other images of the painting by name, such as {"infrared": "irr.tif"}. They are aligned,
        and shown in the report.
    fill_classes, map_classes : sequence of str, optional
        Classes to fill, and to leave as they are: "cracks", "loss", "retouching", "speck" or "damage: NAME".
        Cracks and specks are filled unless they are named here, and the others only mapped.
    sensitivity, crack_width, dark, bright, borders, rims, network, reject_clusters, accept_clusters
        As in `detect_cracks`.
    specks, encoder, encoder_folder, screen, scale, curve, exposure
        As in `detect_cracks`.
    method, texture, neutral_width, literal_copy, patch_size, segments, inference, blocks
        As in `inpaint`.
    search_radius, block_size, block_threshold, block_ratio
        As in `inpaint`.
    tile_size, recipe
        As in both.
    **options
        The other flags of `restoration run`, with underscores: `mask`, `protect`, `examples` and
        `corrections` as paths, `layer`, `region`, `format`, `report`, `overwrite`, `workers` and so on.

    Returns
    -------
    Result
        The paths of what was written, and the content of run.json.

    Raises
    ------
    InputError
        Before any tile is worked on, if the job cannot be done.
    RunError
        After a failure on the way. Finished tiles are kept.

    Examples
    --------
    >>> import dask.array as da, restoration
    >>> scan = da.full((200, 300, 3), 180, dtype="uint8", chunks=100)
    >>> steps = []
    >>> result = restoration.restore(scan, "out", progress=steps.append, report=False)
    >>> result.image.name, steps[-1].stage, steps[-1].done == steps[-1].total
    ('restored.tif', 'export', True)
    """
    options = settings_among(locals()) | options
    # Imported here, so that the functions on arrays do not wait for the whole pipeline to load.
    from restoration.pipeline.launch import run_scan
    from restoration.pipeline.workers.pool import check_cluster

    settings = gather(None if recipe is None else Path(recipe), options)
    check_cluster(settings, client)
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}, which cannot be called; give a function of one Step.")
    if isinstance(scan, str | os.PathLike):
        if channel_axis != -1 or not alpha:
            raise InputError(
                f"{scan} is a file, which describes its own channels; leave out channel_axis and alpha."
            )
    elif isinstance(scan, SlicedArray):
        from restoration.tools.array_input.copying import scan_of_array

        axis = checked_axis(tuple(scan.shape), np.dtype(scan.dtype), channel_axis)
        scan = scan_of_array(scan, Path(out), settings.output, channel_axis=axis, alpha=alpha, client=client)
    else:
        raise InputError(f"The scan is a {type(scan).__name__}; give a path, or a Zarr, Dask or NumPy array.")
    return run_scan(Path(scan), Path(out), settings, progress, client=client)
