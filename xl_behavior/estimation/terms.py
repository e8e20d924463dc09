"""The terms of a regression over time: lagged series, their changes, and the seasons."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import IntArray
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.tables import Table, monthly_series, plain_name

__all__ = ["Seasons", "Term", "read_macro", "read_terms"]

Seasons = Literal["none", "wave", "months"]
SEASONS: tuple[Seasons, ...] = ("none", "wave", "months")
_FREQUENCIES = {3: "quarterly", 6: "half-yearly", 12: "yearly"}
_TERM = re.compile(r"(change (?:of|in) )?(.+?)(?:\s*:\s*([0-9]{1,9}))?", re.I | re.S)


@dataclass(frozen=True)
class Term:
    """A series as it stood ``lag_months`` earlier, or its change over one period up to then.

    Attributes:
        series: The column of the drivers.
        lag_months: Months by which the effect follows the series.
        change: Whether to take the change in place of the level.
    """

    series: str
    lag_months: int = 0
    change: bool = False

    @property
    def name(self) -> str:
        """The label of its coefficient, such as ``Change in rate, lag 3``."""
        lag = f", lag {self.lag_months}" * (self.lag_months > 0)
        return "Change in " * self.change + self.series + lag

    @classmethod
    def named(cls, name: str) -> Self:
        """The term that has this ``name``."""
        found = re.fullmatch(r"(Change in )?(.*?)(?:, lag ([1-9][0-9]{0,3}))?", name, re.S)
        assert found
        return cls(found[2], int(found[3] or 0), bool(found[1]))

    def values(self, drivers: pd.DataFrame, months: IntArray, step_months: int) -> np.ndarray:
        """The term in each of ``months``, missing where the drivers do not reach."""
        if self.series not in drivers:
            raise InputError(
                f"drivers: found no series {self.series}. Choose from {listed(drivers.columns)}."
            )
        series = drivers[self.series].astype(float).set_axis(month_numbers(drivers.index))
        then = months - self.lag_months
        before = series.reindex(then - step_months).to_numpy() if self.change else 0.0
        return np.asarray(series.reindex(then).to_numpy() - before)


def read_terms(texts: Sequence[str], series: Sequence[str]) -> list[Term]:
    """Terms as a user types them: ``unemployment``, ``incentive:3`` or ``change in rate:1``.

    The number is the lag in months. Of two series with like names, the later is taken.

    Args:
        texts: One for each term. Case, spaces and signs in a name do not matter.
        series: The names of the series that there are.
    """
    known = {plain_name(name): name for name in series}
    terms = []
    for text in texts:
        found = _TERM.fullmatch(text.strip())
        if text in series:
            terms.append(Term(text))
        elif found and plain_name(found[2]) in known:
            lag = int(found[3] or 0)
            limits.check_limit(f"drivers, lag of {text}", lag, limits.MONTHS, "Give fewer months.")
            terms.append(Term(known[plain_name(found[2])], lag, bool(found[1])))
        else:
            raise InputError(
                f"drivers: found no series {text}. Choose from {listed(series, 30)}. "
                "Write a lag of 3 months as NAME:3."
            )
    return terms


@takes_frames
def read_macro(table: Table) -> pd.DataFrame:
    """Dated series by month end, in their own units.

    A quarterly, half-yearly or yearly value lasts for that long from its date.

    Args:
        table: A column of dates, and one of numbers for each series.
    """
    macro = monthly_series(table)
    macro = macro.reindex(pd.date_range(macro.index[0], periods=len(macro) + 11, freq="ME"))
    for name in macro:
        steps = np.diff(month_numbers(macro[name].dropna().index))
        if len(steps) and (step := int(np.gcd.reduce([12, *steps]))) in _FREQUENCIES:
            macro[name] = macro[name].ffill(limit=step - 1)
            table.note(f"{name} is {_FREQUENCIES[step]}: each value lasts for {step} months.")
    return macro.loc[: macro.last_valid_index()]


def held_flat(
    drivers: pd.DataFrame, terms: Sequence[Term], until: pd.Timestamp
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Monthly drivers with each last value held up to a date, and a warning if a term needs it."""
    months = pd.date_range(drivers.index[0], max(until, drivers.index[-1]), freq="ME")
    last = {term: drivers[term.series].last_valid_index() for term in terms}
    short = {
        f"{term.series} after {day:%Y-%m}": None
        for term, day in last.items()
        if day + pd.offsets.MonthEnd(term.lag_months) < until
    }
    warning = f"The forecast holds {listed(short)} flat. Add later rows to give a scenario."
    return drivers.reindex(months).ffill(limit_area="outside"), (warning,) * bool(short)


def month_numbers(dates: pd.Index) -> IntArray:
    """Months since January 1970. Two dates in one month are refused."""
    months = np.asarray(dates, dtype="datetime64[M]")
    if (again := pd.Index(months.astype(np.int64)).duplicated()).any():
        raise InputError(f"dates: found {months[again][0]} twice. Give one row a month.")
    return months.astype(np.int64)


def seasonal_terms(months: IntArray, seasons: Seasons) -> pd.DataFrame:
    """A sine and a cosine with a period of one year, or a column of flags for each month."""
    month = months % 12 + 1
    if seasons == "wave":
        angle = 2 * np.pi * month / 12
        return pd.DataFrame({"Season, sine": np.sin(angle), "Season, cosine": np.cos(angle)})
    present = np.unique(month) if seasons == "months" else ()
    flags = {f"Month {calendar.month_abbr[m]}": (month == m) * 1.0 for m in present}
    return pd.DataFrame(flags, index=range(len(months)))
