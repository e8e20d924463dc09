"""The market beside the extracts: curves, exchange rates and series, and rates typed in earlier."""

import datetime as dt
import glob
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from xl_behavior import rates
from xl_behavior.alco.book import columns
from xl_behavior.alco.book.columns import INDEX_COLUMNS
from xl_behavior.alco.book.faults import refuse_rows
from xl_behavior.alco.extracts.snapshots import Extract
from xl_behavior.errors import InputError, Problems
from xl_behavior.rates.tenors import tenor_years
from xl_behavior.tables import ReadOptions, Table, plain_name, read_table
from xl_behavior.tables.unread import review

SHORT_YEARS = 1 / 12
FIXING_GAP = 0.005
"""By more than this, a fixing disagrees with the loans that follow it."""
_RECENT_RESET_MONTHS = 3


@dataclass(eq=False)
class Curves:
    """Each currency's curve of the as-of date, and the table that it came from."""

    today: dict[str, rates.Curve] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    _past: dict[tuple[str, float], pd.Series | None] = field(default_factory=dict)

    @classmethod
    def of(
        cls, extracts: Sequence[Extract], typed: Table | None, as_of: dt.date, problems: Problems
    ) -> "Curves":
        """From the sources that feed curves. A ``typed`` table is read later, as any pack's is."""
        curves = cls(tables={} if typed is None else {"": typed})
        for extract in extracts:
            with problems.gathering():
                source, table = extract.source, _open_curves(extract, as_of)
                for code, curve in rates.read_curves(table, source.quote, as_of).items():
                    if (code := code or source.currency) in curves.today:
                        raise InputError(f"{table.name}: another source has the curve of {code}.")
                    curves.today[code], curves.tables[code] = curve, table
                extract.warnings += review([table])
                extract.fingerprint, extract.notes = table.fingerprint(), table.notes
        return curves

    def past(self, currency: str, years: float) -> pd.Series | None:
        """A tenor's quotes by day, where the file has a history."""
        table = self.tables.get(currency, self.tables.get(""))
        if table is not None and (currency, years) not in self._past:
            self._past[currency, years] = rates.curve_history(table, years, currency)
        return self._past.get((currency, years))

    def move(self, currency: str, years: float, start: dt.date, end: dt.date) -> float | None:
        """How far a tenor's quote has moved between two days, if the file tells."""
        quotes = self.past(currency, years)
        if quotes is None or quotes.index[0] > pd.Timestamp(min(start, end)):
            return None
        return float(quotes.asof(pd.Timestamp(end)) - quotes.asof(pd.Timestamp(start)))

    def table(self, currencies: Sequence[str]) -> Table:
        """As zero rates at each curve's own tenors, which gives the same curves back."""
        currencies = currencies if {"", *currencies} & self.today.keys() else list(self.today)
        rows = [
            (code, f"{years:.12f}Y", rate)
            for code, curve in self.today.items()
            if code in ("", *currencies)
            for years, rate in zip(curve.times_years, curve.zero_rates, strict=True)
        ]
        frame = pd.DataFrame(rows, columns=["Currency", "Tenor", "Rate"])
        return decimals(frame.drop(columns=["Currency"] * ("" in self.today)), "curves")


def decimals(frame: pd.DataFrame, name: str) -> Table:
    return Table.from_frame(frame, name, ReadOptions(unit={"": "decimal"}))


def _open_curves(extract: Extract, as_of: dt.date) -> Table:
    """The file of the as-of month, or all the files that the pattern names."""
    source, last = extract.source, extract.files[-1]
    if last.date and pd.Period(last.date, "M") != pd.Period(as_of, "M"):
        raise InputError(
            f"{source.name}: found no file of {as_of:%Y-%m} among {source.files}. Add the file."
        )
    if last.date or len(extract.files) == 1:
        return last.open(source)
    return read_table(
        f"{glob.escape(str(source.folder))}/{source.files}", source.name, source.options
    )


def exchange_rates(extracts: Sequence[Extract], held: set[str]) -> Table:
    """A file of rates leaves out the currency that they are in. It gets a rate of 1."""
    rows = pd.concat([extract.latest for extract in extracts]).dropna(subset="fx_rate")
    rows = rows[["currency", "fx_rate"]].assign(currency=rows["currency"].str.upper())
    if len(lacking := held - set(rows["currency"])) == 1 and not (rows["fx_rate"] == 1).any():
        extracts[0].notes.append(f"Took {min(lacking)} as the reporting currency.")
        rows = pd.concat([rows, pd.DataFrame({"currency": list(lacking), "fx_rate": 1.0})])
    return Table.from_frame(rows, extracts[0].source.name)


