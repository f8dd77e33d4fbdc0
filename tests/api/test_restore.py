"""A caller's own progress display and Dask client."""

import dask.array as da
import numpy as np
import pytest
import tifffile
from distributed import Client, SpecCluster, Worker

import restoration
from restoration import InputError
from restoration.pipeline.workers.dispatch import QuietScheduler


@pytest.fixture
def client():
    scheduler = {"cls": QuietScheduler, "options": {"host": "127.0.0.1", "port": 0}}
    options = {"host": "127.0.0.1", "nthreads": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        SpecCluster(scheduler=scheduler, workers={0: {"cls": Worker, "options": options}}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_progress_counts_every_tile_and_can_stop_a_run_that_then_goes_on(files, unbroken, tmp_path):
    class Cancelled(Exception):
        pass

    def cancel(step):
        if (step.stage, step.done) == ("fill", 5):
            raise Cancelled

    options, steps = {"tile_size": 64, "workers": 0, "report": False}, []
    with pytest.raises(Cancelled):
        restoration.restore(files.scan, tmp_path, progress=cancel, **options)
    result = restoration.restore(files.scan, tmp_path, progress=steps.append, **options)
    assert [(step.done, step.total) for step in steps if step.stage == "fill"] == [
        (n, 20) for n in range(5, 21)
    ]
    assert list(dict.fromkeys(step.stage for step in steps)) == ["detect", "fill", "export"]
    assert np.array_equal(tifffile.imread(result.image), unbroken.image)


def test_a_client_computes_the_array_does_the_work_and_stays_open(client, panel, unbroken, tmp_path):
    scan = client.persist(da.from_array(panel.scan, 100))  # only this client can compute it
    result = restoration.restore(scan, tmp_path, client=client, tile_size=64, report=False)
    assert np.array_equal(tifffile.imread(result.image), unbroken.image)
    assert client.cluster.scheduler.task_prefixes["restoration"].state_counts["memory"] == 55
    assert client.submit(abs, -1).result() == 1


def test_unusable_arguments_are_named_before_anything_is_written(client, files, tmp_path):
    def refused(words, scan=files.scan, **options):
        with pytest.raises(InputError, match=words):
            restoration.restore(scan, tmp_path / "out", **options)
        assert not (tmp_path / "out").exists()

    refused("client is a str", client="tcp://127.0.0.1:1")
    refused("leave one of them out", client=client, workers=0)
    refused("cannot be called", progress=True)
    refused("its own channels", channel_axis=0)
    refused("is a list", scan=[[1, 2]])
    refused("dtype int64", scan=da.zeros((9, 9), dtype=int))
    refused("did you mean sensitivity", sensitivty=1)
    client.close()
    refused("client is closed", client=client)
