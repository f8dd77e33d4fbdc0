"""Settings of workers that a batch system starts, and of TLS."""

import datetime
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from restoration.settings.section import Section

# These values go into a job script unquoted, so they must not be able to end a word or a line.
PLAIN_WORD = re.compile(r"[\w./@+:,=~-]+")
_WALLTIME = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)")


class ClusterSettings(Section):
    system: Literal["slurm", "pbs", "sge", "lsf"] | None = Field(
        None, description="Start each worker as a job of this batch system."
    )
    queue: str | None = Field(None, description="Queue or partition of the jobs.")
    account: str | None = Field(None, description="Account or project that the jobs are charged to.")
    memory: str = Field("3GB", description="Memory of one job, unless a directive asks for memory.")
    walltime: str = Field(
        "01:00:00", description="Time limit of one job, as HH:MM:SS. A job that ends is replaced."
    )
    interface: str | None = Field(
        None, description="Network interface that joins the nodes, such as ib0. Loopback when not given."
    )
    driver_interface: str | None = Field(
        None, description="That network's interface on the driver's node, if it has another name there."
    )
    logs: str = Field("restoration-logs", description="Folder for the jobs' logs, from the working folder.")
    directives: tuple[str, ...] = Field((), description="Further directives, such as --qos=long.")
    prologue: tuple[str, ...] = Field((), description="Shell lines that each job runs before its worker.")
    tls_ca: Path | None = Field(None, description="Certificate of the authority that TLS peers must share.")
    tls_cert: Path | None = Field(None, description="TLS certificate of the driver and its workers.")
    tls_key: Path | None = Field(None, description="Private key of that certificate.")

    @field_validator("queue", "account", "interface", "driver_interface", "logs", mode="before")
    @classmethod
    def _check_word(cls, value: Any) -> str | None:
        if value is not None and not PLAIN_WORD.fullmatch(str(value)):
            raise ValueError("give one word, without spaces, quotes or shell characters")
        return None if value is None else str(value)

    @field_validator("memory", mode="before")
    @classmethod
    def _check_memory(cls, value: Any) -> str:
        match = re.fullmatch(r"([1-9]\d*(?:\.\d+)?)\s*([MG]i?)B?", str(value).strip(), re.IGNORECASE)
        if not match:
            raise ValueError("give an amount with its unit, such as 3GB")
        return f"{match[1]}{match[2].capitalize()}B"

    @field_validator("walltime", mode="before")
    @classmethod
    def _check_walltime(cls, value: Any) -> str:
        text = value.strftime("%H:%M:%S") if isinstance(value, datetime.time) else str(value).strip()
        match = _WALLTIME.fullmatch(text)
        if not match or not any(int(part or 0) for part in match.groups()):
            raise ValueError("give hours, minutes and seconds, such as 02:00:00")
        return f"{24 * int(match[1] or 0) + int(match[2]):02}:{match[3]}:{match[4]}"

    @field_validator("directives", "prologue", mode="before")
    @classmethod
    def _lines(cls, value: Any) -> Any:
        return value.splitlines() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_tls(self) -> "ClusterSettings":
        if len({self.tls_ca is None, self.tls_cert is None, self.tls_key is None}) > 1:
            raise ValueError("TLS needs tls_ca, tls_cert and tls_key; give all three")
        return self

    @property
    def walltime_seconds(self) -> int:
        hours, minutes, seconds = map(int, self.walltime.split(":"))
        return 3600 * hours + 60 * minutes + seconds
