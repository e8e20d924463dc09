"""The work that buttons do in the background, and the sheets or files that it delivers."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from udfs.input_sheets import input_report
from udfs.inspection import inspection_report
from udfs.onboarding import onboarding_report
from udfs.registry import find_command
from udfs.reports import Report
from udfs.reports.saving import files_beside
from udfs.reports.xlsx import ReportWorkbook, is_live
from xl_behavior import tables
from xl_behavior.progress import Progress
from xl_behavior.tables.formats import FORMAT_NAME, FORMAT_VERSION


@dataclass(frozen=True)
class Target:
    """The workbook that will take the sheets."""

    sheets: frozenset[str] = frozenset()
    folder: Path | None = None
    from_1904: bool = False

    def new_file(self, stem: str) -> Path:
        """A name beside the workbook, or in the user's documents if it has no folder."""
        documents = Path.home() / "Documents"
        folder = self.folder or (documents if documents.is_dir() else Path.home())
        return folder / f"{stem} {dt.datetime.now():%Y-%m-%d %H%M%S}.xlsx"


@dataclass(frozen=True)
class Delivery:
    """A workbook whose sheets are to be copied in, and files to be saved beside the user's."""

    workbook: bytes = b""
    first_sheet: str = ""
    names: dict[str, str] = field(default_factory=dict)
    files: dict[Path, bytes] = field(default_factory=dict)
    to_open: Path | None = None


def deliver(report: Report, target: Target) -> Delivery:
    """A report with live formulas is a workbook of its own, as its names would clash."""
    path = target.new_file(report.name or "report")
    files = files_beside(report, path)
    if is_live(report):
        book, copy = ReportWorkbook(report), path.with_stem(f"{path.stem}_values")
        return Delivery(
            files={path: book.to_bytes(), copy: book.to_bytes("values"), **files}, to_open=path
        )
    book = ReportWorkbook(report, target.sheets)
    names = book.names | ({FORMAT_NAME: f"={FORMAT_VERSION}"} if book.names else {})
    return Delivery(
        book.to_bytes("live", False, target.from_1904), book.pages[0].name, names, files
    )


def make_inputs(progress: Progress, name: str, blank: bool, target: Target) -> Delivery:
    progress(0.0, "Making the input sheet")
    return deliver(input_report(find_command(name), blank, target.sheets), target)


def run_command(
    progress: Progress, name: str, inputs: dict[str, Any], settings: dict[str, Any], target: Target
) -> Delivery:
    return deliver(find_command(name).run(inputs, settings, progress), target)


def inspect_file(progress: Progress, path: str, target: Target) -> Delivery:
    progress(0.0, "Reading the file")
    return deliver(inspection_report(tables.read_table(path)), target)


def draft_workbook(progress: Progress, folder: str) -> Delivery:
    """It is saved among the extracts, as its paths start where it is."""
    path = Target(folder=Path(folder)).new_file("my_bank")
    book = ReportWorkbook(onboarding_report(Path(folder), path, progress))
    return Delivery(files={path: book.to_bytes()}, to_open=path)
