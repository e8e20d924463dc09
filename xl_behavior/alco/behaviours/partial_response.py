"""Rates that the bank sets: they follow the market in part, late, and above their floors."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from xl_behavior import deposits
from xl_behavior.alco.behaviours.deposit_rate import (
    RATE_FLOOR,
    DepositRate,
    price_parameter,
    rates_paid,
    short_rate,
)
from xl_behavior.alco.behaviours.evidence import Evidence, Key, named
from xl_behavior.alco.behaviours.pricing_history import HISTORY, MARKET, NO_FLOOR, estimate_pricing
from xl_behavior.alco.behaviours.protocol import DEPOSITS, Answer, ModelTable, Question, behaviour
from xl_behavior.alco.book import parameters
from xl_behavior.alco.book.columns import ADMINISTERED
from xl_behavior.alco.book.parameters import Values
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import APPROVED, ESTIMATED, Estimate, Typed, modelled_products
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import PARAMETERS, PartialResponse
from xl_behavior.deposits.pricing.rules import CONSTANT_BETA, PARTIAL_RESPONSE

NAME, TABLE, ON_TARGET = ADMINISTERED, "deposit_rate_parameters", "Start on target"
BETA = price_parameter(
    "Beta",
    "The share of a market move that is paid on.",
    required=True,
    low=-1,
    high=3,
    driver=parameters.BETA,
)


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
    other, currency = products[link.product], question.cohort.currency
    cohorts = [c for c in question.bank.cohorts if c.currency == currency and c.pricing]
    cohorts = [c for c in cohorts if named([c.row[1:]], other.name, "") and c.balance > 0]
    floors, hard = _linked_floor(question, other.name, market, today)
    if not cohorts:
        floors = np.maximum(floors, other.floor.lowest)
        return other.model.simulate(market, other.start_rate, floors, hard) + link.spread, link.hard
    linked = floors if other.floor.product else -np.inf
    paths = [
        DepositRate.of(c, today).path(market, linked if c.pricing == NAME else -np.inf, hard)
        for c in cohorts
    ]
    return np.average(paths, 0, [cohort.balance for cohort in cohorts]) + link.spread, link.hard


def _estimate(evidence: Evidence) -> None:
    """A table of parameters wins over a history."""
    tabled: list[Key] = []
    if (table := evidence.table(TABLE)) is not None:
        linked, priced = deposits.read_products(table), evidence.products(reading=HISTORY)
        others = [product for name in linked.names for product, _ in named(priced, name, "")]
        for place, keys in evidence.matches(TABLE, [(name, "") for name in linked.names]):
            product, floor = linked.products[place], linked.products[place].floor
            values = {label: getattr(product.model, key) for key, label in PARAMETERS.items()}
            values["Rate floor"] = max(floor.lowest, NO_FLOOR)
            evidence.add(keys, values, table.name, model=NAME)
            tabled += keys
            if floor.product:
                link = {"Floor product": floor.product, "Floor spread": floor.spread}
                shown = pd.DataFrame([link | {"Hard floor": bool(floor.hard)}])
                evidence.fit(keys, NAME, (product.name, linked), shown, table.name, follows=others)
    estimate_pricing(evidence, tabled)


def without_intercepts(
    positions: Positions, typed: Typed, found: Sequence[Estimate]
) -> Iterator[Estimate]:
    """For each product that starts on target, a blank in place of its estimated Intercept."""
    fresh = {(e.product, e.currency) for e in found if e.assumption == ON_TARGET}
    for product, currency, model in modelled_products(positions):
        key = (product, currency, ON_TARGET)
        set_now = key[:2] in fresh and not typed.has(*key, "approved")
        if model.name == NAME and (set_now or typed.value(*key) > 0):
            yield Estimate(product, currency, "Intercept", math.nan, "")


def _doubts(values: Values, bases: Mapping[str, str]) -> Iterator[str]:
    if (bases.get("Beta"), bases.get("Intercept")) == (APPROVED, ESTIMATED):
        yield "Beta is approved, but the Intercept was estimated with another beta. Approve both."


def _varied(before: Values, after: dict[str, float], market_rate: float) -> None:
    """Beta turns about today's market rate, so that today's target stays."""
    if "Intercept" in after:
        after["Intercept"] -= (after["Beta"] - before["Beta"]) * market_rate


@behaviour(
    NAME,
    DEPOSITS,
    BETA,
    price_parameter(
        "Intercept",
        "The target at a market rate of 0. Left out, today's rate is on target.",
        low=-0.25,
        high=0.25,
        varied=False,
    ),
    price_parameter("Speed up", "The share of the gap closed in a month, rising.", default=1),
    price_parameter("Speed down", "The share of the gap closed in a month, falling.", default=1),
    RATE_FLOOR,
    price_parameter(
        ON_TARGET, "1 leaves out an estimated Intercept, and 0 keeps it.", varied=False
    ),
    rate_type=ADMINISTERED,
    synonyms=(PARTIAL_RESPONSE,),
    reacts=True,
    tables={TABLE: ModelTable("The table Parameters of deposit-rates, with any linked floors.")},
    inputs=(HISTORY, MARKET),
    estimate=_estimate,
    history=HISTORY,
    doubts=_doubts,
    varied=_varied,
)
def partial_response(question: Question) -> Answer:
    """Each month the rate closes part of the gap to a target, which follows the one-month rate.

    The target is the Intercept plus Beta times that rate, above a floor. The gap closes at one
    speed upward and another downward. All four are fitted to the whole simulated path.

    Limits: A speed is known only if the history moved that way. The bank's pricing policy is taken
    to stay as it was, and competitors' rates play no part.
    """
    values = question.values
    response = PartialResponse(0, 1, values.get("Speed up", 1), values.get("Speed down", 1))

    def paid(
        market: FloatArray, starts: FloatArray, lowest: FloatArray, caps: FloatArray
    ) -> FloatArray:
        today, hard = short_rate(question), False
        intercepts = values.get("Intercept", starts - values["Beta"] * today)
        targets = intercepts + values["Beta"] * market[..., None] + np.zeros(len(starts))
        if linked := question.fitted(NAME):
            others, hard = _linked_floor(question, linked[0], market, today)
            lowest = np.maximum(lowest, others[..., None])
        lowest = np.broadcast_to(lowest, targets.shape)
        given = (np.minimum(each, caps).reshape(len(market), -1) for each in (targets, lowest))
        rates = response.simulate(next(given), np.tile(starts, market.shape[1]), next(given), hard)
        return rates.reshape(targets.shape)

    return rates_paid(question, paid)


@behaviour(
    CONSTANT_BETA,
    DEPOSITS,
    BETA,
    RATE_FLOOR,
    rate_type=ADMINISTERED,
    stands_in_for=NAME,
    reacts=True,
    inputs=(HISTORY, MARKET),
    estimate=estimate_pricing,
    history=HISTORY,
)
def constant_beta(question: Question) -> Answer:
    """The rate moves from today's by one share of the one-month rate's move, at once.

    Beta is the slope of the rate's 12-month changes on the market's, through zero.

    Limits: It has no lag, and passes on as much when rates fall as when they rise, down to its
    floor. The bank's pricing policy is taken to stay as it was.
    """
    return partial_response.answer(question)
