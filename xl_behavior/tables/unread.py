"""What no reader took from a table, and whether it looks as if it mattered."""

import difflib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from xl_behavior.errors import InputError, listed
from xl_behavior.tables.cells import plain_name
from xl_behavior.tables.columns import Column, is_flag, unreadable
from xl_behavior.tables.layout import looks_like_dates
from xl_behavior.tables.table import Table
from xl_behavior.tables.units import unit_doubts


@dataclass(frozen=True)
class _Term:
    """A subject that changes results, in the words of banks and their core systems."""

    header: str
    ours: str = ""
    """Matches the names of our columns for it."""
    values: str = ""
    always: bool = False
    """Whether it deserves a warning in any table of records or series, whatever we lack there."""


_CURRENCIES = (
    "usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|ron|bgn|cny|hkd|sgd|inr|krw|twd|thb|"
    "myr|idr|php|brl|mxn|clp|cop|ars|zar|try|rub|aed|sar|ils"
)
_CURRENCY = _Term(
    r"currenc|ccy|\bcurr? (cd|code)|w[aä]e?hrung|devise", "currency", _CURRENCIES, True
)
_TERMS = (
    _Term(
        r"repay(ment)? ?(meth|type|typ|code|cd|prof|sched|style|$)|amort|bullet|balloon|"
        r"int(erest)? only|\bio\b|tilgung",
        "repayment|amortisation_.*|interest_only_.*",
        r"bullet|annuity|linear|level|interest.only|balloon|amorti[sz]ing|straight.line",
        always=True,
    ),
    _Term(r"floor|\bflr\b|min(imum)? rate", ".*floor", always=True),
    _Term(r"\bcaps?\b|ceil|collar|max(imum)? rate", ".*cap", always=True),
    _Term(r"reset|repric|refix|(next|nxt) (rate )?(ch|adj)|fixed (until|to|per)", ".*reset.*"),
    _Term(
        r"(rate|int|interest) (type|typ|kind)|fixed|float|variable",
        "rate_type",
        "fix(ed)?|float(ing)?|variable|adjustable|arm",
    ),
    _Term(r"margin|spread|mrgn", "margin"),
    _Term(
        r"pay ?off|paid (off|in full)|prepaid|prepay(ment)? (flag|ind|code)|zero bal|\bexit|"
        r"terminat|clos(ed?|ure) (flag|ind|reason|date|dt)",
        "payoff|outcome",
        r"prepaid|paid.off|paid.in.full|repaid|redeemed",
        always=True,
    ),
    _Term(
        r"default|charged? ?off|writ(e|ten) ?off|non ?(accr|perf)|\bnpl\b|forecl",
        "default|status|outcome",
        r"default(ed)?|charged?.?off|written.off|non.?accrual|non.?performing",
    ),
    _Term(r"status|delinq|arrears|\bdpd\b", "default|status|outcome"),
    _Term(r"\bcall|\bput\b|penalt|notice", "call_.*", always=True),
    _Term(
        r"matur|\bmat\b|expir|tenor|\bterm\b",
        "maturity.*|expiry_date|remaining_term|months_left|tenor",
        r"\d{1,3} ?(d|w|m|y|yrs?|days?|weeks?|months?|years?)",
        always=True,
    ),
    _Term(
        r"origin|\borig\b|\bopen|\bstart|\bissue|\bage\b|seasoning",
        "age|origination.*|opened|effective_date",
    ),
    _Term(r"\bpmt\b|payment|instal", "payment|instalment"),
    _Term(r"\bbal(ance)?\b|\bupb\b|weight|exposure|outstanding", "balance"),
    _Term(r"\bcount\b|number of|\bno of", "count"),
    _Term(r"\bcust|client|borrower|obligor|\bcif\b", "customer"),
    _Term(r"\bdrawn|utili[sz]|\bused\b", "drawn|new_drawings"),
    _Term(r"contractual|term ?out|(start|current|initial) rate", "contractual|term_out|start_rate"),
    _Term(r"\bprod", "product.*"),
    _CURRENCY,
)
_OF_A_CONTRACT = re.compile(
    r"option|fix|reset|repric|index|rate|margin|spread|coupon|interest|payment|repay|instal|pledg|"
    r"default|encumb|insur|accru|perform|prepay|strike|limit|frequen|day ?count"
)
"""Also doubtful in a table whose contracts are projected, so that they may have a floor."""
_AMOUNT = re.compile("balance|limit|drawn|coupon")
"""A table of records has such a column, and one of parameters does not."""


