"""The total rows of a large file. As in memory, but the other rows are summed block by block."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xl_behavior.arrays import FloatArray
from xl_behavior.tables.numbers import possible_marks, telling_mark
from xl_behavior.tables.scans import Block, ahead, plain_numbers
from xl_behavior.tables.table import Table
from xl_behavior.tables.total_rows import LIKE_A_TOTAL, confirmed

Tasks = Iterable[Callable[[], Block]]
_MOST_TOTALS = 500_000
"""A label on more rows than this is a name."""


def total_rows(suspects: Tasks, blocks: Tasks, bare_row: int, head: Table) -> list[int]:
    """Labels are sought among the ``suspects``. The ``bare_row`` needs none."""
    found, count = [], 0
    for rows in ahead(partial(_labelled, task, bare_row) for task in suspects):
        found.append(rows)
        if (count := count + len(rows)) >= _MOST_TOTALS:
            return []
    if not count:
        return []
    labelled = pd.concat(found).astype(object)
    marks = {
        position: telling_mark(head.sample[position].head(200)) or "point"
        for position, cells in labelled.items()
        if any(map(possible_marks, cells.dropna().unique()))
    }
    sums, terms = np.zeros((2, count + 1, labelled.shape[1]))
    always_filled = np.ones(labelled.shape[1], bool)
    for rows, columns in ahead(blocks):
        others = ~np.isin(rows, labelled.index)
        below = labelled.index.searchsorted(rows[others])
        for position, cells in enumerate(cells.filter(others) for cells in columns):
            lengths = pc.binary_length(pc.utf8_trim_whitespace(cells)).fill_null(0)
            always_filled[position] &= lengths.to_numpy().all()
            if position in marks and len(cells):
                numbers = _rough_numbers(cells, marks[position])
                sums[:, position] += np.bincount(below, np.nan_to_num(numbers), count + 1)
                terms[:, position] += np.bincount(below, ~np.isnan(numbers), count + 1)
    above = pd.DataFrame(sums[:-1]), pd.DataFrame(terms[:-1])
    return confirmed(labelled, *above, pd.Series(always_filled))


def _labelled(task: Callable[[], Block], bare_row: int) -> pd.DataFrame:
    rows, columns = task()
    chosen = rows == bare_row
    for cells in columns:
        pattern = rf"^\s*({LIKE_A_TOTAL.pattern})\s*$"
        like = pc.match_substring_regex(cells, pattern, ignore_case=True).fill_null(False)
        chosen |= like.to_numpy(zero_copy_only=False)
    texts = {n: cells.filter(chosen).to_pandas() for n, cells in enumerate(columns)}
    return pd.DataFrame(texts).set_axis(rows[chosen])


def _rough_numbers(cells: pa.Array, mark: str) -> FloatArray:
    """Of an amount with brackets or a currency sign, only the digits and the sign are taken."""
    numbers, odd = plain_numbers(cells, mark)
    if odd.null_count < len(odd):
        digits = pc.replace_substring_regex(odd, "[^0-9.,]", "")
        signs = pc.if_else(pc.match_substring_regex(odd, "[-(\u2212]"), -1.0, 1.0)
        numbers = pc.coalesce(numbers, pc.multiply(plain_numbers(digits, mark)[0], signs))
    return np.asarray(numbers.to_numpy(zero_copy_only=False))
