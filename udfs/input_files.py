"""The files that a run will read, so that no output replaces one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from udfs.command import open_table
from xl_behavior.errors import InputError
from xl_behavior.tables import ReadOptions, Table, as_text
from xl_behavior.tables.files import find_files


def input_files(inputs: Mapping[str, Any]) -> Iterator[Path]:
    """Each file, with those of folders, patterns and extracts. The run reports any fault."""
    for role, source in inputs.items():
        with suppress(InputError):
            if isinstance(source, str | Path):
                yield from find_files(str(source), role)[0]
            if role == "sources":
                yield from _extract_files(source)


def extract_patterns(sheet: Any) -> list[str]:
    """What the sheet ``sources`` has under Files."""
    return _patterns(open_table(sheet, "sources", ReadOptions(), "sources"))


def _patterns(table: Table) -> list[str]:
    position = table.position("files")
    return [] if position is None else list(filter(None, map(as_text, table.raw[position])))


def _extract_files(sheet: Any) -> Iterator[Path]:
    from xl_behavior.alco.extracts import files, sources

    table = open_table(sheet, "sources", ReadOptions(), "sources")
    for pattern in _patterns(table):
        with suppress(InputError):
            if not sources.on_network(pattern):
                found, _ = files.find_files(sources.Source("", table.folder or Path(), pattern))
                yield from (file.path for file in found)
