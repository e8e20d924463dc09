"""One extract as the draft sees it: its kind, its matched columns, and its rows under our names."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.accounts import with_derived
from xl_behavior.alco.extracts.draft import codes, headers, mapping
from xl_behavior.alco.extracts.draft.headers import Matches
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.survey import Found, Look
from xl_behavior.alco.extracts.fields import FIELDS
from xl_behavior.alco.extracts.files import read_fields
from xl_behavior.alco.extracts.sources import Link, split_cell
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

_ROUGH_UNITS = {"rate": "percent", "date": "dmy"}
"""Where the user is asked, the draft reads on with these. It takes only kinds and totals."""
_NEEDED = {
    fields.POSITIONS: ("balance",),
    fields.LEDGER: ("account", "balance"),
    fields.FX_RATES: ("currency", "fx_rate"),
}


@dataclass(eq=False)
class Drafted:
    found: Found
    kind: str
    row: Row
    """Its row of the sheet sources."""
    matches: Matches = field(default_factory=dict)
    mapped: dict[str, Row] = field(default_factory=dict)
    coded: list[Row] = field(default_factory=list)
    seen: dict[str, set[str]] = field(default_factory=dict)
    """By field, the codes of all its months."""
    latest: pd.DataFrame = field(default_factory=pd.DataFrame)
    before: pd.DataFrame = field(default_factory=pd.DataFrame)
    months: int = 1

    @classmethod
    def of(cls, found: Found, today: pd.Timestamp) -> "Drafted":
        kind, reason = headers.kind_of(found, today)
        source, table = found.source, found.table
        drafted = cls(found, kind, Row({"source": source.name, "files": source.files}))
        if kind in fields.SERIES:
            date, rate = found.looks
            drafted.matches = {"date": (date, "it holds dates"), "rate": (rate, "it holds rates")}
        elif kind not in ("", fields.CURVES):
            drafted.matches = headers.match(found, kind, today)
            if "date" in drafted.matches and len(drafted.matches["date"][0].distinct) > 1:
                found.narrow(drafted.matches["date"][0])
                drafted.matches = headers.match(found, kind, today)
            headers.by_values(found, kind, drafted.matches, today)
        if not table.in_sheet and (mark := table.table_mark) and kind != fields.PRODUCT_LIST:
            drafted.row.guess(f"its decimal mark is the {mark}", decimal_mark=mark)
            source.options = source.options.with_setting("decimal_mark", mark)
        if kind:
            drafted.row.guess(reason, feeds=kind)
        else:
            shown = ", ".join(table.headers[:5])
            drafted.row.ask("feeds", f"what this file ({shown}) feeds, or {fields.NOTHING}.")
        return drafted

    @property
    def name(self) -> str:
        return self.found.source.name

    def add(self, name: str) -> Row:
        """A row of the mapping for a field that no column gives."""
        return self.mapped.setdefault(name, Row({"source": self.name, "ours": name}))

    def map_columns(self, usage: mapping.Usage, tick: Callable[[], None]) -> None:
        """Draft its rows of mapping and codes, and read its last two snapshots through them."""
        self.mapped = mapping.mapping_rows(self.found, self.matches, usage)
        if self.kind == fields.POSITIONS:
            self.mapped.pop("name", None)
        given = {*self.mapped, *["balance"] * ({"debit", "credit"} <= self.mapped.keys())}
        for name in (name for name in _NEEDED.get(self.kind, ()) if name not in given):
            self.add(name).ask("theirs", f"the header of the {name.replace('_', ' ')}.")
        coded = [
            n for n in self.mapped if n in self.matches and codes.is_coded(n, self.matches[n][0])
        ]
        self._see([*coded, *({"product_code"} & self.matches.keys())], tick)
        for name in coded:
            own = codes.code_rows(self.name, name, self.matches, self.seen[name], self.mapped[name])
            self.coded += own
        self._link()
        files = self.found.files
        self.latest, self.months = self._read(self.found.table), len({f.date for f in files})
        if "date" in self.latest and (days := self.latest["date"]).nunique() > 1:
            self.months = max(self.months, days.dt.to_period("M").nunique())
            self.before = self.latest[days == days[days < days.max()].max()]
            self.latest = self.latest[days == days.max()]
        elif self.kind == fields.POSITIONS and len(files) > 1 and files[0].date:
            with suppress(InputError):
                self.before = self._read(files[-2].open(self.found.source))

    def mapping_rows(self) -> list[Row]:
        """In the order of the file's columns."""
        used = list(self.mapped.values())
        rows = [*used, *mapping.unused_rows(self.found, self.matches, used)] if used else []
        places = {header: place for place, header in enumerate(self.found.table.headers)}
        return sorted(rows, key=lambda row: places.get(row.cells.get("theirs", ""), len(places)))

    def _see(self, names: list[str], tick: Callable[[], None]) -> None:
        """A product that has run off is still in the history, so every month is looked at."""
        self.seen, files = defaultdict(set), self.found.files
        for file in files if self.kind == fields.POSITIONS and names else files[-1:]:
            tick()
            with suppress(InputError):  # The pack names what is wrong with a file.
                table = self.found.table if file is files[-1] else file.open(self.found.source)
                for name in names:
                    if (position := table.position(self.matches[name][0].header)) is not None:
                        look = Look(table, position)
                        blank = name == "product_code" and look.texts.isna().any()
                        self.seen[name] |= {*look.distinct, *[""] * int(blank)}

    def _link(self) -> None:
        for name, row in self.mapped.items():
            cells, kind = row.cells, FIELDS[name].kind
            rough = _ROUGH_UNITS.get(kind) if "unit" in row.questions else None
            marks = split_cell(cells.get("means_none"))
            read = {"text": str, "date": pd.Timestamp}.get(kind, float)
            meant = {
                each.cells["theirs"]: each.cells.get("ours")
                for each in self.coded
                if each.cells["column"] == name
            }
            self.found.source.links[name] = Link(
                tuple(filter(None, (cells.get("theirs"), cells.get("otherwise")))),
                units=tuple(split_cell(cells.get("unit", rough), ",")),
                means_none=tuple(map(read, marks)),
                codes=meant,
            )

    def _read(self, table: Table) -> pd.DataFrame:
        """A column that cannot be read is left out here, and its row says why."""
        found: dict[str, pd.Series] = {}
        for name, row in self.mapped.items():
            try:
                priced = fields.PER_100 in self.found.source.units(name)
                frame = read_fields(self.found.source, table, {name, *["balance"] * priced})
            except InputError as error:
                row.guess(f"the pack will refuse it. {error}".rstrip("."))
            else:
                found |= {name: frame[name]} if "theirs" in row.cells and name in frame else {}
        rows = pd.DataFrame(found, table.sample.index if not found else None)
        return with_derived(
            rows if "balance" in rows or "debit" in rows else rows.assign(balance=0.0)
        )
