"""What a behaviour can say that customers do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result, readable
from xl_behavior.schedules.walk import Speeds


@frozen_result("stable_share", "core_years", "tranches")
class Leaving:
    """When a balance without a maturity goes.

    Attributes:
        tranches: The share gone by each day (rows, from 0 to ``bank.timeline.undated``) on each
            path, under the months for which its successor is priced. One column serves all paths.
        stable_share: The share of the balance that is not volatile.
        core_years: The average maturity of the stable share. With that, it gives the standardised
            core.
    """

    tranches: Mapping[int, FloatArray]
    stable_share: float
    core_years: float

    @property
    def gone(self) -> FloatArray:
        """The share gone by each day (rows) on each path, of all tranches together."""
        return np.asarray(sum(self.tranches.values()))


@readable()
class Renewal(NamedTuple):
    """What becomes of term deposits in each term.

    Attributes:
        early: For each deposit, the share of a term's principal that leaves early.
        rolled: For each deposit, the share of a term's principal that rolls over.
        years: From today. Nothing rolls after this.
    """

    early: FloatArray
    rolled: FloatArray
    years: float


@frozen_result("groups", "floors")
class RatesPaid:
    """How rates that the bank sets will move.

    Attributes:
        groups: Each position's group. Like positions share one.
        changes: For so many months, gives the rate paid less today's, by month, path and group.
        floors: The lowest rate of each position. They bind in every method.
        pass_through: Gives the share of a lasting shock that is paid after 12 months.
    """

    groups: IntArray
    changes: Callable[[int], FloatArray]
    floors: FloatArray
    pass_through: Callable[[float], float]


@readable()
class Reaction(NamedTuple):
    """How depositors answer each point by which the smoothed spread rises from today's.

    The spread is the one-month rate less the rate paid. Only the modelled method applies this.

    Attributes:
        sensitivity: The fall of the log balance, or of the log-odds of a term deposit's rollover.
        early: The rise in the log-odds of a term deposit's early withdrawal.
        moved_share: Of what that drives out of a balance, the share that stays in the bank.
        moves_to: The product in which that share lands: a liability in the same currency.
    """

    sensitivity: float
    early: float = 0.0
    moved_share: float = 0.0
    moves_to: str = ""


@frozen_result()
class Answer:
    """What a behaviour says that customers do. What is left out goes by contract.

    Attributes:
        prepaid: Speeds of prepayment, as ``Question.speeds`` makes them.
        leaving: When a balance without a maturity goes.
        renewal: The shares of term deposits that leave early and that roll.
        drawn: The share of the undrawn limit that is drawn by each day (rows), on each path.
        rates: How the rates that the bank sets will move.
        reaction: How ``leaving`` or ``renewal`` reacts to the spread.
    """

    prepaid: Speeds | None = None
    leaving: Leaving | None = None
    renewal: Renewal | None = None
    drawn: FloatArray | None = None
    rates: RatesPaid | None = None
    reaction: Reaction | None = None

    def __or__(self, other: Answer) -> Answer:
        return replace(self, **{k: v for k, v in vars(other).items() if v is not None})
