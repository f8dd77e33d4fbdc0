"""What a run folder says of its run, to another process."""

import time
from pathlib import Path

from restoration.errors import InputError
from restoration.pipeline.folder.atomic import read_json
from restoration.pipeline.folder.layout import PROGRESS, RECORD, STATE
from restoration.pipeline.folder.lock import is_locked
from restoration.pipeline.folder.progress import Step, duration
from restoration.wording import outcome_sentence

_PRESUMED_DEAD = 3600  # seconds without news, where no lock can tell


def read_status(folder: Path) -> str:
    """One sentence on the run in `folder`, or one for each run of a batch."""
    if sentence := _status(folder):
        return sentence
    runs = sorted(path.parents[1] for path in folder.glob(f"*/{STATE}/{PROGRESS}"))
    if not runs:
        raise InputError(f"{folder} holds no run; give the folder that followed -o.")
    return "\n".join(f"{run.name}: {_status(run)}" for run in runs)


def _status(folder: Path) -> str | None:
    state, record = read_json(folder / STATE / PROGRESS), read_json(folder / RECORD)
    if record and (not state or state.get("finished")):
        what = "Finished" if record.get("result") else "Detection finished"
        return f"{what} at {record['finished']}: {outcome_sentence(record)}"
    if not state:
        return None
    step, age = Step(**state["step"]), max(time.time() - state["time"], 0)
    running = is_locked(folder)
    if running or (running is None and "stopped" not in state and age < _PRESUMED_DEAD):
        if step.seconds_left is not None:
            step = step._replace(seconds_left=max(step.seconds_left - age, 1))
        return f"Running, at {step}; last news {duration(age)} ago."
    why = state.get("stopped") or "Give the same command to go on."
    return f"Stopped {duration(age)} ago, at {step._replace(seconds_left=None)}. {why}"
