"""Totals and subtotals among a table's rows, which would count everything twice."""

import re

import numpy as np
import pandas as pd

from xl_behavior.tables.cells import BadCell, is_blank
from xl_behavior.tables.numbers import read_number, telling_mark

TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum|(zwischen)?summe|gesamt(ergebnis|summe)?", re.I)
"""A label that says nothing else."""
_LIKE_A_TOTAL = re.compile(rf"({TOTAL.pattern})( .*)?|.* (total|ergebnis)", re.I)


def total_rows(raw: pd.DataFrame) -> list[int]:
    """Rows that are labelled like a total, and add up those above or are a total with gaps.

    A label alone is not enough, as a customer may be called Total.
    """
    labelled = pd.Series(False, index=raw.index)
    plainly = labelled.copy()
    for _, cells in raw.items():
        texts = [c for c in set(cells) if isinstance(c, str) and _LIKE_A_TOTAL.fullmatch(c.strip())]
        if texts:
            labelled |= cells.isin(texts)
            plainly |= cells.isin([text for text in texts if TOTAL.fullmatch(text.strip())])
    if not labelled.any() or labelled.all():
        return []
    blanks = raw.map(is_blank)
    found = plainly & blanks.loc[:, ~blanks[~labelled].any()].any(axis=1)
    block = labelled.shift(fill_value=False).cumsum()
    for _, cells in raw.items():
        values = _numbers(cells)
        own = values.where(~labelled)
        for sums, terms in (
            (own.groupby(block).transform("sum"), own.groupby(block).transform("count")),
            (own.fillna(0).cumsum(), own.notna().cumsum()),
        ):
            adds_up = np.isclose(values, sums, rtol=1e-6, atol=0) & (values != 0)
            found |= labelled & adds_up & (plainly | (terms > 1))
    return list(raw.index[found])


def _numbers(cells: pd.Series) -> pd.Series:
    mark = telling_mark(cells.head(200)) or "point"

    def number(cell: object) -> float:
        try:
            return read_number(cell, mark)
        except BadCell:
            return np.nan

    return cells.map({cell: number(cell) for cell in set(cells)}).astype(float)
