"""Strikes as an expert describes them, where no history gives them."""

from __future__ import annotations

from dataclasses import dataclass

from xl_behavior import estimation
from xl_behavior.errors import InputError

__all__ = ["StrikeOpinion"]

FAMILIES = ("normal", "lognormal", "uniform")


def families(distribution: str) -> tuple[str, ...]:
    """The distributions to fit."""
    return FAMILIES if distribution == "auto" else (distribution,)


@dataclass(frozen=True)
class StrikeOpinion:
    """A mean strike, with either a deviation or the share of customers who act at a loss.

    Attributes:
        distribution: ``normal``, ``lognormal`` or ``uniform``. ``auto`` is normal for an opinion,
            and the best of the three where strikes are fitted.
        mean_strike: The mean of the customers' strikes, as a decimal.
        deviation: Their standard deviation, as a decimal.
        share_negative: The share of the strikes that lie below 0.
    """

    distribution: str = "auto"
    mean_strike: float | None = None
    deviation: float | None = None
    share_negative: float | None = None

    def strikes(self, instead: str = "parameters") -> estimation.Strikes:
        """The distribution. If it is not settled, the refusal offers the input ``instead``."""
        family, mean = families(self.distribution)[0], self.mean_strike
        if mean is not None and self.deviation is not None and self.share_negative is None:
            return estimation.strikes_from_moments(family, mean, self.deviation)
        if mean is not None and self.deviation is None and self.share_negative is not None:
            return estimation.strikes_from_opinion(family, mean, self.share_negative)
        raise InputError(
            "The strikes are not settled. Set mean_strike and either deviation or share_negative, "
            f"or give the input {instead}."
        )

    def refuse_beside(self, role: str) -> None:
        """Refuse any number of the opinion, as the input ``role`` gives the strikes too."""
        numbers = ("mean_strike", "deviation", "share_negative")
        if given := ", ".join(name for name in numbers if getattr(self, name) is not None):
            raise InputError(
                f"{given}: the input {role} gives the strikes too. Leave one of them out."
            )
