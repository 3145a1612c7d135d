import asyncio
import pickle
import socket
import subprocess
import sys
from dataclasses import replace
from itertools import islice
from threading import Event, Timer

import pytest

import engine
from engine.validation import cluster
from engine.validation.null_calibration import calibrate, evidence_tasks
from engine.validation.null_trials import NullTrials
from engine.validation.refits import Runner
from tests import loops

distributed = pytest.importorskip("distributed")
FREE_PORT = "127.0.0.1:0"  # for the health endpoint that Dask serves even without its dashboard


@pytest.fixture
def local():
    """A scheduler on loopback, with no workers yet."""
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": FREE_PORT}}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", **options) as started:
        yield started


@pytest.fixture
def workers(local, tmp_path):
    """Two worker processes, by name, which nothing restarts."""
    engine.warm_up()  # so that they find the kernels compiled
    command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--no-nanny"]
    command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", FREE_PORT]
    processes = {name: subprocess.Popen([*command, "--name", name], cwd=tmp_path) for name in ("a", "b")}
    try:
        with distributed.Client(local, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(
    local, workers, varied_fit, monkeypatch
):
    address, killed = local.scheduler_address, []
    expected = calibrate(varied_fit, Runner(), refits=19)
    assert calibrate(varied_fit, Runner(address), refits=19) == expected

    def kill_a_busy_worker(fraction):
        if fraction >= 0.2 and not killed:
            killed.append(next(state.name for state in local.scheduler.workers.values() if state.processing))
            workers[killed[0]].kill()

    assert calibrate(varied_fit, Runner(address, kill_a_busy_worker), refits=19) == expected
    assert [state.name for state in local.scheduler.workers.values()] == list(workers.keys() - killed)

    # A result arrives even when fetching it outlasts many looks at the Cancel button.
    monkeypatch.setattr(cluster, "POLL_SECONDS", 1e-4)
    given_up = Event()
    patience = Timer(60, given_up.set)
    patience.daemon = True
    patience.start()
    assert Runner(address, cancel=given_up).run([str], 1) == ["None"]

    monkeypatch.setattr(cluster, "sampler_digest", lambda: "another build")
    with pytest.raises(engine.InputError, match=r"needs this build of Benefit Lens .* on every worker"):
        Runner(address).run([str], 1)


def test_the_scheduler_needs_dask_alone(tmp_path):
    code = "import sys; sys.modules['engine'] = None; from distributed.cli.dask_scheduler import main; main()"
    file = tmp_path / "scheduler.json"
    flags = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", FREE_PORT]

    async def refit():
        options = {"host": "127.0.0.1", "dashboard_address": FREE_PORT, "death_timeout": 120}
        async with distributed.Worker(scheduler_file=file, nthreads=1, **options) as worker:
            return await asyncio.to_thread(Runner(worker.scheduler.address).run, [engine.Cancelled], 1)

    with subprocess.Popen([sys.executable, "-c", code, *flags, "--scheduler-file", file]) as scheduler:
        try:
            (result,) = loops.run(refit())
        finally:
            scheduler.kill()
    assert isinstance(result, engine.Cancelled)


def test_a_cluster_without_workers_can_be_cancelled_and_is_given_up_on(local, monkeypatch):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    cancel = Event()
    Timer(0.3, cancel.set).start()
    with pytest.raises(engine.Cancelled):
        Runner(local.scheduler_address, cancel=cancel).run([str], 1)
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0.1)
    with pytest.raises(engine.InputError, match="has no workers"):
        Runner(local.scheduler_address).run([str], 1)


def test_a_scheduler_that_goes_away_is_reported(local, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with cluster.Cluster(local.scheduler_address) as connected:
        Timer(0.2, local.close).start()
        with pytest.raises(engine.InputError, match="can no longer be reached"):
            connected.run(str, None)


def test_an_address_with_no_scheduler_is_an_input_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(engine.InputError, match="No Dask scheduler answers"):
            Runner(f"tcp://127.0.0.1:{unanswered.getsockname()[1]}").run([str], 1)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(engine.InputError, match=r"benefitlens\[cluster\]"):
        Runner("unused").run([str], 1)


def test_workers_get_no_identifiers(varied_fit):
    named = engine.load(varied_fit.to_bytes())
    named.trial = replace(
        named.trial, ids=tuple(f"Smith {i}" for i in range(400)), source={"file": "Smith.csv"}
    )
    assert b"Smith" not in pickle.dumps(list(islice(evidence_tasks(NullTrials(named), seed=1), 2)))
