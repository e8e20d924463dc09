"""The date in the name of a file or of its folder, as in ``DDA_202611.csv``."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence

from xl_behavior.tables.dates import MONTHS

_NAME = "(?P<m>{})".format("|".join(sorted(MONTHS, key=len, reverse=True)))
_PARTS = {
    "Y": r"(?P<y>(?:19|20)\d\d)",
    "y": r"(?P<y>\d\d)",
    "m": r"(?P<m>\d\d)",
    "d": r"(?P<d>\d\d)",
    "b": f"(?<![a-z]){_NAME}(?![a-z])",
    "M": r"m(?P<m>\d\d?)",
}
_SPELLINGS = (("Ymd",), ("dmY", "mdY"), ("dbY",), ("Ym",), ("YM",), ("mY",), ("bY",), ("Yb",))
_SHORT_YEARS = (("dby",), ("by",), ("ymd", "dmy", "mdy"), ("ym", "my"))
"""Each tuple holds spellings that look alike. Short years count only among several names."""
_FEWEST_FOR_SHORT_YEARS = 3


def _pattern(spelling: str) -> re.Pattern[str]:
    parts = "[-_. ]?".join(_PARTS[letter] for letter in spelling)
    return re.compile(rf"(?<!\d){parts}(?!\d)", re.I)


_PATTERNS = {s: _pattern(s) for alike in (*_SPELLINGS, *_SHORT_YEARS) for s in alike}


def _day(found: re.Match[str]) -> dt.date | None:
    year = int(found["y"]) + 2000 * (len(found["y"]) == 2)
    month = MONTHS.get(found["m"].lower()) or int(found["m"])
    try:
        last = calendar.monthrange(year, month)[1]
        return dt.date(year, month, int(found.groupdict().get("d", last)))
    except ValueError:
        return None


def _first_day(path: str, spelling: str) -> dt.date | None:
    """A file's own name comes before its folders'."""
    found = (m for part in reversed(path.split("/")) for m in _PATTERNS[spelling].finditer(part))
    return next(filter(None, map(_day, found)), None)


def dates_in_names(paths: Sequence[str]) -> list[dt.date]:
    """Each path's date, by one spelling that suits them all. A month alone means its last day.

    Of spellings that look alike, the one with the most months in the shortest time wins. The
    list is empty if no spelling suits, or if two suit equally and disagree.
    """
    short = _SHORT_YEARS if len(paths) >= _FEWEST_FOR_SHORT_YEARS else ()
    for alike in (*_SPELLINGS, *short):
        read = [[day for p in paths if (day := _first_day(p, spelling))] for spelling in alike]
        if whole := sorted((days for days in read if len(days) == len(paths) > 0), key=_spread):
            rivals = [days for days in whole if _spread(days) == _spread(whole[0])]
            return whole[0] if all(days == whole[0] for days in rivals) else []
    return []


def _spread(days: Sequence[dt.date]) -> tuple[int, dt.timedelta]:
    return -len({(day.year, day.month) for day in days}), max(days) - min(days)


def without_dates(path: str, mark: str, short_years: bool = True) -> str:
    """A path with a mark in place of each date, so that one extract's months look the same."""
    for alike in (*_SPELLINGS, *(_SHORT_YEARS if short_years else ())):
        for spelling in alike:
            path = _PATTERNS[spelling].sub(lambda m: mark if _day(m) else m[0], path)
    return path
