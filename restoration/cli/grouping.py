"""Help pages whose options stand under headings, the everyday ones first."""

from typing import Any

from typer.core import TyperCommand

EVERYDAY = "Everyday options"
HEADINGS = {
    "input": "The scan and your corrections",
    "detection": "Finding cracks",
    "damage": "Losses and other damage",
    "fill": "Filling",
    "output": "Results",
    "report": "The report",
    "compute": "Workers",
    "cluster": "Cluster jobs",
}
_EVERYDAY_SETTINGS = {"sensitivity", "protect", "mask", "region", "scale", "title", "workers", "overwrite"}


def heading(name: str, section: str) -> str:
    return EVERYDAY if name in _EVERYDAY_SETTINGS else HEADINGS[section]


class GroupedCommand(TyperCommand):
    """Typer groups options only in its boxed help, which is slow to import and cuts long flags short."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[Any]] = {name: [] for name in ("Arguments", EVERYDAY, *HEADINGS.values())}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                own = getattr(parameter, "rich_help_panel", None) or EVERYDAY
                groups["Arguments" if parameter.param_type_name == "argument" else own].append(record)
        for name, records in groups.items():
            if records:
                with formatter.section(name):
                    formatter.write_dl(records)
