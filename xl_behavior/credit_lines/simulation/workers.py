"""Where blocks of paths run: on this machine's threads, or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from xl_behavior import __version__
from xl_behavior.arrays import IntArray
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress

if TYPE_CHECKING:  # Commands name Workers, and must not load Numba to do so.
    from xl_behavior.credit_lines.simulation.plan import Plan, Sums

__all__ = ["Workers"]

_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10

Submit = Callable[[IntArray], Any]
"""Starts some paths, and gives a future of their sums."""


@dataclass(frozen=True)
class Workers:
    """Where the paths of a simulation run. The results do not depend on it.

    Attributes:
        threads: How many to use on this machine. 0 is one a core.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
    """

    threads: int = 0
    scheduler: str = ""

    def run(self, plan: Plan, paths: IntArray, progress: Progress) -> Iterator[Sums]:
        """The sums of each task in order, so that totals do not depend on who finishes first."""
        waiting, done = deque(plan.tasks(paths)), 0
        running: deque[Any] = deque()
        opened = _cluster(plan, self.scheduler) if self.scheduler else _threads(plan, self.threads)
        with opened as (submit, slots):
            while waiting or running:
                while waiting and len(running) < 4 * slots:
                    running.append(submit(waiting.popleft()))
                progress(done / (done + len(running) + len(waiting)), "Simulating paths")
                try:
                    sums = running[0].result(_POLL_SECONDS)
                except TimeoutError:
                    if running[0].done():  # It ended just now, or the error is the task's own.
                        running[0].result()
                    continue
                running.popleft()
                done += 1
                yield sums


@contextmanager
def _threads(plan: Plan, threads: int) -> Iterator[tuple[Submit, int]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = threads or cores or 1
    pool, stop = ThreadPoolExecutor(threads), threading.Event()
    try:
        yield lambda paths: pool.submit(plan.run, paths, stop.is_set), threads
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def check_scheduler(address: str, configured: str | None) -> None:
    """A scheduler gets the book and can run code here, so a workbook alone cannot name one
    beyond this machine. It must also be the one in the user's Dask configuration."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        ports = parts.port is not None
    except ValueError:
        ports = False
    if not ports or parts.scheme not in ("tcp", "tls"):
        raise InputError(
            f"scheduler: found {address!r}. Give an address like tcp://127.0.0.1:8786."
        )
    local = {f"{host}:{parts.port}" for host in ("127.0.0.1", "localhost", "[::1]")}
    if address != configured and address.removeprefix(f"{parts.scheme}://") not in local:
        raise InputError(
            f"scheduler: {address} is not on this machine, and would get your book. If you trust "
            "it, set the environment variable DASK_SCHEDULER_ADDRESS to the same address."
        )


def _load_plan(pickled: bytes, version: str) -> Plan:
    if version != __version__:
        raise InputError(
            f"scheduler: a worker has xl_behavior {__version__}. Install {version} on every worker."
        )
    plan: Plan = pickle.loads(pickled)
    return plan


@contextmanager
def _cluster(plan: Plan, address: str) -> Iterator[tuple[Submit, int]]:
    try:
        import dask
        import distributed
    except ImportError:
        raise InputError("scheduler: needs Dask. Install xl-behavior[cluster].") from None
    check_scheduler(address, dask.config.get("scheduler-address", None))
    try:
        with distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            if not (slots := sum(client.nthreads().values())):
                raise InputError(f"scheduler: {address} has no workers. Start some.")
            # Scattered data would be lost with its worker. A task's result is made again.
            shared = client.submit(_load_plan, pickle.dumps(plan), __version__, pure=False)
            yield lambda paths: client.submit(type(plan).run, shared, paths, pure=False), slots
    except (OSError, ImportError, distributed.KilledWorker, CancelledError) as error:
        raise InputError(
            f"scheduler: the run on {address} failed ({error}). Check that the cluster is up and "
            "has xl_behavior installed, or clear the setting to run on this machine."
        ) from None
