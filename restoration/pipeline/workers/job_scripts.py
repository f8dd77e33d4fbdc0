"""From the cluster settings to dask-jobqueue's arguments: what a job asks for, and which network it uses.

Where a recipe names no interface, directives or prologue, those of the user's Dask configuration apply.
"""

import math
import os
import re
import shlex
import sys
from typing import Any

import dask
import psutil
from dask.utils import parse_bytes
from distributed import Security

from restoration.errors import InputError
from restoration.pipeline.workers.dispatch import QuietScheduler
from restoration.pipeline.workers.worker import ENVIRONMENT
from restoration.settings.cluster import ClusterSettings

LOOPBACK = "127.0.0.1"
_LONGEST_MARGIN = 300  # seconds by which a worker leaves before its walltime
_CONNECT_TIMEOUT = 60  # seconds after which a worker that cannot reach the driver ends its job
# For each system: a directive that asks for memory, and dask-jobqueue's own line, which it would contradict.
_MEMORY_REQUESTS = {
    "slurm": (r"--mem(-per-[cg]pu)?[= ]", "--mem="),
    "pbs": (r"\b(select|nodes|p?v?mem)=", "-l select="),
    "lsf": (r"(^|\s)-M\b", "#BSUB -M "),
}
_SLURM_MEMORY_VARIABLES = {"SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"}
_SGE_MEMORY_REQUEST = r"\b(\w*mem\w*|[hs]_rss|[hs]_data|virtual_free|ram_free|[mv]f)="


def job_options(settings: ClusterSettings) -> tuple[Any, dict[str, Any]]:
    """The dask-jobqueue cluster class of the batch system, and its keyword arguments."""
    import dask_jobqueue

    seconds = settings.walltime_seconds
    margin, minutes = min(seconds // 4, _LONGEST_MARGIN), math.ceil(seconds / 60)
    interface = _worker_interface(settings)
    driver = _driver_address(settings, interface)
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    worker += ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 3}s"]
    if not interface and driver.get("host") == LOOPBACK:
        worker += ["--host", LOOPBACK]  # otherwise it listens on the address by which it reaches the driver
    options = {
        "cores": 1,
        "processes": 1,
        "nanny": False,
        "memory": settings.memory,
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}"
        if settings.system == "lsf"
        else settings.walltime,
        "queue": settings.queue,
        "account" if settings.system in ("slurm", "pbs") else "project": settings.account,
        "job_name": "restoration-worker",
        "log_directory": settings.logs,
        "python": shlex.quote(sys.executable),
        "job_script_prologue": [
            *(f"export {name}={value}" for name, value in ENVIRONMENT.items()),
            "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",  # tasks leave nothing to spill
            *(settings.prologue or _configured(settings, "job-script-prologue") or ()),
        ],
        "worker_extra_args": worker,
        "death_timeout": _configured(settings, "death-timeout") or _CONNECT_TIMEOUT,
        "interface": interface,
        "security": tls_security(settings),
        "scheduler_cls": QuietScheduler,
        "scheduler_options": {"dashboard": False, **driver},
        "silence_logs": False,
        **_resources(settings),
    }
    return getattr(dask_jobqueue, f"{str(settings.system).upper()}Cluster"), options


def tls_security(settings: ClusterSettings) -> Security | None:
    """One certificate for the client, the scheduler and the workers. None if the settings name none."""
    if not (settings.tls_ca and settings.tls_cert and settings.tls_key):
        return None
    files = {"cert": str(settings.tls_cert.absolute()), "key": str(settings.tls_key.absolute())}
    roles = {
        f"tls_{role}_{kind}": files[kind] for role in ("client", "scheduler", "worker") for kind in files
    }
    return Security(require_encryption=True, tls_ca_file=str(settings.tls_ca.absolute()), **roles)


def _configured(settings: ClusterSettings, key: str) -> Any:
    return dask.config.get(f"jobqueue.{settings.system}.{key}", None)


def _worker_interface(settings: ClusterSettings) -> str | None:
    arguments = " ".join(map(str, _configured(settings, "worker-extra-args") or ()))
    among_arguments = re.search(r"--interface[= ](\S+)", arguments)
    return settings.interface or _configured(settings, "interface") or (among_arguments or [None, None])[1]


def _driver_address(settings: ClusterSettings, worker_interface: str | None) -> dict[str, Any]:
    """The scheduler's `interface` or `host` option."""
    present = psutil.net_if_addrs()
    if not settings.driver_interface and settings.interface not in present:
        configured = _configured(settings, "scheduler-options") or {}
        for key in ("interface", "host"):
            if configured.get(key):
                return {key: configured[key], "contact_address": configured.get("contact_address")}
    interface = settings.driver_interface or worker_interface
    if interface and interface not in present:
        raise InputError(
            f"This machine has no network interface {interface}, only {', '.join(present)}; "
            "name the one by which the jobs can reach it with --cluster-driver-interface."
        )
    return {"interface": interface} if interface else {"host": LOOPBACK}


def _resources(settings: ClusterSettings) -> dict[str, Any]:
    """The directives, and a request for memory unless they hold one."""
    directives = list(settings.directives or _configured(settings, "job-extra-directives") or ())
    text = "\n".join(directives)
    if settings.system == "sge":  # dask-jobqueue asks for no memory there, and SGE's default shell is csh
        resources = list(filter(None, [_configured(settings, "resource-spec")]))
        if not re.search(_SGE_MEMORY_REQUEST, "\n".join([text, *resources])):
            # Not h_vmem: it limits the address space, of which the libraries reserve far more than they use.
            mebibytes = math.ceil(parse_bytes(settings.memory) / 2**20)
            resources.append(f"mem_free={mebibytes}M")
        shell = [] if re.search(r"(^|\s)-S\s", text) else ["-S /bin/bash"]
        return {"job_extra_directives": shell + directives, "resource_spec": ",".join(resources) or None}
    request, own_line = _MEMORY_REQUESTS[str(settings.system)]
    skipped = list(_configured(settings, "job-directives-skip") or ())
    if re.search(request, text) or (settings.system == "slurm" and _SLURM_MEMORY_VARIABLES & set(os.environ)):
        skipped.append(own_line)
    return {"job_extra_directives": directives, "job_directives_skip": skipped}
