"""Workers that the run does not own: a running Dask cluster, and jobs on a real one-node SLURM."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

from restoration.pipeline.workers import remote
from restoration.pipeline.workers.dispatch import QuietScheduler
from restoration.settings.cluster import ClusterSettings

PIPELINES = Path(__file__).parents[3] / "pipelines"

_RUNNING_CLUSTER = """
import sys
from distributed import LocalCluster, Security

certificate, key = sys.argv[1:]
files = {f"tls_{role}_{kind}": path for role in ("client", "scheduler", "worker")
         for kind, path in (("cert", certificate), ("key", key))}
security = Security(require_encryption=True, tls_ca_file=certificate, **files)
places = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0")
with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tls", security=security,
                  **places) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.readline()
    print(cluster.scheduler.n_tasks, len(cluster.scheduler.workers))
"""


@pytest.fixture
def recipe(require, tmp_path):
    """A recipe that names cert.pem and key.pem beside it, made as docs/clusters.md says."""
    require(shutil.which("openssl"), "needs openssl")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=restoration -keyout key.pem -out cert.pem"
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    recipe = tmp_path / "tls.toml"
    recipe.write_text('[cluster]\ntls_ca = "cert.pem"\ntls_cert = "cert.pem"\ntls_key = "key.pem"\n')
    return recipe


def test_a_running_tls_cluster_does_the_work_and_stays_up(cli, files, unbroken, start, recipe, tmp_path):
    cluster = start(
        "-c", _RUNNING_CLUSTER, tmp_path / "cert.pem", tmp_path / "key.pem", stdin=subprocess.PIPE
    )
    address = cluster.stdout.readline().strip()
    flags = ("--tile-size", 64, "--no-report", "--scheduler", address, "--recipe", recipe)
    answer = cli("run", files.scan, "-o", tmp_path / "out", *flags)
    assert answer.status == 0, answer.err
    # A sample and the dictionary; 20 tiles twice, with the paint's survey and 2 searches for losses between;
    # a block of the export and one of the damage map; and 8 fingerprints.
    assert cluster.communicate("\n")[0].split() == ["55", "1"]
    assert np.array_equal(tifffile.imread(tmp_path / "out/restored.tif"), unbroken.image)
    assert "tls://" not in (tmp_path / "out/run.json").read_text()


_HOST = """
import asyncio, subprocess, sys
import dask
from distributed import Scheduler, Security, Worker, WorkerPlugin

def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)

class Cut(WorkerPlugin):
    started = 0

    def transition(self, key, start, finish, **more):
        self.started += finish == "executing"
        if (finish, self.started) == ("executing", 3):
            ip("link set wire down")
            print("cut off", flush=True)

async def main(certificate, key, here, first, other_host=None):
    files = {f"tls_{role}_{kind}": path for role in ("client", "scheduler", "worker")
             for kind, path in (("cert", certificate), ("key", key))}
    security = Security(require_encryption=True, tls_ca_file=certificate, **files)
    options = dict(host=here, protocol="tls", security=security, dashboard_address="127.0.0.1:0")
    if other_host:
        ip(f"link add name wire type veth peer name wire netns {other_host}")
    print("wired", flush=True)
    if not other_host:
        sys.stdin.readline()
    ip("link set lo up", f"address add {here}/24 dev wire", "link set wire up")
    if other_host:
        scheduler = await Scheduler(port=8786, dashboard=False, **options)
    await Worker(f"tls://{first}:8786", nthreads=1, plugins=[] if other_host else [Cut()], **options)
    print("working", flush=True)
    await asyncio.to_thread(sys.stdin.readline)
    print(*(worker.host for worker in scheduler.workers.values()), flush=True)

