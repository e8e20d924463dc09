"""Which of an extract's columns is which of ours: by its header, if its values agree."""

import re
from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from xl_behavior import rates
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.survey import Found, Look
from xl_behavior.alco.extracts.draft.vocabulary import are_indices, field_sorts, likeness
from xl_behavior.rates.tenors import from_french, tenor_years

Matches = dict[str, tuple[Look, str]]
"""By field, the column and the reason."""

MOST_CODES = 300
_LEDGER = ("debit", "credit", "debit_or_credit", "ledger_account", "account", "name", "balance")
_OF_KIND = {
    fields.LEDGER: (*_LEDGER, "currency", "date"),
    fields.PRODUCT_LIST: ("product_code", "name", "ledger_account"),
    fields.FX_RATES: ("currency", "fx_rate", "date"),
    fields.POSITIONS: tuple(set(field_sorts()) - {*_LEDGER[:3], "fx_rate"}),
}
_CURRENCY = re.compile("[A-Z]{3}")
CURRENCIES = {"USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN", "CZK"}


def _ahead(look: Look, today: pd.Timestamp) -> float:
    """The share of its dates that can lie after today."""
    # A two-digit year from 50 on is read as past, and may as well be ahead.
    later = [any(d > today.date() or d.year < 1980 for d in f.values()) for f in look.days]
    return sum(later) / len(later) if later else 0.5


def _past(look: Look, today: pd.Timestamp) -> float:
    earlier = [any(day <= today.date() for day in found.values()) for found in look.days]
    return sum(earlier) / len(earlier) if earlier else 1.0


def _size(look: Look) -> float:
    """Of a usual value that is not 0."""
    numbers = look.numbers if look.numbers is not None else pd.Series(dtype=float)
    return float(numbers[numbers != 0].abs().median())


def values_agree(look: Look, field: str, today: pd.Timestamp) -> bool:
    """Whether the values are of the field's sort. A column without any may be anything optional."""
    rows, kinds, sort = look.texts.count(), len(look.distinct), field_sorts()[field]
    if not rows:
        return field not in ("account", "balance", "product_code", "date", "currency", "name")
    checks: dict[str, Callable[[], bool]] = {
        "id": lambda: look.is_code,
        "code": lambda: look.is_code and kinds <= MOST_CODES,
        "part": lambda: not look.is_date,
        "date": lambda: look.is_date and _past(look, today) == 1,
        "past": lambda: look.is_date and _past(look, today) >= 0.95,
        "ahead": lambda: look.is_date and _ahead(look, today) >= 0.3,
        "amount": lambda: look.numbers is not None,
        "rate": lambda: (
            look.numbers is not None and not _size(look) > (60 if field == "rate" else 2000)
        ),
        "count": lambda: not look.is_date and (look.is_code or look.numbers is not None),
        "account": lambda: look.is_code and kinds >= 0.3 * rows,
        "name": lambda: look.numbers is None and not look.is_date,
        "currency": lambda: (
            all(_CURRENCY.fullmatch(text.upper()) for text in look.distinct)
            or (look.is_code and kinds < 20)
        ),
        "product_code": lambda: checks["code"]() and (kinds <= rows / 2 or rows < 60),
        "payment": lambda: look.numbers is not None and not _size(look) < 30,
    }
    return checks.get(field, checks[sort])()


def match(found: Found, kind: str, today: pd.Timestamp) -> Matches:
    """The likeliest pairs first, so that each column and each field is used once."""
    pairs = [
        (score, field, look)
        for field in sorted(_OF_KIND[kind])
        for look in found.looks
        if (score := likeness(look.header, field)) > 0
    ]
    matches: Matches = {}
    for _, field, look in sorted(pairs, key=lambda pair: -pair[0]):
        free = field not in matches and look in unmatched(found, matches)
        listed = kind == fields.PRODUCT_LIST and field == "product_code" and look.is_code
        many = field == "date" and kind == fields.POSITIONS and len(look.distinct) > 1
        if many and (sizes := look.texts.value_counts()).min() < max(2, sizes.mean() / 5):
            continue
        if free and (listed or values_agree(look, field, today)):
            matches[field] = look, "its header says so, and its values agree"
    for look in unmatched(found, matches):
        if look.distinct and set(look.distinct) <= CURRENCIES:
            matches.setdefault("currency", (look, "it holds the codes of currencies"))
    return matches


def unmatched(found: Found, matches: Matches) -> list[Look]:
    taken = [look for look, _ in matches.values()]
    return [look for look in found.looks if look not in taken]


