"""Simulated paintings and cracks: the demo panel, and cases whose truth is known."""

from restoration.synthetic.cases import Panel, simulated_case
from restoration.synthetic.panel import cracked_panel

__all__ = ["Panel", "cracked_panel", "simulated_case"]
