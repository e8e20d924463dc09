"""Reading every source for one date. All that is missing or new is refused together."""

import datetime as dt
import itertools
from collections.abc import Collection, Sequence
from functools import partial

from xl_behavior.alco.extracts import fields, ledger
from xl_behavior.alco.extracts.snapshots import (
    Extract,
    RowNumbers,
    choose_files,
    cut_to,
    in_money,
    read_files,
)
from xl_behavior.alco.extracts.sources import Source, bare_code
from xl_behavior.errors import Problems
from xl_behavior.progress import Progress


def check_feeds(sources: Sequence[Source], given: Collection[str], problems: Problems) -> None:
    feeds = [feed for source in sources for feed in source.feeds]
    if fields.POSITIONS not in feeds and not problems.found:
        problems.add("sources: none feeds positions. Add that under Feeds.")
    if feeds.count(fields.LEDGER) > 1:
        problems.add("sources: several feed the ledger. Give one, with a pattern for its files.")
    for role in sorted({*given} & {*feeds}):
        problems.add(
            f"{role}: this input is given, and a source feeds it too. Leave one out. A table of "
            "your own can be a source as well, as WORKBOOK#SHEET."
        )


def gather(
    sources: Sequence[Source], as_of: dt.date | None, numbers: RowNumbers, progress: Progress
) -> tuple[list[Extract], dt.date]:
    """Each source's rows, and the as-of date."""
    problems, extracts = Problems(), []
    for source in sources:
        if set(source.feeds) - {fields.NOTHING, fields.PRODUCT_LIST}:
            with problems.gathering():
                extracts.append(choose_files(source, as_of))
    mapped = [each for each in extracts if each.files and each.source.links]
    count, done = sum(len(extract.files) for extract in mapped), itertools.count()

    def tick(name: str) -> None:
        progress(next(done) / count, f"Reading {name}")

    for extract in mapped:
        read_files(extract, numbers, problems, partial(tick, extract.source.name))
    for source in (extract.source for extract in extracts if not extract.files):
        problems.add(
            f"{source.name}: found no file {source.files} in {source.folder.resolve()}."
            f"{_in_ledger(source, mapped)} Add the file, or correct the sheet sources."
        )
    if as_of := as_of or _latest(mapped):
        for extract in mapped:
            if len(extract.history) and not set(extract.source.feeds) & set(fields.SERIES):
                cut_to(extract, as_of, problems)
    elif not problems.found:
        problems.add("as_of: no file has a date in its name, title or rows. Set as_of.")
    problems.raise_any()
    assert as_of is not None
    return extracts, as_of


def _latest(extracts: Sequence[Extract]) -> dt.date | None:
    """The last date of any balances. A title tells only if it can mean just one day."""
    books = [each for each in extracts if {fields.POSITIONS, fields.LEDGER} & {*each.source.feeds}]
    days = [
        day
        for each in books
        for day in (each.dates.date[-1:] if len(each.history) else [each.files[-1].date])
        if day
    ]
    titled = [day for each in books if len(each.titled) == 1 for day in each.titled]
    return max(days or titled, default=None)


def _in_ledger(source: Source, extracts: Sequence[Extract]) -> str:
    """What the ledger holds for the products of a source whose file is missing."""
    accounts = {bare_code(account) for account, _, _ in ledger.booked_accounts(source.products)}
    for extract in extracts:
        if fields.LEDGER in extract.source.feeds and len(extract.latest) and accounts:
            lines = ledger.ledger_lines(extract, source.products, Problems())
            lines = lines[lines["account"].fillna("").map(bare_code).isin(accounts)]
            amount = in_money(lines.assign(balance=lines["balance"].abs()))
            return f" Its products are in the ledger{amount}."
    return ""
