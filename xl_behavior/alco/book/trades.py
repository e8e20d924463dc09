"""Proposed trades, laid out as positions: those with amounts, sales, and hedges still to size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from xl_behavior.alco.book.bank import BALANCE_TOLERANCE, Bank, Cohort, cohorts_of, timeline_of
from xl_behavior.alco.book.columns import (
    ASSET,
    EQUITY,
    LIABILITY,
    NO_RATE,
    PAY_LEG,
    POSITION_COLUMNS,
    RECEIVE_LEG,
)
from xl_behavior.alco.book.faults import refuse_rows
from xl_behavior.alco.book.market import read_indices
from xl_behavior.alco.book.parameters import NO_MATURITY, Declaration, needing
from xl_behavior.alco.book.positions import Positions, distinct_rows, settled, typed_positions
from xl_behavior.alco.book.register import (
    Estimate,
    Fitted,
    Typed,
    build_register,
    read_model_columns,
)
from xl_behavior.errors import Problems, listed
from xl_behavior.tables import Table, plain_name

TRADE_COLUMNS = tuple(
    replace(
        column,
        required=False,
        help="As in the positions. Blank asks for the hedge's size. A negative amount sells so "
        "much of a product, pro rata.",
    )
    if column.name == "balance"
    else column
    for column in POSITION_COLUMNS
)
UNIT = 1e6
"""The notional at which a hedge is read."""


@dataclass(frozen=True, eq=False)
class Trades:
    """``bank`` has made those with amounts. Each candidate is a product's rows, at ``UNIT``."""

    bank: Bank
    candidates: Mapping[str, Sequence[Cohort]] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def hedged(self, notionals: Mapping[str, float]) -> Bank:
        """With notionals in each candidate's own currency."""
        added = [c.scaled(n / UNIT) for k, n in notionals.items() if n for c in self.candidates[k]]
        return replace(self.bank, cohorts=(*self.bank.cohorts, *added))


def read_trades(
    table: Table,
    bank: Bank,
    models: Mapping[str, Declaration],
    typed: Typed,
    indices: Table | None = None,
) -> Trades:
    """A product that the bank holds keeps its assumptions. A new one takes those ``typed``."""
    problems = Problems()
    frame, at_fault = typed_positions(table, models, problems, TRADE_COLUMNS)
    spelt = {plain_name(cohort.product): cohort.product for cohort in bank.cohorts}
    frame["product"] = frame["product"].map(plain_name).map(spelt).fillna(frame["product"])
    _check_currencies(table, frame, bank, problems)
    problems.raise_any()
    cohorts, sold = list(bank.cohorts), frame["balance"] < 0
    if sold.any():
        cohorts, frame = _after_sales(table, frame[sold], bank, problems), frame[~sold].copy()
    blank = frame["balance"].isna() & frame["limit"].isna()
    if blank.any():
        _check_candidates(table, frame, blank, problems)
    problems.raise_any()
    if frame.empty:
        return Trades(replace(bank, cohorts=tuple(cohorts)))
    frame["balance"] = frame["balance"].mask(blank, UNIT)
    book = settled(table, frame, at_fault, models, problems, bank.timeline.as_of)
    problems.raise_any()
    book, found = _as_the_bank_has_them(book, bank), list[Estimate | Fitted](bank.register.fitted)
    for product, code, *_ in book.kinds:
        known = bank.register.in_force(product, code)
        found += [Estimate(product, code, name, value, "") for name, value in known.items()]
    register = build_register(book, typed, problems, found)
    read_model_columns(table, book.frame, register, problems)
    followed = dict(bank.indices)
    if any(k[0] and k not in followed for k in distinct_rows(book.frame, "index", "currency")):
        followed |= read_indices(indices, table, book.frame, problems)
    problems.raise_any()
    new = cohorts_of(
        book.frame, lambda t: register.in_force(t["product"], t["currency"]), bank.fx_rates
    )
    candidates: dict[str, list[Cohort]] = {name: [] for name in frame["product"][blank].unique()}
    for cohort in new:
        candidates.get(cohort.product, cohorts).append(cohort)
    for name, own in candidates.items():
        if all(cohort.rate_type == NO_RATE for cohort in own):
            problems.add(f"{table.name}: {name} has no amount and no rate. Give it one of them.")
    problems.raise_any()
    timeline = timeline_of(bank.timeline.as_of, [*bank.cohorts, *new])
    after = replace(bank, cohorts=tuple(cohorts), timeline=timeline, indices=followed)
    return Trades(after, candidates, book.warnings)


