"""The supervisors' caps on core deposits in the standardised method."""

from dataclasses import dataclass

from xl_behavior.alco.book.rules import Rules

__all__ = ["CappedCore", "capped_core"]


@dataclass(frozen=True)
class CappedCore:
    """A deposit's core before and after the standardised method's caps.

    Attributes:
        share: The core's share of the balance, without the cap.
        average_years: Its average maturity, without the cap.
        capped_share, capped_years: The same within the caps of its category.
    """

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
        """Which caps bind, in words."""
        caps = ["share"] * (self.capped_share < self.share)
        caps += ["maturity"] * (self.capped_years < self.average_years)
        return f"Capped: {' and '.join(caps)}" if caps else "No cap binds"


def share_cap(rules: Rules, category: str, financial: bool) -> float:
    if financial and rules.regime.name == "EU":
        return rules["EU core share cap: financial"]
    return rules[f"Core share cap: {category}"]


def capped_core(
    rules: Rules,
    category: str,
    stable_share: float,
    pass_through: float,
    average_years: float,
    financial: bool = False,
    multiplier: float = 1.0,
) -> CappedCore:
    """The core is the stable share times ``1 - pass-through``, within its category's caps.

    Args:
        rules: Give the caps.
        category: ``retail transactional``, ``retail non-transactional`` or ``wholesale``.
        stable_share: The share of the balance that stays.
        pass_through: The share of a shock that reaches the rate paid, held within 0 and 1.
        average_years: The core's average maturity.
        financial: Whether the customers are financial, for whom the EU has a cap of its own.
        multiplier: Scales the share before its cap, as the EU does in each scenario.

    Example:
        Basel caps a wholesale core at 50% and four years.

        >>> from xl_behavior import alco
        >>> alco.capped_core(alco.Rules(), "wholesale", 1.0, 0.25, 6).binding
        'Capped: share and maturity'
    """
    share = min(stable_share * (1 - min(max(pass_through, 0.0), 1.0)) * multiplier, 1.0)
    cap = share_cap(rules, category, financial)
    return CappedCore(
        share,
        average_years,
        min(share, cap),
        min(average_years, rules[f"Core years cap: {category}"]),
    )
