"""Finding an extract's files, and reading each through the mapping."""

import copy
import datetime as dt
import glob
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.fields import DATE_MARK, FIELDS
from xl_behavior.alco.extracts.sources import Link, Source, look_up
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables.dated_names import dates_in_names, without_dates
from xl_behavior.tables.dates import readings
from xl_behavior.tables.files import SUFFIXES, read_table
from xl_behavior.tables.options import UNITS
from xl_behavior.tables.table import Table

UNKNOWN = "unknown "
"""Before a field's name: the column that keeps the codes which the sheet codes lacks."""
_DATE_IN_TITLE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}|(?:\d\d?\.? )?\w+\.? (?:\d\d?, )?\d{4}")


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """From the workbook's folder."""
    date: dt.date | None = None
    sheet: str = ""

    def open(self, source: Source) -> Table:
        part = f"#{self.sheet}" * bool(self.sheet)
        return read_table(f"{self.path}{part}", f"{source.name}, {self.name}", source.options)


def find_files(source: Source) -> tuple[list[File], list[str]]:
    """Oldest first, and the names that fit the pattern but for their date."""
    for cut in (len(source.files), source.files.rfind("#")):
        pattern = source.files[:cut].strip('"').replace("\\", "/") if cut > 0 else ""
        if paths := _matching(source.folder, pattern):
            break
    names = [_from_folder(path, source.folder) for path in paths]
    odd = [name for name in names if DATE_MARK in pattern and not _fits(name, pattern)]
    kept = [(path, name) for path, name in zip(paths, names, strict=True) if name not in odd]
    varying = [_varying(name, pattern) for _, name in kept]
    dates: list[dt.date | None] = [*dates_in_names(varying)]
    dates = dates or [next(iter(dates_in_names([name])), None) for name in varying]
    if DATE_MARK in pattern or any(dates):
        _check_dates(source, dict(zip((name for _, name in kept), dates, strict=True)), pattern)
    files = [
        File(*each, date, source.files[cut + 1 :]) for each, date in zip(kept, dates, strict=True)
    ]
    return sorted(files, key=lambda file: (file.date or dt.date.min, file.name)), odd


def _check_dates(source: Source, dates: Mapping[str, dt.date | None], pattern: str) -> None:
    """A file that passed for another month, or for none, would be counted twice."""
    if undated := [name for name, date in dates.items() if date is None]:
        raise InputError(
            f"{source.name}: cannot tell the date in the name of {listed(undated)}. Write it as "
            "2026-11 or 2026-11-30, or move the file away."
        )
    days = Counter(dates.values())
    if (
        DATE_MARK in pattern
        and "*" not in pattern
        and (twice := [name for name in dates if days[dates[name]] > 1])
    ):
        raise InputError(f"{source.name}: {listed(twice)} are of the same date. Keep one.")


def _matching(folder: Path, pattern: str) -> list[Path]:
    wild = "*".join(map(glob.escape, pattern.replace(DATE_MARK, "*").split("*")))
    found = [folder / name for name in glob.glob(wild, root_dir=folder)] if pattern else []  # noqa: PTH207
    if len(found) == 1 and found[0].is_dir():
        found = [path for path in found[0].iterdir() if path.suffix.lower() in SUFFIXES]
    return sorted(p for p in found if p.is_file() and not p.name.startswith((".", "~$")))


