import os
import signal
import threading
import time

import pytest
from distributed import Client, LocalCluster

import aftnet_bio as aft
from aftnet_bio._parallel import cluster as connection
from tests.support import cohorts, studies


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        yield client


def studies_on_workers(client):
    return sum(client.run(lambda dask_worker: sum("aftnet" in name for name in dask_worker.plugins)).values())


def test_a_cluster_gives_the_same_files_though_a_worker_is_killed(
    client, finished, inputs, without_figures, tmp_path, monkeypatch
):
    sent, register = [], Client.register_plugin
    monkeypatch.setattr(Client, "register_plugin", lambda *args, **options: sent.append(register(*args, **options)))
    address, victim = next(iter(client.run(os.getpid).items()))
    killed, ended = threading.Event(), threading.Event()

    def kill_once_busy():
        while not (killed.is_set() or ended.is_set()):
            if client.processing().get(address):
                os.kill(victim, signal.SIGKILL)
                killed.set()
            time.sleep(0.02)

    killer = threading.Thread(target=kill_once_busy)
    killer.start()
    options = ["--test", inputs.parent / "other", "--covariates", "age,stage", "--seed", 4, "--out", tmp_path / "out"]
    try:
        cohorts.aftnet("run", inputs, *cohorts.knowledge(inputs), *options, "--scheduler", client.scheduler.address)
    finally:
        ended.set()
        killer.join()
    assert killed.is_set()
    assert len(sent) == 1
    for name in ("summary.json", "coefficients.tsv", "enrichment.tsv", "held_out_predictions.tsv"):
        assert (tmp_path / "out" / name).read_bytes() == (finished / name).read_bytes()
    assert studies_on_workers(client) == 0


def test_a_users_own_client_stays_open(client, finished_cohort):
    client.wait_for_workers(2, timeout=60)
    again = aft.tl.validate(finished_cohort, scheduler=client, copy=True)
    aft.tl.compare(again)
    assert aft.get.summary(again) == aft.get.summary(finished_cohort)
    assert studies_on_workers(client) == 0


def test_a_cluster_gives_the_same_results_for_several_cohorts(client, several):
    client.wait_for_workers(2, timeout=60)
    studies.assert_same_results(studies.analysed(studies.three(), scheduler=client), several)
    assert studies_on_workers(client) == 0


def test_a_scheduler_that_has_gone_is_named_before_any_work(quick, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.3)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
    assert "No Dask scheduler answered" in quick(tmp_path / "out", "--scheduler", address, exit_code=1).stderr
    assert not (tmp_path / "out").exists()
