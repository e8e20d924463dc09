"""Tables that hold curves by day, as publishers give them, and the choice of a day."""

import copy
import datetime as dt
import re
from dataclasses import dataclass, replace

import pandas as pd

from xl_behavior.errors import InputError, listed
from xl_behavior.rates import publishers
from xl_behavior.rates.curve import LONGEST_YEARS
from xl_behavior.rates.publishers import ECB, EIOPA, EIOPA_CURRENCIES, Publisher
from xl_behavior.rates.tenors import LONGEST_BARE_TENOR, tenor_years
from xl_behavior.tables import DATE, Column, Table, as_text
from xl_behavior.tables.cells import BadCell
from xl_behavior.tables.options import UNITS
from xl_behavior.tables.series import date_position
from xl_behavior.tables.units import LARGEST_SURE_DECIMAL, Sizes

OLD_DAYS, TOO_OLD_DAYS = 7, 31
TENOR = Column(
    "tenor",
    "text",
    "ON, 1W, 3M, 2Y and the like, or a number of years.",
    ("term", "maturity", "years", "tenor years", "months", "tenor months", "days", "time",
     "laufzeit", "restlaufzeit", "maturité"),
)  # fmt: skip
CURRENCY = Column(
    "currency", "text", "Needed only for several curves.", ("ccy", "währung"), required=False
)
_VALUE = Column("rate", "number", blanks="keep")
_ECB_CURVES = {"G_N_A": "AAA-rated government bonds", "G_N_C": "all government bonds"}


@dataclass(frozen=True)
class DatedQuotes:
    """One currency's quotes as decimals: a row a day, oldest first, and a column a tenor."""

    rates: pd.DataFrame
    headers: list[str]
    publisher: Publisher | None

    def on(self, table: Table, as_of: dt.date | None) -> pd.Series:
        """The quotes of the last day on or before ``as_of``, or of the very last."""
        known = self.rates.loc[: as_of and pd.Timestamp(as_of)]
        if known.empty:
            raise InputError(
                f"{table.name}: starts on {self.rates.index[0]:%Y-%m-%d}, after the as-of date "
                f"{as_of}. Give a curve of that date."
            )
        day, quotes = known.index[-1].date(), known.iloc[-1].dropna()
        age = (as_of - day).days if as_of else 0
        old = f"{table.name}: the last curve is of {day}, {age} days before the as-of date {as_of}."
        if age > TOO_OLD_DAYS:
            raise InputError(f"{old} Give a newer one.")
        if age > OLD_DAYS:
            table.warn(f"{old} Give a newer one, if there is one.")
        if len(quotes) < 2:
            raise InputError(f"{table.name}: found one tenor on {day}. A curve needs at least two.")
        which = f"on or before {as_of}" if as_of else "in the table"
        table.note(f"Took the curve of {day}, the last day {which}.")
        if len(blank := known.columns.difference(quotes.index)):
            table.note(f"{day} has no rate at these years: {listed(f'{y:.3g}' for y in blank)}.")
        before = known.iloc[-2:].dropna(axis=1, how="all").columns
        if (before[0], before[-1]) != (quotes.index[0], quotes.index[-1]):
            table.warn(
                f"{table.name}: the curve of {day} runs from {quotes.index[0]:.3g} to "
                f"{quotes.index[-1]:.3g} years, and the one before reached from {before[0]:.3g} to "
                f"{before[-1]:.3g}. Fill in that day's rates, or delete it."
            )
        return quotes


def read_dated_quotes(table: Table) -> dict[str, DatedQuotes] | None:
    """By currency, which may be empty text. None for a table of another layout."""
    publisher = publishers.find_publisher(table)
    if publisher is EIOPA:
        quotes = _eiopa(table)
    elif publisher is ECB:
        quotes = _ecb(table)
    else:
        down = publisher is None and table.has(TENOR)
        quotes = _tenors_down(table) if down else _tenors_across(table, publisher)
    if quotes is None:
        return None
    quotes = quotes.dropna(subset="rate")
    if quotes.empty:
        raise InputError(f"{table.name}: found tenors and no rates. Fill them in.")
    if (quotes["years"] > LONGEST_YEARS).any():
        table.note(f"Left out the tenors beyond {LONGEST_YEARS:g} years.")
    quotes = quotes[quotes["years"] <= LONGEST_YEARS].assign(years=lambda q: q["years"].round(12))
    quotes = _in_decimals(table, quotes, publisher)
    keys = ["currency", "day", "years"]
    quotes = quotes.drop_duplicates([*keys, "rate"])  # Downloads overlap.
    if (again := quotes.duplicated(keys)).any():
        second = quotes[again].iloc[0]
        problem = f"another rate for {second['day']:%Y-%m-%d} and this tenor came before. Keep one."
        table.refuse(second["row"], second["position"], problem)
    return {
        str(currency): DatedQuotes(
            own.pivot(index="day", columns="years", values="rate"),
            [table.headers[position] for position in own["position"].unique()],
            publisher,
        )
        for currency, own in quotes.groupby("currency", sort=False)
    }


