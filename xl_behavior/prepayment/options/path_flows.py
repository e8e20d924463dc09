"""A tape's cash flows on each of many rate paths, under any model of prepayment."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.prepayment.cashflows.loan_speeds import LoanSpeeds
from xl_behavior.prepayment.cashflows.scenarios import LOWEST_OTS_RATE
from xl_behavior.prepayment.cashflows.tape_terms import TIMELINE, tape_terms
from xl_behavior.prepayment.options.market import MarketPaths, standard_error
from xl_behavior.prepayment.ots.model import OtsModel
from xl_behavior.prepayment.speed_model import MortgageRates, SpeedModel
from xl_behavior.prepayment.speeds import smm_to_cpr
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.schedules.calendars import Schedules, lay_out
from xl_behavior.schedules.fixings import curve_rates
from xl_behavior.schedules.terms import INTEREST, MOVED, PREPAID, SCHEDULED, UNFIXED
from xl_behavior.schedules.walk import CELLS_A_BLOCK, Walk

FEWEST_AT_ONCE, MOST_AT_ONCE = 20, 2_000
"""Paths in one walk. Within these, all loans share a block, and so each month's curves."""
_FIELDS = [INTEREST, SCHEDULED, PREPAID]


@dataclass(frozen=True)
class AgeSpeed:
    """A speed that ignores rates, and needs no walk month by month."""

    smm: Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class PathFlows:
    """Loans with one ``penalty``, and the rates on new loans that they have seen."""

    loans: pd.DataFrame
    as_of: dt.date
    past_rates: FloatArray
    penalty: float
    reduces: str
    compiled: bool

    @cached_property
    def schedules(self) -> Schedules:
        return lay_out(tape_terms(self.loans, self.reduces), TIMELINE)

    @property
    def floats(self) -> bool:
        return bool(self.schedules.terms.resets.any())

    def on_forwards(
        self, model: SpeedModel | AgeSpeed, paths: MarketPaths
    ) -> tuple[float, FloatArray]:
        """The value without volatility, and the cash by month if each loan ended at its reset."""
        forwards = paths.forwards()
        amounts = self._walk(model, forwards)[..., 0]
        cash = self._cash(amounts)
        value = float(cash @ forwards.discount_factors[:, 0])
        return value, cash + amounts[:, MOVED] + amounts[:, UNFIXED]

    def on_paths(
        self,
        model: SpeedModel | AgeSpeed,
        paths: MarketPaths,
        sure: FloatArray,
        progress: Progress = silent,
    ) -> tuple[FloatArray, FloatArray]:
        """Each path's value, and its interest, scheduled principal and prepayment by month.

        The cash ``sure`` is valued on the curve, and only the departure from it along the paths.
        That changes no mean, and takes most of the noise away.
        """
        months, count = paths.factors.shape
        size = np.clip(CELLS_A_BLOCK // (months * len(self.loans)), FEWEST_AT_ONCE, MOST_AT_ONCE)
        values, flows = np.zeros(count), np.zeros((len(_FIELDS), months, count))
        for start, part in zip(range(0, count, size), paths.parts(size), strict=True):
            step = stage(progress, start / count, min((start + size) / count, 1.0))
            amounts, own = self._walk(model, part, step), slice(start, start + size)
            values[own] = ((self._cash(amounts) - sure[:, None]) * part.discount_factors).sum(
                axis=0
            )
            flows[..., own] = amounts[:, _FIELDS].swapaxes(0, 1)
        return values + sure @ paths.forwards().discount_factors[:, 0], flows

    def _cash(self, amounts: FloatArray) -> FloatArray:
        due = amounts[:, INTEREST] + amounts[:, SCHEDULED]
        return due + (1 + self.penalty) * amounts[:, PREPAID]

    def _walk(
        self, model: SpeedModel | AgeSpeed, paths: MarketPaths, progress: Progress = silent
    ) -> FloatArray:
        """By month, field of the sums and path."""
        months, width = paths.factors.shape
        lowest = LOWEST_OTS_RATE if isinstance(model, OtsModel) else -np.inf
        future, past = (np.maximum(r, lowest) for r in (paths.loan_rates[1:], self.past_rates))
        rates = MortgageRates(self.as_of, future, past, paths.tilt)
        loans = LoanSpeeds(self.loans, rates, np.ones(width))
        speeds = (
            loans.by_age(lambda ages: smm_to_cpr(model.smm(ages)))
            if isinstance(model, AgeSpeed)
            else loans.of(model, self.floats)
        )
        fixings = np.zeros((0, width))
        if self.floats:
            fixings = curve_rates(
                self.schedules.fixings, lambda *days: paths.curves.growth(*map(_years, days))
            )
        walk = Walk(
            self.schedules,
            fixings,
            np.zeros(width),
            speeds,
            compiled=self.compiled,
            progress=progress,
        )
        by_slot, days, _ = walk.ledger()
        amounts = np.zeros((months, *by_slot.shape[1:]))
        for month, slot in zip(TIMELINE.month_of_day[days], by_slot, strict=True):
            amounts[month] += slot
        return amounts


def _years(days: IntArray) -> FloatArray:
    """A tape counts months of a twelfth of a year."""
    ends = np.r_[0, TIMELINE.month_ends]
    return np.interp(days, ends, np.arange(len(ends)) / 12)


def expected_flows(flows: FloatArray) -> pd.DataFrame:
    """By month, the means over the paths of what ``on_paths`` gives, with standard errors.

    The CPR is that of the mean prepayment over the mean exposure.
    """
    interest, scheduled, prepaid = flows
    closing = _closing(flows)
    exposure = (closing + prepaid).mean(axis=1, keepdims=True)
    exposure[exposure <= 1e-12 * exposure[0]] = np.nan
    smm = prepaid.mean(axis=1, keepdims=True) / exposure
    misses = 12 * (1 - smm) ** 11 * (prepaid - smm * (closing + prepaid)) / exposure
    columns = {
        "Interest": interest.mean(axis=1),
        "Scheduled principal": scheduled.mean(axis=1),
        "Prepayment": prepaid.mean(axis=1),
        "Closing balance": closing.mean(axis=1),
        "CPR": smm_to_cpr(smm[:, 0]),
        "Error of the cash flow": standard_error(flows.sum(axis=0)),
        "Error of the balance": standard_error(closing),
        "Error of the CPR": standard_error(misses),
        "Balance, low": np.quantile(closing, 0.05, axis=1),
        "Balance, high": np.quantile(closing, 0.95, axis=1),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(closing) + 1, name="Month"))


def _closing(flows: FloatArray) -> FloatArray:
    """Summed from the end, so that the last balance is exactly zero."""
    opening = (flows[1] + flows[2])[::-1].cumsum(axis=0)[::-1]
    return np.vstack([opening[1:], np.zeros_like(opening[:1])])
