"""The draft of the sheet mapping: each matched column's unit, date order and marks for none."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.headers import Matches, unmatched
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.survey import Found, Look
from xl_behavior.alco.extracts.draft.vocabulary import UNKNOWN, folded
from xl_behavior.alco.extracts.fields import FIELDS, NOT_USED
from xl_behavior.tables.cells import BadCell
from xl_behavior.tables.dates import is_no_date, read_dates
from xl_behavior.tables.units import LARGEST_SURE_DECIMAL

_ZERO_IS_NONE = (
    "floor", "cap", "periodic_cap", "reset_months", "payment_months", "payment", "limit",
    "amortisation_months", "original_balance", "call_price",
)  # fmt: skip
_TERM_WORDS = {
    "rate", "interest", "coupon", "fixed", "variable", "index", "margin", "floor", "cap", "change",
    "binding", "maturity", "renewal", "payment", "amortisation", "balloon", "limit", "nonaccrual",
    "accrual", "status", "outcome", "call", "pledged", "insured", "currency", "term", "until",
}  # fmt: skip
"""In the header of a column that may change the risk."""
_SAID_BY = (
    ("term", ("origination", "maturity")),
    *(("balloon", (name,)) for name in ("amortisation_months", "amortisation_end", "payment")),
)
"""A word in a header, and fields that make such a column needless."""
_MOST_CLASSES = 30
_NO_DATE = (pd.Timestamp("1901-12-31"), pd.Timestamp("2199-01-01"))
_THOUSANDS = re.compile(r"(?<!\d )\b(000s?|thousands?|milliers|teur|tsd|keur|tusd)\b")


def date_order(look: Look) -> str | None:
    """Empty text if the dates need no order, and None if they do not tell theirs."""
    try:
        return read_dates([text for text in look.distinct if not is_no_date(text)])[1]
    except BadCell:
        return None


def rate_unit(look: Look) -> str:
    """Empty text where small values leave it open."""
    numbers = look.numbers if look.numbers is not None else pd.Series(dtype=float)
    stated, largest = look.table.headings[look.position].unit, numbers.abs().max()
    if any("%" in text for text in look.distinct[:100]):
        return "percent"
    if stated and not (look.table.in_sheet and largest <= LARGEST_SURE_DECIMAL):
        return stated
    return "percent" if largest > LARGEST_SURE_DECIMAL else ""


def usual(values: Iterable[str | None]) -> str:
    """The one that most have, of those that have any."""
    return next((value for value, _ in Counter(filter(None, values)).most_common(1)), "")


class Usage(NamedTuple):
    """How the bank's extracts write dates and rates where that shows, and a market rate."""

    order: str
    unit: str
    level: float


def mapping_rows(found: Found, matches: Matches, usage: Usage) -> dict[str, Row]:
    """By field."""
    dates = [look for look, _ in matches.values() if look.is_date and look.distinct]
    order = usual(map(date_order, dates)) or usage.order
    rows = {}
    for field, (look, reason) in matches.items():
        name = "origination" if field == "renewed" else field
        if name not in FIELDS or (field == "origination" and "renewed" in matches):
            continue
        row = rows[name] = Row({"source": found.source.name, "ours": name, "theirs": look.header})
        row.guess(reason)
        if field == "renewed" and "origination" in matches:
            first = matches["origination"][0].header
            row.guess(f"a term starts at its last renewal, or else at {first}", otherwise=first)
        if FIELDS[name].kind == "date":
            _dates(row, [look, *(matches.get("origination", (look,))[:1] * (name != field))], order)
        elif FIELDS[name].kind == "rate":
            _rates(row, look, matches, usage)
        elif look.numbers is not None:
            _amounts(row, look, matches)
        if name in _ZERO_IS_NONE and look.numbers is not None:
            nines = look.numbers[look.numbers.between(99, 100) | look.numbers.between(999, 1000)]
            marks = [
                *[0] * (look.numbers == 0).any().item(),
                *(nines.unique() if "cap" in name else ()),
            ]
            if text := "; ".join(f"{mark:g}" for mark in marks):
                row.guess(f"{text} stands for none", means_none=text)
    return rows


