"""What a projection gives: flows by day, and what reprices and is replaced."""

from typing import NamedTuple, Self

import numpy as np

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.schedules.terms import INTEREST, MARGIN, MOVED, PREPAID, SCHEDULED, UNFIXED

__all__ = ["Flows"]


@frozen_result()
class Flows:
    """Unsigned amounts in the reporting currency, by day from today (rows) and path.

    Attributes:
        principal: As scheduled, or as a balance without a maturity leaves.
        prepayment: Principal that is repaid or withdrawn early.
        interest: All that is paid.
        margin: The commercial margin's part of the interest.
        options: What floors and caps add to the interest.
        repricing_principal: Principal on the day when it is repaid or its rate is set again,
            whichever is first.
        repricing_interest: Interest until then, and without the margin.
    """

    principal: FloatArray
    prepayment: FloatArray
    interest: FloatArray
    margin: FloatArray
    options: FloatArray
    repricing_principal: FloatArray
    repricing_interest: FloatArray

    @classmethod
    def of(cls, amounts: FloatArray) -> Self:
        """From the kernel's sums, by row, field and path."""
        own = amounts.swapaxes(0, 1)
        repaid = own[SCHEDULED] + own[PREPAID]
        bare = own[INTEREST] - own[MARGIN]
        scheduled, prepaid, interest, margin, options = own[:MOVED]
        repricing = repaid + own[MOVED], bare + own[UNFIXED]
        return cls(scheduled, prepaid, interest, margin, options, *repricing)

    @property
    def repaid(self) -> FloatArray:
        """Principal and prepayment together."""
        return self.principal + self.prepayment

    @property
    def balance(self) -> FloatArray:
        """What is owed at the end of each day."""
        return np.vstack([self.repaid[:0:-1].cumsum(axis=0)[::-1], 0 * self.principal[:1]])


class Renewals(NamedTuple):
    """Each amount that reprices within a year, with its day and its new term in months."""

    day: IntArray
    months: IntArray
    amount: FloatArray
    replaced: FloatArray
    """The yearly interest, without margin, that it earned until then."""


class Successors(NamedTuple):
    """What replaces principal, one row for each class of like contracts."""

    months: IntArray
    """For which its rate is set."""
    payment_months: FloatArray
    index_row: IntArray
    floor: FloatArray
    """On the rate without its margin."""
    cap: FloatArray
    margin: FloatArray
    """A year's, on a balance of 1."""
    balance: FloatArray
    """Of the class today."""
    annuity_rate: FloatArray
    """The rate by which it repays in level instalments: 0 if it is linear, and NaN for a bullet."""


class NewTerms(NamedTuple):
    """Where a plan prices new business otherwise than what it replaces."""

    months: int | None = None
    """For which its rate is fixed."""
    margin: float | None = None
    """Over the curve, or over the product's index."""


class Repriced(NamedTuple):
    """Changes in the yearly interest, and the principal to be replaced, by row and path.

    A single column serves every path. A row may have no amount, as when a rate is reset.
    """

    day: IntArray
    successor: IntArray
    amount: FloatArray
    replaced: FloatArray
    successors: Successors

    def renewals(self) -> Renewals:
        """On the first path."""
        months = self.successors.months[self.successor]
        return Renewals(self.day, months, self.amount[:, 0], self.replaced[:, 0])
