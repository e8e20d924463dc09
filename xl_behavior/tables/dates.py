"""Dates in any usual spelling. The order of day and month is decided from the whole column."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np

from xl_behavior.tables.cells import BadCell, as_text, is_missing, plain_name, refuse_error

__all__ = ["read_date"]

_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio gen janeiro januari jan",
    "february februar fevrier fevr fev febrero febbraio fevereiro februari feb",
    "march marz mrz mars marzo marco maart mrt mar",
    "april avril avr abril abr aprile apr",
    "may mai mayo maggio mag maio mei",
    "june juni juin junio giugno giu junho jun",
    "july juli juillet juil julio luglio lug julho jul",
    "august aout agosto ago augustus aug",
    "september septembre septiembre settembre set setembro sept sep",
    "october oktober okt octobre octubre ottobre ott outubro out oct",
    "november novembre noviembre novembro nov",
    "december dezember dez decembre diciembre dicembre dic dezembro dec",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_TIME = re.compile(
    r"([T ]|(?<=[A-Z]{3}\d{4}):)\s*"
    r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[-+]\d\d:?(\d\d)?)?$",
    re.I,
)
_PERIOD = re.compile(r"(\d{4})[- ]?([MQ])(\d{1,2})|Q([1-4])[- /]?(\d{4})", re.I | re.A)
_NO_DATE = re.compile(r"0[0./-]*|(?=.{6})9{2,4}([./-]?9{2,4}){2}")
_ERA = re.compile(r"([SHR])(\d\d?)\.(\d\d?)\.(\d\d?)", re.A)
_ERA_YEARS = {"S": 1925, "H": 1988, "R": 2018}
"""The year before the first of each Japanese era: R6.12.30 is in 2024."""
_SERIAL = re.compile(r"\d{5}(\.\d+)?", re.A)
_ORIGINS = {"1900": dt.date(1899, 12, 30), "1904": dt.date(1904, 1, 1)}
_FIRST_SERIAL = 10_000  # In 1927. Smaller numbers are years or period counts, not dates.
CENTURY_PIVOT = 50
LAST_YEAR_AHEAD = 2079
"""The last that two digits can mean in a column of dates that lie ahead."""
ORDERS = ("dmy", "mdy", "ymd", "ym")
_ANY = ""

Readings = dict[str, dt.date]


def readings(value: object, system: str = "1900") -> Readings:
    """Each day that a value can mean, by the order that gives it. ``""`` is any order."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, dt.date):
        return _valid({_ANY: (value.year, value.month, value.day)})
    if isinstance(value, int | float | Decimal | np.number) and not isinstance(value, bool):
        if value != value or not _FIRST_SERIAL <= value < 1e8:
            return {}
        if value < 100_000:
            return {_ANY: _ORIGINS[system] + dt.timedelta(days=int(float(value) + 1e-8))}
        return _from_digits(str(int(value))) if value == int(value) else {}
    return _from_text(value.strip(), system) if isinstance(value, str) and len(value) < 50 else {}


def is_no_date(value: object) -> bool:
    """A blank, or the zeros or nines that a core system writes in place of a date."""
    return is_missing(value) or bool(_NO_DATE.fullmatch(as_text(value)))


