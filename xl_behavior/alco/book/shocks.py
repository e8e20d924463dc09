"""The six supervisory rate shocks, the EU floor, and adding results across currencies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.alco.book.columns import SCENARIOS
from xl_behavior.alco.book.rules import Rules, published
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Curve
from xl_behavior.rates.scenarios import Scenario, Shock

__all__ = ["across_currencies", "bucket_midpoints", "floored", "shock"]

PARALLEL = SCENARIOS[:2]
BASE = "Base"
BASIS_POINT = 1e-4


def shock(rules: Rules, currency: str, scenario: str, years: ArrayLike) -> FloatArray:
    """The shift of the zero rate, as a decimal, before any floor.

    It is a weighted sum of ``Parallel``, ``Short exp(-t/4)`` and ``Long (1 - exp(-t/4))``.

    Args:
        rules: Give the sizes, the weights and the decay.
        currency: Its code in capitals.
        scenario: One of ``SCENARIOS``.
        years: The times ``t`` of the zero rates.
    """
    sizes = rules.sizes(currency)
    decay = np.exp(-np.asarray(years, dtype=float) / rules["Shock decay in years"])
    parallel, short, long = (
        rules.get(f"{scenario}: weight of {part} shock", 0.0)
        for part in ("parallel", "short", "long")
    )
    points = parallel * sizes.parallel + short * sizes.short * decay
    return (points + long * sizes.long * (1 - decay)) * BASIS_POINT


def floored(rules: Rules, rates: ArrayLike, shifts: ArrayLike, years: ArrayLike) -> FloatArray:
    """Shocked rates, held at ``min(0, -1.5% + 0.03% t)`` or at a rate that is lower already.

    Args:
        rules: Give the EU's floor. It is applied whatever their regime.
        rates: Zero rates before the shock, as decimals.
        shifts: What the shock adds to each.
        years: Their times ``t``.
    """
    floor = rules["EU floor today"] + rules["EU floor rise a year"] * np.asarray(years)
    return np.maximum(np.add(rates, shifts), np.minimum(rates, np.minimum(floor, 0.0)))


def supervisory_shock(rules: Rules, currency: str, scenario: str) -> Shock:
    """One of ``SCENARIOS``, with the regime's floor."""
    shift = partial(shock, rules, currency, scenario)
    if rules.regime.floored:
        return lambda rates, years: floored(rules, rates, shift(years), years)
    return lambda rates, years: rates + shift(years)


def bucket_midpoints(years: ArrayLike) -> FloatArray:
    """The midpoint in years of the supervisory bucket, of 19, that holds each time.

    Args:
        years: Times from today, with a month as a twelfth. A bucket includes its end.
    """
    buckets = published("buckets")
    ends = np.maximum(buckets["Last month"][:-1] / 12, buckets["Midpoint"].iloc[0])
    return np.asarray(buckets["Midpoint"].to_numpy()[np.searchsorted(ends + 1e-9, years)])


def across_currencies(changes: ArrayLike, gain_weight: float) -> float:
    """The currencies' losses, which are negative, plus a share of their gains.

    Args:
        changes: Each currency's change in one scenario, all converted to one currency.
        gain_weight: The share of a gain that counts: 0 under Basel, and 0.5 in the EU.
    """
    values = np.asarray(changes, dtype=float)
    return float(np.where(values > 0, gain_weight * values, values).sum())


@dataclass(frozen=True, eq=False)
class ShockedCurve:
    """Continuously compounded zero rates as a function of years, exact at every time."""

    zero: Callable[[FloatArray], FloatArray]
    _monthly: dict[tuple[int, int], FloatArray] = field(default_factory=dict, repr=False)

    @classmethod
    def parallel(cls, curve: Curve, shift: float = 0.0) -> ShockedCurve:
        return cls(lambda years: curve.zero(years) + shift)

    @classmethod
    def supervisory(cls, curve: Curve, rules: Rules, currency: str, scenario: str) -> ShockedCurve:
        """One of ``SCENARIOS`` or the base case, with the regime's floor."""
        shocked = supervisory_shock(rules, currency, scenario)
        return cls(lambda years: shocked(curve.zero(years), years))

    def scenario(self, name: str = "") -> Scenario:
        return Scenario(name, lambda rates, years: self.zero(years))

    def discount(self, years: FloatArray) -> FloatArray:
        return np.exp(-self.zero(years) * years)

    def forward(self, start_years: FloatArray, end_years: FloatArray) -> FloatArray:
        """The continuously compounded rate between two times."""
        growth = self.zero(end_years) * end_years - self.zero(start_years) * start_years
        return growth / (end_years - start_years)

    def monthly(self, months: int, tenor_months: int = 1) -> FloatArray:
        """The forward rate of a tenor at the start of each month."""
        if (months, tenor_months) not in self._monthly:
            starts = np.arange(months) / 12
            self._monthly[months, tenor_months] = self.forward(starts, starts + tenor_months / 12)
        return self._monthly[months, tenor_months].copy()


def values_under_shocks(
    rules: Rules, currency: str, curve: Curve, years: FloatArray, amounts: FloatArray
) -> pd.DataFrame:
    """The value of cash flows at their buckets' midpoints, and its change under each shock."""
    curves = {BASE: ShockedCurve.parallel(curve)}
    curves |= {name: ShockedCurve.supervisory(curve, rules, currency, name) for name in SCENARIOS}
    midpoints = bucket_midpoints(years)
    values = np.array([amounts @ each.discount(midpoints) for each in curves.values()])
    return pd.DataFrame({"Scenario": list(curves), "EVE": values, "Change": values - values[0]})
