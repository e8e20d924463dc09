"""Work in a process of its own, so that the spreadsheet stays alive and a run can be stopped.

The process stays for the next run, which then need not wait for its libraries. Inputs and results
cross over pipes, and never lie on a disk.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from udfs.hosts import scratch
from udfs.hosts.pipes import private_pipes
from udfs.hosts.profile import PYTHON_FLAGS
from udfs.hosts.warming import IdleLoader, library_steps
from xl_behavior import memory
from xl_behavior.errors import Cancelled, InputError
from xl_behavior.progress import Progress


class BackgroundProcess:
    """A Python that does one run after another, until it is stopped or its starter ends."""

    def __init__(self) -> None:
        memory.check_room()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (It lasts as long as the process.)
        self._process = subprocess.Popen(
            [sys.executable, *PYTHON_FLAGS, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=sys.prefix,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def exchange(self, request: bytes, show: Callable[[str], None]) -> Any:
        """Wait for a run's outcome: what it returned, or the exception to raise in its place."""
        requests: Any = self._process.stdin
        replies: Any = self._process.stdout
        try:
            _send(requests, request)
            while (reply := pickle.load(replies))[0] == "status":
                show(reply[1])
            return reply[1]
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            return self._cause_of_death()

    def _cause_of_death(self) -> Exception:
        self._log.seek(0)
        log = self._log.read().decode("utf-8", "replace").strip()
        if memory.has_signs(log) or (memory.limit_bytes() and "Traceback" not in log):
            return MemoryError()
        cause = log.splitlines()[-1] if log else "The machine may have run out of memory."
        return InputError(f"The run ended without a result, and nothing has changed. {cause}")


class Run:
    """``work(progress, *arguments)`` under way, with its temporary files in ``folder``."""

    def __init__(
        self, process: BackgroundProcess, folder: Path, work: Callable[..., Any], *arguments: Any
    ) -> None:
        self.status = "Starting"
        self._process, self._cancelled = process, False
        self._outcome: Any = RuntimeError("The result could not be read")
        request = pickle.dumps((folder, pickle.dumps((work, arguments))))
        self._thread = threading.Thread(target=self._follow, args=(request,), daemon=True)
        self._thread.start()

    def _follow(self, request: bytes) -> None:
        self._outcome = self._process.exchange(request, lambda text: setattr(self, "status", text))

    def is_running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        """Only ending its process can stop compiled code."""
        self._cancelled = True
        if self.is_running():
            self._process.stop()
            self._thread.join()

    def result(self) -> Any:
        """What the finished work returned. Its failure is raised here."""
        if self._cancelled:
            raise Cancelled("The run was cancelled. The workbook is unchanged.")
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome


def _send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(data)
    pipe.flush()


def _listen(requests: IO[bytes], waiting: queue.SimpleQueue[tuple[Path, bytes]]) -> None:
    """The pipe closes when its other end dies. Then no run may go on, or leave its files."""
    folder = None
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            waiting.put(request := pickle.load(requests))
            folder = request[0]
            del request
    if folder:
        scratch.discard(folder)
    os._exit(0)


def _work(replies: IO[bytes], folder: Path, request: bytes) -> None:
    tempfile.tempdir = str(folder)  # So that a run that is killed leaves no scratch files.
    last, sending = 0.0, threading.Lock()

    def reply(kind: str, value: Any) -> None:
        with sending, suppress(OSError):  # With no one left to read it, _listen tidies up.
            _send(replies, pickle.dumps((kind, value)))

    def progress(done: float, step: str) -> None:
        nonlocal last
        if time.monotonic() - last > 0.2:
            last = time.monotonic()
            reply("status", f"{step}, {done:.0%}")

    outcome = _outcome(request, progress)
    if any(folder.iterdir()):
        gc.collect()  # That closes the run's files. Windows cannot remove one that is open.
    reply("outcome", outcome)


def _outcome(request: bytes, progress: Progress) -> Any:
    """Any other failure ends the process, as its libraries may be half loaded."""
    try:
        work, arguments = pickle.loads(request)
        return work(progress, *arguments)
    except Exception as error:
        if memory.ran_out(error):
            raise MemoryError from None
        if not isinstance(error, InputError):
            raise
        return InputError(str(error))  # Without the traceback, which holds the inputs.


def _serve() -> None:
    requests, replies = private_pipes()
    waiting: queue.SimpleQueue[tuple[Path, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    memory.reserve()
    loader = IdleLoader(library_steps())  # A first press often makes only an input sheet.
    loader.start()
    while True:
        request = waiting.get()
        with loader.held_back():
            _work(replies, *request)
        del request
        gc.collect()
        memory.give_back()
        sys.stderr.seek(0)  # An earlier run's warning is not the cause of a later one's end.
        sys.stderr.truncate()


if __name__ == "__main__":
    _serve()
