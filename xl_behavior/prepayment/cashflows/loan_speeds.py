"""Any model of prepayment, as the tables of speeds that the walk through contracts applies."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.errors import InputError
from xl_behavior.prepayment.ots.kernel import ots_table
from xl_behavior.prepayment.ots.model import OtsModel, rate_ratio
from xl_behavior.prepayment.speed_model import LoanMonth, MortgageRates, SpeedByCause, SpeedModel
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.walk import Speeds, SpeedTable

COMPILED_FROM_CELLS = 20_000
"""For a smaller table of OTS speeds, NumPy is as quick."""
COMPILED_HIGHEST_CPR = 0.8
"""The end of the range in which the compiled twelfth root holds."""

Watcher = Callable[[int, str, float], None]
"""Told a month, a cause, and what that cause prepaid in it."""


@dataclass(frozen=True, eq=False)
class RatesByPath(MortgageRates):
    """``future`` has one column a path. A model sees each loan once on every path."""

    loans: int = 1

    def at(self, month: int) -> Any:
        if month < 1 and len(self.past):
            return super().at(month)
        rates = self.future[min(max(month, 1), len(self.future)) - 1]
        return np.tile(rates, self.loans) if len(rates) > 1 else float(rates[0])


def monthly_speed(cpr: FloatArray) -> FloatArray:
    """The SMM of a CPR, which is held at 1."""
    return 1 - (1 - np.minimum(cpr, 1.0)) ** (1 / 12)


@dataclass(frozen=True, eq=False)
class LoanSpeeds:
    """Loans under a model, on several paths of the mortgage rate.

    ``loans`` is a tape as ``project_cashflows`` takes it. On each path the model's CPR is
    multiplied by ``scale`` and held at 1, and then by that path's ``multipliers``.
    """

    loans: pd.DataFrame
    rates: MortgageRates
    multipliers: FloatArray = field(default_factory=lambda: np.ones(1))
    scale: float = 1.0

    def scaled(self, cpr: FloatArray) -> FloatArray:
        """The SMM, from a CPR by month, path and group."""
        return monthly_speed(np.minimum(cpr * self.scale, 1.0) * self.multipliers[:, None])

    def of(
        self, model: SpeedModel, floats: bool = False, watcher: Watcher = lambda *told: None
    ) -> Speeds:
        """``floats`` says that some coupons reset, so that the model must see them as they do."""
        if type(model) is OtsModel and not floats:
            return Speeds(lambda *block: self._ots(model, *block), self._column("coupon"))
        return Speeds(
            lambda *block: self._month_by_month(model, watcher, *block),
            at_once=getattr(model, "whole_pool", False),
        )

    def by_age(self, cpr: Callable[[FloatArray], FloatArray]) -> Speeds:
        """For a speed that follows the loan's age alone."""
        ages = self._column("age_months")

        def table(rows: IntArray, months: int) -> SpeedTable:
            groups, firsts = grouped(ages[rows])
            speeds = cpr(ages[rows[firsts]] + np.arange(months + 1)[:, None, None])
            return SpeedTable(self.scaled(speeds), groups)

        return Speeds(table, ages)

    def _column(self, name: str) -> FloatArray:
        return np.asarray(self.loans.get(name, np.zeros(len(self.loans))), dtype=float)

    def _paths(self, loans: int) -> RatesByPath:
        future = self.rates.future.reshape(len(self.rates.future), -1)
        future = np.broadcast_to(future, (len(future), len(self.multipliers)))
        return RatesByPath(self.rates.as_of, future, self.rates.past, self.rates.tilt, loans)

    def _ots(self, model: OtsModel, rows: IntArray, months: int) -> SpeedTable:
        """Loans with one coupon and age share a row, and all seasoned loans have one age."""
        coupons = self._column("coupon")[rows]
        ages = np.minimum(self._column("age_months")[rows], model.seasoning_months)
        groups, firsts = grouped(coupons, ages)
        rates, numbers = self._paths(1), np.arange(months + 1)
        market = rates.future.take(numbers - model.lag_months - 1, axis=0, mode="clip")
        for month in numbers[: model.lag_months + 1]:
            market[month] = rates.at(month - model.lag_months)
        if not np.isfinite(market).all():
            raise InputError("market_rates: the OTS model needs a rate for every month. Give them.")
        rate_ratio(coupons.max(), market)
        calendar = (self.rates.as_of.month + numbers - 1) % 12 + 1
        seasons = model.seasonality(calendar)
        fastest = (model.k1 + abs(model.k2) * np.pi / 2) * seasons.max() * max(self.scale, 1)
        fastest *= max(self.multipliers.max(), 1)
        if market.size * len(firsts) >= COMPILED_FROM_CELLS and fastest <= COMPILED_HIGHEST_CPR:
            shape = np.array([model.k1, model.k2, model.k3, model.k4, model.seasoning_months])
            factors = np.outer(seasons * self.scale, self.multipliers)
            return SpeedTable(
                ots_table(coupons[firsts], ages[firsts], market, factors, shape), groups
            )
        ratios, later = coupons[firsts] / market[..., None], numbers[:, None, None]
        cpr = model.cpr_at(ratios, ages[firsts] + later, calendar[:, None, None])
        return SpeedTable(self.scaled(cpr), groups)

    def _month_by_month(
        self, model: SpeedModel, watcher: Watcher, rows: IntArray, months: int
    ) -> SpeedTable:
        """The model sees the balance of a loan that is still there, with the chance ``alive``."""
        width, rates = len(self.multipliers), self._paths(len(rows))
        loans = self.loans.iloc[rows.repeat(width)]
        age, term, balance, lent = (
            self._column(name)[rows].repeat(width)
            for name in ("age_months", "remaining_months", "balance", "original_balance")
        )
        lent = np.where(lent > 0, lent, np.maximum(balance, 1e-300))
        alive, memory = np.ones(len(loans)), dict[str, Any]()
        smm, payoffs = np.zeros((2, months + 1, width, len(rows)))
        causes: dict[str, FloatArray] = {}
        start: dict[str, FloatArray] = {}
        plain = self.scale == 1 and (self.multipliers == 1).all()
        bursts = getattr(model, "bursts", False)

        def fill(month: int, owed: FloatArray, coupon: FloatArray) -> None:
            if bursts and not month:
                return
            # The walk may hold the loans in another currency, or as a sample of more.
            unit = start.setdefault("unit", balance / np.maximum(owed.ravel(), 1e-300))
            number, held = max(month, 1), unit * owed.ravel() / np.maximum(alive, 1e-300)
            left = np.maximum(term - number + 1, 1.0)
            now = LoanMonth(
                number,
                rates,
                loans,
                age + number,
                coupon.ravel().copy(),
                left,
                held,
                held / lent,
                memory,
            )
            speed = model.smm(now if month else replace(now, memory={}))
            full, partial = speed[:2] if isinstance(speed, tuple) else (0.0, speed)
            full = np.broadcast_to(np.clip(full, 0.0, 1.0), alive.shape)
            total = full + np.clip(partial, 0.0, 1 - full)
            if np.isnan(total).any():
                raise InputError("The model gives no speed for some loans. Give it market rates.")
            own = total.reshape(len(rows), width).T
            smm[month] = own if plain else self.scaled(1 - (1 - own) ** 12)
            if full.any() and month:
                share = (full / np.maximum(total, 1e-300)).reshape(len(rows), width).T
                payoffs[month] = smm[month] * share
                alive[:] *= 1 - payoffs[month].T.ravel()
            causes.update(speed.causes if isinstance(speed, SpeedByCause) else {})

        def paid(month: int, exposure: FloatArray) -> None:
            for cause, share in causes.items():
                watcher(month, cause, float(np.sum(share * exposure.ravel())))

        return SpeedTable(smm, np.arange(len(rows)), fill, payoffs, not bursts, paid)
