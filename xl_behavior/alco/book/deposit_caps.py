"""The supervisors' caps on core deposits in the standardised method."""

from dataclasses import dataclass

from xl_behavior.alco.book.rules import Rules

__all__ = ["CappedCore", "capped_core"]


@dataclass(frozen=True)
class CappedCore:
    """A core's share of the balance and its average maturity in years, before and after caps."""

    share: float
    average_years: float
    capped_share: float
    capped_years: float

    @property
    def overall_years(self) -> float:
        """Over core and non-core together, without caps. The EBA tests this."""
        return self.share * self.average_years

    @property
    def binding(self) -> str:
        caps = ["share"] * (self.capped_share < self.share)
        caps += ["maturity"] * (self.capped_years < self.average_years)
        return f"Capped: {' and '.join(caps)}" if caps else "No cap binds"


def capped_core(
    rules: Rules, category: str, stable_share: float, pass_through: float, average_years: float
) -> CappedCore:
    """The core is the stable share times ``1 - pass-through``, within its category's caps."""
    share = stable_share * (1 - min(max(pass_through, 0.0), 1.0))
    return CappedCore(
        share,
        average_years,
        min(share, rules[f"Core share cap: {category}"]),
        min(average_years, rules[f"Core years cap: {category}"]),
    )
