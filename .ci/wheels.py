"""Check that Windows and both kinds of Mac can install every dependency without a compiler.

Usage: wheels.py FOLDER, which takes the downloads.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

SYSTEMS = {
    "win_amd64": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "macosx_12_0_x86_64": {"sys_platform": "darwin", "platform_machine": "x86_64"},
    "macosx_12_0_arm64": {"sys_platform": "darwin", "platform_machine": "arm64"},
}

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for platform, environment in SYSTEMS.items():
    # pip would judge the markers by this machine.
    wanted = [
        text.partition(";")[0]
        for text in project["dependencies"]
        if not (marker := Requirement(text).marker) or marker.evaluate(environment)
    ]
    options = ["-q", "--only-binary", ":all:", "--platform", platform, "--dest", sys.argv[1]]
    subprocess.run([sys.executable, "-m", "pip", "download", *options, *wanted], check=True)
