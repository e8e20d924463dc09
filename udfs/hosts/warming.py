"""Doing ahead of time what a first call would make the user wait for."""

import importlib
import pkgutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import udfs
import xl_behavior
from udfs.registry import functions
from xl_behavior import memory
from xl_behavior.compiling import compile_kernels

PAUSE_SECONDS = 1.0
_LIBRARIES = (
    "scipy.special",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.stats",
    "scipy.signal",
    "statsmodels.tsa.arima.model",
    "numba",
)
"""Each needs those before it, so that no one step is long."""


def library_steps() -> Iterator[Callable[[], object]]:
    """Short steps that load the libraries. Numba loads most of itself with its first kernel."""
    yield from (partial(importlib.import_module, name) for name in _LIBRARIES)
    yield importlib.import_module("xl_behavior.tables.row_kernels").glance.compiled


def loading_steps() -> Iterator[Callable[[], object]]:
    """Short steps, after which no cell function has anything left to load."""
    yield from library_steps()
    yield from (partial(f, *f.example) for f in functions().values() if f.slow)


def prepare_installation() -> bool:
    """Have Python and Numba compile all that we use. Returns whether that could be kept on disk."""
    for package in (xl_behavior, udfs):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            with suppress(ImportError):  # Some need an extra, or run only inside LibreOffice.
                importlib.import_module(module.name)
    cached = compile_kernels()
    for step in loading_steps():
        step()
    return cached


class IdleLoader:
    """Loads libraries and kernels while the spreadsheet asks nothing.

    Two threads that import at once can see half a module, so a step and a call take turns.
    """

    def __init__(
        self, steps: Iterator[Callable[[], object]], is_busy: Callable[[], bool] = bool
    ) -> None:
        self._steps, self._is_busy = steps, is_busy
        self._turn, self._last_call = threading.RLock(), time.monotonic()

    @contextmanager
    def held_back(self) -> Iterator[None]:
        self._last_call = time.monotonic()
        with self._turn:
            try:
                yield
            finally:
                self._last_call = time.monotonic()

    def start(self) -> threading.Thread:
        thread = threading.Thread(target=self._load, daemon=True)
        thread.start()
        return thread

    def _load(self) -> None:
        if memory.limit_bytes():
            return
        while True:
            while self._is_busy() or time.monotonic() < self._last_call + PAUSE_SECONDS:
                time.sleep(PAUSE_SECONDS / 4)
            with self._turn, suppress(Exception):  # The user's own call will tell of a fault.
                if (step := next(self._steps, None)) is None:
                    return
                step()
