"""How the ALCO reports show amounts, days and indicators."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from udfs.reports import Chart, Figure, Format, OutputTable
from xl_behavior import alco
from xl_behavior.alco.measures.indicators import IN_DAYS

YEAR_DAYS = 365
YEARS = "0.0"
DAYS = '0 "days"'
SIGNED = "+0;-0;0"
_UNITS = ((5e11, 3, " billion"), (1e8, 2, " million"), (1e5, 1, " thousand"), (0, 0, ""))


@dataclass(frozen=True)
class Money:
    """Cells hold whole units of the reporting currency. Only their format is in millions."""

    currency: str
    dust: float
    """What is left of sums that cancel. A table shows it as zero."""
    thousands: int
    unit: str

    @classmethod
    def of(cls, bank: alco.Bank) -> Money:
        size = max(bank.total("Asset"), bank.total("Liability"), 0)
        return cls(
            bank.reporting_currency, 1e-13 * size, *next(u[1:] for u in _UNITS if size >= u[0])
        )

    def finer(self) -> Money:
        """In the next smaller unit, for a month's interest or the value of a basis point."""
        smaller = next((u for u in _UNITS if u[1] < self.thousands), _UNITS[-1])
        return replace(self, thousands=smaller[1], unit=smaller[2])

    @property
    def label(self) -> str:
        return self.currency + self.unit

    @property
    def format(self) -> str:
        shown = "#,##0.0" + "," * self.thousands
        return f'{shown};-{shown};"-"'

    def number(self, amount: float) -> str:
        return f"{amount / 1000**self.thousands:,.1f}"

    def words(self, amount: float) -> str:
        scaled = amount / 1000**self.thousands
        return f"{self.currency} {scaled:z,.{int(abs(scaled) < 100)}f}{self.unit}"

    def chart(self, title: str, table: OutputTable, y: Iterable[str], kind: Any) -> Chart:
        """Of amounts, over the table's first column. Small ones get decimals on the axis."""
        largest = table.frame[drawn := list(y)].abs().max(axis=None) / 1000**self.thousands
        decimals = ".00" if largest < 1 else ".0" * bool(largest < 10)
        axis = f"#,##0{decimals}" + "," * self.thousands
        return table.chart(self.label, drawn, title, kind=kind, y_format=axis)

    def figure(self, label: str, amount: float, note: str = "") -> Figure:
        return Figure(label, amount, self.format, f"{self.label}{'. ' * bool(note)}{note}")

    def table(
        self, title: str, frame: pd.DataFrame, note: str = "", **formats: Sequence[str]
    ) -> OutputTable:
        """Floats are amounts, but for the columns named as shares, rates, fine, years, whole."""
        kinds = {"shares": Format.SHARE, "rates": Format.RATE, "years": YEARS, "whole": "#,##0"}
        kinds["fine"] = "0.000%"
        own = {column: str(kinds[kind]) for kind, names in formats.items() for column in names}
        note = f"Amounts in {self.label}. {note}".strip()
        frame = frame.copy()
        for name, cells in frame.items():
            is_amount = cells.dtype == float and name not in own
            if is_amount and (dust := np.abs(cells.to_numpy()) < self.dust).any():
                frame[name] = np.where(dust, 0.0, cells)
        return OutputTable(title, frame, {"*": self.format, **own}, note)


def days_in_words(days: float) -> str:
    return "a year or more" if days >= YEAR_DAYS else counted(int(days), "day")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{('es' if noun.endswith('s') else 's') * int(count != 1)}"


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def some(items: Sequence[str], most: int = 3) -> str:
    """The first few, and how many more."""
    return joined([*items[:most], *[f"{len(items) - most} more"] * (len(items) > most)])


def lower_first(text: str) -> str:
    return text if text[:3].isupper() else text[:1].lower() + text[1:]


def product_names(rows: pd.DataFrame, bank: alco.Bank) -> pd.Series:
    """With the currency, where the bank has several."""
    names, codes = rows["Product"].astype("str"), rows["Currency"].astype("str")
    return names + " " + codes if len(bank.currencies) > 1 else names


def assumption_in_words(label: str) -> str:
    """A tornado's ``Savings: Core years`` within a sentence."""
    product, _, name = label.rpartition(": ")
    return f"the {name if name.isupper() else lower_first(name)} of {product}"


def indicator_in_words(name: str, value: float) -> str:
    return days_in_words(value) if name in IN_DAYS else f"{value:.1%}"


def indicator_format(name: str) -> str:
    return DAYS if name in IN_DAYS else Format.SHARE