def _dates(row: Row, looks: Sequence[Look], order: str) -> None:
    own = [date_order(look) for look in looks]
    if told := usual(own):
        row.guess("its dates show their order", unit=told)
    elif None in own and not order:
        row.ask("unit", f"the order of the dates in {looks[0].header}: dmy, mdy or ymd.")
    elif None in own or (order and not looks[0].distinct):
        row.guess("its dates are taken to run as the others do", unit=order)
    if None not in own:
        days = read_dates([text for text in looks[0].distinct if not is_no_date(text)])[0]
        if ends := sorted(
            {day for day in days if not _NO_DATE[0].date() < day < _NO_DATE[1].date()}
        ):
            row.guess(
                "a date in 1900 or far ahead stands for none", means_none="; ".join(map(str, ends))
            )


def _rates(row: Row, look: Look, matches: Matches, usage: Usage) -> None:
    """A margin or a floor goes by the rate's unit, unless it is far too large for that."""
    main = matches.get("rate", (look,))[0]
    # A savings account may well pay 0.05%, whatever the market does. A loan does not.
    may_be_low = usage.unit == "percent" and "maturity" not in matches
    assert look.numbers is not None or not look.distinct
    sizes = (look.numbers if look.numbers is not None else pd.Series(dtype=float)).abs()
    typical, paid = sizes[sizes > 0].median(), main.numbers
    unit, stated = rate_unit(main), look.table.headings[look.position].unit
    mean = paid[paid != 0].abs().mean() if paid is not None else float("nan")
    if look is not main and (stated == "bp" or (row.cells["ours"] == "margin" and typical > 20)):
        row.guess("its values are too large for percent", unit="bp")
    elif unit:
        row.guess(f"the rates are in {unit}", unit=unit)
    elif usage.level / 8 < mean < 4 * usage.level and usage.level > 0.01 and not may_be_low:
        row.guess("as decimals, the rates are near the market's", unit="decimal")
    elif pd.isna(mean):
        row.guess("all its rates are 0, so any unit serves today", unit="percent")
    else:
        row.ask("unit", f"the unit of {look.header}, percent or decimal. Its values are all small.")


def _amounts(row: Row, look: Look, matches: Matches) -> None:
    assert look.numbers is not None
    name, numbers = row.cells["ours"], look.numbers[look.numbers != 0].dropna()
    units = []
    if FIELDS[name].kind == "count" and "year" in look.words:
        units.append((fields.YEARS, "its header speaks of years"))
    said = folded(" ".join([look.header, *look.table.titles]))
    if FIELDS[name].kind == "number" and name != "fx_rate" and _THOUSANDS.search(said):
        units.append(("thousands", "its header or the title speaks of thousands"))
    if name in ("market_value", "book_value") and len(numbers) and numbers.between(20, 200).all():
        units = [(fields.PER_100, "its values are prices")]
    is_ledger = "name" in matches and not matches.keys() & {"rate", "product_code"}
    if name == "balance" and (numbers < 0).mean() > 0.8 and not is_ledger:
        units.append(("negative", "nearly all its values are negative"))
    for _, reason in units:
        row.guess(reason, unit=", ".join(unit for unit, _ in units))


def unused_rows(found: Found, matches: Matches, used: Iterable[Row]) -> Iterator[Row]:
    """Every other column. One that may change the risk is left for the user to decide."""
    headers = {row.cells.get(key) for row in used for key in ("theirs", "otherwise")}
    free = unmatched(found, matches)
    for look in (look for look in found.looks if look.header not in headers):
        row = Row({"source": found.source.name, "ours": NOT_USED, "theirs": look.header})
        said = [
            needs for word, needs in _SAID_BY if word in look.words and set(needs) <= matches.keys()
        ]
        harmless = look.words & {"other", "last", "asof"}
        doubtful = bool(look.words & _TERM_WORDS and not harmless)
        coded = 0 < len(look.distinct) <= _MOST_CLASSES and look.texts.nunique(dropna=False) > 1
        telling = look.is_date or look.numbers is not None or coded
        doubtful = doubtful or (look.is_date and "origination" not in matches and not harmless)
        if said and not (look.words & _TERM_WORDS) - {"term", "balloon"}:
            yield row.guess(f"{' and '.join(said[0]).replace('_', ' ')} can tell the same")
        elif look not in free or not look.distinct:
            yield row.guess("only this draft used it" if look.distinct else "it is empty")
        elif doubtful or (telling and UNKNOWN in look.words and "other" not in look.words):
            example = ", ".join(look.distinct[:3])
            yield row.ask(
                "ours", f"what {look.header} is ({example}), or {NOT_USED}. Blank gives a warning."
            )
        elif UNKNOWN in look.words and "other" not in look.words:
            yield row.guess("its header is not known, and it holds no numbers, dates or classes")
        else:
            yield row.guess("no model reads such a column")
