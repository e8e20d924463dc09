"""From a folder of extracts to the draft of the sheets that describe them."""

import datetime as dt
import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.extracts import fields, market
from xl_behavior.alco.extracts.draft import booking, currencies, joining, mapping, products
from xl_behavior.alco.extracts.draft.extract import Drafted
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.survey import Found, survey
from xl_behavior.alco.extracts.draft.vocabulary import likeness
from xl_behavior.alco.extracts.files import dates_in_titles
from xl_behavior.alco.extracts.sources import look_up, split_cell
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent

__all__ = ["Draft", "draft_sheets"]

SHEETS = fields.SHEETS | {
    "indices": columns.INDEX_COLUMNS,
    "assumptions": columns.ASSUMPTION_COLUMNS,
    "fx_rates": columns.FX_COLUMNS,
}
_USUAL_TERMS = (
    "segment",
    "model",
    "rate_type",
    "rate",
    "amortisation",
    "payment_months",
    "buffer_class",
)
"""The columns of products that stand in every draft. Others do where a row has them."""


@frozen_result("as_of", "questions", "skipped")
class Draft:
    """The sheets that describe a bank's extracts, for its treasurer to review once.

    Attributes:
        as_of: The date of the latest files.
        sheets: ``sources``, ``mapping``, ``codes`` and ``products``, and where they are needed
            ``indices``, ``assumptions`` and ``fx_rates``. A column Guess gives each row's reasons.
        questions: The cells that are left blank, as no file tells: each with its ``Sheet``, its
            ``Row`` (the header is row 1), its ``Column`` and the ``Question``.
        guesses: The reasons for rows of the sheets that have no column Guess.
        skipped: By name, the files that hold no extract, with the reason.
    """

    as_of: dt.date
    sheets: Mapping[str, pd.DataFrame]
    questions: pd.DataFrame
    guesses: tuple[str, ...]
    skipped: Mapping[str, str]


def draft_sheets(
    folder: Path, workbook_folder: Path | None = None, progress: Progress = silent
) -> Draft:
    """Look through a folder of a bank's raw files, and draft what ``read_extracts`` needs.

    A column is matched by its header and checked against its values. Products are named from a
    list of codes, and booked to the ledger's accounts by their totals. Nothing is guessed without
    a reason beside it, and what no file tells is left blank and asked.

    Args:
        folder: Holds the extracts, in any subfolders.
        workbook_folder: Where the sheets will be kept, as paths start there. Default: ``folder``.
        progress: Called with the share done and the step.
    """
    progress(0.0, "Looking through the files")
    found, skipped = survey(Path(folder), Path(workbook_folder or folder))
    today = _latest_date(found)
    drafts = [Drafted.of(each, today) for each in found]
    joining.set_copies_aside(drafts)
    extracts = [each for each in drafts if each.kind == fields.POSITIONS]
    if not extracts:
        reasons = " ".join(f"{name}: {why}" for name, why in list(skipped.items())[:5])
        raise InputError(
            f"{folder}: found no file of accounts. Check the folder. {reasons}".strip()
        )
    ledgers = [each for each in drafts if each.kind == fields.LEDGER]
    for each in ledgers[1:]:
        each.row.ask("feeds", "what it feeds. It looks like a second ledger.")
    curves, codes = currencies.read_curves(drafts), joining.product_list(drafts)
    map_columns = _mapper(drafts, curves, progress)
    for each in drafts:
        if each.kind in (fields.LEDGER, fields.FX_RATES, *fields.SERIES):
            map_columns(each)
    accounts, signed = joining.ledger_accounts(next(iter(ledgers), None))
    for each in extracts:
        joining.check_columns(each, codes, joining.in_home_currency(accounts, {}))
        map_columns(each)
    home, reason = currencies.home_currency(drafts, curves)
    currencies.settle_currencies(drafts, home, reason)

    def all_products(fx: currencies.Rates) -> list[booking.Product]:
        return [product for each in extracts for product in joining.products_of(each, codes, fx)]

    def ties(fx: currencies.Rates) -> int:
        booked = joining.in_home_currency(accounts, fx)
        totals = (total for product in all_products(fx) for total in product.totals())
        return sum(bool(booking.equal_accounts(total, booked)) for total in totals)

    held = sorted({code.upper() for each in extracts for code in each.latest["currency"].dropna()})
    fx, fx_rows = currencies.exchange_rates(drafts, home, held, ties)
    booked, found_products = joining.in_home_currency(accounts, fx), all_products(fx)
    booking.book(found_products, booked)
    joining.name_products(found_products, booked)
    with_market, asked = currencies.with_market_history(drafts, curves, held), []
    for each in extracts:
        origin = products.Origin(each.found.source.files, each.months, today, with_market)
        own = [product for product in found_products if product.source == each.name]
        asked += _describe(each, own, origin, booked["balance"] * signed)
    rows = {
        "sources": [each.row for each in drafts],
        "mapping": [row for each in drafts for row in each.mapping_rows()],
        "codes": [row for each in drafts for row in each.coded],
        "products": [product.row for product in found_products],
        "indices": list(currencies.index_rows(drafts, curves, today)),
        "assumptions": asked,
        "fx_rates": fx_rows,
    }
    for ledger in ledgers[:1]:
        rows["products"] += booking.ledger_rows(ledger.name, booked, found_products, signed)
    return _finished(today.date(), rows, skipped)


