"""The draft of a product's row: its side, segment, model, and the terms that its extract lacks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.book.contradictions import INTEREST_ALONE
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.booking import Product
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.vocabulary import meanings
from xl_behavior.schedules.timeline import YEAR_DAYS

FEWEST_MONTHS = 13
"""Of a history from which a model is estimated: a year's change, and its start."""
_ASKED = {
    fields.BALANCES: ("Decay a year",),
    fields.RATES_PAID: ("Beta",),
    fields.TERM_DEPOSITS: ("Rollover",),
    fields.LOAN_HISTORY: ("CPR",),
    fields.FACILITIES: ("Drawdown 1Y", "Drawdown 1Y at 99%"),
}
_OF_ASSETS = {"market_value", "limit", "undrawn", "payment", "original_balance", "pledged"}


@dataclass(frozen=True)
class Origin:
    """What is known of a product's extract."""

    words: str
    """Its files' names."""
    months: int
    as_of: pd.Timestamp
    with_market: frozenset[str]
    """The currencies whose market rate has a history."""


def describe(product: Product, origin: Origin, booked: float) -> list[str]:
    """Fill in its row, and return the histories that its model needs.

    ``booked`` is its ledger account's balance, debits positive, or 0 if that is not known.
    """
    rows, row = product.rows, product.row
    given = {name for name in rows if rows[name].notna().any()}
    said, around = meanings(f"{product.name} {product.code}"), meanings(origin.words)
    _side(row, booked, given, said, around)
    dated = rows["maturity"].notna().mean() if "maturity" in given else 0.0
    if "rate" not in given and len(rows):
        row.ask("rate", "its rate, such as 0.5%. Its extract has none.")
    if row.cells.get("side") == columns.LIABILITY:
        return _liability(row, given, said, around, dated, len(rows))
    if row.cells.get("side") != columns.ASSET or rows.empty:
        return []
    if not given & {"rate_type", "index", "next_reset"}:
        kind = columns.FIXED if dated > 0.5 else columns.FLOATING
        row.guess(
            f"its extract has no rate type, and it has {'a' if dated > 0.5 else 'no'} maturity",
            rate_type=kind,
        )
    if "market_value" in given or "security" in around:
        return _security(product, given, said)
    if "segment" not in given:
        _segment(row, "Corporate" if "business" in said else "Retail", "business" in said)
    return _loan(product, given, dated, origin)


def _side(row: Row, booked: float, given: set[str], said: set[str], around: set[str]) -> None:
    if booked:
        side = columns.ASSET if booked > 0 else columns.LIABILITY
        row.guess(f"its account has a {'debit' if booked > 0 else 'credit'} balance", side=side)
        return
    for words, reason in ((around, "its file's name"), (said, "its name")):
        owed, owned = words & {"deposit", "borrowing"}, words & {"loan", "security"}
        if bool(owed) != bool(owned):
            row.guess(f"{reason} tells its side", side=columns.LIABILITY if owed else columns.ASSET)
            return
    if given & _OF_ASSETS:
        row.guess("it has the terms of a loan or a security", side=columns.ASSET)
    else:
        row.ask("side", f"its side: Asset, Liability or {fields.LEFT_OUT}.")


def _segment(row: Row, segment: str, named: bool) -> None:
    row.guess(f"its name {'tells' if named else 'does not tell'} its customers", segment=segment)


def _liability(
    row: Row, given: set[str], said: set[str], around: set[str], dated: float, count: int
) -> list[str]:
    borrowed = "borrowing" in said or ("borrowing" in around and "deposit" not in said | around)
    segments = {"market funding": "Financial", "bank": "Bank", "business": "Corporate"}
    usual = "Financial" if borrowed else "Retail"
    segment = next((segment for word, segment in segments.items() if word in said), usual)
    if "segment" not in given:
        _segment(row, segment, segment != usual)
    if not count:
        return []
    if dated or borrowed:
        if dated and not given & {"rate_type", "index", "next_reset"}:
            row.guess(
                "its extract has no rate type, and it has a maturity", rate_type=columns.FIXED
            )
        if dated == 1 and not given & {"payment", "amortisation"}:
            row.guess("it has no instalments", amortisation=columns.BULLET)
        if borrowed or dated < 1 or "origination" not in given:
            return []
        row.guess("it is a deposit with a maturity", model="Rollover")
        return [fields.TERM_DEPOSITS]
    row.guess("it has no maturity", model="Decay", rate_type=columns.ADMINISTERED)
    if segment == "Retail" and "everyday" in said:
        row.guess("its name speaks of payments", transactional=True)
    return [fields.BALANCES, fields.RATES_PAID]


