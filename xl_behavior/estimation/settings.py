"""What a user chooses of a regression over time."""

from collections.abc import Sequence
from dataclasses import dataclass

from xl_behavior.estimation.terms import Seasons

__all__ = ["RegressionSettings"]


@dataclass(frozen=True)
class RegressionSettings:
    """The terms of a regression over time, as a user types them. None leaves it to the model.

    Attributes:
        drivers: The series to regress on, such as ``unemployment``, ``unemployment:3`` for a lag
            of 3 months, or ``change in unemployment``.
        seasons: ``none``, a yearly ``wave``, or a level for each of the ``months``.
        ar_order: Autoregressive terms in the errors. None takes 1 if the tests find
            autocorrelation, and else 0.
    """

    drivers: Sequence[str] | None = None
    seasons: Seasons | None = None
    ar_order: int | None = None