@lru_cache(maxsize=2**15)  # A folder of monthly files has the same dates in every one.
def _from_text(text: str, system: str) -> Readings:
    if _SERIAL.fullmatch(text):
        return readings(float(text), system)
    if era := _ERA.fullmatch(text):
        return _valid({_ANY: (_ERA_YEARS[era[1]] + int(era[2]), int(era[3]), int(era[4]))})
    if period := _PERIOD.fullmatch(text):
        if (period[2] or "").upper() == "M":
            return _valid({_ANY: (int(period[1]), int(period[3]), 1)})
        return _valid({_ANY: (int(period[1] or period[5]), 3 * int(period[3] or period[4]) - 2, 1)})
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _TIME.sub("", text))
    if not re.fullmatch(r"\w[\w\s./,-]*", text):
        return {}
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", text)
    if not all(part.isascii() and part.isdigit() for part in parts):
        return _with_month_name(parts)
    if len(parts) == 1:
        return _from_digits(parts[0])
    sizes, numbers = [len(part) for part in parts], [int(part) for part in parts]
    if len(parts) == 2 and sorted(sizes) in ([1, 4], [2, 4]):
        year, month = numbers if sizes[0] == 4 else numbers[::-1]
        return _valid({_ANY: (year, month, 1)})
    if len(parts) != 3 or sizes[1] > 2 or 3 in sizes:
        return {}
    first, middle, last = numbers
    if sizes[0] == 4:
        return _valid({_ANY: (first, middle, last)})
    year = _year(parts[2])
    found = {"dmy": (year, middle, first), "mdy": (year, first, middle)}
    if sizes == [2, 2, 2]:
        found["ymd"] = (_year(parts[0]), middle, last)
    return _valid(found)


def _with_month_name(parts: list[str]) -> Readings:
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    words = [plain_name(part) for part in parts if part not in digits]
    if len(words) != 1 or words[0] not in MONTHS or len(digits) not in (1, 2):
        return {}
    month, leading = MONTHS[words[0]], parts[0] in digits
    if len(digits) == 1:  # Jan-24 is a month, but 31-Jan is a day without its year.
        return (
            {} if leading and len(digits[0]) < 4 else _valid({_ANY: (_year(digits[0]), month, 1)})
        )
    usual, turned = ((_year(year), month, int(day)) for day, year in (digits, digits[::-1]))
    if leading and len(digits[0]) == len(digits[1]) == 2:
        return _valid({"dmy": usual, "mdy": usual, "ymd": turned})
    return _valid({_ANY: turned if len(digits[0]) == 4 else usual})


def _from_digits(text: str) -> Readings:
    if len(text) not in (6, 8):
        return {}
    a, b, c = int(text[:2]), int(text[2:4]), text[4:]
    found = {"dmy": (_year(c), b, a), "mdy": (_year(c), a, b)}
    if len(text) == 8:
        whole = _valid({_ANY: (int(text[:4]), int(text[4:6]), int(text[6:]))})
        return whole or _valid(found) | _from_seven_digits(text.removeprefix("0"))
    return _valid({**found, "ymd": (_year(text[:2]), b, int(c)), "ym": (int(text[:4]), int(c), 1)})


def _from_seven_digits(text: str) -> Readings:
    """30 November 2026 as a mainframe has it: 2026334 by the day of the year, or 1261130."""
    if len(text) != 7:
        return {}
    year, day = int(text[:4]), int(text[4:])
    if 1950 <= year <= 2200 and 1 <= day <= 365 + calendar.isleap(year):
        return {"ymd": dt.date(year, 1, 1) + dt.timedelta(days=day - 1)}
    parts = 1900 + int(text[:3]), int(text[3:5]), int(text[5:])
    return _valid({"ymd": parts}) if text.startswith("1") else {}


def with_leading_zeros(values: Sequence[object]) -> Sequence[object]:
    """A column of dates in digits that was stored as numbers, with its zeros put back.

    Five digits are a serial number, unless six stand beside them, or they would span over half a
    century and yet each is a date with a zero in front.
    """
    if not len(values) or not as_text(values[0]).isdigit():
        return values
    texts = [as_text(v) if isinstance(v, str | int | float | np.number) else "" for v in values]
    sizes = {len(text) if text.isascii() and text.isdigit() else 0 for text in texts}
    wide = len(set(texts)) > 5 and len({text[:1] for text in texts}) > 2
    if sizes not in ({7}, {7, 8}, {5, 6}) and not (sizes == {5} and wide):
        return values
    padded = [text.zfill(len(text) + len(text) % 2) for text in texts]
    return padded if 5 not in sizes or 6 in sizes or all(map(readings, padded)) else values


