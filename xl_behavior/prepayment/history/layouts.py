"""The files in which Fannie Mae and Freddie Mac publish each loan's months. None has a header."""

import copy
import re
from dataclasses import dataclass, replace

from xl_behavior.errors import InputError
from xl_behavior.tables import Table, plain_name
from xl_behavior.tables.cells import as_text, is_blank

_NAMES = ("loan", "date", "balance", "coupon", "age", "remaining_term", "outcome")
_OR_ELSE = {"age": "origination", "remaining_term": "maturity"}
_MONTH, _YEAR = "(0?[1-9]|1[0-2])", r"(19|20)\d\d"
MONTH_THEN_YEAR = "my"
"""As in 072015, which is no date to the reader, and 72015 in a sheet."""


@dataclass(frozen=True)
class Layout:
    """``fields`` count from 1, in the order of ``_NAMES``. ``month`` matches the field of dates."""

    name: str
    title: str
    fields: tuple[int, ...]
    date_order: str
    month: str

    def positions(self, table: Table) -> dict[str, int]:
        """Where each of its columns is in a table, which lacks those that are empty."""
        used = {field + 1: position for position, field in enumerate(table.used_columns)}
        return {name: used[f] for name, f in zip(_NAMES, self.fields, strict=True) if f in used}

    def fits(self, table: Table) -> bool:
        """Whether the first rows have its months, and numbers where it has rates and terms."""
        found, number = self.positions(table), r"-?\d{1,3}"
        patterns = {"date": self.month, "coupon": r"\d?\d([.,]\d+)?"}
        patterns |= {"age": number, "remaining_term": number}
        return found.keys() >= set(_NAMES[:-1]) and all(
            re.fullmatch(pattern, as_text(cell))
            for name, pattern in patterns.items()
            for cell in table.sample[found[name]].head(50)
            if not is_blank(cell)
        )

    def applied(self, table: Table) -> Table:
        """The table with its columns, date order and unit set. What the user set wins."""
        table = _by_field(table)
        options, headers = table.options, table.headers
        columns = {
            plain_name(name): headers[position]
            for name, position in self.positions(table).items()
            if plain_name(_OR_ELSE.get(name, name)) not in options.columns
        }
        table.options = replace(
            options,
            columns={**columns, **options.columns},
            date_order=options.date_order or self.date_order.replace(MONTH_THEN_YEAR, ""),
            unit=options.unit if "" in options.unit else {"coupon": "percent", **options.unit},
        )
        for position in range(len(headers)):
            table.leave_out(position)
        table.note(
            f"Read it as {self.title}, with its exit codes. Fields that are not named here are "
            "not used. If it is another file, set layout to none."
        )
        return table


LAYOUTS = (
    Layout(
        "fannie",
        "Fannie Mae's performance file of 31 fields",
        (1, 2, 5, 4, 6, 7, 13),
        "mdy",
        rf"{_MONTH}/0?1/{_YEAR}|{_YEAR}-\d\d-01",
    ),
    Layout(
        "fannie",
        "Fannie Mae's performance file of over 100 fields",
        (2, 3, 12, 9, 16, 17, 44),
        MONTH_THEN_YEAR,
        _MONTH + _YEAR,
    ),
    Layout(
        "freddie", "Freddie Mac's servicing file", (1, 2, 3, 11, 5, 6, 9), "ym", _YEAR + r"[01]\d"
    ),
)


def find_layout(table: Table, name: str = "auto") -> Layout | None:
    """The layout that is named, or else the one that a table without a header has beyond doubt."""
    if name not in ("auto", "none", *(layout.name for layout in LAYOUTS)):
        raise InputError(f"layout: found {name!r}. Give auto, none, fannie or freddie.")
    if name == "none" or (name == "auto" and table.has_header):
        return None
    fitting = next((layout for layout in LAYOUTS if layout.fits(table)), None)
    if name == "auto":
        return fitting if fitting and _beyond_doubt(fitting, table) else None
    if fitting is None or fitting.name != name:
        remedy = f"Set layout to {fitting.name}" if fitting else "Give the file as it downloads"
        raise InputError(
            f"{table.name}: its fields are not those of the layout {name}. {remedy}, or leave "
            "layout out and set columns."
        )
    return fitting


def _by_field(table: Table) -> Table:
    """A copy in which Column 11 is the eleventh field, even if some before it are empty."""
    table = copy.copy(table)
    if not table.has_header:
        pairs = zip(table.headings, table.used_columns, strict=True)
        table.headings = [replace(own, name=f"Column {field + 1}") for own, field in pairs]
    return table


def _beyond_doubt(layout: Layout, table: Table) -> bool:
    """Identifiers are the agency's, or the user's own naming of the columns agrees."""
    found, named = layout.positions(table), table.options.columns
    if any(_by_field(table).position(named[n]) != found[n] for n in _NAMES[:4] if n in named):
        return False
    identifiers = map(as_text, table.sample[found["loan"]].head(50))
    return "outcome" in found or all(re.fullmatch(r"\w{12}", each) for each in identifiers)
