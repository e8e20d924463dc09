"""Reading a bank's table so that every fault is found, and named by its row."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables import Table
from xl_behavior.tables.cells import plain_name, shown
from xl_behavior.tables.columns import Column, distinct, unreadable


def read_all(
    table: Table, columns: Sequence[Column], problems: Problems
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Every column, blank where it is absent or at fault, and by name the rows at fault.

    A cell at fault leaves the rest of its column to be checked in the same run.
    """
    found, at_fault = {}, {}
    for column, position in table.locate(columns).items():
        with problems.gathering():
            found[column.name] = table.column(position, column)
        if column.name not in found:
            sound = _sound_cells(table, position, column)
            at_fault[column.name] = pd.Series(~table.raw.index.isin(sound.index), table.raw.index)
            if len(sound):
                found[column.name] = sound.reindex(table.raw.index)
    cells, size = {name: own.array for name, own in found.items()}, len(table.raw)
    no_text = pd.array([None], "str").take(np.zeros(size, np.int64))
    for column in (column for column in columns if column.name not in found):
        blank = np.datetime64("NaT", "s") if column.kind == "date" else np.nan
        cells[column.name] = no_text.copy() if column.kind == "text" else np.full(size, blank)
    return pd.DataFrame(cells, table.raw.index, copy=False), at_fault


def _sound_cells(table: Table, position: int, column: Column) -> pd.Series:
    """Those that can be read and are in range. None, if the column as a whole is in doubt."""
    raw, rest = table.raw[position], table.head(0)
    rest.sample = table.raw[~raw.isin(unreadable(distinct(raw)[1][:50_000], column.kind))]
    try:
        values = rest.column(position, replace(column, blanks="keep", low=None, high=None))
    except InputError:
        return raw.iloc[:0]
    if column.low is not None:
        values = values[~(values < column.low)]
    if column.high is not None:
        values = values[~(values > column.high)]
    return values.dropna() if column.blanks == "refuse" else values


class RowWarning(str):
    """A warning on some positions, which knows what they hold."""

    balances: Mapping[tuple[str, str], float]
    """By product and currency, in that currency."""

    @classmethod
    def on(cls, text: str, products: ArrayLike, codes: ArrayLike, balances: ArrayLike) -> Self:
        warning = cls(text)
        held = pd.Series(np.abs(balances)).groupby([np.asarray(products), np.asarray(codes)]).sum()
        warning.balances = held.to_dict()
        return warning


def rows_named(table: Table, rows: pd.Index) -> str:
    if table.file_starts:
        more = f" and {len(rows) - 5:,} more" * (len(rows) > 5)
        return "; ".join(map(table.place, rows[:5])) + more
    return f"{table.name}, row{'s' * (len(rows) > 1)} {listed(rows, 5)}"


def refuse_rows(table: Table, faulty: pd.Series, problem: str, problems: Problems) -> None:
    if faulty.any():
        problems.add(f"{rows_named(table, faulty.index[faulty])}: {problem}")


def to_choices(
    table: Table,
    texts: pd.Series,
    choices: Sequence[str],
    problems: Problems,
    synonyms: Mapping[str, str] | None = None,
) -> pd.Series:
    """Each text as the choice that it spells. A blank, and a refused text, become empty."""
    spellings = {**(synonyms or {}), **{choice: choice for choice in choices}}
    codes, given = texts.array.factorize()
    known = {plain_name(word): choice for word, choice in spellings.items()} if len(given) else {}
    found = {text: known.get(plain_name(text), "") for text in given}
    what = str(texts.name).replace("_", " ")
    for text in [text for text, choice in found.items() if not choice][:20]:
        offered = choices if len(choices) <= 10 else difflib.get_close_matches(text, choices, 4, 0)
        problem = f"found the unknown {what} {shown(text)}. Give one such as {', '.join(offered)}."
        refuse_rows(table, texts == text, problem, problems)
    return pd.Series(
        pd.array([*found.values(), ""], "str").take(codes), texts.index, name=texts.name
    )
