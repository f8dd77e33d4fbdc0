"""A run's damage map: damage.csv, damage.geojson and damage.svg.

Each block is traced by a task of its own. The driver joins what crosses the blocks' edges, and writes every
outline as soon as it is whole.
"""

from restoration.report.damage_map.tracing import Sheet, Traced, trace_block
from restoration.report.damage_map.writing import write_damage_map

__all__ = ["Sheet", "Traced", "trace_block", "write_damage_map"]
