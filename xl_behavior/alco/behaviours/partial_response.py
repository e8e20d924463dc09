"""Rates that the bank sets: they follow the market in part, late, and above their floors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior import deposits, tables
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence, Key, named, verdict
from xl_behavior.alco.behaviours.protocol import (
    DEPOSITS,
    Answer,
    ModelTable,
    Question,
    RatesPaid,
    behaviour,
)
from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.columns import ADMINISTERED, FLOATING
from xl_behavior.alco.book.parameters import RATE_RISK, Parameter, Values
from xl_behavior.alco.book.register import APPROVED, ESTIMATED, NOT_TESTED
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import PARAMETERS, PartialResponse
from xl_behavior.errors import InputError, listed

__all__ = ["pass_through"]

NAME, TABLE = ADMINISTERED, "deposit_rate_parameters"
HISTORY, MARKET = "deposit_rates", "market_rates"
PASS_THROUGH_MONTHS = 12
NO_FLOOR = -1.0
_STILL, _MOVED = 1e-9, 0.0025
"""A rate that stood still while the market moved by more than this has a beta of 0."""


def pass_through(
    response: PartialResponse, floor: float, market_rate: float, shock: float
) -> float:
    """The share of a lasting shock that is paid after 12 months, from rest, within 0 and 1.

    Args:
        response: How the deposit rate follows the market. The rate starts on its target.
        floor: The lowest target, as a yearly decimal.
        market_rate: That before the shock, as a yearly decimal.
        shock: The move of the market rate, up or down and not 0: 200 bp is 0.02.
    """
    at_rest = float(response.targets(market_rate, floor))
    paid = response.simulate(np.full(PASS_THROUGH_MONTHS, market_rate + shock), at_rest, floor)
    return float(np.clip((paid[-1] - at_rest) / shock, 0, 1))


@dataclass(frozen=True)
class DepositRate:
    """A cohort's mean rate from today on. A fixed rate has beta 0, and a floating one beta 1."""

    response: PartialResponse
    floor: float
    start_rate: float

    @classmethod
    def of(cls, cohort: Cohort, market_rate: float) -> Self:
        values, rate = cohort.assumptions, cohort.rate
        if cohort.pricing != NAME:
            beta = float(cohort.rate_type == FLOATING)
            return cls(PartialResponse(rate - beta * market_rate, beta, 1, 1), -np.inf, rate)
        intercept = values.get("Intercept", rate - values["Beta"] * market_rate)
        response = PartialResponse(
            intercept, values["Beta"], values["Speed up"], values["Speed down"]
        )
        return cls(response, min(values["Rate floor"], rate), rate)

    def path(self, market_rates: FloatArray) -> FloatArray:
        return self.response.simulate(market_rates, self.start_rate, self.floor)

    def pass_through(self, market_rate: float, shock: float) -> float:
        return pass_through(self.response, self.floor, market_rate, shock)


def _linked_floor(
    question: Question, name: str, market: FloatArray, today: float
) -> tuple[FloatArray, bool]:
    """The rate of a product's floor product plus the spread, and whether it binds the rate paid.

    A floor product that the bank holds pays as the register says, and any other as its table does.
    """
    products = {product.name: product for product in question.fitted(NAME)[1].products}
    link = products[name].floor
    if not link.product:
        return np.full_like(market, link.lowest), link.hard
    other, held = products[link.product], (question.cohort.currency, NAME)
    cohorts = [c for c in question.bank.cohorts if (c.currency, c.pricing) == held]
    cohorts = [c for c in cohorts if named([c.row[1:]], other.name, "") and c.balance > 0]
    floors, hard = _linked_floor(question, other.name, market, today)
    if not cohorts:
        floors = np.maximum(floors, other.floor.lowest)
        return other.model.simulate(market, other.start_rate, floors, hard) + link.spread, link.hard
    rates = [DepositRate.of(cohort, today) for cohort in cohorts]
    linked = floors if other.floor.product else -np.inf
    paths = [
        r.response.simulate(market, r.start_rate, np.maximum(linked, r.floor), hard) for r in rates
    ]
    return np.average(paths, 0, [cohort.balance for cohort in cohorts]) + link.spread, link.hard


def _estimate(evidence: Evidence) -> None:
    if (table := evidence.table(HISTORY)) is not None:
        _from_history(evidence, table)
    if (table := evidence.table(TABLE)) is None:
        return
    linked = deposits.read_products(table)
    for place, keys in evidence.matches(TABLE, [(name, "") for name in linked.names]):
        product = linked.products[place]
        values = {label: getattr(product.model, key) for key, label in PARAMETERS.items()}
        evidence.add(keys, values | {"Rate floor": max(product.floor.lowest, NO_FLOOR)}, table.name)
        if product.floor.product:
            link = {"Floor product": product.floor.product, "Floor spread": product.floor.spread}
            shown = pd.DataFrame([link | {"Hard floor": bool(product.floor.hard)}])
            others = [p for n in linked.names for p, _ in named(evidence.products(NAME), n, "")]
            evidence.fit(keys, NAME, (product.name, linked), shown, table.name, follows=others)


def _market(
    evidence: Evidence, table: tables.Table, currency: str
) -> tuple[tables.Table, pd.Series]:
    """The series that is given, or else the curve's one-month rate, if its file has a history."""
    if (
        evidence.table(MARKET) is None
        and (past := evidence.past_rates(currency, 1 / 12)) is not None
    ):
        table.note(
            f"Took the curve's shortest rates in {currency} as the market, by monthly means."
        )
        return table, past.resample("ME").mean().rename(f"the curve of {currency}")
    given = evidence.partner(MARKET, HISTORY)
    markets = evidence.once(MARKET, lambda: tables.monthly_series(given, "rate"))
    return given, evidence.series_for(given, markets, currency)


