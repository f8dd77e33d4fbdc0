"""Simulated paintings and cracks: the demo panel, and cases whose truth is known."""

from restoration.synthetic.cases import Panel, simulated_case

__all__ = ["Panel", "cracked_panel", "simulated_case"]


def cracked_panel(shape: tuple[int, int] = (900, 1200), *, seed: int = 0) -> Panel:
    return simulated_case(shape, seed=seed)
