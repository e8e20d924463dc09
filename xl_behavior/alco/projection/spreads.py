"""How far the smoothed spread moves from today's on each path, and what that does to odds.

The spread is the one-month rate less the rate paid. Today it is taken to be at rest.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xl_behavior.alco.behaviours.protocol import Answer, Question, Reaction
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.deposits.balances.spread_model import POINT, SMOOTHING_MONTHS, smoothed_spread


def market_moves(question: Question, months: int) -> FloatArray:
    """The one-month rate less today's before any shock, by month and path."""
    return question.market.monthly(months) - question.today.monthly(1)


def rate_changes(question: Question, answer: Answer, months: int) -> tuple[IntArray, FloatArray]:
    """Each position's group, and the rate paid less today's by month, path and group."""
    if answer.rates is None:
        return np.zeros(question.cohort.size, np.int64), np.zeros((months, 1, 1))
    return answer.rates.groups, answer.rates.changes(months)


def felt(question: Question, changes: FloatArray) -> FloatArray:
    """``x(t) - x(0)`` in points at the end of each month, by path and group."""
    return smoothed_spread(market_moves(question, len(changes))[..., None] - changes, 0.0) / POINT


def with_odds(shares: FloatArray, log_odds: FloatArray) -> FloatArray:
    """Shares after a move in their log-odds. One of 0 or 1 stays."""
    raised = shares * np.exp(np.clip(log_odds, -30, 30))
    return np.asarray(raised / (1 - shares + raised))


@dataclass(frozen=True, eq=False)
class TermSpreads:
    """The spread of term deposits. A fixed rate takes the market's whole move when it rolls."""

    reaction: Reaction
    groups: IntArray
    moves: FloatArray
    """``x(t) - x(0)`` by month, path and group, of deposits that have not yet rolled."""
    renewed: FloatArray
    """By month and path, the rate on a deposit that rolls then, less today's, in points."""
    lowest: FloatArray
    """By path. In a run a narrower spread holds nobody back."""

    @classmethod
    def of(cls, question: Question, answer: Answer, months: int) -> Self | None:
        """None if nothing reacts, as when the rate floats with the market."""
        fixed = answer.rates is None
        if answer.reaction is None or (fixed and question.cohort.resets):
            return None
        groups, changes = rate_changes(question, answer, months)
        renewed = fixed * market_moves(question, months) / POINT
        lowest = np.where(question.market.dial("in_a_run") > 0, 0.0, -np.inf)
        return cls(answer.reaction, groups, felt(question, changes), renewed, lowest)

    def early(self, shares: FloatArray, positions: IntArray) -> FloatArray:
        """The shares of early withdrawal of some positions, by month, path and position."""
        moves = np.maximum(self.moves[..., self.groups[positions]], self.lowest[:, None])
        return with_odds(shares[positions], self.reaction.early * moves)

    def by_term(
        self, positions: IntArray, number: IntArray, months: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """For each term and path, what the log-odds of early withdrawal and of rollover gain.

        A deposit's terms follow one another, numbered from 0, and end in the ``months``. Rollover
        sees the spread at the term's end, and early withdrawal the mean of its start and end.
        """
        paid, kept = np.zeros((len(months), self.moves.shape[1])), 1 - 1 / SMOOTHING_MONTHS
        order = np.argsort(number, kind="stable")
        for rows in np.split(order, np.bincount(number).cumsum()[:-1])[1:]:
            rate, length = self.renewed[months[rows - 1]], months[rows] - months[rows - 1]
            paid[rows] = rate + (paid[rows - 1] - rate) * kept ** length[:, None]
        ends = np.maximum(self.moves[months, :, self.groups[positions]] - paid, self.lowest)
        starts = np.roll(ends, 1, axis=0) * (number > 0)[:, None]
        return self.reaction.early * (starts + ends) / 2, -self.reaction.sensitivity * ends
