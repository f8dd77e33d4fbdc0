"""How a page hands out its work."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

MapTasks = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]

_AT_ONCE = 1024


def in_batches(map_tasks: MapTasks, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Results in order. Only one batch of them is held at a time, however large the scan."""
    remaining = iter(items)
    while batch := list(islice(remaining, _AT_ONCE)):
        yield from map_tasks(function, batch)
