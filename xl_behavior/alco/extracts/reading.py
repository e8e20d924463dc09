"""From the four sheets and this month's files to the tables that a pack takes."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import field
from pathlib import Path

import pandas as pd

from xl_behavior.alco.book.market import read_fx
from xl_behavior.alco.extracts import fields, ledger, market, quality
from xl_behavior.alco.extracts.accounts import DEFAULTED, Finding, account_positions
from xl_behavior.alco.extracts.histories import history
from xl_behavior.alco.extracts.snapshots import (
    PRODUCT_ROW,
    Extract,
    RowNumbers,
    choose_files,
    cut_to,
    in_money,
    read_files,
)
from xl_behavior.alco.extracts.sources import Source, bare_code, read_sources
from xl_behavior.display import frozen_result
from xl_behavior.errors import Problems, listed
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

__all__ = ["Extracts", "read_extracts"]


@frozen_result("as_of", "ties", "warnings")
class Extracts:
    """A bank's files in our layout, tied to its ledger.

    Attributes:
        as_of: The date of the positions.
        tables: By input of the pack: ``positions``, ``curves``, and any histories.
        ties: One row a ledger account, in the reporting currency. Empty without a ledger.
        notes: By source, the files read, the columns not used and what else was assumed.
        guesses: The rows of the four sheets that are still marked as guesses.
        warnings: What may make a figure wrong, such as a difference from the ledger.
        curves: Today's curves with their files. ``curves.past`` gives a tenor's earlier quotes.
    """

    as_of: dt.date
    tables: Mapping[str, Table]
    ties: pd.DataFrame
    notes: pd.DataFrame
    guesses: int
    warnings: tuple[str, ...]
    curves: market.Curves
    _tallies: Sequence[quality.Tally] = field(repr=False)
    _findings: Sequence[Finding] = field(repr=False)

    def quality(self, previous: Mapping[str, float] | None = None) -> pd.DataFrame:
        """Rows and balances read, left out and defaulted, by source, beside last month's.

        Ask after ``open_bank``, so that the meanings which it gives to blanks count too.
        ``previous`` is what ``key_figures`` gave last month.
        """
        return quality.by_source(self._tallies, self._all_findings(), previous or {})

    def reasons(self) -> pd.DataFrame:
        """Why rows were left out or defaulted, each reason with its rows and balance."""
        return quality.by_reason(self._tallies, self._all_findings())

    def key_figures(self) -> dict[str, float]:
        """The figures of ``quality`` by name, for next month to compare with."""
        return {
            quality.figure_name(row.Source, row.What, what): value
            for row in self.quality().itertuples()
            for what, value in (("rows", row.Rows), ("balance", row.Balance))
        }

    def _all_findings(self) -> list[Finding]:
        noted = self.tables[fields.POSITIONS].noted_rows
        return [*self._findings, *(Finding(DEFAULTED, *each) for each in noted.items())]


def read_extracts(
    sources: Table,
    mapping: Table,
    codes: Table | None,
    products: Table,
    *,
    folder: Path | None = None,
    as_of: dt.date | None = None,
    given: Mapping[str, Table] | None = None,
    typed_on: dt.date | None = None,
    histories: bool = True,
    progress: Progress = silent,
) -> Extracts:
    """Read a bank's raw files as the four sheets describe them. ``draft_sheets`` drafts those.

    A new code, a missing file and a changed header are refused, each with its balance.

    Args:
        sources: One row an extract: its files, and what it feeds.
        mapping: One row a column: theirs and ours.
        codes: One row a value of a coded column.
        products: One row a product code, or an account that only the ledger holds.
        folder: Where the paths in ``sources`` start. Default: the folder of its workbook.
        as_of: The date of the positions. Default: the latest among the files.
        given: Inputs that were typed in, by name: ``curves``, ``fx_rates`` and ``indices``.
        typed_on: The day for which fixings and floating rates were typed. From then to the
            as-of date they move as the curve did. Default: the as-of date.
        histories: False reads no more than the positions need.
        progress: Called with the share done and the step.
    """
    given, problems = dict(given or {}), Problems()
    sheets = {"sources": sources, "mapping": mapping, "codes": codes, "products": products}
    described, guesses = read_sources(sheets, folder or sources.folder or Path(), problems)
    for source in () if histories else described:
        source.feeds = tuple(
            f for f in source.feeds if f not in (*fields.HISTORIES, *fields.SERIES)
        )
    _check_feeds(described, given, problems)
    numbers = RowNumbers()
    extracts, as_of = _read_all(described, as_of, numbers, problems, progress)

    def feeding(feed: str) -> list[Extract]:
        return [extract for extract in extracts if feed in extract.source.feeds]

    curves = market.Curves()
    for extract in feeding(fields.CURVES):
        with problems.gathering():
            table = market.open_curves(extract, as_of)
            curves.add(table, extract.source.currency, extract.source.quote, as_of)
            extract.fingerprint, extract.notes = table.fingerprint(), table.notes
            extract.warnings += table.warnings
    if fields.CURVES in given:
        curves.tables[""] = given[fields.CURVES]
    typed = market.TypedRates(curves, typed_on or as_of, as_of)

    parts = {extract: account_positions(extract) for extract in feeding(fields.POSITIONS)}
    detail = pd.concat([frame for frame, _ in parts.values()])
    every_product = pd.concat([source.products for source in described])
    lines = {}
    for extract in feeding(fields.LEDGER):
        with_detail = every_product[every_product["source"] != extract.source.name]
        lines[extract] = ledger.ledger_lines(extract, with_detail, problems)
        frame, found = ledger.ledger_positions(extract.source, lines[extract], problems)
        parts[extract] = typed.in_ledger(frame), found
    positions = pd.concat([frame for frame, _ in parts.values()]).drop(columns=PRODUCT_ROW)
    positions["currency"] = positions["currency"].str.upper()

    tables = {fields.POSITIONS: numbers.table(positions.sort_index(), fields.POSITIONS)}
    held = sorted(set(positions["currency"].dropna()))
    if "indices" in given:
        tables["indices"] = typed.indices(given["indices"], positions, problems)
    if feeding(fields.FX_RATES):
        in_ledger = {code.upper() for rows in lines.values() for code in rows["currency"].dropna()}
        tables[fields.FX_RATES] = market.exchange_rates(
            feeding(fields.FX_RATES), {*held, *in_ledger}
        )
    with problems.gathering():
        fx = read_fx((given | tables).get(fields.FX_RATES), held, problems)
    problems.raise_any()
    if curves.today:
        rated = positions["rate"].notna() if "rate" in positions else []
        market.require_curves(curves, positions["currency"][rated].dropna().unique())
        tables[fields.CURVES] = curves.table(held)
    for role in (role for role in fields.SERIES if feeding(role)):
        tables[role] = market.rate_series(feeding(role), role)
    tallies = [
        quality.Tally.of(extract, lines.get(extract, extract.latest), fx) for extract in parts
    ]
    for role in fields.HISTORIES:
        if (frame := history(role, extracts, positions)) is not None:
            own_rows = role != fields.RATES_PAID and frame.index.is_unique
            tables[role] = numbers.table(frame, role) if own_rows else market.decimals(frame, role)

    warnings = [warning for extract in extracts for warning in _doubts(extract)]
    ties = pd.DataFrame(columns=ledger.TIE_COLUMNS)
    for rows in lines.values():
        ties = ledger.tie(rows, detail, every_product, fx)
        warnings[:0] = ledger.tie_warnings(ties, rows, fx)
    if not lines:
        warnings.append(
            "No source feeds the ledger, so nothing is tied to it. Add a trial balance."
        )
    if "indices" in given:
        warnings += market.fixing_warnings(tables["indices"], positions)
    warnings += typed.warnings(["exchange rates"] * (fields.FX_RATES in given))
    findings = [finding for _, found in parts.values() for finding in found]
    notes = _notes(extracts)
    return Extracts(as_of, tables, ties, notes, guesses, tuple(warnings), curves, tallies, findings)


def _check_feeds(sources: Sequence[Source], given: Mapping[str, Table], problems: Problems) -> None:
    feeds = [feed for source in sources for feed in source.feeds]
    if fields.POSITIONS not in feeds and not problems.found:
        problems.add("sources: none feeds positions. Add that under Feeds.")
    if feeds.count(fields.LEDGER) > 1:
        problems.add("sources: several feed the ledger. Give one, with a pattern for its files.")
    for role in sorted(given.keys() & set(feeds)):
        problems.add(
            f"{role}: this input is given, and a source feeds it too. Leave one out. A table of "
            "your own can be a source as well, as WORKBOOK#SHEET."
        )
    problems.raise_any()


def _read_all(
    sources: Sequence[Source],
    as_of: dt.date | None,
    numbers: RowNumbers,
    problems: Problems,
    progress: Progress,
) -> tuple[list[Extract], dt.date]:
    """Every source's rows, and the as-of date. All that is missing or new is refused together."""
    idle = {fields.NOTHING, fields.PRODUCT_LIST}
    extracts = [choose_files(source, as_of) for source in sources if set(source.feeds) - idle]
    mapped = [each for each in extracts if each.files and each.source.links]
    count, done = sum(len(extract.files) for extract in mapped), itertools.count()
    for extract in mapped:
        step = f"Reading {extract.source.name}"
        read_files(extract, numbers, problems, lambda: progress(next(done) / count, step))  # noqa: B023
    for extract in (extract for extract in extracts if not extract.files):
        problems.add(
            f"{extract.source.name}: found no file {extract.source.files} in "
            f"{extract.source.folder.resolve()}.{_in_ledger(extract.source, mapped)} Add the file, "
            "or correct the sheet sources."
        )
    days = [
        day.date() if isinstance(day, pd.Timestamp) else day
        for each in mapped
        if fields.POSITIONS in each.source.feeds or fields.LEDGER in each.source.feeds
        for day in (each.dates[-1:] if len(each.history) else [each.files[-1].date])
        if day
    ]
    titled = [day for each in mapped if len(each.titled) == 1 for day in each.titled]
    if not (as_of := as_of or max(days or titled, default=None)):
        problems.add("as_of: no file has a date in its name, title or rows. Set as_of.")
    for extract in mapped if as_of else ():
        if len(extract.history) and not set(extract.source.feeds) & set(fields.SERIES):
            cut_to(extract, as_of, problems)
    problems.raise_any()
    assert as_of is not None
    return extracts, as_of


