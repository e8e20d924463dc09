import os
import signal
import socket

import distributed
import numpy as np
import pytest

from tests.credit_lines.reference import model_and_book
from xl_behavior.credit_lines import Workers, simulate_drawdowns
from xl_behavior.credit_lines.simulation import workers
from xl_behavior.errors import InputError


def local_cluster(count):
    loopback = "127.0.0.1:0"
    return distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": loopback},
    )


def test_a_cluster_gives_the_same_figures_also_when_a_worker_is_lost(shared):
    model, book = model_and_book(shared)
    here = simulate_drawdowns(model, book, paths=40_000, workers=Workers(1))
    with local_cluster(2) as cluster:
        away = Workers(scheduler=cluster.scheduler_address)
        victims = [next(iter(cluster.workers.values())).pid]
        assert victims != [os.getpid()]

        def lose_a_worker(done, step):
            if 0.2 < done < 0.5 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        whole = simulate_drawdowns(model, book, paths=40_000, workers=away)
        aimed = [
            simulate_drawdowns(model, book, 6, 9000, workers=w, aim_at_tail=True)
            for w in (Workers(), away)
        ]
        assert aimed[0].peaks.equals(aimed[1].peaks)
        broken = simulate_drawdowns(model, book, paths=40_000, workers=away, progress=lose_a_worker)
        assert not victims
        assert here.contributions(9, 0.99).equals(whole.contributions(9, 0.99, away))
    for run in (whole, broken):
        assert np.array_equal(run.drawn, here.drawn)
        assert np.array_equal(run.committed, here.committed)
        assert run.means.equals(here.means)


def test_a_cluster_without_workers_is_refused(shared):
    with local_cluster(0) as cluster, pytest.raises(InputError, match="no workers"):
        away = Workers(scheduler=cluster.scheduler_address)
        simulate_drawdowns(*model_and_book(shared), workers=away)


def test_a_scheduler_that_does_not_answer_gets_a_message(shared, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent, pytest.raises(InputError, match="Check that the cluster is up"):
        silent.bind(("127.0.0.1", 0))
        away = Workers(scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
        simulate_drawdowns(*model_and_book(shared), workers=away)


def test_another_machine_must_be_in_the_users_configuration():
    address = "tcp://cluster.invalid:8786"  # Only compared as text.
    with pytest.raises(InputError, match="DASK_SCHEDULER_ADDRESS"):
        workers.check_scheduler(address, None)
    assert workers.check_scheduler(address, address) is None
    with pytest.raises(InputError, match="Give an address"):
        workers.check_scheduler("my cluster", None)