def _mapper(
    drafts: Sequence[Drafted], curves: market.Curves, progress: Progress
) -> Callable[[Drafted], None]:
    """Maps one extract's columns, knowing how the others write dates and where rates stand."""
    dates = (look for each in drafts for look, _ in each.matches.values() if look.is_date)
    books = [each.matches for each in drafts if each.kind == fields.POSITIONS]
    usage = mapping.Usage(
        mapping.usual(map(mapping.date_order, dates)),
        mapping.usual(mapping.rate_unit(own["rate"][0]) for own in books if "rate" in own),
        max((float(curve.zero(2.0)) for curve in curves.today.values()), default=0.0),
    )
    count, done = sum(len(each.found.files) for each in drafts), itertools.count()
    return lambda each: each.map_columns(
        usage, lambda: progress(next(done) / count, f"Reading {each.name}")
    )


def _latest_date(found: Sequence[Found]) -> pd.Timestamp:
    """From the files' names, or else from a column that dates their rows, or else from a title."""
    books = [
        each
        for each in found
        if any(likeness(h, "balance") > 0 or likeness(h, "debit") > 0 for h in each.table.headers)
    ]
    named = [file.date for each in books or found for file in each.files if file.date]
    dating = [
        c for each in books for c in each.looks if likeness(c.header, "date") > 0 and c.is_date
    ]
    in_rows = [day for look in dating for found in look.days for day in found.values()]
    titled = [day for each in books for day in dates_in_titles(each.table)]
    today = dt.date.today()
    past = [[day for day in days if day <= today] for days in (in_rows, titled)]
    return pd.Timestamp(max(named or past[0] or past[1] or [today]))


def _describe(
    each: Drafted, own: Sequence[booking.Product], origin: products.Origin, booked: pd.Series
) -> list[Row]:
    """Draft an extract's products, say what it feeds, and return the assumptions to ask for."""
    feeds, asked = [fields.POSITIONS], {}
    for product in own:
        balances = [
            look_up(booked.to_dict(), account) or 0.0 for account in split_cell(product.account)
        ]
        for role in products.describe(product, origin, sum(balances)):
            if products.has_history(role, product, origin):
                feeds.append(role)
            else:
                asked[role, product.name] = list(products.asked_assumptions(role, product))
    each.row.cells["feeds"] = ", ".join(dict.fromkeys(feeds))
    if len(feeds) > 1:
        each.row.guess(f"it has {each.months} months of history")
    return [row for rows in asked.values() for row in rows]


def _finished(
    as_of: dt.date, rows: Mapping[str, Sequence[Row]], skipped: Mapping[str, str]
) -> Draft:
    sheets, questions, guesses = {}, [], []
    for name, own in rows.items():
        used = {key for row in own for key in (*row.cells, *row.questions)}
        rare = fields.TERMS.keys() - {"side", *_USUAL_TERMS} - used if name == "products" else set()
        headers = {c.name: c.header for c in SHEETS[name] if c.name not in rare}
        cells = [row.cells | {"guess": row.remark} for row in own]
        sheets[name] = pd.DataFrame(cells, columns=list(headers)).rename(columns=headers)
        for number, row in enumerate(own, 2):
            questions += [(name, number, headers[key], text) for key, text in row.questions.items()]
            if row.reasons and "guess" not in headers:
                guesses.append(f"{name}, row {number}: {'; '.join(row.reasons)}.")
    kept = {name: frame for name, frame in sheets.items() if len(frame) or name in fields.SHEETS}
    asked = pd.DataFrame(questions, columns=["Sheet", "Row", "Column", "Question"])
    return Draft(as_of, kept, asked, tuple(guesses), skipped)