def _year(text: str) -> int:
    year = int(text)
    return year + (2000 if year < CENTURY_PIVOT else 1900) if len(text) == 2 else year


def _valid(candidates: dict[str, tuple[int, int, int]]) -> Readings:
    found = {}
    for order, (year, month, day) in candidates.items():
        if (1900 <= year <= 2200 or year == 9999) and 1 <= month <= 12 and 1 <= day <= 31:
            try:
                found[order] = dt.date(year, month, day)
            except ValueError:
                continue
    return found


def read_dates(
    values: Sequence[object], order: str = "", system: str = "1900"
) -> tuple[list[dt.date], str]:
    """A column of dates without blanks, and the order taken where one had to be chosen."""
    values = with_leading_zeros(values)
    options = [readings(value, system) for value in values]
    for value, found in zip(values, options, strict=True):
        if not found:
            refuse_error(value)
            raise BadCell(value, "Give a date, such as 2024-01-31.")
    open_ = [(v, found) for v, found in zip(values, options, strict=True) if _ANY not in found]
    if open_:
        _refuse_half_converted(values, open_[0][0])
        order = order or _column_order(open_)
    for value, found in open_:
        if order not in found:
            raise BadCell(
                value, f"That is no date in the order {order}. Fix it, or set date_order."
            )
    return [found.get(_ANY) or found[order] for found in options], order if open_ else ""


def in_century(value: object, day: dt.date, last_year: int) -> dt.date:
    """The day read from a value, in the 100 years up to ``last_year`` if it has two digits."""
    year = last_year - (last_year - day.year) % 100
    if year == day.year or isinstance(value, dt.date | np.datetime64):
        return day
    text = as_text(value).strip()
    if _SERIAL.fullmatch(text) or str(day.year) in text or _ERA.fullmatch(text):
        return day
    return day.replace(year=year)


def _refuse_half_converted(values: Sequence[object], text: object) -> None:
    """Excel in another locale turns 01/11 into the wrong date, and leaves 13/01 as text."""
    days = [value.day for value in values if isinstance(value, dt.date)]
    if days and max(days) <= 12 and isinstance(text, str):
        raise BadCell(
            text,
            "It is text among real dates, whose days and months may have been swapped when they "
            "were pasted. Import the column again, all as text or all as dates.",
        )


def _column_order(column: list[tuple[object, Readings]]) -> str:
    fits = {order: sum(order in found for _, found in column) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    if fits[best[0]] < len(column):
        return best[0]

    def is_sorted(order: str) -> bool:
        days = [found[order] for _, found in column]
        return sorted(days) in (days, days[::-1])

    # A two-digit year is written last, unless only digits stand there or the dates say otherwise.
    separated = not as_text(column[0][0]).isdigit()
    if (
        len(best) > 1
        and "ymd" in best
        and separated
        and (is_sorted(best[0]) or not is_sorted("ymd"))
    ):
        best.remove("ymd")
    for value, found in column:
        if len({found[order] for order in best}) > 1:
            meanings = " or ".join(f"{found[order]} ({order})" for order in best)
            raise BadCell(
                value,
                f"It can mean {meanings}, and the column does not tell. "
                "Set date_order, or write dates as 2024-01-31.",
            )
    return best[0]


def serial_number(day: dt.date, system: str = "1900") -> int:
    """A day as a spreadsheet counts it."""
    return day.toordinal() - _ORIGINS[system].toordinal()


def read_date(value: object, order: str = "", system: str = "1900") -> dt.date:
    """One cell as a day.

    Args:
        value: A date, a ``datetime`` in any zone, a serial number or text.
        order: ``dmy``, ``mdy``, ``ymd`` or ``ym``, for text that could be read in several ways.
        system: The workbook's date system for serial numbers: ``1900`` or ``1904``.
    """
    return read_dates([value], order, system)[0][0]
