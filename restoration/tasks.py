"""How the layers below the pipeline hand out work, without knowing who does it."""

from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, TypeVar

# Like `map`: values in order, as they come. The function and the items must be fit to be pickled.
MapTasks = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
Item = TypeVar("Item")


def finished(items: Iterable[Item], missing: Container[Item], tasks: Iterable[Any]) -> Iterator[Item]:
    """Each item in turn, once it is done. `tasks` are the values of those that were `missing`, in order."""
    values = iter(tasks)
    for item in items:
        if item in missing:
            next(values)
        yield item
    next(values, None)  # lets the map come to its end
