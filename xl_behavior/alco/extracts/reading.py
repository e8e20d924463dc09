"""From the four sheets and this month's files to the tables that a pack takes."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from xl_behavior import memory
from xl_behavior.alco.book.market import read_fx
from xl_behavior.alco.extracts import fields, ledger, market, quality
from xl_behavior.alco.extracts.accounts import DEFAULTED, Finding, account_positions
from xl_behavior.alco.extracts.doubts import doubts, overlaps
from xl_behavior.alco.extracts.gathering import check_feeds, gather
from xl_behavior.alco.extracts.histories import history
from xl_behavior.alco.extracts.snapshots import (
    PRODUCT_ROW,
    Extract,
    RowNumbers,
)
from xl_behavior.alco.extracts.sources import read_sources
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
        products: By source, the names of the products that it holds.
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
    products: Mapping[str, Collection[str]] = field(default_factory=dict)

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
    given, problems, numbers = dict(given or {}), Problems(), RowNumbers()
    sheets = {"sources": sources, "mapping": mapping, "codes": codes, "products": products}
    described, guesses = read_sources(sheets, folder or sources.folder or Path(), problems)
    for source in () if histories else described:
        past = (*fields.HISTORIES, *fields.SERIES)
        source.feeds = tuple(feed for feed in source.feeds if feed not in past)
    check_feeds(described, given, problems)
    problems.raise_any()
    extracts, as_of = gather(described, as_of, numbers, progress)
    feeding = {feed: [e for e in extracts if feed in e.source.feeds] for feed in fields.FEEDS}

    curves = market.Curves.of(feeding[fields.CURVES], given.get(fields.CURVES), as_of, problems)
    typed = market.TypedRates(curves, typed_on or as_of, as_of)
    book = _Book(pd.concat([source.products for source in described]))
    for extract in feeding[fields.POSITIONS]:
        book.add_accounts(extract)
    for extract in feeding[fields.LEDGER]:
        book.add_ledger(extract, typed, problems)
    positions = book.positions
    held = sorted(set(positions["currency"].dropna()))
    tables = {fields.POSITIONS: numbers.table(positions, fields.POSITIONS)}
    if "indices" in given:
        tables["indices"] = typed.indices(given["indices"], positions, problems)
    if feeding[fields.FX_RATES]:
        tables[fields.FX_RATES] = market.exchange_rates(feeding[fields.FX_RATES], book.currencies)
    with problems.gathering():
        fx = read_fx((given | tables).get(fields.FX_RATES), held, problems)
    if curves.today:
        tables[fields.CURVES] = curves.table(held)
    problems.raise_any()

    for role in (role for role in fields.SERIES if feeding[role]):
        tables[role] = market.rate_series(feeding[role], role)
    for role in fields.HISTORIES:
        if (frame := history(role, feeding[role], positions)) is not None:
            # Asking the index itself would leave it with a table of 25 bytes a row.
            own_rows = role != fields.RATES_PAID and np.diff(np.sort(frame.index)).all()
            tables[role] = numbers.table(frame, role) if own_rows else market.decimals(frame, role)
            memory.give_back()
    ties, warnings = book.tie(fx)
    warnings += [warning for extract in extracts for warning in doubts(extract)]
    warnings += overlaps(feeding[fields.POSITIONS])
    if "indices" in given:
        warnings += market.fixing_warnings(tables["indices"], positions)
    warnings += typed.warnings(["exchange rates"] * (fields.FX_RATES in given))
    tallies = [quality.Tally.of(extract, rows, fx) for extract, rows in book.rows_read.items()]
    notes, found = _notes(extracts), book.findings
    held_by = book.products.groupby("source")["product"].agg(set).to_dict()
    told = (notes, guesses, tuple(warnings))
    return Extracts(as_of, tables, ties, *told, curves, tallies, found, held_by)


@dataclass(eq=False)
class _Book:
    """The positions as they come in: first those with detail, then those of the ledger alone."""

    products: pd.DataFrame
    parts: list[pd.DataFrame] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    rows_read: dict[Extract, pd.DataFrame] = field(default_factory=dict)
    lines: pd.DataFrame | None = None
    """The ledger's."""

    def add_accounts(self, extract: Extract) -> None:
        frame, found = account_positions(extract)
        self.parts.append(frame)
        self.findings += found
        self.rows_read[extract] = extract.latest

    def add_ledger(self, extract: Extract, typed: market.TypedRates, problems: Problems) -> None:
        with_detail = self.products[self.products["source"] != extract.source.name]
        self.lines = self.rows_read[extract] = ledger.ledger_lines(extract, with_detail, problems)
        frame, found = ledger.ledger_positions(extract.source, self.lines, problems)
        self.parts.append(typed.in_ledger(frame))
        self.findings += found

    @property
    def positions(self) -> pd.DataFrame:
        frame = pd.concat(self.parts).drop(columns=PRODUCT_ROW).sort_index()
        return frame.assign(currency=frame["currency"].str.upper())

    @property
    def currencies(self) -> set[str]:
        frames = [*self.parts, *([] if self.lines is None else [self.lines])]
        return {code.upper() for frame in frames for code in frame["currency"].dropna().unique()}

    def tie(self, fx: Mapping[str, float]) -> tuple[pd.DataFrame, list[str]]:
        if self.lines is None:
            untied = "No source feeds the ledger, so nothing is tied to it. Add a trial balance."
            return pd.DataFrame(columns=ledger.TIE_COLUMNS), [untied]
        ties = ledger.tie(self.lines, pd.concat(self.parts[:-1]), self.products, fx)
        return ties, ledger.tie_warnings(ties, self.lines, fx)


def _notes(extracts: Sequence[Extract]) -> pd.DataFrame:
    rows = []
    for extract in extracts:
        names, source = [file.name for file in extract.files], extract.source
        files = f"{len(names)} files, up to {names[-1]}" if len(names) > 1 else names[0]
        notes = [f"Read {files}. Fingerprint: {extract.fingerprint[:12]}.", *extract.notes]
        notes += [f"Did not use {listed(source.unused, 200)}."] * bool(source.unused)
        rows += [(source.name, note) for note in notes if not note.startswith("Read the dates")]
    return pd.DataFrame(rows, columns=["Source", "Note"])