def rate_series(extracts: Sequence[Extract], role: str) -> Table:
    """Dates, and a column of rates for each currency."""
    rows = pd.concat([extract.history for extract in extracts])
    wide = rows.pivot_table("rate", "date", rows["currency"].astype("str").str.upper())
    return decimals(wide.rename_axis(index="Date", columns=None).reset_index(), role)


@dataclass(eq=False)
class TypedRates:
    """Fixings and floating rates hold for the day on which they were typed, and follow the curve.

    So next month's pack needs no edit. ``changes`` says what was moved, and what could not be.
    """

    curves: Curves
    typed_on: dt.date
    as_of: dt.date
    changes: list[str] = field(default_factory=list)

    @property
    def is_current(self) -> bool:
        return pd.Period(self.typed_on, "M") == pd.Period(self.as_of, "M")

    def carried(self, name: str, rate: float, currency: str, years: float, beta: float) -> float:
        if self.is_current or pd.isna(rate):
            return rate
        if (move := self.curves.move(currency, years, self.typed_on, self.as_of)) is None:
            self.changes.append(f"{name} stays at {rate:.2%}, as the curve's file has no history")
            return rate
        self.changes.append(
            f"{name} goes with the curve from {rate:.2%} to {rate + beta * move:.2%}"
        )
        return rate + beta * move

    def indices(self, table: Table, positions: pd.DataFrame, problems: Problems) -> Table:
        """Here a blank fixing is a question that is still open, and not the curve's rate."""
        rows = table.read(INDEX_COLUMNS).reindex(columns=[c.name for c in INDEX_COLUMNS])
        followed = positions.reindex(columns=["index", "currency"]).dropna().drop_duplicates()
        currencies = {plain_name(name): code for name, code in followed.to_numpy()}
        used = rows["index"].map(plain_name).isin(currencies)
        for row in rows[used].itertuples():
            name, years = row.index, tenor_years(row.tenor) or SHORT_YEARS
            blank = (rows.index == row.Index) & rows["fixing"].isna()
            refuse_rows(table, blank, f"fill in the Fixing of {name}, its rate today.", problems)
            code = row.currency if isinstance(row.currency, str) else currencies[plain_name(name)]
            beta = 1.0 if pd.isna(row.beta) else row.beta
            rows.loc[row.Index, "fixing"] = self.carried(
                name, row.fixing, code.upper(), years, beta
            )
        moved = decimals(rows.dropna(axis=1, how="all"), table.name)
        moved.sample = moved.sample.set_axis(rows.index)
        return moved

    def in_ledger(self, positions: pd.DataFrame) -> pd.DataFrame:
        """The positions that only the ledger holds, with their floating rates carried."""
        floats = positions.get("rate_type", pd.Series(index=positions.index)) == columns.FLOATING
        for row in positions[floats].itertuples() if "rate" in positions else ():
            moved = self.carried(row.product, row.rate, row.currency.upper(), SHORT_YEARS, 1.0)
            positions.loc[row.Index, "rate"] = moved
        return positions

    def warnings(self, stay: Sequence[str]) -> list[str]:
        """``stay`` names what else was typed, and cannot follow the curve."""
        if self.is_current or not (self.changes or stay):
            return []
        points = [*dict.fromkeys(self.changes), *(f"{name} stay as typed" for name in stay)]
        return [
            f"Rates were typed for {self.typed_on}: {'; '.join(points)}. To use this month's, "
            f"type them and set typed_on to {self.as_of}."
        ]


def implied_fixings(positions: pd.DataFrame) -> dict[str, float]:
    """By index: rate less margin, on the positions that reset often and stand on no limit."""
    rows = positions.reindex(columns=["index", "rate", "margin", "floor", "cap", "reset_months"])
    free = ~(rows["rate"] <= rows["floor"]) & ~(rows["rate"] >= rows["cap"])
    recent = rows[free & (rows["reset_months"] <= _RECENT_RESET_MONTHS)]
    return dict((recent["rate"] - recent["margin"]).groupby(recent["index"]).median().dropna())


def fixing_warnings(indices: Table, positions: pd.DataFrame) -> Iterator[str]:
    rows = indices.read(INDEX_COLUMNS)
    fixings = dict(zip(rows["index"].map(plain_name), rows.get("fixing", ()), strict=False))
    for name, implied in implied_fixings(positions).items():
        if abs(fixings.get(plain_name(name), implied) - implied) > FIXING_GAP:
            yield (
                f"{indices.name}: the fixing of {name} is {fixings[plain_name(name)]:.2%}, but its "
                f"loans' rates less their margins are {implied:.2%}. Check the fixing."
            )