def _check_candidates(
    table: Table, frame: pd.DataFrame, blank: pd.Series, problems: Problems
) -> None:
    partly = blank & ~blank.groupby(frame["product"]).transform("all")
    refuse_rows(table, partly, "other rows of this trade have amounts. Give it one.", problems)
    across = blank & (frame.groupby("product")["currency"].transform("nunique") > 1)
    refuse_rows(table, across, "a hedge in two currencies cannot be sized. Give amounts.", problems)


def _check_currencies(table: Table, frame: pd.DataFrame, bank: Bank, problems: Problems) -> None:
    for code in filter(None, frame["currency"].unique()):
        rows = frame["currency"] == code
        names = listed(frame["product"][rows].unique())
        lacks = ["curves"] * (code not in bank.curves) + ["fx_rates"] * (code not in bank.fx_rates)
        if lacks:
            what = "curve" if lacks[0] == "curves" else "exchange rate"
            problem = f"{names} is in {code}, which has no {what}. Add it to {' and '.join(lacks)}."
            refuse_rows(table, rows, problem, problems)


def _after_sales(table: Table, sales: pd.DataFrame, bank: Bank, problems: Problems) -> list[Cohort]:
    cohorts = list(bank.cohorts)
    for row, own in sales.groupby(["side", "product", "currency"]):
        held = sum(cohort.balance for cohort in cohorts if cohort.row == row)
        sold = -own["balance"].sum() * bank.fx_rates[row[2]]
        if sold > held * (1 + 1e-9):
            problem = (
                f"takes {-own['balance'].sum():,.0f} off the {row[0].lower()} {row[1]} in "
                f"{row[2]}, of which the bank has {held / bank.fx_rates[row[2]]:,.0f}. Check the "
                "name and the amount."
            )
            refuse_rows(table, own["balance"] < 0, problem, problems)
            continue
        table.note(f"Took {sold / held:.1%} off each position of {row[1]}, whatever its terms.")
        left = max(1 - sold / held, 0.0)
        cohorts = [c.scaled(left) if c.row == row else c for c in cohorts if left or c.row != row]
    return cohorts


def _as_the_bank_has_them(book: Positions, bank: Bank) -> Positions:
    """With the models that the bank's histories and register chose for its products."""
    frame = book.frame
    pooled = frame["model"].isin(needing(book.models, NO_MATURITY))
    traded = {row[:2] for row in book.kinds}
    for cohort in (c for c in bank.cohorts if c.row[1:] in traded and (c.category or c.pricing)):
        rows = (frame["product"] == cohort.product) & (frame["currency"] == cohort.currency)
        if cohort.category:
            frame.loc[rows & pooled, "model"] = cohort.model
        if cohort.pricing:
            frame.loc[rows & (frame["pricing"] != ""), "pricing"] = cohort.pricing
    return replace(book)  # Anew, as its kinds have changed.


def imbalances(before: Bank, after: Bank) -> list[str]:
    """Warnings where trades leave out what pays for them, or one leg of a swap."""
    found = []
    for sides, others, remedy in (
        ((ASSET,), (LIABILITY, EQUITY), "assets than to funding. Add the cash or the debt"),
        ((RECEIVE_LEG,), (PAY_LEG,), "receiving legs than to paying ones. Add the leg"),
    ):
        one, other = (sum(after.total(s) - before.total(s) for s in own) for own in (sides, others))
        rounding = BALANCE_TOLERANCE * max(abs(one), abs(other)) + 1e-12 * before.total(ASSET)
        if abs(one - other) > rounding:
            found.append(
                f"trades: they add {after.reporting_currency} {abs(one - other):,.0f} "
                f"{'more' if one > other else 'less'} to {remedy} that makes up for it."
            )
    return found
