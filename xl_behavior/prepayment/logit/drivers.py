"""The drivers of a loan-level model: derived ones, the user's own columns, and macro series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import HISTORY_COLUMNS, LOAN, TAPE_COLUMNS
from xl_behavior.tables import Column, Table, plain_name

__all__ = ["Driver", "choose_drivers"]

DERIVED = {
    "Age": "age_months",
    "Share outstanding": "share_outstanding",
    "Incentive": "incentive",
    "Earlier partial": "earlier_partial",
    "Time left": "remaining_months",
    "Balance": "opening",
    "Coupon": "coupon",
    "Season, sine": "calendar_month",
    "Season, cosine": "calendar_month",
}
"""By name, the column of a loan period from which each derived driver comes."""
MOST_CATEGORIES = 100
_OUR_NAMES = {plain_name(column.name) for column in (*HISTORY_COLUMNS, *TAPE_COLUMNS)}

Kind = Literal["derived", "number", "category", "macro"]


@dataclass(frozen=True)
class Driver:
    """One term of a loan-level logit. ``choose_drivers`` makes them from names.

    Attributes:
        name: A derived driver such as ``Age`` or ``Incentive``, or else the header of a column or
            of a macro series.
        kind: ``derived``, a ``number`` or ``category`` of the loan, or ``macro``.
        category: For that kind, the value at which the term is 1.
        usual: Whether it was not asked for by name, and is left out where it would add nothing.
    """

    name: str
    kind: Kind = "derived"
    category: str = ""
    usual: bool = False

    @property
    def term(self) -> str:
        """The name of its coefficient, such as ``Age`` or ``Region: North``."""
        return f"{self.name}: {self.category}" if self.category else self.name

    @property
    def source(self) -> str:
        """Its column in a frame of loan periods. A user's column is kept apart from our own."""
        if self.kind == "derived":
            return DERIVED[self.name]
        # A column with one of our names can be read a second time only under that name.
        ours = self.kind != "macro" and plain_name(self.name) in _OUR_NAMES
        return f"[{self.name}]" if ours else f"{self.name} ({self.kind})"

    @property
    def column(self) -> Column:
        """What to read from a history or a tape, for a number or a category."""
        kind: Literal["text", "number"] = "text" if self.kind == "category" else "number"
        return Column(self.source, kind, aliases=(self.name,), blanks="keep")

    def values(self, periods: pd.DataFrame | Mapping[str, Any]) -> FloatArray:
        """The term's value in each loan period, from their column ``source``."""
        values = periods[self.source]
        if self.kind == "category":
            values = values == self.category
        elif self.source == "calendar_month":
            wave = np.cos if self.name.endswith("cosine") else np.sin
            values = wave(2 * np.pi * values / 12)
        return np.asarray(values, dtype=float)


USUAL_DRIVERS = tuple(Driver(name, usual=True) for name in list(DERIVED)[:5])


@takes_frames
def choose_drivers(
    table: Table, names: Sequence[str], categories: Sequence[str] = ()
) -> list[Driver]:
    """The drivers for ``fit_loan_logit``, as a user names them.

    Open the history with the ``column`` of each that is not derived as ``extra``.

    Args:
        table: The history.
        names: ``usual``, ``season``, derived drivers, or columns. A column of text is a category.
        categories: Columns of numbers that are codes, to be taken as categories.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import prepayment, tables
        >>> rows = pd.DataFrame({"Loan": ["A", "B"], "Region": ["North", "South"]})
        >>> table = tables.Table.from_frame(rows, "history")
        >>> [(d.name, d.kind) for d in prepayment.choose_drivers(table, ["age", "region"])]
        [('Age', 'derived'), ('Region', 'category')]
    """
    known: dict[str, Sequence[Driver]] = {plain_name(name): [Driver(name)] for name in DERIVED}
    known["usual"] = USUAL_DRIVERS
    known["season"] = [Driver(name) for name in DERIVED if name.startswith("Season")]
    known[plain_name("remaining term")] = [Driver("Time left")]
    drivers: dict[str, Driver] = {}
    for name in (*names, *categories):
        if plain_name(name) in known and name not in categories:
            found = known[plain_name(name)]
        elif (position := table.position(name.strip())) is not None:
            found = [_own_column(table, table.headers[position], name in categories)]
        else:
            raise InputError(
                f"drivers: found no driver {name}. Choose from usual, season, "
                f"{listed(list(DERIVED)[:-2])}, or the columns {listed(table.headers, 30)}."
            )
        drivers |= {d.name: d for d in found if not (d.usual and d.name in drivers)}
    for name in ("Incentive", "Share outstanding", "Earlier partial"):
        if name in drivers and drivers[name].kind == "derived" and table.position(name) is not None:
            table.note(f"Derived the driver {name}. To use your column of that name, rename it.")
    return list(drivers.values())


def _own_column(table: Table, header: str, is_category: bool) -> Driver:
    """A number, unless most of the column's values are words."""
    number, category = Driver(header, "number"), Driver(header, "category")
    if is_category:
        return category
    try:
        next(table.parts([LOAN, number.column], by="loan"))
    except InputError:
        words = next(table.parts([LOAN, category.column], by="loan"))[category.source].dropna()
        if words.str.fullmatch(r"[-+(]?[0-9.,' ]+[%)]?").mean() > 0.5:
            raise
        return category
    return number