def _in_ledger(source: Source, extracts: Sequence[Extract]) -> str:
    """What the ledger holds for the products of a source whose file is missing."""
    accounts = {bare_code(account) for account, _, _ in ledger.booked_accounts(source.products)}
    for extract in extracts:
        if fields.LEDGER in extract.source.feeds and len(extract.latest) and accounts:
            lines = ledger.ledger_lines(extract, source.products, Problems())
            lines = lines[lines["account"].fillna("").map(bare_code).isin(accounts)]
            return f" Its products are in the ledger{in_money(lines.assign(balance=lines['balance'].abs()))}."
    return ""


def _doubts(extract: Extract) -> list[str]:
    source, rows, found = extract.source, extract.latest, list(extract.warnings)
    if source.undecided:
        found.append(
            f"{source.name}: did not read {listed(source.undecided, 30)}, which may change the "
            f"risk. On the sheet mapping, give each a column of ours or {fields.NOT_USED}."
        )
    if (
        fields.POSITIONS in source.feeds
        and len(again := rows[rows.duplicated()])
        and "account" in rows
    ):
        found.append(
            f"{source.name}: {len(again):,} rows{in_money(again)} repeat another in every column, "
            f"such as the account {again['account'].iloc[0]}. They count twice. Check the extract."
        )
    return found


def _notes(extracts: Sequence[Extract]) -> pd.DataFrame:
    rows = []
    for extract in extracts:
        names, source = [file.name for file in extract.files], extract.source
        files = f"{len(names)} files, up to {names[-1]}" if len(names) > 1 else names[0]
        notes = [f"Read {files}. Fingerprint: {extract.fingerprint[:12]}.", *extract.notes]
        notes += [f"Did not use {listed(source.unused, 200)}."] * bool(source.unused)
        rows += [(source.name, note) for note in notes if not note.startswith("Read the dates")]
    return pd.DataFrame(rows, columns=["Source", "Note"])
