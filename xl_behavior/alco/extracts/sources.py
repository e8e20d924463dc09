"""Reading the four sheets. Every cell is a name or a value to look up, and nothing else."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.book.faults import refuse_rows, to_choices
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.fields import FIELDS, LEFT_OUT, NOT_USED
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables.cells import plain_name
from xl_behavior.tables.layout import Heading
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.table import Table


@dataclass(frozen=True)
class Link:
    """Where a field comes from: the first of ``headers`` that is filled, or a constant."""

    headers: tuple[str, ...] = ()
    constant: Any = None
    units: tuple[str, ...] = ()
    means_none: tuple[Any, ...] = ()
    formerly: str = ""
    codes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class Source:
    """One extract, with its rows of the other three sheets."""

    name: str
    folder: Path
    files: str
    feeds: tuple[str, ...] = ()
    options: ReadOptions = ReadOptions()
    currency: str = ""
    quote: str = ""
    links: dict[str, Link] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    """Headers that the mapping lists, and neither uses nor calls not used."""
    products: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def holds_accounts(self) -> bool:
        return bool({fields.POSITIONS, *fields.HISTORIES} & set(self.feeds))

    def units(self, name: str) -> tuple[str, ...]:
        return self.links.get(name, Link()).units


def look_up(known: Mapping[str, Any], code: str) -> Any:
    """As spelt, or else whatever its case and leading zeros, which a spreadsheet drops."""
    if code in known:
        return known[code]
    alike = [value for key, value in known.items() if bare_code(key) == bare_code(code)]
    return alike[0] if len(alike) == 1 else None


def bare_code(code: str) -> str:
    return code.upper().lstrip("0") or code[:1]


def split_cell(cell: object, separators: str = ";") -> list[str]:
    parts = re.split(f"[{separators}]", cell) if isinstance(cell, str) else []
    return [part.strip() for part in parts if part.strip()]


def read_sources(
    sheets: Mapping[str, Table | None], folder: Path, problems: Problems
) -> tuple[list[Source], int]:
    """The sources, and the number of rows that are still marked as guesses."""
    frames = {role: _frame(role, sheets.get(role)) for role in fields.SHEETS}
    tables = {role: table or Table(role, [], pd.DataFrame()) for role, table in sheets.items()}
    sources: dict[str, Source] = {}
    for row in frames["sources"].itertuples():
        with problems.gathering():
            if row.source in sources:
                raise InputError(f"{tables['sources'].place(row.Index)}: this name came before.")
            sources[row.source] = _source(tables["sources"].place(row.Index), row, folder)
    for role in ("mapping", "codes", "products"):
        unknown = ~frames[role]["source"].isin(frames["sources"]["source"])
        problem = "this source is not on the sheet sources. Correct its name."
        refuse_rows(tables[role], unknown, problem, problems)
    before = len(problems.found)
    products = _products(tables["products"], frames["products"], problems)
    for name, source in sources.items():
        source.products = products[products["source"] == name]
        if set(source.feeds) & set(fields.NEEDED):
            own = {role: frame[frame["source"] == name] for role, frame in frames.items()}
            _link(source, tables["mapping"], own["mapping"], problems)
            _add_codes(source, tables["codes"], own["codes"], problems)
    _share_currency([source for source in sources.values() if source.links])
    for source in sources.values() if len(problems.found) == before else ():
        for fault in _lacking(source):
            problems.add(fault)
    return list(sources.values()), sum(int((f["guess"] != "").sum()) for f in frames.values())


def _frame(role: str, table: Table | None) -> pd.DataFrame:
    """All of a sheet's columns, with empty text for a blank text."""
    wanted = fields.SHEETS[role]
    frame = pd.DataFrame() if table is None or not len(table) else table.read(wanted)
    frame = frame.reindex(columns=[column.name for column in wanted])
    texts = [column.name for column in wanted if column.kind == "text"]
    return frame.astype(dict.fromkeys(texts, "str")).fillna(dict.fromkeys(texts, ""))


def on_network(files: str) -> bool:
    return bool(re.match(r"""["']?(\w\w+:[/\\]|[/\\]{2}|[/\\]\?)""", files))


def _source(place: str, row: Any, folder: Path) -> Source:
    known = {plain_name(feed): feed for feed in fields.FEEDS}
    given = [plain_name(feed) for feed in split_cell(row.feeds, ",;")]
    if not given or not set(given) <= set(known):
        raise InputError(
            f"{place}: found {row.feeds or 'nothing'} under Feeds. Give {listed(fields.FEEDS, 20)}."
        )
    if on_network(row.files):
        raise InputError(
            f"{place}: {row.files} is an address on a network. Copy the files to a folder beside "
            "the workbook, and give that."
        )
    options = ReadOptions()
    for setting in ("decimal_mark", "encoding"):
        if value := getattr(row, setting):
            options = options.with_setting(setting, value)
    feeds = tuple(known[feed] for feed in given)
    return Source(row.source, folder, row.files, feeds, options, row.currency.upper(), row.quote)


