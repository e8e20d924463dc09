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

    The EU has a cap of its own for ``financial`` customers, and a scenario's ``multiplier``.
    """
    share = min(stable_share * (1 - min(max(pass_through, 0.0), 1.0)) * multiplier, 1.0)
    cap = share_cap(rules, category, financial)
    return CappedCore(
        share,
        average_years,
        min(share, cap),
        min(average_years, rules[f"Core years cap: {category}"]),
    )
