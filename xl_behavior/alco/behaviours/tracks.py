"""What a behaviour hands to its validation: what came, and what given values would have said."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field

import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.alco.book.parameters import Values
from xl_behavior.display import frozen_result
from xl_behavior.estimation.slopes import Slope

__all__ = ["Tail", "Track"]

IN_FORCE, BACK_TEST, STABILITY = "Value in force", "Back-test", "Stability"
TESTS = (IN_FORCE, BACK_TEST, STABILITY)


@frozen_result("figure", "tested", "source")
class Track:
    """A figure's history, and what a model would have made of it. ``Evidence.track`` takes it.

    The validation refits the ``tested`` assumptions by least squares: on all periods, on the
    earlier ones alone, and on each side of every possible break.

    Attributes:
        figure: What is followed, such as "Share prepaid".
        actual: What came, as decimals, by each period's last day.
        expected: From a product's assumptions by name, gives the figure in each period.
        tested: The assumptions that set the figure's size. With none, its size is tested as such.
        source: The history and its months.
        weights: Of each period, such as its exposure. Without them all count alike.
        also: Further assumptions that are refitted with those tested, where they are in force.
        changes: Whether the figure is a change, so that the naive rule is no change. If not, that
            rule is the last value known.
        tolerance: A gap below this share of the figure is too small to fail.
        leads: Whether the model's verdict needs its tests to hold. Any test can fail the model.
        tests: Those that suit it.
        breaks: What is already known of breaks in the history. Any fails the test of stability.
        unseen: For a model that is more than its assumptions: gives the ``Actual`` figure, the
            model's ``Forecast`` and the ``Naive`` one, in periods that the fit has not seen.
        intervals: Those of other assumptions, from the model's own fit.
    """

    figure: str
    actual: pd.Series
    expected: Callable[[Values], ArrayLike]
    tested: Sequence[str]
    source: str
    weights: ArrayLike | None = None
    also: Sequence[str] = ()
    changes: bool = False
    tolerance: float = 0.1
    leads: bool = True
    tests: Sequence[str] = TESTS
    breaks: Sequence[str] = ()
    unseen: Callable[[], pd.DataFrame] | None = None
    intervals: Mapping[str, Slope] = field(default_factory=dict)


@frozen_result("figure", "assumption", "source")
class Tail:
    """Outcomes that an assumption should seldom be exceeded by. ``Evidence.track`` takes it.

    Attributes:
        figure: What is followed, such as "Fall over 1M".
        actual: Outcomes of periods that do not overlap, by each period's last day.
        bound: From a product's assumptions by name, gives the level that they stay within.
        assumption: Its name.
        confidence: The share of the outcomes that should stay within it.
        source: The history and its months.
        leads: As for a ``Track``. One that leads is also back-tested.
    """

    figure: str
    actual: pd.Series
    bound: Callable[[Values], float]
    assumption: str
    confidence: float
    source: str
    leads: bool = False
