"""Totals and subtotals among a table's rows, which would count everything twice."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior.tables.cells import BadCell, is_blank
from xl_behavior.tables.numbers import read_number, telling_mark

TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum|(zwischen)?summe|gesamt(ergebnis|summe)?", re.I)
"""A label that says nothing else."""
LIKE_A_TOTAL = re.compile(rf"({TOTAL.pattern})( .*)?|.* (total|ergebnis)", re.I)


def is_plain_text(values: Sequence[object]) -> bool:
    """A quick look at a whole column: it is all text, with no error and no word for a total."""
    try:
        text = " ".join(values).lower()  # type: ignore[arg-type]
    except TypeError:
        return False
    return not any(sign in text for sign in ("#", "total", "sum", "gesamt", "ergebnis"))


def ends_in_bare_numbers(rows: Sequence[Sequence[object]]) -> bool:
    """Whether the last row has no word and no first cell, as a total without a label has."""
    if len(rows) < 2 or is_blank(rows[-2][0]) or not is_blank(rows[-1][0]):
        return False
    return not any(isinstance(c, str) and any(map(str.isalpha, c)) for c in rows[-1])


def total_rows(raw: pd.DataFrame) -> list[int]:
    """Rows that are labelled like a total, and add up those above or are a total with gaps.

    A label alone is not enough, as a customer may be called Total. The last row needs none.
    """
    grid, marks = raw.to_numpy(), np.zeros(len(raw), bool)
    marks[-1:] = ends_in_bare_numbers(grid[-2:].tolist())
    for position in range(raw.shape[1]):
        if is_plain_text(cells := grid[:, position].tolist()):
            continue
        texts = {cell for cell in cells if isinstance(cell, str)}
        if like := [text for text in texts if LIKE_A_TOTAL.fullmatch(text.strip())]:
            marks |= raw.iloc[:, position].isin(like).to_numpy()
    if not marks.any() or marks.all():
        return []
    labelled = pd.Series(marks, raw.index)
    block = labelled.shift(fill_value=False).cumsum()
    own = raw[~labelled].apply(_numbers).groupby(block[~labelled])
    sums, terms = (
        frame.reindex(block[labelled], fill_value=0) for frame in (own.sum(), own.count())
    )
    return confirmed(raw[labelled], sums, terms, ~raw[~labelled].map(is_blank).any())


def confirmed(
    rows: pd.DataFrame, sums: pd.DataFrame, terms: pd.DataFrame, always_filled: pd.Series
) -> list[int]:
    """The totals among labelled rows, given the sum and count of the other rows above each.

    Those go back to the labelled row before.
    """
    plainly = rows.map(lambda c: isinstance(c, str) and bool(TOTAL.fullmatch(c.strip())))
    plain = plainly.any(axis=1).to_numpy()[:, None]
    values = rows.apply(_numbers).to_numpy()
    found = plain & rows.map(is_blank).to_numpy() & always_filled.to_numpy()
    for total, count in ((sums, terms), (sums.cumsum(), terms.cumsum())):
        adds_up = np.isclose(values, total.to_numpy(dtype=float), rtol=1e-6, atol=0) & (values != 0)
        found |= adds_up & (plain | (count.to_numpy() > 1))
    return list(rows.index[found.any(axis=1)])


def _numbers(cells: pd.Series) -> pd.Series:
    mark = telling_mark(cells.head(200)) or "point"

    def number(cell: object) -> float:
        try:
            return read_number(cell, mark)
        except BadCell:
            return np.nan

    return cells.map({cell: number(cell) for cell in set(cells)}).astype(float)