def _from_folder(path: Path, folder: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _fits(name: str, pattern: str) -> bool:
    """Only the parts of a path that the pattern dates are freed of their dates."""
    own = zip(name.split("/")[-pattern.count("/") - 1 :], pattern.split("/"), strict=False)
    marked = (without_dates(part, DATE_MARK) if DATE_MARK in like else part for part, like in own)
    return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*"), "/".join(marked), re.I))


def _varying(name: str, pattern: str) -> str:
    """A folder that is the same for every month dates nothing."""
    own = list(zip(reversed(name.split("/")), reversed(pattern.split("/")), strict=False))
    folders = [part for part, like in own[1:] if DATE_MARK in like or "*" in like]
    return "/".join([*reversed(folders), own[0][0]])


def dates_in_titles(table: Table) -> set[dt.date]:
    """Every day that the lines above a table can mean."""
    found = (text for title in table.titles for text in _DATE_IN_TITLE.findall(title))
    return {day for text in found for day in readings(text).values()}


def _links(source: Source, wanted: Collection[str] | None) -> dict[str, Link]:
    """Of these fields, and of the second columns that some of them take."""
    second = {"account": "sub_account"} | fields.PERIOD_UNITS
    asked = source.links if wanted is None else {*wanted, *map(second.get, wanted)}
    return {name: link for name, link in source.links.items() if name in asked}


def header_faults(source: Source, table: Table, wanted: Collection[str] | None) -> Iterator[str]:
    """A header that is gone. In a file that is read whole, also one that is new."""
    links = _links(source, wanted).values()
    gone = [h for link in links for h in link.headers if _position(table, link, h) is None]
    listed_here = [h for link in source.links.values() for h in (*link.headers, link.formerly)]
    known = {table.position(h) for h in (*listed_here, *source.unused, *source.undecided) if h}
    new = [header for place, header in enumerate(table.headers) if place not in known]
    if gone:
        instead = f" It has {listed(new)}, which the mapping does not know." * bool(new)
        yield (
            f"{table.name}: found no column {listed(dict.fromkeys(gone))}.{instead} Give the new "
            "header under Theirs on the sheet mapping, and the old one under Formerly."
        )
    elif new and wanted is None:
        yield (
            f"{table.name}: found the new column {listed(new)}. Add it to the sheet mapping, as "
            f"one of ours or as {fields.NOT_USED}."
        )


def _position(table: Table, link: Link, header: str) -> int | None:
    renamed = link.formerly and header == link.headers[0]
    return table.position(header, *([link.formerly] if renamed else []))


def read_fields(source: Source, table: Table, wanted: Collection[str] | None) -> pd.DataFrame:
    """A file's rows under our names, in our units and words."""
    found, problems = {}, Problems()
    links = _links(source, wanted)
    for name, link in links.items():
        places = [_position(table, link, header) for header in link.headers]
        with problems.gathering():
            values = [_values(table, name, link, place) for place in places if place is not None]
            if values:
                found[name] = values[0].fillna(values[-1])
    problems.raise_any()
    frame = pd.DataFrame(found)
    for name, link in links.items():
        if link.codes and name in frame:
            theirs = frame[name]
            meant = {code: look_up(link.codes, code) for code in theirs.dropna().unique()}
            frame[name] = theirs.map(meant).astype(type_of(name))
            frame[UNKNOWN + name] = theirs.where(frame[name].isna())
        elif not link.headers:
            frame[name] = link.constant
        elif fields.PER_100 in link.units:
            frame[name] *= frame["balance"] / 100
    return _combined(frame)


def _combined(frame: pd.DataFrame) -> pd.DataFrame:
    """Fields that two columns give together. Less than a month counts as one."""
    if {"account", "sub_account"} <= set(frame):
        frame["account"] += "-" + frame.pop("sub_account").fillna("")
    for count, unit in fields.PERIOD_UNITS.items():
        if {count, unit} <= set(frame):
            size = frame.pop(unit).map(fields.PERIOD_MONTHS).astype(float)
            months = frame[count] * size.fillna(1)
            frame[count] = months.round().mask(months.between(0, 1, "right"), 1)
    return frame


def type_of(name: str) -> str:
    """The data type of a field. Any other name is that of a text."""
    kind = FIELDS[name].kind if name in FIELDS else "text"
    return {"text": "str", "date": "datetime64[s]"}.get(kind, "float64")


def _values(table: Table, name: str, link: Link, position: int) -> pd.Series:
    column, view = FIELDS[name], copy.copy(table)
    order = next((unit for unit in link.units if unit in fields.DATE_ORDERS), "")
    view.options = replace(table.options, date_order=order, unit={})
    if link.codes or (column.kind == "text" and name not in ("pledged", "insured")):
        texts = view.column(position, replace(column, kind="text", name="label"))
        return texts.mask(texts.isin(link.means_none))
    if column.kind in ("date", "flag"):
        values = view.column(position, column)
        return values.mask(values.isin(link.means_none))
    numbers = view.column(position, replace(column, kind="number"))
    numbers = numbers.mask(numbers.isin(link.means_none))
    if column.kind == "rate":
        return numbers / np.where(
            _has_percent_sign(view, position, numbers), 1, UNITS[link.units[0]]
        )
    if fields.INVERSE in link.units:
        return 1 / numbers
    numbers *= math.prod((fields.FACTORS | {fields.YEARS: 12}).get(u, 1) for u in link.units)
    return numbers.astype("str") if column.kind == "text" else numbers


def _has_percent_sign(table: Table, position: int, numbers: pd.Series) -> pd.Series:
    """Such a cell is a decimal already, whatever the unit of its column."""
    texts = table.column(position, replace(FIELDS["name"], name="label"))
    return texts.reindex(numbers.index).str.contains("%", regex=False, na=False)