def _column(table: Table, position: int, **keys: object) -> pd.DataFrame:
    """A column's numbers, each with its place and with its currency, day and years."""
    values = table.column(position, _VALUE)
    frame = pd.DataFrame({"rate": values, "position": position, "signed": False, **keys})
    if table.sample[position].astype("str").str.contains("%").any():
        texts = table.column(position, replace(_VALUE, kind="text"))
        frame["signed"] = texts.str.contains("%", na=False)
    return frame.rename_axis("row").reset_index()


def _days(table: Table, position: int, publisher: Publisher | None) -> pd.Series:
    """A publisher's order of day and month outranks a setting, which may be for other inputs."""
    if not (publisher and publisher.date_order):
        return table.column(position, DATE)
    own = copy.copy(table)
    own.options = replace(table.options, date_order="")
    try:
        return own.column(position, DATE)
    except InputError:
        own.options = replace(table.options, date_order=publisher.date_order)
        return own.column(position, DATE)


def _tenors_across(table: Table, publisher: Publisher | None) -> pd.DataFrame | None:
    dates = date_position(table) if table.has_header else None
    if dates is None:
        return None
    others = [p for p in table.chosen or range(len(table.headers)) if p != dates]
    if publisher is None and others:
        publishers.refuse_lookalikes(table, [p for p in others if table.headers[p].lower() != "id"])
    tenors = {p: years for p in others if (years := publishers.column_tenor(table, p, publisher))}
    if not tenors:
        return None
    if bare := [p for p in tenors if re.fullmatch(r"[\d.,]+", table.headers[p])]:
        if max(tenors[p] for p in bare) > LONGEST_BARE_TENOR:
            raise InputError(f"{table.name}: found tenors without a unit. Head them as 3M or 2Y.")
        table.note("Took tenors without a unit as years.")
    for position in others:
        if publisher and publishers.TREASURY_EXTRAS.fullmatch(table.headers[position]):
            table.leave_out(position)
    named = None if publisher or not table.has(CURRENCY) else table.read([CURRENCY])["currency"]
    days, columns, seen = _days(table, dates, publisher), [], dict[tuple[str, float], str]()
    for position, years in tenors.items():
        header = table.headers[position]
        codes = set(re.findall("[A-Z]+", header)) & set(EIOPA_CURRENCIES.values())
        code = publisher.currency if publisher else min(codes, default="")
        if (code, years) in seen:
            raise InputError(
                f"{table.name}: the columns {seen[code, years]} and {header} have the same tenor. "
                "Keep one curve, or pick its columns as FILE#COLUMN,COLUMN."
            )
        seen[code, years] = header
        currency = code if named is None or code else named.str.upper()
        columns.append(_column(table, position, currency=currency, day=days, years=years))
    return pd.concat(columns, ignore_index=True)


def _tenors_down(table: Table) -> pd.DataFrame | None:
    """A row a day and tenor, with one column of rates. A single day is a plain curve."""
    dates = table.find(DATE)
    keys = {dates, table.find(TENOR), table.find(CURRENCY)}
    rates = [p for p in table.chosen or range(len(table.headers)) if p not in keys]
    if dates is None or len(rates) != 1 or table.sample[dates].nunique() < 2:
        return None
    rows = table.read([DATE, TENOR, CURRENCY])
    years = rows["tenor"].map(lambda text: tenor_years(text, "no unit")).astype(float)
    currency = rows["currency"].str.upper() if "currency" in rows else ""
    if not rows.duplicated([name for name in rows if name != "date"]).any():
        return None  # The dates are those on which the tenors end.
    if years.isna().any():
        raise InputError(f"{table.place(years.isna().idxmax())}: give a tenor such as 3M or 2Y.")
    return _column(table, rates[0], currency=currency, day=rows["date"], years=years)