dask.config.set({"distributed.comm.timeouts.tcp": "11s"})  # the least; Dask waits 30 s by default
asyncio.run(main(*sys.argv[1:]))
"""


def test_a_run_on_two_hosts_outlasts_the_loss_of_one(files, unbroken, start, recipe, require, tmp_path):
    """The hosts are two network namespaces with one wire between them, and no other way in or out.

    The second loses the wire as it starts its third task, which it then finishes unheard.
    """
    tools = ("ip", "unshare", "nsenter")
    require(all(map(shutil.which, tools)) and os.geteuid() == 0, f"needs root and {', '.join(tools)}")
    probe = subprocess.run(["unshare", "--net", "true"], capture_output=True, check=False)
    require(probe.returncode == 0, "needs to make network namespaces")
    near, far, out = "192.0.2.1", "192.0.2.2", tmp_path / "out"

    def host(address, *more):
        arguments = ("-c", _HOST, tmp_path / "cert.pem", tmp_path / "key.pem", address, near, *more)
        with (tmp_path / f"{address}.log").open("w") as log:
            process = start(*arguments, wrapper=("unshare", "--net"), stdin=subprocess.PIPE, stderr=log)
        assert process.stdout.readline() == "wired\n", (tmp_path / f"{address}.log").read_text()
        return process

    second = host(far)
    first = host(near, second.pid)
    print(file=second.stdin, flush=True)
    assert first.stdout.readline() == second.stdout.readline() == "working\n"
    flags = ("--tile-size", 64, "--scheduler", f"tls://{near}:8786", "--recipe", recipe, "--patience", 3)
    on_first = ("nsenter", "--net", "--target", str(first.pid))
    driver = start("-m", "restoration", "run", files.scan, "-o", out, *flags, wrapper=on_first)
    errors = driver.communicate()[1]
    assert driver.returncode == 0, errors
    second.kill()
    print(file=first.stdin, flush=True)
    assert (second.stdout.read(), first.stdout.readline()) == ("cut off\n", f"{near}\n")
    assert np.array_equal(tifffile.imread(out / "restored.tif"), unbroken.image)
    assert (out / "report/index.html").exists()


def test_an_absent_scheduler_is_named(cli, files, tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "_CONNECT", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        answer = cli("run", files.scan, "-o", tmp_path / "out", "--scheduler", address)
    assert answer.status == 2
    assert answer.err.count("\n") == 1 and f"No Dask scheduler answers at {address}" in answer.err
    assert not (tmp_path / "out/.restoration/ledger.json").exists()


def test_a_cluster_without_workers_gets_a_survey_and_ends_the_run_after_its_patience(cli, files, tmp_path):
    from distributed import SpecCluster

    scheduler = {"cls": QuietScheduler, "options": {"host": "127.0.0.1", "port": 0}}
    with SpecCluster(scheduler=scheduler) as cluster:
        flags = ("--scheduler", cluster.scheduler_address, "--patience", 0.005)
        answer = cli("run", files.scan, "-o", tmp_path, *flags)
    assert answer.status == 1
    assert "check that the scheduler has workers" in answer.err
    assert (tmp_path / ".restoration/survey.npz").exists()  # the driver does not wait for a queue


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["#SBATCH -t 01:30:00", "#SBATCH -A art", "#SBATCH -p long"]),
        ("pbs", ["#PBS -l walltime=01:30:00", "#PBS -A art", "#PBS -q long"]),
        ("sge", ["#$ -l h_rt=01:30:00", "#$ -P art", "#$ -q long"]),
        ("lsf", ["#BSUB -W 01:30", '#BSUB -P "art"', "#BSUB -q long"]),
    ],
)
def test_job_scripts_leave_before_the_walltime_and_stay_on_loopback(system, lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = ClusterSettings(system=system, queue="long", account="art", walltime="1:30:00")
    kind, options = remote.job_options(settings)
    with kind(**options, **({"use_stdin": True} if system == "lsf" else {})) as cluster:
        script = cluster.job_script()
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
    assert set(lines) <= set(script.splitlines())
    assert "--lifetime 5100s" in script and "--host 127.0.0.1" in script


_SLURM_CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SchedulerParameters=sched_min_interval=0,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=test Nodes={host} Default=YES MaxTime=INFINITE State=UP
"""
# A network of its own, with a second address because the resolver ignores a host that has only 127.0.0.1.
_DAEMONS = """
ip link set lo up && ip address add 127.0.0.2/8 dev lo && mungekey -c -k key || exit 1
munged -F --key-file=key --socket=$PWD/munge.socket --pid-file=munged.pid --seed-file=seed &
until [ -S munge.socket ]; do sleep 0.1; done
slurmctld -D -c &
slurmd -D &
touch up
wait
"""


@pytest.fixture
def slurm(require, wait_for):
    """Runs a command beside a SLURM of this test's own, and returns the finished process."""
    tools = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")
    require(all(map(shutil.which, tools)) and os.geteuid() == 0, f"needs root and {', '.join(tools)}")
    with tempfile.TemporaryDirectory() as name, Path(name, "log").open("w") as log:
        folder = Path(name)
        folder.chmod(0o755)  # munge wants all to be able to reach its socket
        for part in ("state", "spool"):
            (folder / part).mkdir()
        host = socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(_SLURM_CONF.format(host=host, folder=folder))
        (folder / "restoration").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m restoration "$@"\n')
        (folder / "restoration").chmod(0o755)
        env = os.environ | {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": f"{folder}:{os.environ['PATH']}",
        }
        command = ["unshare", "--net", "sh", "-c", _DAEMONS]
        daemons = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)

        def call(*arguments):
            inside = ["nsenter", "--net", "--target", str(daemons.pid), *map(str, arguments)]
            return subprocess.run(inside, env=env, capture_output=True, text=True, timeout=400, check=False)

        try:
            wait_for((folder / "up").exists, daemons)
            wait_for(lambda: call("sinfo", "-h", "-o", "%t").stdout.strip() == "idle", daemons)
            yield call
            call("scancel", "--user=root")
            wait_for(lambda: not call("squeue", "-h").stdout)
        finally:
            children = psutil.Process(daemons.pid).children(recursive=True) if daemons.poll() is None else []
            for child in children:
                child.kill()
            daemons.wait()


