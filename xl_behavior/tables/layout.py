"""Finding the table in a grid: titles above it, its header, and footers below it."""

import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.tables.cells import Rows, as_text, error_name, is_blank, is_missing, plain_name
from xl_behavior.tables.dates import readings
from xl_behavior.tables.numbers import possible_marks
from xl_behavior.tables.total_rows import TOTAL
from xl_behavior.tables.units import stated_unit

_LOOK_AHEAD = 200
_MONEY = re.compile(r"[A-Z]{3} ?-?[1-9]\d*[.,'][\d.,']+|-?[1-9]\d*[.,'][\d.,']+ ?[A-Z]{3}")
_NOTES = re.compile(
    r"(foot)?notes?|sources?|remarks?|legend|quellen?|anmerkung(en)?|hinweise?|fuente|notas?", re.I
)
_NOTE_MARK = re.compile(r"[(\[]?(\d\d?|[a-z])[)\]/.]?|[*†‡]+")
_DATE_HEADER = re.compile(r"date|datum|day|week|month|period|stichtag|fecha|as of", re.I)


@dataclass(frozen=True)
class Heading:
    """One column's name, the other labels above it, and the unit that they state."""

    name: str
    labels: tuple[str, ...] = ()
    unit: str = ""


@dataclass(frozen=True)
class Layout:
    """Where the data is among a grid's non-empty rows."""

    headings: list[Heading]
    start: int
    has_header: bool


def _is_date(value: object) -> bool:
    """A date by its look alone. A bare number does not count, though it may be read as one."""
    if isinstance(value, str):
        return bool(readings(value)) and not possible_marks(value)
    return not isinstance(value, int | float) and bool(readings(value))


def is_word(value: object) -> bool:
    """Text that is no number, amount, date, error or mark for a missing value."""
    if (
        not isinstance(value, str)
        or is_missing(value)
        or error_name(value)
        or _MONEY.fullmatch(value)
    ):
        return False
    return any(map(str.isalpha, value)) and not possible_marks(value) and not readings(value)


def _filled(row: list[object]) -> int:
    return len(row) - sum(map(is_blank, row))


def filled_cells(grid: Rows, first_row: int, source: str) -> tuple[list[int], Rows, list[int]]:
    """The numbers of the rows that are not empty, those rows, and the columns that they keep."""
    cells = sum(map(len, grid))
    limits.check_limit(f"{source}, cells", cells, limits.CELLS_IN_MEMORY, "Give a file instead.")
    numbers = [n for n, row in enumerate(grid, first_row) if not all(map(is_blank, row))]
    rows = [grid[number - first_row] for number in numbers]
    width = max(map(len, rows), default=0)
    limits.check_limit(f"{source}, columns", width, limits.COLUMNS, "Give one row a record.")
    rows = [row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows]
    used = [i for i in range(width) if not all(is_blank(row[i]) for row in rows)]
    return numbers, rows if len(used) == width else [[row[i] for i in used] for row in rows], used