def review(tables: Iterable[Table]) -> list[str]:
    """Note in each table what was not read or not there, and return all the tables' warnings.

    Call it when the tables have been read. A second call adds nothing.
    """
    tables = list(tables)
    for table in tables:
        if not table.was_read:
            table.note("Did not read this table.")
            if not table.warnings:
                table.warn(f"{table.name}: not used, as nothing here reads it. Leave it out.")
            continue
        for column in table.lacking():
            if column.default:
                table.note(f"No column {column.header}: {column.default}")
        explained = " ".join(table.notes)
        if unread := [h for h in table.unread() if f"Left out the column {h}:" not in explained]:
            table.note(f"Did not read the column{'s' * (len(unread) > 1)} {listed(unread, 200)}.")
        _warn(table, dict(_doubtful(table)))
    doubts = unit_doubts({table.name: table.rate_units for table in tables})
    return [*doubts, *(text for table in tables for text in table.warnings)]


def refuse_lookalikes(table: Table) -> None:
    """A formula cannot warn, so it refuses a column that looks like one whose default it took."""
    for header, ours in _doubtful(table) if table.was_read else ():
        if ours and ours.default:
            raise InputError(
                f"{table.name}: the column {header} is not read, and looks like {ours.header}, "
                f"without which {ours.default} Head it {ours.header}, or leave it out of the range."
            )


def _warn(table: Table, doubtful: dict[str, Column | None]) -> None:
    if pairs := [f"{ours.name}:{header}" for header, ours in doubtful.items() if ours]:
        table.warn(
            f"{table.name}: did not read {listed((h for h in doubtful if doubtful[h]), 30)}, which "
            f"may change the risk. If so, set {table.name}.columns to {listed(pairs, 30)}."
        )
    if others := [header for header, ours in doubtful.items() if not ours]:
        table.warn(
            f"{table.name}: did not read {listed(others, 30)}, which may change the risk. If we "
            f"have a column for it, set {table.name}.columns to OUR_NAME:{others[0]}."
        )


def _doubtful(table: Table) -> Iterator[tuple[str, Column | None]]:
    """Each unread column that may matter, and the lacking one of ours that it may be."""
    lacking, named = table.lacking(), set(map(plain_name, table.options.columns.values()))
    of_records = not table.asked or any(map(_AMOUNT.search, table.asked))
    for position in () if table.chosen else table.unread_positions():
        header, values = table.headers[position], table.texts(position)
        words = re.sub(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])", " ", header).strip().lower()
        terms = [t for t in _TERMS if re.search(t.header, words) or _has_values(t, values)]
        if _CURRENCY in terms and len(table.texts(position, whole=True)) == 1:
            continue  # A single currency is added to no other.
        alike = [
            column
            for column in lacking
            if any(re.fullmatch(term.ours, column.name) for term in terms)
            or _likeness(header, column) > 0.85
        ]
        if fitting := [column for column in alike if _could_hold(column, values)]:
            ours = max(fitting, key=lambda column: _likeness(header, column))
            lacking.remove(ours)
            yield header, ours
        elif (
            plain_name(header) in named
            or (of_records and any(term.always for term in terms))
            or ({"floor", "maturity"} <= table.asked.keys() and _OF_A_CONTRACT.search(words))
        ):
            yield header, None


def _has_values(term: _Term, values: list[str]) -> bool:
    found = sum(bool(re.fullmatch(term.values, value, re.I)) for value in values)
    return found > 0 and found >= len(values) / 4


def _likeness(header: str, column: Column) -> float:
    names = map(plain_name, (column.name, *column.aliases))
    return max(difflib.SequenceMatcher(None, plain_name(header), name).ratio() for name in names)


def _could_hold(column: Column, values: list[str]) -> bool:
    if column.kind == "flag":
        return all(map(is_flag, values))
    dates = looks_like_dates("", list(values), named=column.kind != "date")
    if column.kind in ("date", "text"):
        return dates == (column.kind == "date")
    return len(unreadable(values, column.kind)) <= len(values) / 2
