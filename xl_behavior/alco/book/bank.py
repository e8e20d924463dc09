"""A bank ready to project: its positions in cohorts, its register, and the market."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.columns import FX_COLUMNS, refuse_rows
from xl_behavior.alco.book.parameters import PARAMETERS
from xl_behavior.alco.book.positions import Positions, read_positions
from xl_behavior.alco.book.register import Estimate, Register, build_register
from xl_behavior.alco.book.rules import Rules
from xl_behavior.alco.schedules import terms_of
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.rates.curve import Curve
from xl_behavior.rates.curve_tables import read_curves
from xl_behavior.schedules.timeline import Timeline
from xl_behavior.tables.table import Table

__all__ = ["Bank", "Cohort", "Estimator", "open_bank"]

COHORT_KEYS = (
    "side", "product", "currency", "model", "rate_type", "buffer_class", "lcr_class", "category",
    "undated",
)  # fmt: skip
ROW_KEYS = ["Side", "Product", "Currency"]
ALL_CURRENCIES = "All"
BALANCE_TOLERANCE = 1e-4
"""Of total assets. A larger difference between the sides is more than rounding."""

Estimator = Callable[[Positions, Mapping[str, Curve], Problems], Sequence[Estimate]]


@dataclass(frozen=True, eq=False)
class Cohort:
    """Positions that share a product, a currency, a model and their supervisory classes.

    The amounts of ``positions`` are in the reporting currency.
    """

    side: str
    product: str
    currency: str
    model: str
    rate_type: str
    buffer_class: str
    lcr_class: str
    category: str
    undated: bool
    positions: pd.DataFrame
    assumptions: Mapping[str, float]

    @property
    def row(self) -> tuple[str, str, str]:
        return self.side, self.product, self.currency

    @property
    def sign(self) -> int:
        return words.SIGNS[self.side]

    @property
    def is_swap(self) -> bool:
        return self.side in (words.RECEIVE_LEG, words.PAY_LEG)

    @cached_property
    def terms(self) -> dict[str, np.ndarray]:
        return terms_of(self.positions)

    def assuming(self, assumptions: Mapping[str, float]) -> "Cohort":
        """The same positions with other assumptions, without reading their columns again."""
        other = replace(self, assumptions=assumptions)
        vars(other).update(terms=self.terms, balance=self.balance, rate=self.rate)
        return other

    @cached_property
    def balance(self) -> float:
        return float(self.positions["balance"].sum())

    @cached_property
    def undrawn(self) -> float:
        return float(self.positions["undrawn"].sum())

    @cached_property
    def rate(self) -> float:
        """Today's rate, weighted by balance."""
        return float(self.terms["rate"] @ self.terms["balance"]) / (self.balance or 1.0)


@dataclass(frozen=True, eq=False)
class Bank:
    timeline: Timeline
    reporting_currency: str
    cohorts: tuple[Cohort, ...]
    register: Register
    curves: Mapping[str, Curve] = field(default_factory=dict)
    funding_spreads: Mapping[str, Curve] = field(default_factory=dict)
    fx_rates: Mapping[str, float] = field(default_factory=dict)
    rules: Rules = field(default_factory=Rules)
    given_tier1: float | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def currencies(self) -> list[str]:
        """The reporting currency first."""
        found = {cohort.currency for cohort in self.cohorts}
        return sorted(found, key=lambda code: (code != self.reporting_currency, code))

    @cached_property
    def rate_sensitive(self) -> list[Cohort]:
        return [c for c in self.cohorts if c.rate_type != words.NO_RATE and c.balance > 0]

    @property
    def tier1(self) -> float:
        """As given, or else the book equity."""
        return self.given_tier1 or self.total(words.EQUITY)

    def total(self, side: str) -> float:
        return sum(cohort.balance for cohort in self.cohorts if cohort.side == side)

    def balance_sheet(self) -> pd.DataFrame:
        rows = [(*c.row, len(c.positions), c.balance, c.undrawn) for c in self.cohorts]
        frame = pd.DataFrame(rows, columns=[*ROW_KEYS, "Positions", "Balance", "Undrawn"])
        return frame.groupby(ROW_KEYS, sort=False, as_index=False).sum()


