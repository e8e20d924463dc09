"""Rates that the bank sets, moving on from today's: in part at once and in part over years."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.deposit_rate import (
    RATE_FLOOR,
    DepositRate,
    price_parameter,
    rates_paid,
    short_rate,
)
from xl_behavior.alco.behaviours.pricing_history import (
    HISTORY,
    MARKET,
    PAST,
    estimate_pricing,
    past_market_rate,
)
from xl_behavior.alco.behaviours.protocol import DEPOSITS, Answer, Question, behaviour
from xl_behavior.alco.book.columns import ADMINISTERED
from xl_behavior.alco.book.parameters import Values
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import Estimate, Fitted, Typed, modelled_products
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.rules import TWO_BETAS
from xl_behavior.deposits.pricing.two_betas import LARGEST_BETA
from xl_behavior.rates.curve_tables import curve_history
from xl_behavior.tables import Table


def _doubts(values: Values, bases: Mapping[str, str]) -> Iterator[str]:
    if values["Slow beta"] and PAST not in values:
        yield (
            f"no {PAST} is known, so the Slow beta passes on nothing of the market's past moves. "
            f"Type one, or give the pack {MARKET}."
        )


@behaviour(
    TWO_BETAS,
    DEPOSITS,
    price_parameter(
        "Fast beta", "The share of a market move paid at once.", required=True, high=LARGEST_BETA
    ),
    price_parameter(
        "Slow beta", "The further share that comes over years.", required=True, high=LARGEST_BETA
    ),
    price_parameter(
        PAST,
        "The market's slow average up to last month. Left out, it is today's rate.",
        low=-0.25,
        varied=False,
    ),
    RATE_FLOOR,
    rate_type=ADMINISTERED,
    stands_in_for=ADMINISTERED,
    reacts=True,
    inputs=(HISTORY, MARKET),
    estimate=estimate_pricing,
    doubts=_doubts,
)
def two_betas(question: Question) -> Answer:
    """The rate moves from today's by a fast and a slow share of the one-month rate's move, and by
    less when rates are low."""

    def paid(
        market: FloatArray, starts: FloatArray, lowest: FloatArray, caps: FloatArray
    ) -> FloatArray:
        rule = DepositRate.of(question.cohort, short_rate(question))
        moves = replace(rule, start_rate=0.0, floor=-np.inf).path(market)
        return np.clip(starts + moves[..., None], lowest, caps)

    return rates_paid(question, paid)


def missing_pasts(
    positions: Positions, curves: Table | None, typed: Typed, found: Sequence[Estimate | Fitted]
) -> list[Estimate]:
    """Where none is typed or estimated: the past market rate from the past days of the curves."""
    known = {(e.product, e.currency) for e in found if getattr(e, "assumption", "") == PAST}
    estimates = []
    for product, currency, model in modelled_products(positions):
        key = (product, currency)
        if curves is None or model.name != TWO_BETAS or key in known:
            continue
        if typed.has(*key, PAST, "estimate", "approved"):
            continue
        if (days := curve_history(curves, 1 / 12, currency)) is not None:
            market, today = days.resample("ME").mean(), pd.Timestamp(positions.as_of)
            if past := past_market_rate(market, today):
                source = f"{curves.name}, {past[1][0]:%Y-%m} to {past[1][-1]:%Y-%m}"
                estimates.append(Estimate(*key, PAST, past[0], source))
    return estimates