def _ecb(table: Table) -> pd.DataFrame:
    """From a row a series and day, or from the Data Portal's column a series."""
    key, value = table.position("KEY", "SERIES KEY"), table.position("OBS_VALUE")
    dates = table.position("TIME_PERIOD") if value is not None else date_position(table)
    across = [p for p, header in enumerate(table.headers) if publishers.ECB_SERIES.search(header)]
    if dates is None or not (across or (key is not None and value is not None)):
        raise InputError(
            f"{table.name}: found the ECB's series, but not the columns KEY, TIME_PERIOD and "
            "OBS_VALUE. Give the CSV file as it downloads."
        )
    days = table.column(dates, DATE)
    if key is not None and value is not None:
        quotes = _column(table, value, day=days, series=table.column(key, Column("key", "text")))
    else:
        columns = [_column(table, p, day=days, series=table.headers[p]) for p in across]
        quotes = pd.concat(columns, ignore_index=True)
    for position in range(len(table.headers)):
        table.leave_out(position)
    found = {name: publishers.ECB_SERIES.search(name) for name in quotes["series"].unique()}
    spot = {
        name: (parts[1], years)
        for name, parts in found.items()
        if parts and parts[2].startswith("SR_") and (years := tenor_years(parts[2][3:]))
    }
    if not spot:
        raise InputError(
            f"{table.name}: found no spot rates among the ECB's series. Download those whose keys "
            "end in SR_3M, SR_1Y and so on."
        )
    bonds = min(curve for curve, _ in spot.values())
    tenors = {name: years for name, (curve, years) in spot.items() if curve == bonds}
    table.note(f"Took the spot rates of {_ECB_CURVES.get(bonds, bonds)}.")
    if others := [
        parts[0].split(".4F.")[1] if parts else name
        for name, parts in found.items()
        if name not in tenors
    ]:
        table.note(f"Left out {len(others):,} other series: {listed(others)}.")
    quotes = quotes.assign(currency=ECB.currency, years=quotes["series"].map(tenors).astype(float))
    return quotes.dropna(subset="years")


def _eiopa(table: Table) -> pd.DataFrame:
    """Each column has a code with its country and day, then parameters, then a rate a year."""
    labels = table.raw[0].map(as_text)
    years = pd.to_numeric(labels, errors="coerce").dropna()
    rates = copy.copy(table)
    rates.sample = table.raw.loc[years.index]
    coded = {}
    for position in table.chosen or range(1, len(table.headers)):
        cells = pd.concat([pd.Series([table.headers[position]]), table.raw[position].map(as_text)])
        codes = cells.str.extract(publishers.EIOPA_CODE).dropna()
        if len(codes) and codes.iloc[0, 0] in EIOPA_CURRENCIES:
            days = pd.to_datetime(codes[3] + "-" + codes[2] + "-" + codes[1], errors="coerce")
            coded[codes.iloc[0, 0]] = position, days.reindex(years.index, method="ffill")
    taken: dict[str, tuple[int, pd.Series]] = {}
    for country, currency in EIOPA_CURRENCIES.items():
        if country in coded and coded[country][1].notna().all():
            taken.setdefault(currency, coded[country])
    if not taken or years.empty:
        raise InputError(f"{table.name}: found no curve of EIOPA's. Give its sheet RFR_spot_no_VA.")
    for position in range(len(table.headers)):
        table.leave_out(position)
    used = (f"{table.headers[position]} for {code}" for code, (position, _) in taken.items())
    table.note(f"Took {listed(used, 60)}. Left out any other column, and the rows of parameters.")
    adjustments = table.raw.loc[labels == "VA", [position for position, _ in taken.values()]]
    if adjustments.apply(pd.to_numeric, errors="coerce").abs().sum(axis=None):
        table.warn(
            f"{table.name}: these curves include the volatility adjustment for insurers. For "
            "risk-free rates, give the sheet RFR_spot_no_VA."
        )
    columns = [
        _column(rates, position, currency=currency, day=days, years=years)
        for currency, (position, days) in taken.items()
    ]
    return pd.concat(columns, ignore_index=True)


def _in_decimals(table: Table, quotes: pd.DataFrame, publisher: Publisher | None) -> pd.DataFrame:
    """One unit holds for all tenors, though the short ones may be near zero."""
    bare = quotes["rate"][~quotes["signed"]]
    if bare.empty:
        return quotes
    largest = quotes.loc[bare.abs().idxmax()]
    try:
        if publisher and _as_published(bare, publisher):
            table.note(f"Read the rates in {publisher.unit}, the unit of their publisher.")
            scale = UNITS[publisher.unit]
        elif publisher and not (table.options.unit or table.options.in_formula):
            raise BadCell(
                largest["rate"],
                f"{publisher.name} writes rates in {publisher.unit}, and these look converted. "
                "Set unit to decimal or percent.",
            )
        else:
            sizes = Sizes(largest["rate"], (bare.abs() > 1).mean(), bare.abs().mean())
            scale = table.scale(sizes, largest["position"], replace(_VALUE, kind="rate"))
        if abs(largest["rate"]) >= scale:
            raise BadCell(largest["rate"], "That is 100% or more. Correct it.")
    except BadCell as bad:
        table.refuse(largest["row"], largest["position"], bad)
    return quotes.assign(rate=quotes["rate"].where(quotes["signed"], quotes["rate"] / scale))


def _as_published(rates: pd.Series, publisher: Publisher) -> bool:
    """Percents that a user made decimals are small, and have more places than were published."""
    if publisher.unit == "decimal":
        return bool((rates.abs() < 1).all())
    rounded = (
        publisher.decimals is None or (rates - rates.round(publisher.decimals)).abs().max() < 1e-9
    )
    return bool(rounded or rates.abs().max() > LARGEST_SURE_DECIMAL)
