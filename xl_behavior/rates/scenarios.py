"""Scenarios: a path of curves, with dials on how customers behave."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.rates.curve import Curve
from xl_behavior.rates.hull_white import HullWhite

__all__ = ["Dials", "Market", "Scenario"]

Shock = Callable[[FloatArray, FloatArray], FloatArray]
"""From today's zero rates and their times in years, to the shocked zero rates."""
Drift = Callable[[FloatArray, FloatArray], FloatArray]
"""From start and end times in years, to what each path (columns) adds to ``-ln DF`` between
them, as seen at the start."""


@dataclass(frozen=True)
class Dials:
    """How a scenario leans on behaviour. The defaults leave it as it is.

    Attributes:
        prepayment: Multiplies the CPR.
        redemption: Multiplies the early withdrawal of term deposits.
        rollover: Multiplies the chance to roll.
        core: Multiplies the core share of the standardised method.
        run_off_confidence: Set in a test of survival: the level of the run-off of deposits.
        extra_run_off: A further share of deposits without a maturity that leaves in 30 days.
        uninsured_run_off: The same, of their uninsured part alone.
        drawdown_quantile: The quantile of drawings on commitments. 0.5 is the median.
        in_a_run: Whether revolving, undated and non-performing loans bring nothing in.
    """

    prepayment: float = 1.0
    redemption: float = 1.0
    rollover: float = 1.0
    core: float = 1.0
    run_off_confidence: float | None = None
    extra_run_off: float = 0.0
    uninsured_run_off: float = 0.0
    drawdown_quantile: float = 0.5
    in_a_run: bool = False


