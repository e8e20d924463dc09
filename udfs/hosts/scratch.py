"""Temporary folders for a user's data, which do not outlast a crash for long.

The process that makes a folder holds a lock in it. The system frees that lock however the process
ends, so the next one to start can tell what is abandoned from what another session is using.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX, _LOCK, _FILES = "xl_behavior_", "owner", "files"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder that only this user can read, removed after the block."""
    sweep()
    outer = Path(tempfile.mkdtemp(prefix=_PREFIX))
    try:
        with (outer / _LOCK).open("wb", buffering=0) as lock:
            _take(lock)
            lock.write(b"1")  # A lock that is still empty has not been taken yet.
            (outer / _FILES).mkdir()
            yield outer / _FILES
    finally:
        discard(outer / _FILES)


def discard(folder: Path) -> None:
    """Remove a scratch folder. While a file in it is open elsewhere, it stays for a sweep."""
    shutil.rmtree(folder, ignore_errors=True)
    if not folder.exists():
        shutil.rmtree(folder.parent, ignore_errors=True)


def sweep() -> None:
    """Remove the folders of processes that have died."""
    for outer in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if outer.is_symlink():
                continue
            if (outer / "request").is_file() and (outer / "log").is_file():
                shutil.rmtree(outer)  # The first release kept a run's inputs so, with no lock.
            elif (outer / _LOCK).stat().st_size:
                with (outer / _LOCK).open("r+b") as lock:
                    _take(lock)
                discard(outer / _FILES)


def _take(lock: IO[bytes]) -> None:
    """Raises ``OSError`` if the lock is held."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
