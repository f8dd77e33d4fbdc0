"""Whether a batch job has ended, and what its log says. dask-jobqueue knows only of workers that connect."""

import getpass
import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_QUERY_TIMEOUT = 30  # seconds
_LOG_TAIL, _LONGEST_QUOTE = 2**15, 300  # bytes that are read, and characters that are shown
_ERROR_LINE = re.compile(
    r"error|exception|timed out|not found|no such|denied|killed|cancelled|fail|illegal", re.IGNORECASE
)
_EXCEPTION = re.compile(r"[\w.]+Error: ")
_OTHER_CLUSTER = re.compile(r"(^|\s)(-M|--cluster)")


def live_jobs(system: str, job_ids: Sequence[str], directives: Sequence[str]) -> set[str] | None:
    """Those of `job_ids` that are waiting or running. None if the batch system cannot tell.

    PBS and LSF are not asked, nor is SLURM about another cluster's jobs: a job that is passed on to another
    server would seem to have ended.
    """
    if system == "slurm" and not any(map(_OTHER_CLUSTER.search, directives)):
        command, row = ["squeue", "--noheader", "--format=%A", f"--jobs={','.join(job_ids)}"], r"^\s*(\d+)"
    elif system == "sge":  # the fifth column is the state; a job with an E in it never starts
        command, row = ["qstat", "-u", getpass.getuser()], r"^ *(\d+)(?: +\S+){3} +[^\sE]+ "
    else:
        return None
    unfiltered = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            command, capture_output=True, errors="replace", timeout=_QUERY_TIMEOUT, env=unfiltered
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    if answer.returncode and "Invalid job id" not in answer.stderr:  # squeue's words for one long gone
        return None
    return set(re.findall(row, answer.stdout, re.MULTILINE)) & set(job_ids)


def log_excerpt(folder: Path, job_id: str) -> str | None:
    """The path of a job's log with the error in it, or else its last line. None if it has written none."""
    # NAME-7.err (SLURM, LSF), NAME.o7 (SGE), 7.SERVER.ER (PBS)
    name = re.compile(rf"(^|-|\.[oe]){re.escape(job_id)}(\.|$)")
    with suppress(OSError):
        logs = [path for path in folder.iterdir() if name.search(path.name)]
        for path in sorted(logs, key=lambda path: path.suffix not in (".err", ".ER")):
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - _LOG_TAIL, 0))
                lines = file.read().decode(errors="replace").strip().splitlines()
            if lines:
                # Of chained tracebacks the first has the cause, and the last only "Worker failed to start".
                errors = [*filter(_EXCEPTION.match, lines), *filter(_ERROR_LINE.search, reversed(lines))]
                line = errors[0] if errors else lines[-1]
                return f"{path} says: {' '.join(line.split())[-_LONGEST_QUOTE:].rstrip('.')}"
    return None
