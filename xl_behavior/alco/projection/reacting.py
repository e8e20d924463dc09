"""A balance without a maturity that reacts to the spread, and the products that its money is in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from xl_behavior.alco.behaviours.protocol import Answer, Question
from xl_behavior.alco.projection.contracts import contracts_of
from xl_behavior.alco.projection.migration import landed
from xl_behavior.alco.projection.spreads import felt, rate_changes
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.schedules.terms import INTEREST, MARGIN, MOVED, SCHEDULED
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline

__all__ = ["Holdings"]


@frozen_result("balances", "gone")
class Holdings:
    """Where a deposit's money is in each month (rows) on each path, once the spread has moved it.

    Money moves at month ends. ``Projection.holdings`` gives these.

    Attributes:
        balances: At the month's start, by product: the deposit's own first, then those that its
            money has moved to.
        interest: The same times the yearly rate that each product pays on it in that month.
        margin: The commercial margin's part of that.
        gone: What the spread has driven out of the bank by the month's start. It is negative
            where a narrower spread has slowed the run-off.
    """

    balances: Mapping[str, FloatArray]
    interest: Mapping[str, FloatArray]
    margin: Mapping[str, FloatArray]
    gone: FloatArray


class Reacting:
    """The balance is ``left * exp(-k (x(t) - x(0)))`` at each month's end, but never rises.

    ``left`` is the share that would remain without the spread, at the start of each month and the
    end of the last. What has moved to another product leaves the bank as it would have before.
    Sums are by month and path: of balances, of their yearly interest, and of its margin.
    """

    def __init__(self, question: Question, answer: Answer, left: FloatArray) -> None:
        assert answer.reaction is not None
        cohort, left = question.cohort, left[..., None]
        groups, changes = rate_changes(question, answer, len(left) - 1)
        factors = np.exp(-answer.reaction.sensitivity * felt(question, changes))
        factors = np.concatenate([np.ones_like(factors[:1]), factors])
        in_a_run = question.market.dial("in_a_run")[:, None] > 0
        own = np.minimum.accumulate(
            left * np.where(in_a_run, np.minimum.accumulate(factors), factors)
        )
        lasts = np.divide(left[1:], left[:-1], out=np.zeros_like(left[1:]), where=left[:-1] > 0)
        margins = contracts_of(question.bank, cohort).terms.margin
        sizes, paid, margin = (
            np.bincount(groups, cohort.terms["balance"] * each)
            for each in (1, cohort.terms["rate"], margins)
        )

        def sums(shares: FloatArray) -> FloatArray:
            interest = shares @ paid + (shares * changes) @ sizes
            return np.array([shares @ sizes, interest, shares @ margin])

        self.opening = {cohort.product: sums(own[:-1])}
        self.closing = {cohort.product: sums(np.maximum(own[:-1] * lasts, own[1:]))}
        """Just before the month's money moves."""
        self.without = left[:-1, :, 0] * cohort.balance
        out = np.maximum(left - own, 0)[:-1] / np.maximum(left[:-1], 1e-300)
        for part in landed(question, answer.reaction, out):
            held = np.array([part.share, part.interest, part.share * part.margin]) @ sizes
            for found, share in ((self.opening, left[:-1]), (self.closing, left[1:])):
                found[part.product] = found.get(part.product, 0) + held * share[..., 0]

    def holdings(self, widened: Callable[[FloatArray], FloatArray]) -> Holdings:
        balances, interest, margin = (
            {name: widened(sums[field]) for name, sums in self.opening.items()}
            for field in range(3)
        )
        return Holdings(balances, interest, margin, widened(self.without) - sum(balances.values()))


@dataclass(frozen=True, eq=False)
class RunOff:
    """A reacting balance by day. Within a month it follows its model's own run-off."""

    timeline: Timeline
    reacting: Reacting
    ends: IntArray
    """The first day of each month, and the day after the last on which anything is left."""
    passed: FloatArray
    """By day and path, the share of its month's run-off that is over."""

    @classmethod
    def of(cls, question: Question, answer: Answer) -> Self:
        assert answer.leaving is not None
        timeline, left = question.bank.timeline, np.maximum(1 - answer.leaving.gone, 0.0)
        left[-1] = 0.0
        ends = np.r_[0, timeline.month_ends, timeline.undated]
        ends = ends[: max(np.flatnonzero(~left[ends].any(axis=1))[0], 1) + 1]
        first, last = (left[days].repeat(np.diff(ends), axis=0) for days in (ends[:-1], ends[1:]))
        passed = (first - left[: ends[-1]]) / np.where(first > last, first - last, 1.0)
        return cls(timeline, Reacting(question, answer, left[ends]), ends, passed)

    def _sums(self, product: str = "") -> tuple[FloatArray, FloatArray]:
        opening, closing = (
            each[product] if product else np.asarray(sum(each.values()))
            for each in (self.reacting.opening, self.reacting.closing)
        )
        return opening, closing - opening

    def left(self, product: str = "") -> FloatArray:
        """What is in a product, or else in the bank, at the end of each day."""
        opening, change = (each[0].repeat(np.diff(self.ends), 0) for each in self._sums(product))
        later = self.timeline.undated + 1 - self.ends[-1]
        return np.pad(opening + change * self.passed, ((0, later), (0, 0)))

    def amounts(self, balance: float) -> FloatArray:
        """As the kernel's sums, by day, field and path. Interest is paid at each month's end."""
        (opening, change), left = self._sums(), self.left()
        days = np.diff(self.ends)[:, None] * opening
        days += np.add.reduceat(self.passed, self.ends[:-1]) * change
        amounts = np.zeros((len(left), MOVED + 2, left.shape[1]))
        amounts[:, SCHEDULED] = -np.diff(left, axis=0, prepend=balance)
        amounts[self.ends[1:], INTEREST], amounts[self.ends[1:], MARGIN] = days[1:] / YEAR_DAYS
        return amounts