def _security(product: Product, given: set[str], said: set[str]) -> list[str]:
    row = product.row
    if said & {"government", "agency"}:
        level = "Level 1" if "government" in said else "Level 2A"
        row.guess("its name tells its issuer", buffer_class=level)
    else:
        row.guess("it is kept out of the buffer, as its name shows no liquid issuer")
    if "pool" in said:
        row.guess("it is a pool of loans", amortisation=columns.ANNUITY, model="Constant CPR")
        return [fields.LOAN_HISTORY]
    row.guess("it is a bond", amortisation=columns.BULLET)
    if "payment_months" not in given:
        yearly = product.rows["currency"].isin(["EUR", "CHF"]).mean() > 0.5
        row.guess("coupons are paid as is usual there", payment_months=12 if yearly else 6)
    return []


def _loan(product: Product, given: set[str], dated: float, origin: Origin) -> list[str]:
    rows, row = product.rows, product.row
    kind, reason = _amortisation(product, given, origin.as_of) if dated == 1 else ("", "")
    if kind and "amortisation" not in given:
        row.guess(reason, amortisation=kind)
    undrawn = (rows["limit"] - rows["balance"]).clip(lower=0).sum() if "limit" in given else 0
    if undrawn > 0.01 * rows["balance"].sum() and kind in ("", columns.BULLET):
        row.guess("it has undrawn limits", model="Drawdown")
        return [fields.FACILITIES]
    if dated == 1 and not kind and not given & {"amortisation", "payment"}:
        row.ask("amortisation", "how it repays: Annuity, Linear or Bullet. Blank is Bullet.")
    if dated == 1:
        row.guess("it is a loan that can be prepaid", model="Constant CPR")
    return [fields.LOAN_HISTORY] if dated == 1 else []


def _amortisation(product: Product, given: set[str], as_of: pd.Timestamp) -> tuple[str, str]:
    """By the payments, or else by the schedule that last month's balances have followed."""
    rows, before = product.rows, product.before
    if "rate" not in given:
        return "", ""
    if "payment" in given:
        above = rows["payment"] > INTEREST_ALONE * rows["balance"] * rows["rate"] / 12
        if above.any() or "amortisation_months" in given:
            told = (rows["payment"] > 0).mean() > 0.9
            return (columns.ANNUITY, "its payments hold principal") if told else ("", "")
    if "amortisation_end" in given:
        return columns.ANNUITY, "it has an amortisation term"
    if "account" not in given or before.empty:
        return (columns.BULLET, "it has no instalments") if "payment" in rows else ("", "")
    opening = rows["account"].map(before.drop_duplicates("account").set_index("account")["balance"])
    months, rate = (rows["maturity"] - as_of).dt.days / YEAR_DAYS * 12 + 1, rows["rate"] / 12
    with np.errstate(all="ignore"):
        shares = {columns.ANNUITY: rate / ((1 + rate) ** months - 1), columns.LINEAR: 1 / months}
    repaid = 1 - rows["balance"] / opening.where(opening > 0)
    if not repaid.notna().any():
        return "", ""
    best = min(shares, key=lambda kind: (repaid - shares[kind]).abs().median())
    astray = (repaid / shares[best] - 1).abs().median() > 0.25 and "limit" in given
    if astray or (repaid.dropna() > 0).mean() < 0.8:
        return columns.BULLET, "its balances follow no schedule from month to month"
    return best, "its balances fall in that way"


def has_history(role: str, product: Product, origin: Origin) -> bool:
    """Whether the extract's months are enough to estimate from."""
    rows = product.rows
    if role == fields.RATES_PAID and not set(rows["currency"]) <= origin.with_market:
        return False
    if role == fields.TERM_DEPOSITS:
        term = (rows["maturity"] - rows["origination"]).dt.days.quantile(0.25) / YEAR_DAYS * 12
        return "account" in rows and origin.months >= max(term + 3, FEWEST_MONTHS)
    needed = "rate" if role == fields.RATES_PAID else "account"
    pooled = role == fields.LOAN_HISTORY and "market_value" in rows
    return origin.months >= FEWEST_MONTHS and needed in rows and not pooled


def asked_assumptions(role: str, product: Product) -> Iterator[Row]:
    """What the user must type for a product that has no history to estimate from."""
    name = product.name
    for assumption in _ASKED[role]:
        row = Row({"product": name, "assumption": assumption, "source": "Typed in"})
        if role == fields.RATES_PAID and "rate" in product.rows and not product.rows["rate"].any():
            yield row.guess("it pays nothing", estimate=0.0, source="It pays nothing")
        else:
            yield row.ask(
                "approved", f"the {assumption} of {name}, as a decimal. No file tells it."
            )
