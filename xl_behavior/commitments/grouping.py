"""Which segment each row of a facility history belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xl_behavior.commitments.book import months_between
from xl_behavior.commitments.columns import (
    CURRENCY,
    EFFECTIVE,
    EXPIRY,
    LABELS,
    PRODUCT,
    REVOCABLE,
    REVOLVING,
)
from xl_behavior.errors import InputError, listed
from xl_behavior.limits import check_limit
from xl_behavior.tables import Column, Table, plain_name

WHOLE_BOOK = "All"
MOST_SEGMENTS = 200
TENOR = "tenor"
TENORS = {"0-1Y": 12, "1-3Y": 36, "3-5Y": 60, "over 5Y": np.inf}
"""Each band's longest tenor, in whole months."""
_FLAG_LABELS = {
    REVOLVING: ("Revolving", "Non-revolving"),
    REVOCABLE: ("Revocable", "Irrevocable"),
}


@dataclass
class Grouping:
    """Numbers the segments as they appear, in whichever part of the history."""

    table: Table
    by: Sequence[Column | None]
    """None stands for the tenor, which follows from two dates."""
    numbers: dict[tuple[str, ...], int] = field(default_factory=dict)
    currency_rows: dict[int, dict[str, int]] = field(default_factory=dict)
    """By segment, a row in each of its currencies."""

    @property
    def columns(self) -> list[Column]:
        return [column for column in self.by if column]

    def assign(self, rows: pd.DataFrame) -> np.ndarray:
        """Each row's segment number. A segment in two currencies is refused."""
        keys = [_tenors(rows) if c is None else _words(rows[c.name], c) for c in self.by]
        keys.append(_words(rows.get(CURRENCY.name, pd.Series("", rows.index)), CURRENCY))
        frame = pd.DataFrame(dict(enumerate(keys)))
        groups = frame.groupby(list(frame.columns), sort=False).ngroup().to_numpy()
        numbers = []
        for first in np.unique(groups, return_index=True)[1]:
            *words, currency = frame.iloc[first]
            numbers.append(self.numbers.setdefault(tuple(words), len(self.numbers)))
            check_limit("group_by, segments", len(self.numbers), MOST_SEGMENTS, "Group by less.")
            seen = self.currency_rows.setdefault(numbers[-1], {})
            seen.setdefault(currency, rows.index[first])
            if len(seen) > 1:
                found = " and ".join(f"{c or 'no currency'} in row {r}" for c, r in seen.items())
                raise InputError(
                    f"{self.table.name}: found {found}, which cannot go into one total. "
                    "Add currency to group_by, or convert the amounts to one currency."
                )
        return np.array(numbers, dtype=np.int64)[groups]

    def keys(self, words: tuple[str, ...]) -> dict[str, str]:
        names = (c.name.replace("_", " ") if c else TENOR for c in self.by)
        return dict(zip(names, words, strict=True))

    def name(self, words: tuple[str, ...]) -> str:
        """Such as ``Revolving, 1-3Y``. A word that does not speak for itself gets its column."""
        parts = []
        for column, word in zip(self.by, words, strict=True):
            plain = column in (None, PRODUCT, CURRENCY) or any(
                word in labels for labels in _FLAG_LABELS.values()
            )
            header = column.header if column else ""
            parts.append(word if plain and word else f"{header} {word or 'not given'}")
        return ", ".join(parts) or WHOLE_BOOK


def choose_grouping(table: Table, group_by: Sequence[str] | None) -> Grouping:
    """By the named columns and ``tenor``. By default revolving and tenor, where they are given."""
    has_tenor = table.has(EFFECTIVE) and table.has(EXPIRY)
    if group_by is None:
        group_by = [REVOLVING.name] * table.has(REVOLVING)
        group_by += [TENOR] * (has_tenor or table.position(TENOR) is not None)
    by: list[Column | None] = []
    for name in group_by:
        position = table.position(name)
        known = (
            column
            for column in LABELS
            if table.has(column)
            and (plain_name(name) in map(plain_name, (column.name, *column.aliases)))
            and position in (None, table.find(column))
        )
        if column := next(known, None):
            by.append(column)
        elif plain_name(name) == TENOR and has_tenor:
            by.append(None)
        elif position is not None:
            by.append(replace(PRODUCT, name=table.headers[position], aliases=()))
        elif plain_name(name) not in ("none", "all"):
            raise InputError(
                f"group_by: {table.name} has no column {name}. Choose from "
                f"{listed([*table.headers, *[TENOR] * has_tenor, 'none'], 30)}."
            )
    return Grouping(table, list(dict.fromkeys(by)))


def _tenors(rows: pd.DataFrame) -> pd.Categorical:
    months = np.round(months_between(rows[EFFECTIVE.name], rows[EXPIRY.name]))
    band = np.searchsorted(list(TENORS.values()), months)
    band[rows[EXPIRY.name].isna() | (rows[EXPIRY.name].dt.year == 9999)] = len(TENORS) + 1
    return pd.Categorical.from_codes(band, [*TENORS, "tenor unknown", "no expiry"])


def _words(values: pd.Series, column: Column) -> pd.Categorical:
    """A column's words, with yes and no in one spelling and currencies in capitals."""
    codes, found = pd.factorize(values.fillna(""))
    words = [word.upper() if column is CURRENCY else word for word in found]
    if column in _FLAG_LABELS:
        yes, no = _FLAG_LABELS[column]
        spellings = dict.fromkeys(("y", "yes", "true", "1", plain_name(yes)), yes)
        spellings |= dict.fromkeys(("n", "no", "false", "0", plain_name(no)), no)
        words = [spellings.get(plain_name(word), word) for word in words]
    return pd.Categorical(words).take(codes)
