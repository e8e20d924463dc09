"""The histories that the behaviours read, put together from the extracts' months."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import declared_behaviours
from xl_behavior.alco.book import columns
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.accounts import is_left_out, of_product, term, with_derived
from xl_behavior.alco.extracts.snapshots import Extract
from xl_behavior.alco.extracts.sources import Source
from xl_behavior.schedules.timeline import YEAR_DAYS
from xl_behavior.tables.cells import plain_name

_REPAYMENTS = {columns.ANNUITY: "level", columns.LINEAR: "linear", columns.BULLET: "bullet"}


def history(role: str, feeding: Sequence[Extract], held: pd.DataFrame) -> pd.DataFrame | None:
    """One input of the pack, for the products ``held`` today whose model reads it."""
    parts = []
    for number, extract in enumerate(feeding):
        if len(rows := _rows_for(role, extract, held)):
            if "account" in rows and len(feeding) > 1:
                rows["account"] = rows["account"].map(
                    f"{number + 1}:{{}}".format, na_action="ignore"
                )
            parts.append(_SHAPES[role](extract, rows))
    if not parts:
        return None
    frame = pd.concat(parts) if len(parts) > 1 else parts[0]
    return _mean_rates(frame) if role == fields.RATES_PAID else frame.dropna(axis=1, how="all")


def _reading(role: str, held: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """The products and currencies whose model, or whose way of pricing, takes this input."""
    models = [model for model in declared_behaviours().values() if role in model.inputs]
    names = {plain_name(word) for model in models for word in (model.name, *model.synonyms)}
    keys = held.reindex(columns=["product", "currency", "model", "rate_type"]).drop_duplicates()
    for product, currency, *ways in keys.itertuples(index=False):
        if names & set(map(plain_name, ways)):
            yield product, currency


def _rows_for(role: str, extract: Extract, held: pd.DataFrame) -> pd.DataFrame:
    """With each row's product and currency. An old code of a product still serves it."""
    source, rows, wanted = extract.source, extract.history, set(_reading(role, held))
    product = of_product(source, rows, "product").astype("category")
    currency = term(source, rows, "currency").map(str.upper, na_action="ignore")
    kept = pd.Series(False, rows.index)
    for name, code in wanted:
        kept |= (product == name) & (currency == code)
    for out in is_left_out(source, rows).values():
        kept &= ~out
    rows = rows.assign(product=product, currency=currency)
    return rows if kept.all() else rows[kept]


def _named(rows: pd.DataFrame, **names: str) -> pd.DataFrame:
    """Those of these fields that the rows have, under the names that a model reads."""
    return pd.DataFrame({ours: rows[field] for ours, field in names.items() if field in rows})


def _balances(extract: Extract, rows: pd.DataFrame) -> pd.DataFrame:
    groups = {name: name for name in ("date", "product", "currency")}
    if "account" not in rows:
        totals = rows["balance"].clip(lower=0).groupby([rows[name] for name in groups])
        first = rows.index.to_series().groupby([rows[name] for name in groups]).first()
        return totals.sum().reset_index().set_axis(first.to_numpy())
    names = {"account_id": "account", "customer": "customer", "opened": "origination"}
    return _named(rows, **groups, **names, balance="balance")


def _rates_paid(extract: Extract, rows: pd.DataFrame) -> pd.DataFrame:
    weight = rows["balance"].clip(lower=0).where(rows["rate"].notna())
    frame = pd.DataFrame({"interest": weight * rows["rate"], "weight": weight})
    return frame.groupby([rows[name] for name in ("date", "product", "currency")]).sum()


def _mean_rates(sums: pd.DataFrame) -> pd.DataFrame:
    """By date, a column for each product and currency, weighted by balance."""
    sums = sums.groupby(level=[0, 1, 2]).sum()
    wide = (sums["interest"] / sums["weight"].where(sums["weight"] > 0)).unstack([1, 2])
    wide = wide.set_axis([" ".join(key) for key in wide.columns], axis=1).round(12)
    return wide.dropna(axis=1, how="all").rename_axis("Date").reset_index()