def _from_history(evidence: Evidence, table: tables.Table) -> None:
    """Each column of rates paid, on the market rate of its currency."""
    from xl_behavior.deposits.pricing.fit import default_floor

    paid = tables.monthly_series(table, "rate")
    for place, keys in evidence.matches(HISTORY, [(name, "") for name in paid]):
        currency = _one_currency(table, str(paid.columns[place]), keys)
        rates, market = tables.common_months(
            (table, evidence.recent(table, paid.iloc[:, place])), _market(evidence, table, currency)
        )
        if np.ptp(rates) < _STILL and np.ptp(market) > _MOVED:
            source = f"{evidence.source(table, rates.index)}, in which the rate never moved"
            evidence.add(keys, {"Beta": 0.0}, source)
            continue
        fit = deposits.fit_partial_response(rates, market, name=f"{table.name}, {rates.name}")
        values = {label: getattr(fit.model, key) for key, label in PARAMETERS.items()}
        values["Rate floor"] = NO_FLOOR if default_floor(rates) is None else 0.0
        evidence.warnings += fit.warnings
        test = _test(rates, market, default_floor(rates.iloc[:-HOLDOUT_MONTHS]))
        evidence.add(keys, values, evidence.source(table, rates.index), test)


def _one_currency(table: tables.Table, name: str, keys: list[Key]) -> str:
    if len(codes := {currency for _, currency in keys}) > 1:
        raise InputError(
            f"{table.name}, column {name}: the product is in {listed(sorted(codes))}. Put the "
            f"currency in the header, as in {' '.join(keys[0])}."
        )
    return codes.pop()


def _test(rates: pd.Series, market: pd.Series, floor: float | None) -> str:
    """Fitted without the last year, and run over it beside no change."""
    seen, later = rates.iloc[:-HOLDOUT_MONTHS], rates.to_numpy()[-HOLDOUT_MONTHS:]
    try:
        model = deposits.fit_partial_response(seen, market.iloc[:-HOLDOUT_MONTHS]).model
    except InputError:
        return NOT_TESTED
    path = model.simulate(market.iloc[-HOLDOUT_MONTHS:], seen.iloc[-1], floor)
    own, plain = (1e4 * np.sqrt(np.mean((guess - later) ** 2)) for guess in (path, seen.iloc[-1]))
    return f"{verdict(own <= plain)}: RMSE {own:.1f} bp, against {plain:.1f} for no change"


def _doubts(values: Values, bases: Mapping[str, str]) -> Iterator[str]:
    if (bases.get("Beta"), bases.get("Intercept")) == (APPROVED, ESTIMATED):
        yield "Beta is approved, but the Intercept was estimated with another beta. Approve both."


def _varied(before: Values, after: dict[str, float], market_rate: float) -> None:
    """Beta turns about today's market rate, so that today's target stays."""
    if "Intercept" in after:
        after["Intercept"] -= (after["Beta"] - before["Beta"]) * market_rate


def _parameter(name: str, help: str, **others: float | bool) -> Parameter:
    return Parameter(name, (), help, feeds=RATE_RISK, **others)  # type: ignore[arg-type]


@behaviour(
    NAME,
    DEPOSITS,
    _parameter(
        "Beta", "The share of a market move that is paid on.", required=True, low=-1, high=3
    ),
    _parameter(
        "Intercept",
        "The target at a market rate of 0. Left out, today's rate is on target.",
        low=-0.25,
        high=0.25,
        varied=False,
    ),
    _parameter("Speed up", "The share of the gap closed in a month, rising.", default=1),
    _parameter("Speed down", "The share of the gap closed in a month, falling.", default=1),
    _parameter(
        "Rate floor",
        "The lowest target. Give -1 for none.",
        default=0,
        low=-1,
        high=0.25,
        varied=False,
    ),
    rate_type=ADMINISTERED,
    reacts=True,
    tables={TABLE: ModelTable("The table Parameters of deposit-rates, with any linked floors.")},
    inputs=(HISTORY, MARKET),
    estimate=_estimate,
    doubts=_doubts,
    varied=_varied,
)
def partial_response(question: Question) -> Answer:
    """Each month the rate closes part of the gap to a target, which follows the one-month rate.

    Each account starts from its own rate. A rate floor above that is lowered to it.
    """
    values, terms = question.values, question.cohort.terms
    groups, firsts, starts = question.rate_groups()
    floors = np.maximum(np.minimum(values["Rate floor"], terms["rate"]), terms["floor"])

    def short_rate() -> float:
        return float(question.today.monthly(1)[0, 0])

    def changes(months: int) -> FloatArray:
        market, today, hard = question.market.monthly(months), short_rate(), False
        intercepts = values.get("Intercept", starts - values["Beta"] * today)
        targets = intercepts + values["Beta"] * market[..., None] + np.zeros(len(starts))
        lowest = np.maximum(np.minimum(values["Rate floor"], starts), terms["floor"][firsts])
        if linked := question.fitted(NAME):
            others, hard = _linked_floor(question, linked[0], market, today)
            lowest = np.maximum(lowest, others[..., None])
        lowest, caps = np.broadcast_to(lowest, targets.shape), terms["cap"][firsts]
        given = (np.minimum(each, caps).reshape(months, -1) for each in (targets, lowest))
        response = PartialResponse(0, 1, values["Speed up"], values["Speed down"])
        paid = response.simulate(next(given), np.tile(starts, market.shape[1]), next(given), hard)
        return paid.reshape(targets.shape) - starts

    def passed(shock: float) -> float:
        return DepositRate.of(question.cohort, short_rate()).pass_through(short_rate(), shock)

    return Answer(rates=RatesPaid(groups, changes, floors, passed))
