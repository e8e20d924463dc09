"""Economic value: flows at their dates or in the supervisors' buckets, less the issuers' calls."""

from functools import lru_cache

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ROW_KEYS, Bank
from xl_behavior.alco.book.rules import published
from xl_behavior.alco.measures.calls import call_values
from xl_behavior.alco.projection.contracts import contracts_of
from xl_behavior.alco.projection.flows import Flows
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.schedules.timeline import Timeline

__all__ = ["present_value"]


@lru_cache(maxsize=4)
def bucket_ends(timeline: Timeline) -> IntArray:
    """The last day of each supervisory bucket but the last."""
    return np.maximum(timeline.day_after(published("buckets")["Last month"][:-1]), 1)


@lru_cache(maxsize=4)
def midpoints(timeline: Timeline) -> FloatArray:
    """For each day, the midpoint of its bucket in years."""
    buckets = np.searchsorted(bucket_ends(timeline), np.arange(timeline.undated + 1))
    return np.asarray(published("buckets")["Midpoint"].to_numpy()[buckets])


def cash_of(flows: Flows, with_margins: bool) -> FloatArray:
    """Principal and interest on the days when they are paid."""
    return flows.repaid + flows.interest - (not with_margins) * flows.margin


def present_value(
    projection: Projection,
    with_margins: bool = True,
    in_buckets: bool = False,
    mean_reversion: float = 0.05,
) -> FloatArray:
    """The value to the bank on each path, which is negative for what it owes.

    Floors, caps and calls count at each scenario's volatility. ``project`` has an example.

    Args:
        projection: The cohort and its scenarios, on whose curves the flows are discounted.
        with_margins: Whether interest includes the commercial margin.
        in_buckets: Whether to discount the repricing flows at the midpoints of the 19 buckets, and
            add the options at their dates.
        mean_reversion: Hull-White's, a year, for the value of issuers' calls.
    """
    flows, market, timeline = projection.flows, projection.market, projection.bank.timeline
    factors = market.discount(timeline.years)
    if in_buckets:
        repricing = (
            flows.repricing_principal + flows.repricing_interest + with_margins * flows.margin
        )
        value = (repricing * market.discount(midpoints(timeline)) + flows.options * factors).sum(0)
    else:
        value = (cash_of(flows, with_margins) * factors).sum(0)
    return projection.cohort.sign * (value - call_values(projection, with_margins, mean_reversion))


def option_value(projection: Projection, with_margins: bool, mean_reversion: float) -> FloatArray:
    """The part of ``present_value`` that floors, caps and calls make."""
    factors = projection.market.discount(projection.bank.timeline.years)
    calls = call_values(projection, with_margins, mean_reversion)
    return projection.cohort.sign * ((projection.flows.options * factors).sum(axis=0) - calls)


def accrued_interest(bank: Bank) -> pd.DataFrame:
    """By product, signed: the part of the running coupons that is before the as-of date."""
    rows = []
    for cohort in bank.rate_sensitive:
        years = contracts_of(bank, cohort).schedules.accrued_years
        if years.any():
            rows.append(
                (
                    *cohort.row,
                    cohort.sign * (cohort.terms["balance"] * cohort.terms["rate"]) @ years,
                )
            )
    frame = pd.DataFrame(rows, columns=[*ROW_KEYS, "Accrued"])
    return frame.groupby(ROW_KEYS, sort=False, as_index=False).sum()
