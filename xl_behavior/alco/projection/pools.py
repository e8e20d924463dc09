"""Flows of balances without a schedule, such as deposits with no maturity."""

import numpy as np

from xl_behavior.alco.behaviours.protocol import Question, RatesPaid
from xl_behavior.alco.projection.contracts import Contracts
from xl_behavior.alco.projection.indices import curve_today, index_rates
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market
from xl_behavior.schedules.terms import INTEREST, MARGIN, MOVED, SCHEDULED
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline

FLIGHT_DAYS = 30


def outflows(gone: FloatArray) -> FloatArray:
    """The share that leaves on each day, from that gone by it. What is left has no date."""
    shares = np.minimum(gone, 1.0)
    shares[-1] = 1.0
    return np.diff(shares, axis=0, prepend=0.0)


def in_flight(gone: FloatArray, market: Market, uninsured: float) -> FloatArray:
    """With each scenario's extra run-off, and that of the uninsured share, over 30 days."""
    passed = np.minimum(np.arange(len(gone)) / FLIGHT_DAYS, 1.0)[:, None]
    insured = gone + passed * market.dial("extra_run_off")
    rest = insured + passed * market.dial("uninsured_run_off")
    return (1 - uninsured) * np.minimum(insured, 1) + uninsured * np.minimum(rest, 1)


def slotted(timeline: Timeline, core: FloatArray, years: FloatArray) -> FloatArray:
    """The share gone by day if a ``core`` goes evenly over ``years``, and the rest overnight."""
    months = np.clip(np.round(12 * years), 1, timeline.months).astype(np.int64)
    days = np.arange(timeline.undated + 1)[:, None]
    return (1 - core) * (days > 0) + core * np.minimum(days / timeline.month_ends[months - 1], 1)


def pool_amounts(
    timeline: Timeline, principal: FloatArray, rates: FloatArray, margin: FloatArray | float
) -> FloatArray:
    """The sums of a pool that leaves along ``principal``, and pays ``rates`` by month and path.

    Interest is paid on each month's last day.
    """
    balance_years = principal[::-1].cumsum(axis=0)[::-1] / YEAR_DAYS
    by_month = np.add.reduceat(balance_years, np.r_[1, timeline.month_ends[:-1] + 1])[: len(rates)]
    width, ends = max(principal.shape[1], rates.shape[1]), timeline.month_ends[: len(rates)]
    amounts = np.zeros((len(principal), MOVED + 2, width))
    amounts[:, SCHEDULED] = principal
    amounts[ends, INTEREST] = by_month * rates
    amounts[ends, MARGIN] = by_month * margin
    return amounts


def floating_rates(question: Question, contracts: Contracts) -> RatesPaid:
    """Accounts that follow the one-month rate or their index at once, within floor and cap."""
    terms, market, timeline = contracts.terms, question.market, question.bank.timeline
    groups, firsts, starts = question.rate_groups(terms.index)

    def changes(months: int) -> FloatArray:
        days = np.r_[0, timeline.month_ends][:months]
        moves = [market.monthly(months) - question.today.monthly(1)]
        moves += [index_rates(i, market, days) - curve_today(i, market) for i in contracts.indices]
        plain = starts + np.stack(moves, axis=-1)[..., terms.index[firsts]]
        return np.clip(plain, terms.floor[firsts], terms.cap[firsts]) - starts

    beta = float(terms.index_beta @ terms.balance / (terms.balance.sum() or 1.0))
    return RatesPaid(groups, changes, terms.floor, lambda shock: min(beta, 1.0))
