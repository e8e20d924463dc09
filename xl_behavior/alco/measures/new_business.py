"""New business: its rates, and how it runs off and is replaced in its turn, month by month."""

from dataclasses import replace

import numpy as np

from xl_behavior.alco.projection.flows import Successors
from xl_behavior.alco.projection.indices import index_rates
from xl_behavior.alco.projection.projection import YEAR_MONTHS, Projection
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.rates import Market, Scenario
from xl_behavior.schedules.calendars import annuity_factor, grouped
from xl_behavior.schedules.timeline import YEAR_DAYS


def new_rates(
    projection: Projection,
    new: Successors,
    classes: IntArray,
    starts: FloatArray,
    years: FloatArray | None = None,
) -> FloatArray:
    """By row and path, the rate without its margin, within floor and cap.

    It is the index, or the curve's rate for the class's term, compounded as it pays. For given
    ``years`` it is the continuous rate.
    """
    steps = new.payment_months[classes] * (years is None)
    years = new.months[classes] / 12 if years is None else years
    places, firsts = grouped(starts, years, steps, new.index_row[classes])
    starts, years = starts[firsts], years[firsts]
    indices, periods = new.index_row[classes[firsts]], steps[firsts, None] / 12
    rates = projection.market.forward(starts, starts + years)
    if periods.any():
        rates = np.expm1(rates * periods) / periods
    for number, index in enumerate(projection.contracts.indices, 1):
        days = np.rint(starts[indices == number] * YEAR_DAYS).astype(np.int64)
        rates[indices == number] = index_rates(index, projection.market, days)
    return np.clip(rates[places], new.floor[classes, None], new.cap[classes, None])


def add_at(sums: FloatArray, months: FloatArray, classes: IntArray, amounts: FloatArray) -> None:
    """Add to ``sums[month, class]``. What comes within a month is shared by its start and end."""
    first = np.minimum(months.astype(np.int64), len(sums) - 2)
    late, (_, count, paths) = (months - first)[:, None], sums.shape
    places = ((first * count + classes)[:, None] * paths + np.arange(paths)).ravel()
    for shift, share in ((0, 1 - late), (count * paths, late)):
        parts = np.broadcast_to(amounts * share, (len(first), paths))
        np.add.at(sums.reshape(-1), places + shift, parts.ravel())


class Vintages:
    """Business by the month of its start, its class and the path, with its yearly interest."""

    def __init__(self, projection: Projection, new: Successors, months: int) -> None:
        self.projection, self.new, self.months = projection, new, months
        shape = (months + 1, len(new.months), projection.market.paths)
        self.needed, self.amounts, self.interest = np.zeros((3, *shape))
        """``needed`` is what must be added to the balance, beyond what replaces these."""

    def rolled(self, first_month: int, smm: float) -> FloatArray:
        """The yearly interest without margins, from a month on, by month and path.

        A vintage repays as its class does, and prepays ``smm`` a month. What it repays starts anew.
        """
        new, ages = self.new, np.arange(self.months + 1)[:, None]
        to_go, bullet = np.maximum(new.months - ages, 0), np.isnan(new.annuity_rate)
        rate = np.nan_to_num(new.annuity_rate)
        owed = annuity_factor(rate, to_go) / annuity_factor(rate, new.months)
        left = np.where(bullet, to_go > 0, owed) * (1 - smm) ** ages
        months, count = np.arange(first_month, self.months), len(new.months)
        classes, starts = np.tile(np.arange(count), len(months)), months.repeat(count) / 12
        rates = new_rates(self.projection, new, classes, starts).reshape(len(months), count, -1)
        needed, yearly = self.needed.cumsum(axis=0), []
        for month, now in zip(months, rates, strict=True):
            alive = slice(max(month - new.months.max(), 0), month + 1)
            shares = left[month - alive.start :: -1]
            fresh = needed[month] - np.einsum("vc,vcp->cp", shares, self.amounts[alive])
            self.amounts[month] += fresh
            self.interest[month] += fresh * now
            yearly.append(np.einsum("vc,vcp->p", shares, self.interest[alive]))
        return np.array(yearly)


def usual_smm(projection: Projection) -> float:
    """The share that the product prepays a month over the coming year, on the forward curve."""
    if projection.answer.prepaid is None:
        return 0.0
    today = Market(projection.market.curve, [Scenario()])
    flows = replace(projection, market=today, months=YEAR_MONTHS).flows
    ends = projection.bank.timeline.month_ends
    owed = projection.cohort.balance - flows.repaid[:, 0].cumsum()[np.r_[0, ends[:11]]]
    return float(flows.prepayment[: ends[11] + 1, 0].sum() / owed.sum())
