"""A history reduced to cells of like loans in one period, to which speed models are fitted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.pool import pool_sums, speeds_from_sums
from xl_behavior.prepayment.speeds import compound, period_to_cpr
from xl_behavior.progress import Progress, silent

__all__ = ["SpeedCells"]

FEWEST_PERIODS = 12

Drivers = Callable[[pd.DataFrame], Mapping[str, tuple[ArrayLike, ArrayLike]]]
"""For a part of a history: each driver's values, and the band of each value."""


@frozen_result("frame", "mean_cpr", "period_months", "lag_months", "warnings")
class SpeedCells:
    """A history reduced to cells of like loans in one period, to which a model is fitted.

    Attributes:
        frame: One row a cell: ``month``, ``calendar_month``, the amounts ``exposure`` and
            ``prepaid``, and the drivers.
        period_months: Months in a period: 3 for quarters.
        lag_months: Months by which prepayment follows the market rate.
        warnings: The faults of the history.
    """

    frame: pd.DataFrame
    period_months: int = 1
    lag_months: int = 3
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_history(
        cls, history: LoanHistory, drivers: Drivers, progress: Progress = silent
    ) -> Self:
        """One cell for each period and band of every driver, with the drivers' weighted means."""

        def sums(part: pd.DataFrame) -> pd.DataFrame:
            found = drivers(part)
            values = {name: np.asarray(pair[0]) for name, pair in found.items()}
            bands = {f"{name} band": np.asarray(pair[1]) for name, pair in found.items()}
            keys = ["month", "calendar_month", *bands]
            return pool_sums(part.assign(**values, **bands), keys, list(found))

        history.require_market_rate()
        cells = cls._of_sums(history, map(sums, history.parts(progress)))
        history.require_prepayment(cells.frame["prepaid"].sum())
        return cells

    @classmethod
    def by_age(cls, history: LoanHistory, progress: Progress = silent) -> Self:
        """One cell for each period and ``age_months``. It needs no market rate or prepayment."""
        keys = ["month", "calendar_month", "age_months"]
        return cls._of_sums(history, (pool_sums(part, keys) for part in history.parts(progress)))

    @classmethod
    def _of_sums(cls, history: LoanHistory, sums: Iterable[pd.DataFrame]) -> Self:
        cells = speeds_from_sums(sums, history.period_months).reset_index()
        return cls(cells, history.period_months, history.lag_months, history.warnings)

    @property
    def months(self) -> pd.DatetimeIndex:
        """The last day of each period, in order."""
        return pd.DatetimeIndex(self.frame["month"].unique()).sort_values()

    @property
    def mean_share(self) -> float:
        """The share of the exposure that prepaid in an average period."""
        return float(self.frame["prepaid"].sum() / self.frame["exposure"].sum())

    @property
    def mean_cpr(self) -> float:
        """The yearly speed of all prepayment over all exposure."""
        return float(self.cpr(self.mean_share))

    def without_last(self, holdout_months: int) -> Self:
        """The cells before the last months, which must still be enough for a fit."""
        periods = len(self.months) - int(np.ceil(holdout_months / self.period_months))
        if periods < FEWEST_PERIODS:
            remedy = "Lower holdout_months, or give" if holdout_months else "Give"
            raise InputError(
                f"history: found {max(periods, 0)} periods to fit on, and at least "
                f"{FEWEST_PERIODS} are needed. {remedy} a longer history."
            )
        earlier = self.frame[self.frame["month"] <= self.months[periods - 1]]
        if not earlier["prepaid"].sum() > 0:
            raise InputError("history: found no prepayment before the held-out months. Hold fewer.")
        return replace(self, frame=earlier)

    def share(self, cpr: ArrayLike) -> FloatArray:
        """The share of the exposure that prepays in one period at a yearly speed."""
        return compound(cpr, self.period_months / 12, "cpr")

    def cpr(self, share: ArrayLike) -> FloatArray:
        """The inverse of ``share``."""
        return period_to_cpr(share, self.period_months)

    def pooled(self, by: ArrayLike, speeds: Mapping[str, ArrayLike]) -> pd.DataFrame:
        """``Exposure``, the ``Actual`` CPR and that of each named speed by cell, for groups."""
        exposure = self.frame["exposure"]
        amounts = {name: exposure * self.share(cpr) for name, cpr in speeds.items()}
        columns = {"Exposure": exposure, "Actual": self.frame["prepaid"], **amounts}
        sums = pd.DataFrame(columns).groupby(np.asarray(by)).sum()
        for name in sums.columns[1:]:
            sums[name] = self.cpr(sums[name] / sums["Exposure"])
        return sums

    def pooled_by_driver(
        self, driver: str, speeds: Mapping[str, ArrayLike], groups: int = 15
    ) -> pd.DataFrame:
        """As ``pooled``, for groups of about equal exposure, indexed by the driver's mean."""
        values, exposure = self.frame[driver], self.frame["exposure"]
        edges = self.quantiles(driver, np.arange(1, groups) / groups)
        group = np.searchsorted(edges, self._settled(driver))
        means = (values * exposure).groupby(group).sum() / exposure.groupby(group).sum()
        return self.pooled(group, speeds).set_axis(means.to_numpy())

    def quantiles(self, driver: str, shares: ArrayLike) -> FloatArray:
        """The driver's values below which these shares of the exposure lie."""
        values, weights = self._settled(driver), self.frame["exposure"].to_numpy()
        return np.quantile(values, np.asarray(shares), weights=weights, method="inverted_cdf")

    def _settled(self, driver: str) -> FloatArray:
        """The driver, rounded for comparing: a mean of equal values differs in its last digits."""
        return self.frame[driver].to_numpy(dtype=float).round(9)


def age_bands(age_months: pd.Series, width: int) -> pd.Series:
    """Bands of some months while loans season, and of years after five years."""
    return (age_months // width).where(age_months <= 60, 100 + age_months // 12)
