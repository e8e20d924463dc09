"""Every indicator that has a limit, for many variants of one bank, without a whole run each."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import LIABILITY, SCENARIOS
from xl_behavior.alco.book.shocks import BASE, PARALLEL
from xl_behavior.alco.book.stresses import Stress
from xl_behavior.alco.measures import indicators
from xl_behavior.alco.measures.income_lines import yearly_income
from xl_behavior.alco.measures.indicators import Limit, shock_limit
from xl_behavior.alco.measures.profiles import Profile, profile_of
from xl_behavior.alco.measures.rate_risk import EVE, NII
from xl_behavior.alco.measures.shock_values import at_book
from xl_behavior.alco.measures.survival import Paths, days_survived, liquidity_paths, stressed
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.arrays import FloatArray

WORST = (indicators.EVE_LOSS, indicators.NII_LOSS, indicators.EARNINGS_AT_RISK)
TOTAL_EVE, TOTAL_NII = "EVE", "NII over a year"

Sums = Callable[[Callable[[Cohort], FloatArray]], FloatArray]
"""Adds a figure of each cohort up, by currency (rows)."""


@dataclass(frozen=True, eq=False)
class Gauge:
    """A bank with its stresses and limits. ``held_still`` is the base of the limits by shock."""

    tally: Tally
    bank: Bank
    stresses: Sequence[Stress]
    limits: Mapping[str, Limit]
    held_still: bool = False

    def of(self, bank: Bank) -> "Gauge":
        return replace(self, bank=bank)

    @property
    def rate_limits(self) -> list[str]:
        return [name for name in self.limits if name in WORST or shock_limit(name)]

    @property
    def names(self) -> list[str]:
        """The limits that the bank's positions allow."""
        allowed = {*indicators.liquidity_names(self.bank), *self.rate_limits}
        return [name for name in self.limits if name in allowed]

    @cached_property
    def _paths(self) -> Paths:
        bank, stresses = self.bank, tuple(self.stresses)
        held = [c for c in bank.cohorts if c.moves_money and not c.buffer_class]
        nets = [(c, self.tally.once(stressed, bank, c, stresses)[0]) for c in held]
        return liquidity_paths(bank, stresses, nets)

    def _profiles(self) -> list[Profile]:
        held = [cohort for cohort in self.bank.cohorts if cohort.moves_money]
        return [self.tally.once(profile_of, self.bank, cohort) for cohort in held]

    @property
    def harshest(self) -> str:
        """The name of the stress that the bank survives least."""
        paths = indicators.under_stress(self._paths)
        return min(paths, key=lambda key: (days_survived(paths[key]), paths[key].min()))[1]

    def values(self) -> dict[str, float]:
        shocks = [own.bp for name in self.limits if (own := shock_limit(name)) and own.on_value]
        self.prepare(EVE, [BASE, *SCENARIOS, *shocks])
        return {name: self.value(name) for name in self.names}

    def lights_by_shock(self, on_value: bool) -> pd.DataFrame:
        """Of the bank's limits for single shocks: those on value, or those on income."""
        names = [n for n in self.limits if (own := shock_limit(n)) and own.on_value == on_value]
        return indicators.lights({name: self.value(name) for name in names}, self.limits)

    def bases(self) -> tuple[float, float]:
        """EVE, and NII over a year."""
        eve, nii = (self._sums(self.bank.rate_sensitive)(self._levels(m, [0])) for m in (EVE, NII))
        return eve.sum() + at_book(self.bank) @ [1, -1], nii.sum()

    def amounts(self) -> dict[str, float]:
        """The base case, and the losses behind the shares of Tier 1."""
        found = dict(zip((TOTAL_EVE, TOTAL_NII), self.bases(), strict=True))
        losses = {name.partition(" to ")[0]: self.value(name) * self.bank.tier1 for name in WORST}
        return {name: float(amount) for name, amount in (found | losses).items()}

    def prepare(self, measure: str, cases: Sequence[str | float]) -> None:
        """Work several cases out in one pass."""
        self._sums(self.bank.rate_sensitive)(self._levels(measure, cases))

    def value(self, name: str, bp: float | None = None) -> float:
        """An indicator. With ``bp``, that parallel shock stands in for its own scenarios."""
        if name not in WORST and not shock_limit(name):
            return indicators.liquidity_indicator(
                name, self.bank, lambda: self._paths, self._profiles
            )
        amount, size = self.linear(name, bp=bp)
        return max(amount / size, 0.0) if name in WORST else amount / (size or 1e-300)

    def room(self, name: str, bp: float | None = None) -> float:
        """How far it is within its limit, and negative in a breach. It moves without steps."""
        limit = self.limits[name]
        if name in indicators.IN_DAYS:
            paths = indicators.under_stress(self._paths, name == indicators.SURVIVAL_ALONE)
            lowest = min(path[: math.ceil(limit.limit) + 1].min() for path in paths.values())
            return float(lowest / (self.bank.total(LIABILITY) or 1.0))
        return limit.sign * (limit.limit - self.value(name, bp))

    def linear(
        self,
        name: str,
        added: Sequence[Cohort] | None = None,
        near: Iterable[tuple[float, Sequence[Cohort]]] = (),
        bp: float | None = None,
    ) -> tuple[float, float]:
        """A rate indicator as an amount over a size, both linear in the positions.

        They are the bank's, or else what some cohorts have ``added``. The worst scenario, or the
        quantile's paths, are those of the bank with each of ``near`` times its number.
        """
        whole, own = self._sums(self.bank.rate_sensitive), self._sums(added or [])
        sums, fixed = (whole, 1.0) if added is None else (own, 0.0)

        def at(figure: Callable[[Cohort], FloatArray]) -> FloatArray:
            return sum((times * self._sums(some)(figure) for times, some in near), whole(figure))

        if by_shock := shock_limit(name):
            return self._by_shock(by_shock, sums, fixed, at, by_shock.bp if bp is None else bp)
        if name == indicators.EARNINGS_AT_RISK:
            return self._at_risk(sums, at), fixed * self.bank.tier1
        measure, shocks = (EVE, SCENARIOS) if name == indicators.EVE_LOSS else (NII, PARALLEL)
        figure = self._levels(measure, [BASE, *(shocks if bp is None else [bp])])
        changes, there = (each[:, 1:] - each[:, :1] for each in (sums(figure), at(figure)))
        held = {c.currency for _, some in [(1, self.bank.rate_sensitive), *near] for c in some}
        weights = np.where(there > 0, self.bank.rules.regime.gain_weight if len(held) > 1 else 1, 1)
        worst = (weights * there).sum(axis=0).argmin()
        return float(-weights[:, worst] @ changes[:, worst]), fixed * self.bank.tier1

    def _by_shock(
        self, limit: indicators.ShockLimit, sums: Sums, fixed: float, at: Sums, bp: float
    ) -> tuple[float, float]:
        def figure(cohort: Cohort) -> FloatArray:
            """The base case, the shock, and the shock's part that is of assets."""
            if limit.on_value:
                both = self.tally.levels(self.bank, cohort, EVE, [BASE, bp])
                return np.r_[both, both[1] * (cohort.side != LIABILITY)]
            own = (yearly_income, self.bank, cohort)
            years = (self.tally.once(*own, (each,), 24, self.held_still) for each in (0, bp))
            return np.array([*(each[limit.year - 1, 0] for each in years), 0.0])

        assets, owed = at_book(self.bank) * limit.on_value
        book = np.array([assets - owed, assets - owed, assets])
        base, shocked, held = sums(figure).sum(axis=0) + fixed * book
        if limit.is_ratio:
            return float(shocked), float(held)
        return float(base - shocked), float(base * np.sign(at(figure)[:, 0].sum() + book[0]))

    def _at_risk(self, sums: Sums, at: Sums) -> float:
        def figure(cohort: Cohort) -> FloatArray:
            return self.tally.simulated(self.bank, cohort)

        simulation, there = self.tally.model.simulation, at(figure)
        place, part = divmod((1 - simulation.confidence) * (simulation.paths - 1), 1)
        paths = np.argsort(there)[:, int(place) : int(place) + 2]
        own, lowest = (
            np.take_along_axis(e, paths, 1) @ [1 - part, part] for e in (sums(figure), there)
        )
        return float(-own @ (lowest < 0))

    def _levels(self, measure: str, cases: Sequence[str | float]) -> Callable[[Cohort], FloatArray]:
        return lambda cohort: self.tally.levels(self.bank, cohort, measure, cases)

    def _sums(self, cohorts: Sequence[Cohort]) -> Sums:
        def sums(figure: Callable[[Cohort], FloatArray]) -> FloatArray:
            held = [[code == c.currency for c in cohorts] for code in self.bank.curves]
            return np.asarray(held, dtype=float) @ np.array([figure(c) for c in cohorts])

        return sums
