"""Speeds of a pool of loans, by month or by any other grouping."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.speeds import period_to_smm, smm_to_cpr
from xl_behavior.progress import Progress, silent

__all__ = ["pool_speeds", "speed_tables", "trailing_cpr"]

_TOTALS = (
    "opening", "scheduled_principal", "exposure", "prepaid", "prepaid_full", "prepaid_partial",
    "defaulted", "full", "partial",
)  # fmt: skip
_MEANS = (
    "coupon", "age_months", "remaining_months", "share_outstanding", "market_rate", "lagged_rate",
    "incentive",
)  # fmt: skip


def pool_speeds(
    history: LoanHistory,
    by: str | Sequence[str] = "month",
    means: Sequence[str] = (),
    progress: Progress = silent,
) -> pd.DataFrame:
    """How fast the loans prepaid, by month or by any other grouping.

    A group's speed is its prepayment over its exposure: the opening balance less scheduled
    principal. ``smm`` is monthly and ``cpr`` yearly, whatever the period's length.

    Args:
        history: The loans.
        by: One or more columns of ``history.parts()``, which become the index.
        means: Further columns to average.
        progress: Told the share of the work that is done, and what is being done.

    Returns:
        Totals of the amounts, exposure-weighted means, ``smm`` and ``cpr``. ``loans``, ``full`` and
            ``partial`` count loan periods and events.
    """
    sums = (pool_sums(part, by, means) for part in history.parts(progress))
    return speeds_from_sums(sums, history.period_months)


def speed_tables(
    history: LoanHistory,
    age_band_months: int = 6,
    incentive_band: float = 0.005,
    progress: Progress = silent,
) -> dict[str, pd.DataFrame]:
    """``pool_speeds`` by ``month``, ``age``, ``vintage``, ``incentive`` and ``all``, in one pass.

    A band of ages is indexed by its last month, and a band of incentives by its lower end.

    Args:
        history: The loans. Without a market rate there is no table by incentive.
        age_band_months: The width of a band of ages.
        incentive_band: The width of a band of coupon less market rate, as a decimal.
        progress: Told the share of the work that is done, and what is being done.
    """
    keys = ["all", "month", "age", "vintage", *["incentive_from"] * history.has_market_rate]
    sums: dict[str, list[pd.DataFrame]] = {key: [] for key in keys}
    for part in history.parts(progress):
        bands = np.maximum(np.ceil(part["age_months"] / age_band_months), 1).astype(int)
        part = part.assign(all=0, age=bands * age_band_months)
        if history.has_market_rate:
            steps = np.floor(part["incentive"] / incentive_band + 1e-9)
            part["incentive_from"] = (steps * incentive_band).round(10)
        for key in keys:
            sums[key].append(pool_sums(part, key))
    return {
        key.removesuffix("_from"): speeds_from_sums(parts, history.period_months)
        for key, parts in sums.items()
    }


def trailing_cpr(by_month: pd.DataFrame, period_months: int = 1) -> FloatArray:
    """For each period, the CPR of the prepayment over the exposure of the last 12 months.

    It is missing until the history covers a year.

    Args:
        by_month: ``pool_speeds`` by month.
        period_months: Months in a period of the history.
    """
    calendar = by_month[["prepaid", "exposure"]].resample("ME").sum()
    year = calendar.rolling(12, min_periods=13 - period_months).sum().reindex(by_month.index)
    shares = np.minimum(year["prepaid"] / year["exposure"], 1.0)
    return smm_to_cpr(period_to_smm(shares, period_months))


def pool_sums(
    periods: pd.DataFrame, by: str | Sequence[str], means: Sequence[str] = ()
) -> pd.DataFrame:
    """The sums of one part of a history, for ``speeds_from_sums``."""
    keys = [by] if isinstance(by, str) else list(by)
    sums = periods[list(_TOTALS)].assign(loans=1)
    for name in dict.fromkeys((*_MEANS, *means)):
        if name in periods and name not in keys:
            sums[f"sum:{name}"] = periods[name] * periods["exposure"]
            sums[f"weight:{name}"] = periods["exposure"].where(periods[name].notna(), 0.0)
    return sums.groupby([periods[key].to_numpy() for key in keys]).sum().rename_axis(keys)


def _added(sums: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([sums, more]).groupby(level=sums.index.names).sum()


def speeds_from_sums(parts: Iterable[pd.DataFrame], period_months: int = 1) -> pd.DataFrame:
    """Add up the sums of all parts, and turn them into means and speeds."""
    sums = functools.reduce(_added, parts)
    pool = sums[["loans", *_TOTALS]].copy()
    for name in (column[4:] for column in sums if column.startswith("sum:")):
        pool[name] = sums[f"sum:{name}"] / sums[f"weight:{name}"]
    smm = period_to_smm(np.minimum(pool["prepaid"] / pool["exposure"], 1.0), period_months)
    return pool.assign(smm=smm, cpr=smm_to_cpr(smm))
