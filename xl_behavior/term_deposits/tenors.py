"""Tenors: their names, their lengths, and the tenor that two dates make."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.days import add_months

ALL = "All"
OTHER = "Other"
DAYS_IN_MONTH = 365.25 / 12
MONTH_TOLERANCE_DAYS = 4
WEEK_TOLERANCE_DAYS = 2

_WRITTEN = re.compile(
    r"(\d{1,5}(?:\.\d{1,6})?)[ -]?(d|days?|w|wks?|weeks?|m|mo|mths?|months?|y|yrs?|years?|)"
)


def months_until(as_of_day: int, days: IntArray) -> FloatArray:
    """Calendar months from one day to later ones. From a month end, months end on month ends."""
    count = int((days.max(initial=as_of_day) - as_of_day) / 28) + 2
    start = np.array([as_of_day])
    shift = int(np.datetime64(as_of_day + 1, "D").item().day == 1)
    ends = add_months(start + shift, np.arange(count)) - shift
    return np.interp(days, ends, np.arange(count, dtype=float))


def tenor_label(months: float) -> str:
    """The name of a tenor of so many months: ``1W``, ``2W``, ``3M``, ``1Y`` or ``Other``."""
    whole = round(months)
    if whole and abs(months - whole) * DAYS_IN_MONTH <= MONTH_TOLERANCE_DAYS:
        return f"{whole}M" if whole % 12 else f"{whole // 12}Y"
    for weeks in (1, 2):
        if abs(round(months * DAYS_IN_MONTH) - 7 * weeks) <= WEEK_TOLERANCE_DAYS:
            return f"{weeks}W"
    return OTHER


def tenor_months(label: str) -> float:
    """The length of a named tenor. ``Other`` and ``All`` have none, and give NaN."""
    if label in (OTHER, ALL):
        return np.nan
    return int(label[:-1]) * {"W": 7 / DAYS_IN_MONTH, "M": 1.0, "Y": 12.0}[label[-1]]


def read_tenor(text: str) -> str | None:
    """Our name for a tenor as a user writes it, or None. A bare number counts months."""
    text = text.strip().lower()
    if text.capitalize() in (OTHER, ALL):
        return text.capitalize()
    if not (match := _WRITTEN.fullmatch(text)):
        return None
    number, unit = float(match[1]), match[2][:1] or "m"
    months = number * {"d": 1 / DAYS_IN_MONTH, "w": 7 / DAYS_IN_MONTH, "m": 1, "y": 12}[unit]
    if not 0 < months <= limits.MONTHS:
        return None
    # Money markets count 360 days to the year.
    return tenor_label(number / 30 if unit == "d" and number % 30 == 0 else months)


def in_tenor_order(labels: Iterable[str]) -> list[str]:
    """The distinct labels, shortest first, then ``Other`` and ``All``."""
    last = {OTHER: 1e8, ALL: 1e9}
    return sorted(set(labels), key=lambda label: last.get(label) or tenor_months(label))


def tenors_of(origination_days: IntArray, maturity_days: IntArray) -> pd.Categorical:
    """Each deposit's tenor, with the categories in order.

    It is a whole number of months if maturity is within 4 days of that, else ``1W`` or ``2W``
    within 2 days, else ``Other``.
    """
    days = maturity_days - origination_days
    months = np.rint(days / DAYS_IN_MONTH).astype(np.int64)
    miss = np.abs(maturity_days - add_months(origination_days, months))
    weeks = [np.abs(days - 7 * count) <= WEEK_TOLERANCE_DAYS for count in (1, 2)]
    kinds = np.select([(months > 0) & (miss <= MONTH_TOLERANCE_DAYS), *weeks], [months, -1, -2], 0)
    codes, found = pd.factorize(kinds)
    labels = [f"{-kind}W" if kind < 0 else tenor_label(kind) for kind in found.tolist()]
    return pd.Categorical.from_codes(codes, labels).reorder_categories(
        in_tenor_order(labels), ordered=True
    )
