"""Rates that the bank sets, moving on from today's: in part at once and in part over years."""

import re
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
from xl_behavior.alco.book.parameters import BETA, Values
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import (
    ESTIMATED,
    Estimate,
    Fitted,
    Typed,
    TypedRow,
    modelled_products,
)
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.rules import TWO_BETAS
from xl_behavior.deposits.pricing.two_beta_fit import PRIOR
from xl_behavior.deposits.pricing.two_betas import LARGEST_BETA, standing_rate
from xl_behavior.rates import Curve
from xl_behavior.rates.curve_tables import curve_history
from xl_behavior.tables import Table

_FAR = 0.1
_CARRIED = "; carried to "


def _doubts(values: Values, bases: Mapping[str, str]) -> Iterator[str]:
    if bases["Fast beta"] == ESTIMATED and [values["Fast beta"], values["Slow beta"]] == [*PRIOR]:
        yield "its two betas are the prior, and no estimate from its history. Approve a pair."
    if values["Slow beta"] and PAST not in values:
        yield (
            f"no {PAST} is known, so the Slow beta passes on nothing of the market's past moves. "
            f"Type one, or give the pack {MARKET}."
        )


@behaviour(
    TWO_BETAS,
    DEPOSITS,
    price_parameter(
        "Fast beta",
        "The share of a market move paid at once.",
        required=True,
        high=LARGEST_BETA,
        driver=BETA,
    ),
    price_parameter(
        "Slow beta",
        "The further share that comes over years.",
        required=True,
        high=LARGEST_BETA,
        driver=BETA,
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
    history=HISTORY,
    doubts=_doubts,
)
def two_betas(question: Question) -> Answer:
    """The rate moves from today's by a fast and a slow share of the one-month rate's move, and by
    less when rates are low.

    The betas are fitted to changes over 1 to 12 months by ridge regression, pulled towards a prior
    of 0.6 and 0.2, with the last years weighing most.

    Limits: A short or quiet history leaves the betas near their prior. The bank's pricing policy
    is taken to stay as it was.
    """

    def paid(
        market: FloatArray, starts: FloatArray, lowest: FloatArray, caps: FloatArray
    ) -> FloatArray:
        rule = DepositRate.of(question.cohort, short_rate(question))
        moves = replace(rule, start_rate=0.0, floor=-np.inf).path(market)
        return np.clip(starts + moves[..., None], lowest, caps)

    return rates_paid(question, paid)


def market_pasts(
    positions: Positions,
    table: Table,
    curves: Mapping[str, Curve],
    typed: Typed,
    found: Sequence[Estimate | Fitted],
) -> tuple[list[Estimate], list[str]]:
    """Past market rates that no history gave, from the file of curves, and doubts about any.

    The estimate of an earlier register is carried on through the months since.
    """
    known = {(e.product, e.currency) for e in found if getattr(e, "assumption", "") == PAST}
    estimates, warnings, today = [], [], pd.Timestamp(positions.as_of)
    for product, currency, model in modelled_products(positions):
        key = (product, currency)
        if model.name != TWO_BETAS or key in known or currency not in curves:
            continue
        days, short = curve_history(table, 1 / 12, currency), float(curves[currency].zero(1 / 12))
        market = pd.Series(np.nan, [today]) if days is None else days.resample("ME").mean()
        given = typed.given(*key, PAST)
        if np.isnan(value := typed.value(*key, PAST)):
            if past := past_market_rate(market, today):
                source = f"{table.name}, {past[1][0]:%Y-%m} to {past[1][-1]:%Y-%m}"
                estimates.append(Estimate(*key, PAST, past[0], source))
        elif abs(value - short) > _FAR:
            warnings.append(
                f"{product} in {currency}: its {PAST} is {value:.2%}, and the curve starts at "
                f"{short:.2%}. Check that it is a decimal."
            )
        elif not typed.has(*key, PAST, "approved") and len(since := _since(given[0], today)):
            rates, source = market.reindex(since), str(given[0]["source"]).partition(_CARRIED)[0]
            carried = standing_rate([value, *rates.fillna(short)])
            estimates.append(Estimate(*key, PAST, carried, f"{source}{_CARRIED}{since[-1]:%Y-%m}"))
            if (missing := rates.isna().sum()) > 1:
                warnings.append(
                    f"{product} in {currency}: carried its {PAST} through {missing} months at "
                    f"today's rate. Give the pack {MARKET}, or curves with their past days."
                )
    return estimates, warnings


def _since(row: TypedRow, today: pd.Timestamp) -> pd.DatetimeIndex:
    """The whole months after the last that a row's source names."""
    named = re.findall(r"\b(?:19|20)\d\d-(?:0[1-9]|1[0-2])\b", str(row["source"]))
    last = pd.Period(named[-1], "M") if named else today.to_period("M")
    return pd.date_range((last + 1).start_time, today - pd.offsets.MonthEnd(), freq="ME")
