"""Room for what is worked out from a large table: some in memory, and the rest on disk."""

import hashlib
import itertools
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from xl_behavior import memory
from xl_behavior.errors import InputError

KEPT_BYTES = 2**27
DATABASE_MEMORY = "250MB"
CHANGED = "changed while it was read. Run this again."

Version = tuple[int, int]
Stored = Callable[[], pa.RecordBatch]
"""Fetches what was put away."""


class Scratch:
    """A folder that goes with the last table that uses it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="xl_behavior_"))
        self._names, self._kept_bytes = itertools.count(), 0
        self._shelf = self.new_path()
        self.has_free_core = threading.Event()
        """Set once the files are read, which takes every core."""
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def new_path(self) -> Path:
        return self.folder / str(next(self._names))

    @contextmanager
    def writing(self, source: str, failure: type[Exception] = OSError) -> Iterator[None]:
        try:
            yield
        except (OSError, failure) as error:
            raise InputError(
                f"{source}: could not be copied ({getattr(error, 'strerror', None) or error}). "
                f"Free some space in {self.folder.parent}."
            ) from None

    def digest(self, files: Iterable[Path]) -> Callable[[], str]:
        """Gives the files' fingerprint, which is worked out beside the model that reads them."""
        future: Future[str] = Future()
        versions, may_start = [(f.resolve(), version(f)) for f in files], self.has_free_core
        future.add_done_callback(lambda _: may_start.set())
        weakref.finalize(self, future.cancel)
        threading.Thread(target=_hash, args=(versions, may_start, future), daemon=True).start()

        def fingerprint() -> str:
            may_start.set()
            return future.result()

        return fingerprint

    def put(self, batch: pa.RecordBatch, source: str) -> Stored:
        if (kept := self._kept_bytes + batch.get_total_buffer_size()) <= KEPT_BYTES:
            self._kept_bytes = kept
            return lambda: batch
        with self.writing(source), self._shelf.open("ab") as shelf:
            start, size = shelf.tell(), shelf.write(batch.serialize())
        return partial(_fetch, self._shelf, start, size, batch.schema)

    def regrouped(
        self, pieces: Iterable[pa.Table], schema: pa.Schema, source: str
    ) -> list[Callable[[], pa.Table]]:
        """The rows by their ``part``, which DuckDB brings together on disk, in no order.

        It can reach no file outside the folder, and loads no extension.
        """
        import duckdb

        folder = self.new_path()
        batches = (batch for piece in pieces for batch in piece.cast(schema).to_batches())
        config: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": DATABASE_MEMORY,
            "preserve_insertion_order": False,
            "temp_directory": str(self.new_path()),
        }
        with self.writing(source, duckdb.IOException), duckdb.connect(config=config) as database:
            database.execute("SET allowed_directories = ?", [[str(self.folder)]])
            database.execute("SET enable_external_access = false")
            database.execute("SET enable_progress_bar = false")
            database.register("staged", pa.RecordBatchReader.from_batches(schema, batches))
            try:
                database.execute(
                    "COPY staged TO ? (FORMAT parquet, PARTITION_BY (part), COMPRESSION lz4)",
                    [str(folder)],
                )
            except duckdb.InterruptException:
                raise KeyboardInterrupt from None
        memory.give_back()
        parts = sorted(folder.iterdir(), key=lambda part: int(part.name.removeprefix("part=")))
        return [partial(_read_part, part) for part in parts]


def version(path: Path) -> Version:
    file = path.stat()
    return file.st_size, file.st_mtime_ns


def _hash(
    files: Iterable[tuple[Path, Version]], may_start: threading.Event, future: Future[str]
) -> None:
    total = hashlib.sha256()
    may_start.wait()
    with suppress(InvalidStateError):  # It was cancelled.
        try:
            for file, read in files:
                own = hashlib.sha256()
                with file.open("rb") as stream:
                    if version(file) != read:
                        raise InputError(f"{file.name}: {CHANGED}")
                    while not future.cancelled() and (chunk := stream.read(2**22)):
                        own.update(chunk)
                total.update(own.digest())
        except (OSError, MemoryError, InputError) as error:
            future.set_exception(error)
        else:
            future.set_result(total.hexdigest()[:12])


def _fetch(shelf: Path, start: int, size: int, schema: pa.Schema) -> pa.RecordBatch:
    with shelf.open("rb") as stream:
        stream.seek(start)
        return pa.ipc.read_record_batch(pa.py_buffer(stream.read(size)), schema)


def _read_part(folder: Path) -> pa.Table:
    tables = []
    for path in folder.iterdir():
        with path.open("rb") as stream:
            tables.append(pq.ParquetFile(stream).read())
    return pa.concat_tables(tables)
