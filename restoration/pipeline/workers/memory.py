"""How many local workers this machine's memory holds."""

from restoration.errors import InputError
from restoration.settings.run import ComputeSettings

WORKER_MEMORY = 1.5e9  # bytes to allow at the default tile size, for any method
_DRIVER_MEMORY = 1e9
_DEFAULT_TILE = ComputeSettings.model_fields["tile_size"].default
# The least that a worker takes, in bytes: with its libraries loaded, and for a tile of the default size.
_IDLE_MEMORY, _TILE_MEMORY = 0.25e9, 0.5e9
_ALWAYS_ALLOWED = 2  # so the usual run need not wait for Dask to load


def default_workers(tile_size: int) -> int:
    """One a core, as far as memory goes. Both figures heed a container's or batch job's limits."""
    from dask.system import CPU_COUNT

    each = WORKER_MEMORY * max((tile_size / _DEFAULT_TILE) ** 2, 0.5)
    return max(min(CPU_COUNT, int(_memory_for_workers() / each)), 1)


def check_memory(workers: int, tile_area: int = 0) -> None:
    """Raise InputError unless so many workers fit, each with a tile of `tile_area` pixels."""
    if workers <= _ALWAYS_ALLOWED:
        return
    each = _IDLE_MEMORY + _TILE_MEMORY * tile_area / _DEFAULT_TILE**2
    if workers > (most := max(int(_memory_for_workers() / each), _ALWAYS_ALLOWED)):
        remedy = f"give --workers {most} or fewer" + (", or a smaller --tile-size" if tile_area else "")
        raise InputError(
            f"{workers:,} workers need at least {workers * each / 1e9:,.1f} GB of memory, and this machine "
            f"has {max(_memory_for_workers(), 0) / 1e9:,.1f} GB for them; {remedy}, or leave the number out."
        )


def _memory_for_workers() -> float:
    from distributed import system

    return system.MEMORY_LIMIT - _DRIVER_MEMORY
