"""What sites differ in: how memory is asked for, the names of interfaces, and jobs that do not start."""

import os
import re

import dask
import psutil
import pytest

from restoration import InputError, RunError
from restoration.pipeline.workers import job_status, remote
from restoration.pipeline.workers.job_scripts import job_options
from restoration.pipeline.workers.pool import open_pool
from restoration.settings.cluster import ClusterSettings
from restoration.settings.options import build_settings


@pytest.fixture(autouse=True)
def programs(tmp_path, monkeypatch):
    """Puts shell scripts on the path, in an empty working folder whose name needs quoting."""
    folder = tmp_path / "the museum's"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def install(**scripts):
        for name, script in scripts.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    return install


def script_and_driver(system, configured=None, **settings):
    """The job script and the scheduler's options. Nothing is started."""
    import dask_jobqueue  # noqa: F401 - it sets its defaults as it loads

    with dask.config.set({f"jobqueue.{system}.{key}": value for key, value in (configured or {}).items()}):
        kind, options = job_options(ClusterSettings(system=system, **settings))
        driver = options.pop("scheduler_options")
        del options["scheduler_cls"], options["silence_logs"]
        return kind.job_cls("tcp://127.0.0.1:1", name="worker", **options).job_script(), driver


@pytest.mark.parametrize(
    ("system", "directives", "configured", "request_line"),
    [
        ("slurm", "", {}, "#SBATCH --mem=3G"),
        ("slurm", "--mem-per-cpu=2G", {}, "#SBATCH --mem-per-cpu=2G"),
        ("slurm", "--qos=long --mem-per-cpu 2G", {}, "#SBATCH --qos=long --mem-per-cpu 2G"),
        ("slurm", "", {"job-extra-directives": ["--mem-per-cpu=2G"]}, "#SBATCH --mem-per-cpu=2G"),
        ("pbs", "", {}, "#PBS -l select=1:ncpus=1:mem=2862MB"),
        ("pbs", "-l pmem=2gb", {}, "#PBS -l pmem=2gb"),
        ("sge", "", {}, "#$ -l mem_free=2862M"),
        ("sge", "-l h_vmem=6G", {}, "#$ -l h_vmem=6G"),
        ("sge", "", {"resource-spec": "m_mem_free=4G"}, "#$ -l m_mem_free=4G"),
        ("sge", "", {"resource-spec": "arch=lx-amd64"}, "#$ -l arch=lx-amd64,mem_free=2862M"),
        ("lsf", "-M 2GB", {}, "#BSUB -M 2GB"),
    ],
)
def test_a_job_asks_for_memory_once(system, directives, configured, request_line):
    script, _ = script_and_driver(system, configured, directives=directives)
    assert re.findall(r"^#\S+ (?:-M |-.*mem).*", script, re.MULTILINE) == [request_line]


@pytest.mark.parametrize(
    ("settings", "configured", "worker", "driver"),
    [
        ({}, {}, "--host 127.0.0.1", "127.0.0.1"),
        ({"interface": "ib0", "driver_interface": "eno1"}, {}, "--interface ib0", "eno1"),
        ({"driver_interface": "eno1"}, {}, None, "eno1"),
        ({}, {"interface": "eno1"}, "--interface eno1", "eno1"),
        ({}, {"worker-extra-args": ["--interface", "eno1"]}, "--interface eno1", "eno1"),
        ({}, {"interface": "ib0", "scheduler-options": {"interface": "eno1"}}, "--interface ib0", "eno1"),
        ({"interface": "ib0"}, {"scheduler-options": {"host": "login"}}, "--interface ib0", "login"),
        (
            {"interface": "lo"},
            {"interface": "ib0", "scheduler-options": {"host": "x"}},
            "--interface lo",
            "lo",
        ),
    ],
)
def test_each_side_listens_on_its_own_interface(settings, configured, worker, driver, monkeypatch):
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: {"lo": [], "eno1": []})
    script, options = script_and_driver("slurm", configured, **settings)
    assert re.findall(r"--(?:host|interface) \S+", script) == ([worker] if worker else [])
    assert [options[key] for key in ("host", "interface") if key in options] == [driver]


@pytest.mark.parametrize(
    ("prologue", "line"), [("", "module load site"), ("module load own", "module load own")]
)
def test_the_prologue_is_the_recipe_s_or_else_that_of_the_dask_configuration(prologue, line):
    script, _ = script_and_driver("slurm", {"job-script-prologue": ["module load site"]}, prologue=prologue)
    assert re.findall("module load .*", script) == [line]


def test_an_interface_that_the_driver_lacks_names_the_remedy():
    with pytest.raises(InputError, match=r"no network interface absent0, only .*--cluster-driver-interface"):
        script_and_driver("slurm", interface="absent0")


def _run_jobs(system, **options):
    with open_pool(
        build_settings({"cluster_system": system, "workers": 1, "patience": 3, **options})
    ) as pool:
        pool.prepare(2)
        return list(pool.map(abs, (-1, -2)))


def _submitter(log):
    """Runs the job script at once. Its own process id is the job's."""
    return f'cp "$1" job$$; bash job$$ > restoration-logs/{log} 2>&1 < /dev/null & echo $$'


@pytest.mark.parametrize(
    ("system", "log"), [("slurm", "restoration-worker-$$.err"), ("pbs", "$$.head.ER"), ("sge", "worker.o$$")]
)
def test_jobs_that_die_end_the_run_with_their_log(system, log, programs, monkeypatch):
    monkeypatch.setattr(remote, "_CHECK_INTERVAL", 0.1)
    programs(
        sbatch=_submitter(log), qsub=_submitter(log), scancel="", qdel="", squeue="exit 1", qstat="exit 1"
    )
    with pytest.raises(RunError, match=r"2 jobs in a row .*logs/\S+ says: Error: no module python/3\); "):
        _run_jobs(system, cluster_prologue="echo Error: no module python/3; echo Bye; exit 1")


def test_one_job_that_dies_is_replaced(programs, caplog):
    programs(sbatch=_submitter("worker-$$.err"), scancel="", squeue="exit 1")
    assert _run_jobs("slurm", cluster_prologue="mkdir first && echo Bad node && exit 1") == [1, 2]
    assert "says: Bad node" in caplog.text


def test_a_worker_that_fails_is_quoted_with_the_first_cause(programs):
    programs(sbatch=_submitter("worker-$$.err"), scancel="", squeue="exit 1")
    with pytest.raises(RunError, match="'absent0' is not a valid network interface"):
        _run_jobs("slurm", cluster_interface="absent0", cluster_driver_interface="lo")


_QSTAT = """cat <<END
job-ID  prior   name       user  state submit/start at     queue     slots ja-task-ID
-------------------------------------------------------------------------------------
      7 0.55500 restoratio anna  r     01/02/2024 10:00:00 all.q@n1      1
      8 0.00000 restoratio anna  qw    01/02/2024 10:00:00               1
      9 0.00000 restoratio anna  Eqw   01/02/2024 10:00:00               1
END"""


@pytest.mark.parametrize(
    ("system", "answer", "directives", "live"),
    [
        ("sge", _QSTAT, (), {"7", "8"}),
        ("slurm", "echo 8", (), {"8"}),
        ("slurm", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1", (), set()),
        ("slurm", "echo 'Unable to contact slurm controller' >&2; exit 1", (), None),
        ("slurm", "", ("--clusters=other",), None),
    ],
)
def test_only_a_clear_answer_of_the_queue_counts(system, answer, directives, live, programs):
    programs(squeue=answer, qstat=answer)
    assert job_status.live_jobs(system, ["7", "8", "9", "10"], directives) == live
