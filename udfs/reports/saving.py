"""Saving reports. A file is replaced whole or not at all."""

import csv
import errno
import io
import itertools
import json
import math
import os
import secrets
import stat
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from udfs.reports.layout import overflow_suffix
from udfs.reports.report import OutputTable, Report
from udfs.reports.xlsx import ReportWorkbook
from udfs.results import plain
from xl_behavior import limits
from xl_behavior.errors import InputError


def check_output(path: Path, suffixes: Sequence[str] = (".xlsx", ".json")) -> None:
    """Refuse a place that cannot take the result, before a long run rather than after it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: give a file name that ends in {' or '.join(suffixes)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: give the name of a file in a folder that exists.")
    _refuse_open(path)


def spare_inputs(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a report that would replace an input, itself or by its copy with values."""
    for each in [path, *[_values_path(path)] * (path.suffix.lower() == ".xlsx")]:
        if _is_among(each, inputs):
            whose = "" if each == path else f", and the name of the values copy of {path.name}"
            raise InputError(f"{each}: is one of the inputs{whose}. Choose another name for --out.")
        _refuse_open(each)


def _values_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}_values")


def _is_among(path: Path, files: Sequence[Path]) -> bool:
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def _is_read_only(path: Path) -> bool:
    """Swapping a file in needs only the right to its folder, so the system would not refuse."""
    return path.exists() and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK))


def _refuse_open(path: Path) -> None:
    if _is_read_only(path):
        raise InputError(f"{path}: is read-only, and is unchanged. Choose another name.")
    locks = (f"~${path.name}", f".~lock.{path.name}#")
    if path.exists() and (held := [lock for lock in locks if (path.parent / lock).exists()]):
        raise InputError(
            f"{path}: is open in a spreadsheet program, and is unchanged. Close it or choose "
            f"another name. If it is not open, delete {held[0]} beside it."
        )


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write all beside their places first, then swap them in."""
    drafts = {path: path.with_name(f".{secrets.token_hex(6)}.part") for path in files}
    path = Path()
    try:
        for path, data in files.items():
            _refuse_open(path)
            with drafts[path].open("xb") as draft:
                draft.write(data)
                draft.flush()
                os.fsync(draft.fileno())
        for path in files:
            drafts[path].replace(path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = "the disk is full. Free some space"
        elif isinstance(error, PermissionError):
            cause = "it is open elsewhere or write-protected. Close it"
        else:
            cause = f"{error.strerror}. Check the path"
        raise InputError(
            f"{path}: could not be written, as {cause}, and run again. Any old file is unchanged."
        ) from None
    finally:
        for leftover in drafts.values():
            if leftover.exists():
                leftover.unlink()


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Rows as CSV. Text that a spreadsheet would take for a formula gets an apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
            for cell in row
        )
    return out.getvalue()


def files_beside(report: Report, workbook: Path, inputs: Sequence[Path] = ()) -> dict[Path, bytes]:
    """The report's own files, and the tables that are too long for a sheet, as CSV files.

    Their names are known only after the work, so one that an input or a read-only file has gives
    way to a numbered one.
    """

    def free(suffix: str) -> Path:
        marks = itertools.chain([""], (f" ({number})" for number in itertools.count(2)))
        names = (workbook.with_name(workbook.stem + mark + suffix) for mark in marks)
        return next(name for name in names if not (_is_among(name, inputs) or _is_read_only(name)))

    files = {free(suffix): content() for suffix, content in report.beside.items()}
    for block in (block for sheet in report.sheets for block in sheet.blocks):
        if isinstance(block, OutputTable) and len(block.frame) > limits.ROWS_ON_SHEET:
            rows = (list(map(_storable, row)) for row in block.frame.itertuples(index=False))
            text = csv_text([list(block.frame.columns)]) + csv_text(rows)
            files[free(overflow_suffix(block))] = text.encode("utf-8-sig")
    return files


def _storable(value: Any) -> Any:
    if isinstance(value, float) and math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    return None if (cell := plain(value)) == "" else cell


def to_json(report: Report) -> str:
    """``{table title: [row objects]}``, with the warnings as a table if there are any."""
    tables = {
        title: [
            dict(zip(map(str, frame.columns), map(_storable, row), strict=True))
            for row in frame.itertuples(index=False)
        ]
        for title, frame in report.tables.items()
    }
    if report.warnings:
        tables["Warnings"] = [{"Warning": warning} for warning in report.warnings]
    return json.dumps(tables, indent=1, default=str, allow_nan=False)


def save_report(
    report: Report | ReportWorkbook,
    path: Path | str,
    values_copy: bool = False,
    inputs: Sequence[Path] = (),
) -> list[Path]:
    """Save as .xlsx or .json, and return the files that hold its tables.

    ``values_copy`` adds ``NAME_values.xlsx``, without formulas, for readers who lack the add-in.
    A pack also writes its book, ``NAME_book.zip``. None of the files ``inputs`` is replaced.
    """
    written = write_report(report, path, values_copy, inputs)
    return [file for file in written if file.suffix != ".zip"]


def write_report(
    report: Report | ReportWorkbook,
    path: Path | str,
    values_copy: bool = False,
    inputs: Sequence[Path] = (),
) -> list[Path]:
    """As ``save_report``, and returns every file written."""
    path = Path(path)
    check_output(path)
    if inputs:
        spare_inputs(path, inputs)
    workbook = report if isinstance(report, ReportWorkbook) else ReportWorkbook(report)
    if path.suffix.lower() == ".json":
        files = {path: to_json(workbook.computed()).encode()}
    else:
        files = {path: workbook.to_bytes()}
        if values_copy:
            files[_values_path(path)] = workbook.to_bytes("values")
        files |= files_beside(workbook.report, path, inputs)
    write_files(files)
    return list(files)