def kind_of(found: Found, today: pd.Timestamp) -> tuple[str, str]:
    """What an extract holds, and why that seems so. Empty text if it cannot be told."""
    table, looks = found.table, found.looks
    if publisher := rates.curve_publisher(table):
        return fields.CURVES, f"it has the layout of the {publisher}"
    tenors = any(_are_tenors(look.distinct) for look in looks) and len(looks) <= 6
    held = match(found, fields.POSITIONS, today)
    if "balance" not in held and (tenors or _are_tenors(table.headers[1:])):
        return fields.CURVES, "it holds rates by tenor"
    ledger = match(found, fields.LEDGER, today)
    terms = held.keys() & {"rate", "maturity", "customer", "origination", "limit"}
    amounts = [look for look in looks if look.numbers is not None and not look.is_code]
    if {"debit", "credit"} <= ledger.keys() and not terms:
        return fields.LEDGER, "it has debits and credits"
    if "currency" in held and len(amounts) == 1 and "balance" not in held and len(looks) <= 5:
        return fields.FX_RATES, "it has a rate for each currency"
    if len(looks) == 2 and looks[0].is_date and looks[1].numbers is not None:
        return fields.SERIES[0], "it is a series of rates by date"
    if not amounts and "balance" not in held:
        listing = len(match(found, fields.PRODUCT_LIST, today)) > 1
        return (
            (fields.PRODUCT_LIST, "it has codes with names, and no balance")
            if listing
            else ("", "")
        )
    named = any(look.numbers is None and len(look.distinct) > 0.7 * len(table) for look in looks)
    if not terms and named and len(looks) <= 6 and not any(map(_like_a_rate, amounts)):
        return fields.LEDGER, "it has one balance for each named account, and no terms"
    return fields.POSITIONS, "it has a balance for each account"


def _are_tenors(texts: Sequence[str]) -> bool:
    worded = (re.search("[a-z]", t, re.I) and tenor_years(t) for t in from_french(texts[:100]))
    return len(texts) > 2 and all(worded)


def _like_a_rate(look: Look) -> bool:
    return look.numbers is not None and not look.is_code and look.numbers.abs().max() < 40


def by_values(found: Found, kind: str, matches: Matches, today: pd.Timestamp) -> None:
    """Fields that no header names, where just one column that is left has their kind of values."""
    rows = min(len(look.texts) for look in found.looks)

    def add(field: str, fits: Callable[[Look], object], reason: str) -> None:
        free: Iterable[Look] = unmatched(found, matches)
        fitting = [
            look for look in free if look.distinct and "other" not in look.words and fits(look)
        ]
        if field not in matches and len(fitting) == 1:
            matches[field] = fitting[0], f"its header is unknown, and it alone {reason}"

    def is_amount(look: Look) -> bool:
        return look.numbers is not None and not look.is_code and not _like_a_rate(look)

    if kind == fields.FX_RATES:
        add("fx_rate", lambda look: look.numbers is not None, "holds numbers")
        return
    if kind == fields.LEDGER:
        if "ledger_account" in matches:
            matches["account"] = matches.pop("ledger_account")
        add(
            "name", lambda look: look.numbers is None and " " in "".join(look.distinct), "has names"
        )
    add("account", lambda c: c.is_code and len(c.distinct) >= 0.9 * rows, "differs in every row")
    if not {"debit", "credit"} <= matches.keys():
        if "balance" not in matches and "book_value" in matches:
            matches["balance"] = matches.pop("book_value")[0], "no column gives the par amount"
        add("balance", is_amount, "holds amounts")
    if kind == fields.POSITIONS:
        add("rate", _like_a_rate, "holds rates")
        add("index", lambda c: are_indices(c.distinct), "holds the names of indices")
        _second_key(found, matches)
        _period_units(found, matches)
        add("maturity", lambda c: c.is_date and _ahead(c, today) > 0.9, "holds dates to come")
        add(
            "origination",
            lambda c: c.is_date and _past(c, today) == 1 and len(c.distinct) > 1,
            "holds past dates",
        )
        if "maturity" in matches and matches.keys() & {"index", "margin"}:
            add(
                "next_reset",
                lambda c: c.is_date and _ahead(c, today) > 0.9,
                "holds other dates to come",
            )


def _second_key(found: Found, matches: Matches) -> None:
    """A credit union numbers its members, and under each member the shares and loans."""
    first = matches.get("account", matches.get("customer"))
    if first is None or ("account" in matches and first[0].texts.is_unique):
        return
    for look in unmatched(found, matches):
        named = look.is_code and look.words & {"number", "account", "loan", "suffix"}
        if named and pd.MultiIndex.from_arrays([first[0].texts, look.texts]).is_unique:
            matches["account"] = first
            matches["sub_account"] = look, f"with {first[0].header}, it differs in every row"
            return


def _period_units(found: Found, matches: Matches) -> None:
    """A frequency of 1 beside a column that says Y is twelve months."""
    for count, unit in fields.PERIOD_UNITS.items():
        if count not in matches or (counted := matches[count][0]).numbers is None:
            continue
        for look in unmatched(found, matches):
            letters = {text.upper()[:1] for text in look.distinct}
            kin = (look.words & counted.words) - {"frequency", "period", "term", "rate"}
            if kin and "M" in letters and letters <= set("DWMQYA"):
                matches.setdefault(unit, (look, f"it holds the unit of {counted.header}"))
