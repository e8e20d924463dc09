"""What a user fixes before deposit rates are calibrated."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xl_behavior.deposits.pricing.linked_products import RateFloor
from xl_behavior.display import readable
from xl_behavior.errors import InputError

__all__ = ["CalibrationRules"]

TWO_BETAS, CONSTANT_BETA, PARTIAL_RESPONSE = "Two betas", "Constant beta", "Partial response"
REGRESSION, NO_CHANGE = "One-step regression", "No change"
FEWEST_MONTHS = 24
"""Of a history to which the partial response is fitted."""
Bounds = Mapping[str, tuple[float, float]]
"""The lowest and highest value of some parameters. Equal values lock one."""
NEGLIGIBLE_ERROR = 1e-7
"""A thousandth of a basis point, so that a perfect fit has near-equals too."""


@readable()
@dataclass(frozen=True)
class CalibrationRules:
    """What the user fixes before the fit.

    Attributes:
        floors: By product. One that is left out has ``RateFloor()``.
        bounds: By product and parameter, the lowest and highest value. Equal values lock one.
        keep_within: Approved parameters stay while their RMSE is within this share of the best.
        move_within: When they move, they come within this share. It is at most ``keep_within``.
        seed: Of the search's random numbers.
        generations: The most generations of the search.
        start_on_target: Whether a forecast by the partial response resets the intercept, so that
            the last rate paid is on target and a flat market gives a flat rate.
    """

    floors: Mapping[str, RateFloor] = field(default_factory=dict)
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    keep_within: float = 0.05
    move_within: float = 0.025
    seed: int = 0
    generations: int = 3000
    start_on_target: bool = False

    def __post_init__(self) -> None:
        check_thresholds(self.keep_within, self.move_within)

    def floor(self, product: str) -> RateFloor:
        """The floor that was given for a product, or else the default one."""
        return self.floors.get(product, RateFloor())


def check_thresholds(keep_within: float, move_within: float) -> None:
    if not 0 <= move_within <= keep_within:
        raise InputError(
            f"move_within: found {move_within:.1%}. Give from 0 to keep_within, which is "
            f"{keep_within:.1%}."
        )
