"""The draft of the currencies: each extract's, the exchange rates, and the indices' fixings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import pandas as pd

from xl_behavior import rates
from xl_behavior.alco.extracts import fields, market
from xl_behavior.alco.extracts.draft.extract import Drafted
from xl_behavior.alco.extracts.draft.headers import CURRENCIES
from xl_behavior.alco.extracts.draft.mapping import usual
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.vocabulary import folded, meanings
from xl_behavior.errors import InputError
from xl_behavior.rates.tenors import tenor_years

Rates = dict[str, float]


def read_curves(drafts: Sequence[Drafted]) -> market.Curves:
    """Those that can be read as they are. The others' rows ask for what they lack."""
    curves = market.Curves()
    for each in (each for each in drafts if each.kind == fields.CURVES):
        table = each.found.table
        try:
            found = rates.read_curves(table)
        except InputError as error:
            if "quote" in str(error):
                quotes = "zero, annual zero, par, semiannual par or ois"
                each.row.ask("quote", f"how its rates are quoted: {quotes}.")
            found = {}
            with suppress(InputError):
                found = rates.read_curves(table, "zero")
        else:
            each.row.reasons += [
                n.lower()[:-1] for n in table.notes if n.startswith("Took the curve")
            ][:1]
        for code, curve in found.items():
            if not code and (code := next(iter(_codes_in(each.found.source.files)), "")):
                each.row.guess("its name tells its currency", currency=code)
            curves.today[code], curves.tables[code] = curve, table
    return curves


def _codes_in(name: str) -> list[str]:
    return [word for word in folded(name).upper().split() if word in CURRENCIES]


def home_currency(drafts: Sequence[Drafted], curves: market.Curves) -> tuple[str, str]:
    """The bank's own currency, and why it seems so. Empty text if nothing tells."""
    rows = [each.latest for each in drafts if each.kind == fields.POSITIONS]
    held = [code for frame in rows for code in frame.get("currency", pd.Series()).dropna()]
    if code := usual(held).upper():
        return code, "most accounts have that currency"
    return next(iter(curves.today)) if len(curves.today) == 1 else "", "it is the curve's currency"


def settle_currencies(drafts: Sequence[Drafted], home: str, reason: str) -> None:
    """Give each extract without a column of currencies the bank's own, or ask for that once."""
    asked = False
    for each in drafts:
        if "currency" in each.mapped or not each.mapped or each.kind == fields.PRODUCT_LIST:
            continue
        named = _codes_in(f"{each.found.source.files} {' '.join(each.found.table.headers)}")
        code, why = (
            (named[0], "its name or a header says so") if len(set(named)) == 1 else (home, reason)
        )
        if code:
            each.add("currency").guess(why, constant=code)
        elif not asked:
            each.add("currency").ask("constant", "the currency of all extracts, such as USD.")
            asked = True
        each.latest["currency"] = each.before["currency"] = code
    for each in (each for each in drafts if each.kind in fields.SERIES):
        said = meanings(f"{each.name} {each.found.table.headers[1]}")
        if "mortgage rate" in said:
            each.row.guess("its name speaks of mortgages", feeds=fields.SERIES[1])
        elif "short rate" not in said:
            each.row.ask("feeds", f"which rate this is: {', '.join(fields.SERIES)} or nothing.")


def with_market_history(
    drafts: Sequence[Drafted], curves: market.Curves, held: Sequence[str]
) -> frozenset[str]:
    """The currencies whose short rate has a past, in the curve's file or in a series."""
    series = [each for each in drafts if each.row.cells.get("feeds") == fields.SERIES[0]]
    in_curves = (code for code in held if curves.past(code, market.SHORT_YEARS) is not None)
    return frozenset(in_curves).union(*(each.latest["currency"] for each in series))


def exchange_rates(
    drafts: Sequence[Drafted], home: str, held: Sequence[str], ties: Callable[[Rates], int]
) -> tuple[Rates, list[Row]]:
    """The rates, and the rows that ask for them if no file has any.

    A file may quote either way round. ``ties`` counts the products that a set of rates brings
    onto accounts of the ledger, and so tells which.
    """
    files = [each for each in drafts if each.kind == fields.FX_RATES and "fx_rate" in each.latest]
    if not files:
        rows = [Row({"currency": home, "fx_rate": 1.0})] + [
            Row({"currency": code}).ask("fx_rate", f"what one {code} is worth in {home}.")
            for code in held
            if code != home
        ]
        return {home: 1.0}, rows if len(rows) > 1 else []
    quoted = dict(files[0].latest[["currency", "fx_rate"]].dropna().to_numpy())
    ways = {
        fields.DIRECT: quoted,
        fields.INVERSE: {c: 1 / rate for c, rate in quoted.items() if rate},
    }
    counts = {way: ties({home: 1.0} | found) for way, found in ways.items()}
    way, row = max(counts, key=counts.__getitem__), files[0].mapped["fx_rate"]
    if len(set(counts.values())) > 1 or len(held) < 2:
        row.guess("that way round, the products tie to the ledger", unit=way)
    else:
        row.ask("unit", f"direct if a rate is one unit's worth in {home}, and else inverse.")
    return {home: 1.0} | ways[way], []


def index_rows(
    drafts: Sequence[Drafted], curves: market.Curves, today: pd.Timestamp
) -> Iterator[Row]:
    """A fixing is asked for, unless it is a Treasury yield that the curve's file holds."""
    frames = [each.latest for each in drafts if each.kind == fields.POSITIONS]
    followers = pd.concat([pd.DataFrame(columns=["index", "currency"]), *frames], ignore_index=True)
    for (name, code), rows in followers.groupby(["index", "currency"]):
        row, tenor = Row({"index": name, "currency": code}), name.rpartition(" ")[2]
        if tenor_years(tenor) and tenor != name:
            row.guess("its name tells its tenor", tenor=tenor)
        else:
            months = rows["reset_months"].median() if "reset_months" in rows else 1
            months = 1 if name == "Prime" or pd.isna(months) else months
            row.guess("it moves with the curve at that tenor", tenor=f"{months:.0f}M")
        quotes = curves.past(code, tenor_years(row.cells["tenor"]) or 1.0)
        if name.startswith("CMT") and quotes is not None and len(quotes := quotes[:today]):
            # As text, so that a fixing typed beside it as 6.75 is read as percent by itself.
            yield row.guess("it is the curve's quote", fixing=f"{100 * quotes.iloc[-1]:.6g}%")
        else:
            implied = market.implied_fixings(rows).get(name)
            hint = "" if implied is None else f" Its loans suggest {implied:.2%}."
            yield row.ask(
                "fixing", f"the rate of {name} on {today:%Y-%m-%d}, with its % sign.{hint}"
            )