def _typed(table: Table, row: int, name: str, text: str) -> Any:
    """A cell's text as a value of one of our fields."""
    options = ReadOptions(in_formula=True, date_system=table.options.date_system)
    cell = Table(table.name, [Heading(name)], pd.DataFrame({0: [text]}, [row]), options)
    value = cell.column(0, FIELDS[name])
    if name not in fields.CHOICES:
        return value.iloc[0]
    problems, synonyms = Problems(), columns.POSITION_SYNONYMS.get(name)
    value = to_choices(cell, value, fields.CHOICES[name], problems, synonyms)
    problems.raise_any()
    return value.iloc[0]


def _field(table: Table, row: int, text: str) -> str:
    known = {plain_name(name): name for name in FIELDS}
    if plain_name(text) not in known:
        raise InputError(
            f"{table.place(row)}: {text} is no column of ours. Give {NOT_USED}, or one of "
            f"{listed(FIELDS, 60)}."
        )
    return known[plain_name(text)]


def _link(source: Source, table: Table, rows: pd.DataFrame, problems: Problems) -> None:
    for row in rows.itertuples():
        if plain_name(row.ours) in ("", plain_name(NOT_USED)):
            (source.unused if row.ours else source.undecided).append(row.theirs)
            continue
        with problems.gathering():
            name, place = _field(table, row.Index, row.ours), table.place(row.Index)
            units = tuple(split_cell(row.unit.lower().replace("%", "percent"), ",;"))
            allowed = fields.units_of(name)
            needs_unit = row.theirs and (FIELDS[name].kind == "rate" or name == "fx_rate")
            if name in source.links:
                raise InputError(f"{place}: {name} came before for {source.name}. Keep one row.")
            if bool(row.theirs) == bool(row.constant):
                raise InputError(
                    f"{place}: for {name} in {source.name}, fill in either Theirs or Constant."
                )
            if not set(units) <= set(allowed) or (needs_unit and len(units) != 1):
                raise InputError(
                    f"{place}: found {row.unit or 'no unit'} for {name} in {source.name}. "
                    f"{f'Give one of {listed(allowed)}' if allowed else 'Clear the unit'}."
                )
            source.links[name] = Link(
                tuple(filter(None, (row.theirs, row.otherwise))),
                _typed(table, row.Index, name, row.constant) if row.constant else None,
                units,
                tuple(_none(table, row.Index, name, text) for text in split_cell(row.means_none)),
                row.formerly,
            )


def _none(table: Table, row: int, name: str, text: str) -> Any:
    """A rate that means none is typed as the extract has it, so it is any number."""
    kind = FIELDS[name].kind
    return text if kind == "text" else _typed(table, row, name if kind == "date" else "debit", text)


def _add_codes(source: Source, table: Table, rows: pd.DataFrame, problems: Problems) -> None:
    for row in rows.itertuples():
        with problems.gathering():
            name, place = _field(table, row.Index, row.column), table.place(row.Index)
            if not row.ours:
                allowed = f": {listed(fields.CHOICES[name])}" if name in fields.CHOICES else ""
                raise InputError(f"{place}: fill in what the {name} {row.theirs} means{allowed}.")
            if (link := source.links.get(name)) is None:
                continue
            if row.theirs in link.codes:
                raise InputError(f"{place}: this code came before. Keep one row.")
            ours = _typed(table, row.Index, name, row.ours)
            source.links[name] = replace(link, codes={**link.codes, row.theirs: ours})


def _products(table: Table, frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    blank = frame["side"] == ""
    for name in fields.CHOICES.keys() & set(frame):
        synonyms = columns.POSITION_SYNONYMS.get(name)
        texts = frame[name].mask(frame[name] == "")
        frame[name] = to_choices(table, texts, fields.CHOICES[name], problems, synonyms)
    faults = {
        f"fill in the Side, such as Asset, Liability or {LEFT_OUT}.": blank,
        "fill in the Product's name.": (frame["product"] == "") & (frame["side"] != LEFT_OUT),
        "this code came before. Keep one row.": frame.duplicated(["source", "code"]),
    }
    for problem, rows in faults.items():
        refuse_rows(table, rows, problem, problems)
    return frame.assign(place=[table.place(row) for row in frame.index])


def _share_currency(sources: Sequence[Source]) -> None:
    """A bank whose mapping has just one row for a currency, a constant, has only that one."""
    named = [source.links["currency"] for source in sources if "currency" in source.links]
    typed = any((source.products["currency"] != "").any() for source in sources)
    for source in sources if len(named) == 1 and named[0].constant and not typed else ():
        source.links["currency"] = named[0]


def _lacking(source: Source) -> Iterator[str]:
    given = {*source.links, *(["currency"] if (source.products["currency"] != "").any() else [])}
    for feed in source.feeds:
        needed = list(fields.NEEDED.get(feed, ()))
        if feed == fields.LEDGER:
            needed += ["debit", "credit"] if {"debit", "credit"} & given else ["balance"]
        if feed == fields.FACILITIES and "undrawn" not in given:
            needed.append("limit")
        if missing := [name for name in needed if name not in given]:
            yield (
                f"mapping: {source.name} feeds {feed}, which needs {listed(missing)}. Add a row "
                "for each."
            )
