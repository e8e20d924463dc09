"""One row of the positions, flow by flow, so that its value can be worked out by hand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.columns import NO_RATE
from xl_behavior.alco.book.shocks import BASE
from xl_behavior.alco.measures.calls import call_values
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.value import midpoints
from xl_behavior.errors import InputError

__all__ = ["Trace", "trace_position"]


@dataclass(frozen=True, eq=False)
class Trace:
    """Amounts are in the reporting currency, and positive on either side."""

    cohort: Cohort
    """Of the one position."""
    flows: pd.DataFrame
    """One row for each day with a flow. ``Years`` is the time at which it is discounted."""
    at_dates: float
    """The value of floors and caps, where the flows are in buckets and do not hold them."""
    call: float
    value: float
    """As in EVE: to the bank, and so negative for what it owes."""
    income: float


def trace_position(model: RateModel, row: int, scenario: str = BASE) -> Trace:
    """The flows of the position in a row of its source, by the model's method, in a scenario."""
    bank, timeline = model.bank, model.bank.timeline
    cohort = next((c for c in bank.cohorts if row in c.positions.index), None)
    if cohort is None:
        rows = np.concatenate([c.positions.index for c in bank.cohorts])
        raise InputError(
            f"row: no position is in row {row}. Give one from {rows.min()} to {rows.max()}."
        )
    cohort = cohort.holding(cohort.positions.loc[[row]])
    if cohort.rate_type == NO_RATE or not cohort.balance > 0:
        raise InputError(
            f"row: {cohort.product} in row {row} has no rate or no balance. Give another."
        )
    projection = model.project(cohort, model.method, [scenario])
    flows, in_buckets = projection.flows, model.in_buckets(model.method)
    margin = flows.margin * model.margins_in_value
    columns = {"Opening balance": flows.balance + flows.repaid}
    if in_buckets:
        columns |= {
            "Interest": flows.repricing_interest + margin,
            "Principal": flows.repricing_principal,
            "Prepayment": 0 * margin,
        }
    else:
        columns |= {
            "Interest": flows.interest - flows.margin + margin,
            "Principal": flows.principal,
            "Prepayment": flows.prepayment,
        }
    frame = pd.DataFrame({name: values[:, 0] for name, values in columns.items()})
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
