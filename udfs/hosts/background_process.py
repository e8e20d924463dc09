"""Work in a process of its own, so that the spreadsheet stays alive and a run can be stopped."""

import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from udfs.hosts.profile import PYTHON_FLAGS
from xl_behavior import memory
from xl_behavior.errors import Cancelled, InputError


class BackgroundProcess:
    """``work(progress, *arguments)`` in a new Python. The two talk through a private folder."""

    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        memory.check_room()
        self.folder = Path(tempfile.mkdtemp(prefix="xl_behavior_"))
        self.cancelled = False
        (self.folder / "request").write_bytes(pickle.dumps((work, arguments)))
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, *PYTHON_FLAGS, "-m", "udfs.hosts.background_process", self.folder],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def is_running(self) -> bool:
        return self._process.poll() is None

    def status(self) -> str:
        path = self.folder / "progress"
        return (path.read_text("utf-8", "replace") if path.exists() else "") or "Starting"

    def cancel(self) -> None:
        self.cancelled = True
        self._process.kill()
        self._process.wait()

    def result(self) -> Any:
        """What the finished work returned. Its failure is raised here."""
        if self.cancelled:
            raise Cancelled("The run was cancelled. The workbook is unchanged.")
        if self._process.returncode:
            log = (self.folder / "log").read_text("utf-8", "replace").strip()
            if memory.has_signs(log) or (memory.limit_bytes() and "Traceback" not in log):
                raise MemoryError
            cause = log.splitlines()[-1] if log else "The machine may have run out of memory."
            raise InputError(f"The run ended without a result, and nothing has changed. {cause}")
        outcome = pickle.loads((self.folder / "result").read_bytes())
        if isinstance(outcome, InputError | MemoryError):
            raise outcome
        return outcome

    def close(self) -> None:
        if self.is_running():
            self.cancel()
        shutil.rmtree(self.folder, ignore_errors=True)


def _work(folder: Path) -> None:
    tempfile.tempdir = str(folder)  # So that a run that is killed leaves no scratch files.
    last = 0.0

    def progress(done: float, step: str) -> None:
        nonlocal last
        if time.monotonic() - last > 0.2:
            last = time.monotonic()
            (folder / "progress").write_text(f"{step}, {done:.0%}", "utf-8")

    try:
        memory.reserve()
        work, arguments = pickle.loads((folder / "request").read_bytes())
        outcome = work(progress, *arguments)
    except Exception as error:
        if not (memory.ran_out(error) or isinstance(error, InputError)):
            raise
        outcome = MemoryError() if memory.ran_out(error) else error
    (folder / "result").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _work(Path(sys.argv[1]))