@frozen_result("name", "paths", "held_still", "volatility", "dials")
class Scenario:
    """A path of curves that starts from any currency's curve, or a bundle of such paths.

    The ``shock`` moves today's zero rates at once. From there, rates follow that curve's forwards,
    or with ``held_still`` the curve itself stays. The ``drift`` adds to either.

    Attributes:
        name: Its label in results.
        shock: A function from today's zero rates and their times in years to the shocked rates.
        drift: A function from start and end times in years to what each path (columns) adds to
            ``-ln DF`` between them, as seen at the start.
        paths: How many columns the drift gives.
        held_still: Whether each tenor keeps today's rate in every later month.
        volatility: The normal volatility a year at which floors and caps count. At 0 they count as
            they bind.
        dials: How the scenario leans on customers' behaviour.

    Example:
        >>> from xl_behavior import rates
        >>> scenarios = [rates.Scenario(), rates.Scenario.ramp(0.02, months=12)]
        >>> market = rates.Market(rates.Curve.flat(0.04), scenarios)
        >>> market.monthly(13)[[0, 6, 12]].round(4).tolist()
        [[0.04, 0.04], [0.04, 0.05], [0.04, 0.06]]
    """

    name: str = "Base"
    shock: Shock | None = None
    drift: Drift | None = None
    paths: int = 1
    held_still: bool = False
    volatility: float = 0.0
    dials: Dials = field(default_factory=Dials)

    @classmethod
    def parallel(cls, shift: float) -> Self:
        """Every continuous zero rate moves at once."""
        return cls(f"{shift * 1e4:+g} bp", lambda rates, years: rates + shift)

    @classmethod
    def ramp(cls, shift: float | Callable[[FloatArray], FloatArray], months: int = 12) -> Self:
        """A shift that builds up evenly. As a function of the tenor in years, it is a twist.

        It is 0 today and whole after ``months``. With 0 months it is whole today.
        """
        if not months >= 0:
            raise InputError(f"months: found {months}. Give 0 or more.")

        def drift(starts: FloatArray, ends: FloatArray) -> FloatArray:
            size = shift(ends - starts) if callable(shift) else shift
            share = np.minimum(12 * starts / months, 1) if months else 1.0
            return (size * (ends - starts) * share)[:, None]

        return cls("Twist" if callable(shift) else f"{shift * 1e4:+g} bp ramp", drift=drift)

    @classmethod
    def along(cls, name: str, shifts: ArrayLike) -> Self:
        """Your own path: the shift of all rates today and at each later month's start."""
        path = np.asarray(shifts, dtype=float)
        if path.ndim != 1 or not (path.size and np.isfinite(path).all()):
            raise InputError("shifts: give one number for today and each later month, in a list.")

        def drift(starts: FloatArray, ends: FloatArray) -> FloatArray:
            return ((ends - starts) * np.interp(12 * starts, np.arange(len(path)), path))[:, None]

        return cls(name, drift=drift)

    def simulated(self, model: HullWhite, factors: FloatArray) -> Self:
        """Paths around this scenario's forwards, from ``model.factors``."""

        def drift(starts: FloatArray, ends: FloatArray) -> FloatArray:
            surprise = model.surprise(factors, starts, ends)
            return surprise + self.drift(starts, ends) if self.drift else surprise

        return replace(self, drift=drift, paths=factors.shape[1], volatility=0.0)

    def today(self, curve: Curve, years: FloatArray) -> FloatArray:
        """``-ln DF`` on the shocked curve."""
        rates = curve.zero(years)
        return years * (self.shock(rates, years) if self.shock else rates)

    def growth(self, curve: Curve, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """``-ln DF`` from each start to its end, as seen at the start: one column a path."""
        if self.held_still:
            growth = self.today(curve, ends - starts)[:, None]
        else:
            both = self.today(curve, np.concatenate([starts, ends]))[:, None]
            growth = both[len(starts) :] - both[: len(starts)]
        return growth + self.drift(starts, ends) if self.drift else growth

    def discount(self, curve: Curve, years: FloatArray) -> FloatArray:
        """Along each path, on which cash rolls over at the one-month rate."""
        if not (self.drift or self.held_still):
            return np.exp(-self.today(curve, years))[:, None]
        months = (12 * years).astype(np.int64)
        starts = np.arange(months.max(initial=0) + 1) / 12
        monthly = self.growth(curve, starts, starts + 1 / 12)
        whole = monthly.cumsum(axis=0) - monthly
        return np.exp(-whole[months] - (12 * years - months)[:, None] * monthly[months])


@frozen_result("curve", "names", "paths")
class Market:
    """One curve under several scenarios. Each result has one column for each of their paths.

    Attributes:
        curve: Today's curve, before any shock.
        scenarios: In the order of the columns.
    """

    curve: Curve
    scenarios: Sequence[Scenario]
    _known: dict[object, Any] = field(default_factory=dict, repr=False, init=False)

    @property
    def names(self) -> list[str]:
        """The scenarios' names, in order."""
        return [scenario.name for scenario in self.scenarios]

    @cached_property
    def paths(self) -> int:
        """The number of paths in all scenarios together."""
        return sum(scenario.paths for scenario in self.scenarios)

    def by_path(self, values: ArrayLike) -> np.ndarray:
        """From one value a scenario, along the last axis, to one a path."""
        return np.repeat(values, [scenario.paths for scenario in self.scenarios], axis=-1)

    def dial(self, name: str) -> FloatArray:
        """The value on each path of the field of ``Dials`` with this name."""
        return self.by_path([float(getattr(each.dials, name)) for each in self.scenarios])

    def growth(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """``-ln DF`` from each start to its end, both in years, as seen at the start."""
        return np.hstack([each.growth(self.curve, starts, ends) for each in self.scenarios])

    def forward(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """The continuously compounded rate between two times, as seen at the first."""
        return self.growth(starts, ends) / (ends - starts)[:, None]

    def monthly(self, months: int, tenor_months: int = 1) -> FloatArray:
        """That rate for a tenor, at the start of each month."""
        if (key := (months, tenor_months)) not in self._known:
            starts = np.arange(months) / 12
            self._known[key] = self.forward(starts, starts + tenor_months / 12)
        return np.array(self._known[key])

    def discount(self, years: FloatArray) -> FloatArray:
        """Today's value of 1 paid at each time. It is remembered, so leave it unchanged."""
        if (key := years.tobytes()) not in self._known:
            self._known[key] = np.hstack([s.discount(self.curve, years) for s in self.scenarios])
        return np.asarray(self._known[key])

    def distinct(self, by_rates: bool) -> tuple[Market, IntArray]:
        """Without the scenarios that repeat another, and each path's column in that market.

        Unless ``by_rates``, only the dials tell two scenarios apart.
        """
        if by_rates not in self._known:
            self._known[by_rates] = self._distinct(by_rates)
        market, columns = self._known[by_rates]
        return market, columns

    def _distinct(self, by_rates: bool) -> tuple[Market, IntArray]:
        kept: dict[object, tuple[Scenario, int]] = {}
        columns, width = [], 0
        for each in self.scenarios:
            own = each if by_rates else Scenario(dials=each.dials)
            key = (own.shock, own.drift, own.held_still, own.volatility, own.dials)
            if key not in kept:
                kept[key], width = (own, width), width + own.paths
            columns.append(kept[key][1] + np.arange(each.paths) % own.paths)
        return Market(self.curve, [own for own, _ in kept.values()]), np.concatenate(columns)
