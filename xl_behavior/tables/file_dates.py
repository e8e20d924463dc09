"""Whether several files are snapshots that only their names date."""

import datetime as dt
import os
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from xl_behavior.tables.cells import BadCell, plain_name
from xl_behavior.tables.dated_names import dates_in_names
from xl_behavior.tables.dates import is_no_date, read_dates
from xl_behavior.tables.layout import looks_like_dates
from xl_behavior.tables.series import DATE, date_position
from xl_behavior.tables.table import Table

_YEAR_FIRST = re.compile(r"(?<!\d)(19|20)\d\d[-_]?\d\d([-_]?\d\d)?(?!\d)")


def file_dates(paths: Sequence[Path], tables: Sequence[Table]) -> tuple[list[str], str]:
    """Each file's date from its name, unless a column dates the rows. Without dates, why not."""
    first = tables[0]
    named = first.find(DATE)
    if len(paths) < 2 or first.position(DATE.name) is not None:
        return [], ""
    if named is not None and named == date_position(first):
        return [], ""
    if not (days := _in_names(paths)):
        return [], " No date was taken from the files' names: name each as in balances_2024-01.csv."
    for header in first.headers:
        if _dates_the_rows(header, tables, days):
            return (
                [],
                f" No date was taken from the files' names, as {header} seems to date the rows.",
            )
    return [day.isoformat() for day in days], ""


def _in_names(paths: Sequence[Path]) -> list[dt.date]:
    """A date that starts with its year is plain, so there the first of each name counts."""
    plain = [_YEAR_FIRST.search(path.name) for path in paths]
    days = [day for found in plain if found for day in dates_in_names([found[0]])]
    if len(days) == len(paths):
        return days
    top = os.path.commonpath([path.absolute() for path in paths])
    return dates_in_names([path.absolute().relative_to(top).as_posix() for path in paths])


def _dates_the_rows(header: str, tables: Sequence[Table], days: Sequence[dt.date]) -> bool:
    """Its dates do not overlap between the files, as those of openings or maturities do.

    The day of the next payment may not either, but it differs by row and lies after the file's.
    """
    parts = []
    for table, day in zip(tables, days, strict=True):
        position = list(map(plain_name, table.headers)).index(plain_name(header))
        cells = table.sample[position].head(2000).tolist()
        if cells and not looks_like_dates(header, cells[:50], table.has_header):
            return False
        parts += [(set(cells), day)] * bool(cells)
    values = list({cell for cells, _ in parts for cell in cells if not is_no_date(cell)})
    if any(is_no_date(cell) for cells, _ in parts for cell in cells):
        return False
    try:
        options = tables[0].options
        read = dict(zip(values, read_dates(values, options.date_order)[0], strict=True))
    except BadCell:
        return sum(len(cells) for cells, _ in parts) == len(values)  # Its reader names the fault.
    spans = sorted(
        (min(map(read.__getitem__, c)), max(map(read.__getitem__, c)), d) for c, d in parts
    )
    ahead = all(end > start > day.replace(day=28) for start, end, day in spans)
    return not ahead and all(one[1] < other[0] for one, other in pairwise(spans))