def open_bank(
    positions: Table,
    assumptions: Table | None = None,
    curves: Table | None = None,
    fx_rates: Table | None = None,
    funding_spreads: Table | None = None,
    *,
    as_of: dt.date | None = None,
    rules: Rules | None = None,
    rate_risk: bool = False,
    tier1: float | None = None,
    estimator: Estimator | None = None,
    problems: Problems | None = None,
) -> Bank:
    """Read and cross-check the tables. All faults, and those in ``problems``, are raised at once.

    Given ``curves`` must cover every currency, and for ``rate_risk`` so must the shock sizes.
    """
    problems, rules = problems or Problems(), rules or Rules()
    book, fx = None, None
    with problems.gathering():
        book = read_positions(positions, problems, as_of)
    frame = book.frame if book else pd.DataFrame(columns=[*COHORT_KEYS, "undrawn"])
    held = [code for code in frame["currency"].unique() if code]
    rated = [c for c in frame["currency"][frame["rate_type"] != words.NO_RATE].unique() if c]
    with problems.gathering():
        fx = _read_fx(fx_rates, held, problems)
    zero_curves = _read_by_currency(curves, rated, problems)
    lent = [code for code in frame["currency"][frame["undrawn"] > 0].unique() if code]
    spreads = _read_by_currency(funding_spreads, list(dict.fromkeys(rated + lent)), problems)
    if curves is None and len(needy := frame["currency"][frame["model"] == words.OTS].unique()):
        problems.add(f"curves: the OTS model needs a curve for {listed(needy)}. Give that input.")
    for currency in rated if rate_risk else ():
        with problems.gathering():
            rules.sizes(currency)
    if book is not None:
        equity = frame["balance"][frame["side"] == words.EQUITY].sum()
        unread = (frame["side"] == "").any()
        if rate_risk and tier1 is None and not equity > 0 and not unread:
            problems.add("tier1: the positions have no equity. Set tier1, for the outlier tests.")
        before = len(problems.found)
        estimates = estimator(book, zero_curves, problems) if estimator else ()
        complete = len(problems.found) == before
        register = build_register(book, assumptions, problems, estimates, complete)
    problems.raise_any()
    assert book is not None and fx is not None
    reporting = _reporting_currency(fx, book.frame)
    longest = max(int(frame["end_month"].max()) + 1, 12 * int(PARAMETERS["Core years"].high))
    cohorts = _cohorts(book, register, fx)
    warnings = (*book.warnings, *register.warnings, *_balance_warnings(cohorts, reporting))
    timeline = Timeline(book.as_of, longest)
    market = (zero_curves, spreads, fx)
    return Bank(timeline, reporting, cohorts, register, *market, rules, tier1, warnings)


def _read_fx(table: Table | None, held: Sequence[str], problems: Problems) -> dict[str, float]:
    if table is None and len(held) > 1:
        raise InputError(f"fx_rates: the positions are in {listed(held)}. Give a rate for each.")
    if table is None:
        return dict.fromkeys(held, 1.0)
    frame = table.read(FX_COLUMNS)
    codes = frame["currency"].str.upper()
    refuse_rows(table, codes.duplicated(), "this currency came before. Keep one row.", problems)
    rates = dict(zip(codes, frame["fx_rate"], strict=True))
    if missing := [code for code in held if code not in rates]:
        problems.add(f"{table.name}: found no rate for {listed(missing)}. Add a row for each.")
    if 1 not in rates.values():
        problems.add(f"{table.name}: no rate is 1. Add the reporting currency, with a rate of 1.")
    return rates


def _reporting_currency(fx: Mapping[str, float], frame: pd.DataFrame) -> str:
    """The one at a rate of 1. Of several at par with each other, that with the most balances."""
    sizes = frame.groupby("currency")["balance"].sum()
    return max((code for code, rate in fx.items() if rate == 1), key=lambda c: sizes.get(c, 0))


def _read_by_currency(
    table: Table | None, needed: Sequence[str], problems: Problems
) -> dict[str, Curve]:
    curves: dict[str, Curve] = {}
    if table is not None:
        with problems.gathering():
            curves = read_curves(table)
            if "" in curves and len(needed) == 1:
                curves = {needed[0]: curves[""]}
            if missing := [code for code in needed if code not in curves]:
                problems.add(
                    f"{table.name}: found no curve for {listed(missing)}. Add its tenors and "
                    "rates, with the code in a column Currency."
                )
    return curves


def _cohorts(book: Positions, register: Register, fx: Mapping[str, float]) -> tuple[Cohort, ...]:
    amounts = ["balance", "undrawn", "market_value"]
    frame = book.frame.copy()
    frame[amounts] = frame[amounts].mul(frame["currency"].map(fx).astype(float), axis=0)
    cohorts = [
        Cohort(*key, rows, register.in_force(key[1], key[2]))  # type: ignore[call-arg]
        for key, rows in frame.groupby(list(COHORT_KEYS), sort=False)
    ]
    sides, products = list(words.SIGNS), list(frame["product"].unique())
    return tuple(sorted(cohorts, key=lambda c: (sides.index(c.side), products.index(c.product))))


def _balance_warnings(cohorts: Sequence[Cohort], reporting: str) -> list[str]:
    assets = sum(c.balance for c in cohorts if c.side == words.ASSET)
    funding = sum(c.balance for c in cohorts if c.side in (words.LIABILITY, words.EQUITY))
    found = []
    if abs(assets - funding) > BALANCE_TOLERANCE * assets:
        found.append(
            f"The balance sheet does not balance: assets are {reporting} {assets:,.0f}, and "
            f"liabilities and equity {funding:,.0f}. Add what is missing, or check the fx rates."
        )
    legs = [c.sign * c.balance for c in cohorts if c.is_swap]
    if abs(sum(legs)) > BALANCE_TOLERANCE * sum(map(abs, legs)):
        found.append(
            f"The swaps' receive and pay legs differ by {reporting} {abs(sum(legs)):,.0f}. Give "
            "both legs of each swap."
        )
    return found
