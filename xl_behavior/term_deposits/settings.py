"""How the shares are measured over time."""

from dataclasses import dataclass

__all__ = ["WindowSettings"]


@dataclass(frozen=True)
class WindowSettings:
    """How shares are measured on a moving window of maturity dates.

    Attributes:
        basis: Weigh deposits by ``balance`` or by ``count``.
        window_months: The window's length, in whole or half months.
        step_months: How far it moves, in whole or half months, and at most its length.
    """

    basis: str = "balance"
    window_months: float = 1
    step_months: float = 0.5
