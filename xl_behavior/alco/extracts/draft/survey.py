"""What a folder holds: each extract with its months, and what its columns look like."""

import os
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from xl_behavior import limits, rates
from xl_behavior.alco.extracts.draft.vocabulary import words_of
from xl_behavior.alco.extracts.fields import DATE_MARK
from xl_behavior.alco.extracts.files import File, find_files
from xl_behavior.alco.extracts.sources import Source
from xl_behavior.errors import InputError
from xl_behavior.tables import Column, Table
from xl_behavior.tables.columns import ColumnKind
from xl_behavior.tables.dated_names import dates_in_names, without_dates
from xl_behavior.tables.dates import Readings, is_no_date, readings, with_leading_zeros
from xl_behavior.tables.workbook_files import WorkbookFile

MOST_FILES = 20_000
_OUR_SHEETS = re.compile(r"About this run|[a-z-]+ inputs")
_NO_TABLE = re.compile(r"\.(json|md|pdf|docx?|pptx?|png|jpe?g|xml|py|sql|log|ini|exe|lnk)", re.I)
_VALUES_TRIED = 3000


@dataclass(eq=False)
class Look:
    """One column of an extract's latest file."""

    table: Table
    position: int
    rows: pd.Index | None = None
    """Those of the last snapshot, in a file that holds several."""

    def _values(self, kind: ColumnKind) -> pd.Series:
        values = self.table.column(self.position, Column.optional("label", kind))
        return values if self.rows is None else values[self.rows]

    @property
    def header(self) -> str:
        return self.table.headers[self.position]

    @cached_property
    def words(self) -> set[str]:
        return words_of(self.header)

    @cached_property
    def texts(self) -> pd.Series:
        return self._values("text")

    @cached_property
    def distinct(self) -> list[str]:
        return list(self.texts.dropna().unique())

    @cached_property
    def days(self) -> list[Readings]:
        """What some of its values can mean as dates."""
        values = [text for text in self.distinct[:_VALUES_TRIED] if not is_no_date(text)]
        return [readings(value) for value in with_leading_zeros(values)]

    @cached_property
    def is_date(self) -> bool:
        """Bare digits count if there are eight, or if the header speaks of a date."""
        values = [text for text in self.distinct[:_VALUES_TRIED] if not is_no_date(text)]
        named = bool(self.words & {"date", "maturity", "asof", "until", "period"})
        bare = any(text.replace(".", "", 1).isdigit() and len(text) != 8 for text in values)
        return all(self.days) and (named or (bool(values) and not bare))

    @cached_property
    def numbers(self) -> pd.Series | None:
        if self.is_date:
            return None
        try:
            return self._values("number")
        except InputError:
            return None

    @cached_property
    def is_code(self) -> bool:
        """Text, or digits that no amount would be written in."""
        if self.numbers is None:
            return not self.is_date
        return all(text.isdigit() for text in self.distinct[:_VALUES_TRIED])


@dataclass(eq=False)
class Found:
    """An extract that was found, as a source that is still to be described."""

    source: Source
    files: list[File]
    table: Table
    """Its latest file."""

    @cached_property
    def looks(self) -> list[Look]:
        return [Look(self.table, position) for position in range(len(self.table.headers))]

    def narrow(self, dating: Look) -> None:
        """Look at the last snapshot alone, so that its dates and totals are today's."""
        with suppress(InputError):  # The order of its dates is asked for.
            days = self.table.column(dating.position, Column.optional("label", "date"))
            rows = days.index[days == days.max()]
            self.looks = [c if c is dating else Look(c.table, c.position, rows) for c in self.looks]


def survey(folder: Path, workbook_folder: Path) -> tuple[list[Found], dict[str, str]]:
    """The extracts, and by name the files that are none, with the reason."""
    if not folder.is_dir():
        raise InputError(f"Found no folder {folder}. Give the one that holds the extracts.")
    names = sorted(
        path.relative_to(folder).as_posix()
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    )
    limits.check_limit(f"{folder}, files", len(names), MOST_FILES, "Give the extracts' own folder.")
    found, skipped, prefix = [], {}, _relative(folder, workbook_folder)
    for pattern in _patterns(names):
        if _NO_TABLE.fullmatch(Path(pattern).suffix):
            skipped[pattern] = "It is no kind of table."
            continue
        try:
            found += _opened(Source(_name(pattern), workbook_folder, prefix + pattern))
        except InputError as error:
            skipped[pattern] = str(error)
    found, taken = _with_curves_joined(found), set()
    for each in found:
        stem, number = each.source.name, 1
        while each.source.name.lower() in taken:
            each.source.name = f"{stem} {(number := number + 1)}"
        taken.add(each.source.name.lower())
    return found, skipped


def _relative(folder: Path, start: Path) -> str:
    try:
        path = Path(os.path.relpath(folder.resolve(), start.resolve()))
    except ValueError:  # On Windows the two may be on different drives.
        path = folder.resolve()
    return f"{path.as_posix()}/".removeprefix("./")


def _patterns(names: list[str]) -> list[str]:
    """One for all the files whose names differ only in their dates."""
    patterns: list[str] = []
    for short_years in (True, False):
        alike = defaultdict(list)
        for name in names:
            alike[without_dates(name, DATE_MARK, short_years)].append(name)
        dated = {p: own for p, own in alike.items() if DATE_MARK in p and dates_in_names(own)}
        patterns += dated
        names = sorted(set(names).difference(*dated.values()))
    return sorted([*patterns, *names], key=str.lower)


def _name(pattern: str) -> str:
    parts = [re.sub(r"\..*|\{date\}", "", part) for part in pattern.split("/")]
    words = next(
        (part for part in reversed(parts) if re.search(r"\w\w", part.replace("_", ""))), ""
    )
    return " ".join(re.findall(r"[^\W_]+", words)) or "Extract"


def _opened(source: Source) -> list[Found]:
    """A workbook is one extract for each of its sheets, unless it is a publisher's curve."""
    files, _ = find_files(source)
    if not files:
        raise InputError("Its name cannot be given as a pattern. Rename it.")
    last = files[-1].path
    whole = Found(source, files, files[-1].open(source))
    sheets = WorkbookFile(last, last.name).sheets if whole.table.in_sheet else []
    if any(map(_OUR_SHEETS.fullmatch, sheets)):
        raise InputError("It is one of our own workbooks.")
    if len(sheets) < 2 or rates.curve_publisher(whole.table):
        return [whole]
    found = []
    for sheet in sheets:
        own = Source(sheet, source.folder, f"{source.files}#{sheet}")
        files, _ = find_files(own)
        with suppress(InputError):  # An empty sheet.
            found.append(Found(own, files, files[-1].open(own)))
    return found


def _with_curves_joined(found: list[Found]) -> list[Found]:
    """A publisher's files of several years, whose names begin alike, are one source."""
    alike: dict[object, list[Found]] = defaultdict(list)
    for each in found:
        stem = re.sub(r"[-_ (]*\d+\)?(?=\.\w+$)", "", each.source.files)
        undated = not each.files[0].date and rates.curve_publisher(each.table)
        alike[stem if undated else each].append(each)
    for key, (first, *others) in alike.items():
        if others:
            first.source.files = re.sub(r"(?=\.\w+$)", "*", str(key))
            first.files = find_files(first.source)[0]
    return [first for first, *_ in alike.values()]
