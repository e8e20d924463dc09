"""One row of the positions, flow by flow, so that its value can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import ASSET, NO_RATE, SCENARIOS
from xl_behavior.alco.book.shocks import BASE
from xl_behavior.alco.measures.calls import call_values
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.value import midpoints
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError

__all__ = ["Trace", "trace_position"]


@frozen_result("value", "income", "at_dates", "call", "flows")
class Trace:
    """One position's flows and value. Amounts are in the reporting currency.

    Attributes:
        cohort: Of the one position.
        flows: One row for each day with a flow, positive on either side. ``Years`` is the time at
            which it is discounted.
        at_dates: The value of floors and caps, where the flows are in buckets and do not hold them.
        call: The value of the issuer's right to repay early.
        value: As in EVE before simulated paths: to the bank, and so negative for what it owes.
        income: A year's interest to the bank, with that of what replaces it.
    """

    cohort: Cohort
    flows: pd.DataFrame
    at_dates: float
    call: float
    value: float
    income: float


def trace_position(model: RateModel, row: int, scenario: str = BASE) -> Trace:
    """One position's flows, from which its value in EVE can be worked out by hand.

    Args:
        model: The bank, and the method to follow.
        row: The position's row number in its source. Under a header, the first is 2.
        scenario: Base, or one of ``SCENARIOS``.
    """
    if scenario not in (BASE, *SCENARIOS):
        raise InputError(f"scenario: found {scenario}. Give one of {BASE}, {', '.join(SCENARIOS)}.")
    cohort, timeline = _position(model.bank, row), model.bank.timeline
    projection = model.project(cohort, model.method, [scenario])
    flows, in_buckets = projection.flows, model.in_buckets(model.method)
    margin = flows.margin * model.margins_in_value
    owed = flows
    if cohort.is_option:
        # Its flows hold no principal, so the notional is that of a loan on the same terms.
        owed = model.project(replace(cohort, side=ASSET, memory={}), model.method).flows
    if in_buckets:
        paid = flows.repricing_interest + margin, flows.repricing_principal, 0 * margin
    else:
        paid = flows.interest - flows.margin + margin, flows.principal, flows.prepayment
    columns = ["Opening balance", "Interest", "Principal", "Prepayment"]
    frame = pd.DataFrame(np.hstack([owed.balance + owed.repaid, *paid]), columns=columns)
    years = midpoints(timeline) if in_buckets else timeline.years
    days = np.flatnonzero((frame.iloc[:, 1:].abs() > 1e-12 * cohort.balance).any(axis=1))
    frame = frame.iloc[days].assign(Years=years[days])
    frame.insert(0, "Date", pd.Timestamp(timeline.as_of) + pd.to_timedelta(days, unit="D"))
    frame["Zero rate"] = model.curve(cohort.currency, scenario).zero(years[days])
    options = float(flows.options[:, 0] @ projection.market.discount(timeline.years)[:, 0])
    call = call_values(projection, model.margins_in_value, model.simulation.mean_reversion)
    (value,), (income,) = model.levels(projection)
    return Trace(
        cohort, frame.reset_index(drop=True), options * in_buckets, float(call[0]), value, income
    )


def _position(bank: Bank, row: int) -> Cohort:
    cohort = next((c for c in bank.cohorts if row in c.positions.index), None)
    if cohort is None:
        rows = np.concatenate([c.positions.index for c in bank.cohorts])
        raise InputError(
            f"row: no position is in row {row}. Give one from {rows.min()} to {rows.max()}."
        )
    cohort = cohort.holding(cohort.positions.loc[[row]])
    if cohort.rate_type != NO_RATE and cohort.balance > 0:
        return cohort
    lack = "no rate, so it" if cohort.balance else "no balance, so it"
    if cohort.undrawn and not cohort.balance:
        lack = "no balance, and an undrawn limit"
    raise InputError(f"row: {cohort.product} in row {row} has {lack} is not in EVE. Give another.")