def _term_deposits(extract: Extract, rows: pd.DataFrame) -> pd.DataFrame:
    """A rollover is sought in the account, or with the customer if each term gets a new number."""
    rows = rows[rows["balance"] > 0]
    if "customer" in rows and rows.groupby("account")["maturity"].nunique().max() == 1:
        extract.notes.append("No account number outlives a term, so rollover follows the customer.")
        keys = ["date", "customer", "origination", "maturity", "product", "currency"]
        rows = rows.assign(customer=rows["customer"].astype("str").fillna(rows["account"]))
        rows = rows.assign(balance=rows.groupby(keys)["balance"].transform("sum"))
        rows = rows.drop_duplicates(keys).assign(account=rows["customer"])
    return _named(
        rows,
        observation_date="date",
        account_number="account",
        current_balance="balance",
        origination_date="origination",
        maturity_date="maturity",
        product="product",
        currency="currency",
    )


def _loans(extract: Extract, rows: pd.DataFrame) -> pd.DataFrame:
    source, rows = extract.source, with_derived(rows)
    names = (
        "date",
        "product",
        "currency",
        "maturity",
        "origination",
        "original_balance",
        "outcome",
    )
    frame = _named(rows, loan="account", coupon="rate", **{name: name for name in names})
    frame["balance"] = rows["balance"].clip(lower=0)
    if "origination" not in frame:
        frame["origination"] = frame.groupby("loan")["date"].transform("min")
        extract.notes.append("Without an origination date, a loan's age counts from its first row.")
    frame["instalment"] = _instalments(source, rows)
    if (repayment := term(source, rows, "amortisation").map(_REPAYMENTS.get)).notna().any():
        frame["repayment"] = repayment.astype("str").fillna("level").astype("category")
    if (stopped := term(source, rows, "status") == columns.NON_PERFORMING).any():
        frame["default"] = stopped.astype(float)
    return frame


def _instalments(source: Source, rows: pd.DataFrame) -> pd.Series:
    """Interest and principal a month: as given, or that of a balloon. Else the term tells."""
    rate, monthly = rows["rate"] / 12, term(source, rows, "payment_months").fillna(1) == 1
    given = term(source, rows, "payment")
    linear = term(source, rows, "amortisation") == columns.LINEAR
    given = given.where(monthly & (given > 0)) + (rows["balance"] * rate).where(linear, 0)
    months = (term(source, rows, "amortisation_end") - rows["date"]).dt.days / YEAR_DAYS * 12
    with np.errstate(all="ignore"):
        level = rows["balance"] * rate / (1 - (1 + rate) ** -np.ceil(months))
    return given.fillna(level.where(level > 0))


def _facilities(extract: Extract, rows: pd.DataFrame) -> pd.DataFrame:
    """A line that is closed may stand once more with no balance. That is no month of its life."""
    rows = with_derived(rows)
    last = rows.groupby("account")["date"].transform("max")
    ended = (last < rows["date"].max()) & (rows["date"] == last)
    if "maturity" in rows:
        ended |= rows["maturity"] <= rows["date"]
    return _named(
        rows[(rows["limit"] > 0) & ~(ended & (rows["balance"] == 0))],
        observation_date="date",
        facility_code="account",
        total_limit="limit",
        drawdown_amount="balance",
        effective_date="origination",
        expiry_date="maturity",
        product_type="product",
        currency="currency",
    )


_SHAPES: dict[str, Callable[[Extract, pd.DataFrame], pd.DataFrame]] = {
    fields.BALANCES: _balances,
    fields.RATES_PAID: _rates_paid,
    fields.TERM_DEPOSITS: _term_deposits,
    fields.LOAN_HISTORY: _loans,
    fields.FACILITIES: _facilities,
}
