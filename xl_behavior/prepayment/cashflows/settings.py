"""The rate shocks under which a tape of loans is projected."""

from dataclasses import dataclass

__all__ = ["ShockSettings"]


@dataclass(frozen=True)
class ShockSettings:
    """Parallel shifts of all future rates, as yearly decimals.

    Attributes:
        shock: The shift of the main scenario.
        shocks: Further shifts, for the sensitivities.
        ramp_months: Months over which a shift builds up. At 0 it comes at once.
        spread: Added to the discount rates.
        reduces: What a partial prepayment lowers, unless the tape says: ``instalment`` or ``term``.
    """

    shock: float = 0.0
    shocks: tuple[float, ...] = (-0.02, -0.01, 0.01, 0.02)
    ramp_months: int = 0
    spread: float = 0.0
    reduces: str = "instalment"
