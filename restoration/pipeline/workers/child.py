"""The process of a local worker, as its driver sees it.

Those of `multiprocessing`, which Dask's LocalCluster uses, would run a user's script again unless it has a
`__main__` guard, and take about 3 s longer to start and stop. Dask is not imported here, so that a child
can load its libraries while the driver loads its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress

from restoration.pipeline.workers.worker import ENVIRONMENT

_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from restoration.pipeline.workers.worker import main; main()"
)


class Child:
    def __init__(self) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the child
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, json.dumps([str(path) for path in sys.path])],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            env=os.environ | ENVIRONMENT,
        )

    @property
    def ended(self) -> bool:
        return self._process.poll() is not None

    def join(self, address: str) -> None:
        """Tell the worker where its scheduler is."""
        assert self._process.stdin
        with suppress(OSError):  # it has ended already, and will be replaced
            self._process.stdin.write(f"{address}\n".encode())

    def stop(self) -> str:
        """End the process, and return its last line of output. All that it has finished is on disk."""
        self._process.kill()
        self._process.communicate()
        with self._output:
            self._output.seek(0)
            lines = self._output.read().decode(errors="replace").strip().splitlines()
        return lines[-1].rstrip(".") if lines else f"exit status {self._process.returncode}"