def find_layout(rows: Rows, source: str) -> Layout:
    """The layout of non-empty rows of equal length."""
    head = rows[:_LOOK_AHEAD]
    if not head:
        raise InputError(f"{source}: found no data. Point at the cells or file that hold it.")
    start = _start_of_dated_rows(head)
    if start is not None:
        return _dated_layout(head[:start], len(head[0]))
    counts = [_filled(row) for row in head]
    typical = max(Counter(counts[len(counts) // 2 :]).items(), key=lambda kv: (kv[1], kv[0]))[0]
    wide = [i for i, n in enumerate(counts) if n >= min(typical, max(2, 0.6 * typical))]
    first = wide[0]
    if (
        first
        and counts[first - 1] > 1
        and _only_words(head[first - 1])
        and not _only_words(head[first])
    ):
        first -= 1  # A header that does not reach over notes beside the table.
    for index in wide[:10]:
        # "As of | 31 March" above a header is a title, though it is as wide as a narrow table.
        if all(is_word(cell) or is_blank(cell) for cell in head[index]):
            dated = (
                is_word(head[first][0])
                and any(map(_is_date, head[first]))
                and counts[index] >= typical
            )
            if (
                counts[index] >= max(typical, counts[first] + 1)
                or _is_label(head[first][0])
                or dated
            ):
                first = index
            break
    if typical == 1 and len(head[0]) == 1:
        words = next((i for i, row in enumerate(head) if not is_word(row[0])), 1)
        first = max(words - 1, 0)
    if not _is_header(head[first], head[first + 1 :]):
        first = next(i for i, row in enumerate(head) if i == first or not _only_words(row))
        return Layout(_unnamed(len(head[0])), first, False)
    names = [as_text(cell) for cell in head[first]]
    titles = row_texts(head[:first])
    unit = stated_unit(titles)
    headings = [
        Heading(name or f"Column {i}", (), stated_unit([name]) or unit)
        for i, name in enumerate(names, 1)
    ]
    return Layout(headings, first + 1, True)


def _is_label(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().endswith(":")


def _only_words(row: list[object]) -> bool:
    return all(is_word(cell) or is_blank(cell) for cell in row)


def _has_values(row: list[object]) -> bool:
    return any(not is_word(c) and (error_name(c) or re.search(r"\d", as_text(c))) for c in row)


def _is_header(row: list[object], below: Rows) -> bool:
    if any(error_name(cell) for cell in row):
        return False
    if _only_words(row):
        return True
    for index, cell in enumerate(row):
        under = [other[index] for other in below if not is_missing(other[index])]
        if not under:
            continue
        if is_word(cell) and sum(map(is_word, under)) <= len(under) / 2:
            return True
        if _is_date(cell) and not any(readings(value) for value in under[:20] if _is_date(value)):
            return True
    numbered = [as_text(cell) for cell in row[1:]]
    whole = all(label.isdigit() for label in numbered) and len(set(numbered)) == len(numbered) > 1
    return (
        is_blank(row[0])
        and whole
        and numbered == [as_text(other[0]) for other in below[: len(numbered)]]
    )


def _start_of_dated_rows(head: Rows) -> int | None:
    """Where a first column of dates begins, under a block of lines that describe the series."""
    dated = [_is_date(row[0]) and (i > 0 or _filled(row) > 1) for i, row in enumerate(head)]
    if len(head[0]) < 2 or True not in dated:
        return None
    start = dated.index(True)
    if start < 2 or sum(dated[start:]) < max(2, 0.6 * len(dated[start:])):
        return None
    # A broken date or a blank one beside numbers belongs to the data, where it will be refused.
    while start and _has_values(head[start - 1]) and not as_text(head[start - 1][0])[:1].isalpha():
        start -= 1
    return start if any(is_word(cell) for row in head[:start] for cell in row[1:]) else None


def _dated_layout(above: Rows, width: int) -> Layout:
    def names_in(row: list[object]) -> int:
        return len({cell for cell in row[1:] if is_word(cell)})

    best = max(reversed(range(len(above))), key=lambda index: names_in(above[index]))
    if (
        _DATE_HEADER.fullmatch(as_text(above[-1][0]))
        and 0 < names_in(above[-1]) == _filled(above[-1]) - 1
    ):
        best = len(above) - 1
    block = [above[best]]
    if names_in(above[-1]) < sum(map(is_word, above[-1][1:])) == width - 1 > names_in(above[best]):
        block = [row for row in above if _filled(row) >= width - 1]  # A header of several rows.
    lone_unit = [
        row for row in above if _filled(row) == 2 and as_text(row[0]).lower()[:4] == "unit"
    ]
    titles = row_texts([row for row in above if _filled(row) == 1] + lone_unit)
    headings = []
    for index in range(width):
        name = " ".join(filter(None, (as_text(row[index]) for row in block)))
        labels = tuple(
            as_text(r[index])
            for r in above
            if _filled(r) > 1 and isinstance(r[index], str) and not _has_values([r[index]])
        )
        unit = stated_unit(label for label in labels if len(label) < 60) or stated_unit(titles)
        if index == 0:
            headings.append(Heading("Date", (name,)))
        else:
            headings.append(Heading(name or f"Column {index + 1}", labels, unit))
    return Layout(headings, len(above), True)


def _unnamed(width: int) -> list[Heading]:
    return [Heading(f"Column {number}") for number in range(1, width + 1)]


def row_texts(rows: Rows) -> list[str]:
    return [" ".join(as_text(cell) for cell in row if not is_blank(cell)) for row in rows]


def looks_like_dates(header: str, cells: list[object], named: bool) -> bool:
    """Whether a column holds dates. Bare numbers count only if the header, if any, agrees."""
    sample = [cell for cell in cells if not is_missing(cell)]
    numbers_count = not named or bool(_DATE_HEADER.search(header))
    dates = sum(_is_date(cell) or (numbers_count and bool(readings(cell))) for cell in sample)
    return dates > len(sample) / 2


def sub_headings(raw: pd.DataFrame, headers: list[str]) -> pd.Index:
    """The rows of a matrix that have only a label, and one that names none of its columns."""
    named = raw[0].map(plain_name).isin(list(map(plain_name, headers[1:])))
    bare = raw.iloc[:, 1:].map(is_blank).all(axis=1)
    return raw.index[bare & ~named & (named[~bare].mean() > 0.5)]


def _notes_length(tail: Rows, typical: list[object]) -> int:
    """The rows from a label such as Notes to the end, if only words stand beside their first."""
    length = 0
    for count, row in enumerate(reversed(tail), 1):
        if not _has_values(typical[1:]) or not _only_words(row[1:]) or _is_date(row[0]):
            break
        if _NOTES.fullmatch(as_text(row[0]).rstrip(": ")):
            length = count
    return length


def footer_length(tail: Rows, typical: list[object]) -> int:
    """How many of the last non-empty rows are notes, or totals that have gaps or no date.

    ``typical`` is a row of data.
    """
    length = _notes_length(tail, typical)
    for row in reversed(tail[: len(tail) - length]):
        cells = [cell for cell in row if not is_blank(cell)]
        sparse = len(cells) < _filled(typical) or _is_date(typical[0])
        total = sparse and TOTAL.fullmatch(as_text(cells[0]))
        sentence = is_word(cells[0]) and " " in as_text(cells[0])
        labelled = _is_label(cells[0]) and len(cells) <= 2
        word_for_date = len(cells) == 1 and is_word(cells[0]) and _is_date(typical[0])
        note = len(cells) == 1 and sentence and not (len(row) == 1 and is_word(typical[0]))
        marked = _NOTE_MARK.fullmatch(as_text(row[0])) and _is_date(typical[0])
        footnote = marked and len(cells) == 2 and is_word(cells[1]) and " " in cells[1]
        if row is typical or not (total or note or labelled or word_for_date or footnote):
            break
        length += 1
    return length