def test_slurm_jobs_that_end_are_replaced(slurm, files, unbroken, wait_for, tiles, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = tmp_path / "an output"
    flags = ("--recipe", PIPELINES / "slurm.toml", "--cluster-interface", "lo", "--workers", 1)
    arguments = (files.scan, "-o", out, *flags, "--tile-size", 64, "--no-report")
    refusal = slurm("restoration", "run", *arguments, "--cluster-queue", "nowhere")
    assert refusal.returncode == 2 and "invalid partition" in refusal.stderr, refusal.stderr
    driver = slurm("sbatch", "--parsable", PIPELINES / "slurm.sbatch", *arguments).stdout.strip()
    log = tmp_path / f"restoration-{driver}.log"
    wait_for(lambda: tiles(out) or not slurm("squeue", "-h", "-j", driver).stdout)
    assert not (out / "run.json").exists()
    slurm("scancel", "--name=restoration-worker")  # SIGTERM, as at the walltime
    wait_for(lambda: not slurm("squeue", "-h").stdout)
    assert "ExitCode=0:0" in slurm("scontrol", "show", "job", driver).stdout, log.read_text()
    assert len(list(tmp_path.glob("restoration-logs/*.err"))) == 2
    assert np.array_equal(tifffile.imread(out / "restored.tif"), unbroken.image)
    assert "cluster" not in json.loads((out / "run.json").read_text())["settings"]


_OUTLASTING_THE_WALLTIME = """
import os, time
from restoration.pipeline.workers.pool import open_pool
from restoration.settings.options import build_settings

def job_of(item):
    time.sleep(0.5)
    return item, os.environ["SLURM_JOB_ID"]

settings = build_settings({"cluster_system": "slurm", "cluster_walltime": "0:00:08", "workers": 1})
with open_pool(settings) as jobs:
    jobs.prepare(2)
    items, ids = zip(*jobs.map(job_of, range(16)))
assert items == tuple(range(16)) and len(set(ids)) > 1, ids
"""


def test_work_outlasts_the_walltime_of_its_jobs(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    driver = slurm(sys.executable, "-c", _OUTLASTING_THE_WALLTIME)
    assert driver.returncode == 0, driver.stderr


_JOBS_THAT_NEVER_RUN = """
from restoration.pipeline.workers import remote
from restoration.pipeline.workers.pool import open_pool
from restoration.settings.options import build_settings

remote._FIRST_QUERY = 0.5
nowhere = "--mem-per-cpu=1G\\n--output=missing/out\\n--error=missing/err"
settings = build_settings({"cluster_system": "slurm", "cluster_directives": nowhere, "patience": 3})
with open_pool(settings) as jobs:
    jobs.prepare(2)
    list(jobs.map(abs, range(2)))
"""


def test_slurm_jobs_that_cannot_open_their_log_end_the_run(slurm, tmp_path, monkeypatch):
    """Their script never runs, so only the queue shows that they are gone."""
    monkeypatch.chdir(tmp_path)
    errors = slurm(sys.executable, "-c", _JOBS_THAT_NEVER_RUN).stderr
    assert "jobs in a row ended before their workers connected" in errors and "left no log" in errors, errors


def test_the_job_script_stops_the_run_and_requeues_before_its_own_time_limit(tmp_path, wait_for):
    stubs = {
        "restoration": "trap 'echo stopped; exit 143' TERM; touch started; while :; do sleep 0.05; done",
        "scontrol": 'echo "$@"',
    }
    for name, script in stubs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    job = subprocess.Popen(
        ["bash", PIPELINES / "slurm.sbatch"], cwd=tmp_path, env=env, stdout=subprocess.PIPE
    )
    wait_for((tmp_path / "started").exists, job)
    job.send_signal(signal.SIGUSR1)
    assert job.communicate()[0] == b"stopped\nrequeue 7\n"
