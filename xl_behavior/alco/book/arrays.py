"""The positions' columns as NumPy arrays.

Checking a book takes over a thousand steps. With pandas they cost several times its projection.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco.book.faults import RowWarning, rows_named
from xl_behavior.arrays import BoolArray
from xl_behavior.errors import listed
from xl_behavior.tables import Table


class Words:
    """A column of few different texts. It compares as an array does."""

    def __init__(self, codes: np.ndarray, words: Sequence[str]) -> None:
        self.codes, self.words = codes, list(words)

    def isin(self, words: Collection[str]) -> BoolArray:
        return np.array([word in words for word in self.words])[self.codes]

    def __eq__(self, word: object) -> Any:
        return self.isin([str(word)])

    def __ne__(self, word: object) -> Any:
        return ~(self == word)

    def mask(self, rows: BoolArray, other: "str | Words") -> "Words":
        """With another text, or another column's, in some rows."""
        other = Words(np.zeros(1, np.int16), [other]) if isinstance(other, str) else other
        codes = np.where(rows, other.codes + len(self.words), self.codes)
        return Words(codes, [*self.words, *other.words])

    def map(self, change: Callable[[str], str]) -> "Words":
        return Words(self.codes, [change(word) for word in self.words])

    def held(self) -> list[str]:
        """Those that a row has, in the order of their first rows."""
        codes = self.codes if len(self.codes) < 200 else pd.unique(self.codes)
        return list(dict.fromkeys(self.words[code] for code in codes.tolist()))


class Arrays(dict[str, Any]):
    """A frame's columns, each taken when first used: ``Words`` for a text, and else an array."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.source = frame

    def __missing__(self, name: str) -> Any:
        if (cells := self.source[name]).dtype.kind in "fMib":
            return self.setdefault(name, cells.to_numpy())
        codes, words = cells.array.factorize()
        small = codes.astype(np.int16) if len(words) < 2**14 else codes
        return self.setdefault(name, Words(small, words.tolist()))


class Settling(Arrays):
    """The positions while they are changed, with the table that notes what was assumed."""

    def __init__(self, table: Table, frame: pd.DataFrame) -> None:
        super().__init__(frame)
        self.table, self.index = table, frame.index

    def frame(self) -> pd.DataFrame:
        columns = {name: self.source[name].array for name in self.source if name not in self}
        for name, own in self.items():
            is_text = isinstance(own, Words)
            columns[name] = pd.array(own.words, "str").take(own.codes) if is_text else own
        return pd.DataFrame(columns, self.index, copy=False)

    def put(self, rows: BoolArray, **values: Any) -> None:
        """Give some rows a value in each of some columns."""
        for name, value in values.items() if rows.any() else ():
            own = self[name]
            self[name] = (
                own.mask(rows, value) if isinstance(own, Words) else np.where(rows, value, own)
            )

    def note(self, rows: BoolArray, text: str) -> None:
        if rows.any():
            first, table = self.index[rows], self.table
            more = f" and {len(first) - 5:,} more" * (len(first) > 5)
            few = f"rows {listed(first[:5])}{more}"
            table.note(f"{text}: {rows_named(table, first) if table.file_starts else few}.")
            table.noted_rows[text] = first

    def named(self, doubts: dict[str, BoolArray]) -> list[str]:
        """Each text that some rows earn, after their numbers."""
        found = {text: rows for text, rows in doubts.items() if rows.any()}
        return [
            RowWarning.on(
                f"{rows_named(self.table, self.index[rows])}: {text}",
                *(self.source[name].array[rows] for name in ("product", "currency", "balance")),
            )
            for text, rows in found.items()
        ]


def given(values: np.ndarray) -> BoolArray:
    return ~np.isnan(values)


def filled(values: np.ndarray, otherwise: Any) -> np.ndarray:
    return np.where(np.isnan(values), otherwise, values)


def only(rows: BoolArray, values: np.ndarray) -> np.ndarray:
    """Blank in all other rows."""
    return np.where(rows, values, np.nan)
