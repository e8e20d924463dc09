"""Calibrating subjective strikes and the base speed to a history of loans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.estimation.regression import forecast_errors
from xl_behavior.estimation.strikes import STRIKE_FAMILIES, Strikes
from xl_behavior.prepayment.history import LoanHistory
from xl_behavior.prepayment.loan_columns import month_ends, month_numbers
from xl_behavior.prepayment.speeds import cpr_to_smm, period_to_smm, smm_to_cpr, smm_to_period
from xl_behavior.prepayment.strike_model import (
    LABELS,
    StrikeModel,
    highest_so_far,
    log_staying,
    refinancing_incentive,
    repayments,
    seasoning,
    with_base,
)
from xl_behavior.prepayment.strike_search import ShareProblem, StrikeEstimate
from xl_behavior.progress import Progress, silent, stage

__all__ = ["StrikeFit", "fit_strike_model"]

BAND = 0.005
"""Loan periods of a month are pooled in bands of incentive of this width, at their means."""
LEAST_RISE = 1e-4
_MEANS = ["before", "after", "seasoning"]


@dataclass(frozen=True, eq=False)
class StrikeFit:
    """``model`` and ``estimates`` are those of the distribution with the least deviance.

    ``months`` has the pool's actual and fitted CPR by month, and ``comparison`` the errors of
    each distribution beside those of a constant speed.
    """

    model: StrikeModel
    estimates: pd.DataFrame
    comparison: pd.DataFrame
    months: pd.DataFrame
    warnings: tuple[str, ...]


def fit_strike_model(
    history: LoanHistory,
    holdout_months: int = 0,
    families: Sequence[str] = STRIKE_FAMILIES,
    *,
    penalty: float = 0.0,
    start_incentive: float = 0.0,
    seasoning_months: float = 0.0,
    progress: Progress = silent,
) -> StrikeFit:
    """Fit the share of the exposure that prepaid, given each loan's own highest incentive.

    Standard errors take each month as one observation, since its loans share their shocks.
    """
    history.require_market_rate()
    parts = [
        _banded(_with_highs(part, history, penalty, start_incentive), seasoning_months)
        for part in history.parts(stage(progress, 0, 0.7))
    ]
    cells = pd.concat(parts).groupby(level=[0, 1, 2]).sum().reset_index(level=0, names="group")
    cells[_MEANS] = cells[_MEANS].div(cells["weight"], axis=0)
    cells["share"] = np.minimum(cells["prepaid"] / cells["weight"], 1.0)
    cells["held_out"] = cells["group"] > month_numbers(history.months)[-1] - holdout_months
    problem = _problem(cells[~cells["held_out"]], history)
    fits = {}
    for number, family in enumerate(families):
        progress(0.7 + 0.3 * number / len(families), f"Fitting {family} strikes")
        fits[family.capitalize()] = problem.fit(family)
    best = min(fits.values(), key=lambda fit: fit.deviance)
    model = StrikeModel(best.strikes, float(best.others[0]), seasoning_months, penalty)
    months = _by_month(cells, problem, fits, best, history.period_months)
    comparison = _comparison(months, fits)
    ours, constant = comparison["RMSE in sample"].iloc[[0, -1]]
    poor = (
        f"Even in sample, strikes miss the pool's CPR by {ours:.1%} and a constant speed by "
        f"{constant:.1%}. They do not explain this history: use another model."
    )
    return StrikeFit(
        replace(model, start_incentive=start_incentive, lag_months=history.lag_months),
        best.table,
        comparison,
        months.assign(Fitted=months[best.strikes.family.capitalize()]),
        (*history.warnings, *best.warnings, *[poor] * bool(ours > 0.98 * constant)),
    )


def _with_highs(
    periods: pd.DataFrame, history: LoanHistory, penalty: float, start_incentive: float
) -> pd.DataFrame:
    """Each period's highest incentive to date, ``before`` it and ``after`` it."""
    step, periods = history.period_months, periods.reset_index(drop=True)
    left = periods["remaining_months"] - step
    now = refinancing_incentive(
        periods["coupon"], periods["lagged_rate"], left, penalty, repayments(periods)
    )
    loan = pd.factorize(periods["loan"])[0]
    entering = (np.diff(loan, prepend=-1) != 0) | (periods["month_number"].diff() != step)
    # What a loan met before it entered, or in a gap, it has survived.
    earlier = np.roll(now, 1)
    unseen = _highest_unseen(periods[entering], history) - penalty
    new = periods["age_months"][entering] <= step
    earlier[entering] = np.where(np.isnan(unseen) & ~new, now[entering], unseen)
    before = pd.Series(np.fmax(earlier, start_incentive)).groupby(loan).cummax()
    return periods.assign(before=before, after=np.maximum(before, now))


def _highest_unseen(periods: pd.DataFrame, history: LoanHistory) -> FloatArray:
    if history.market_rates is None:
        return np.full(len(periods), np.nan)
    step = history.period_months
    means = history.market_rates.resample("ME").mean().rolling(step).mean()
    means = means.set_axis(month_numbers(means.index))
    last = periods["month_number"].to_numpy() - step - history.lag_months
    return highest_so_far(
        periods["coupon"].to_numpy(),
        periods["remaining_months"].to_numpy(),
        periods["age_months"].to_numpy() - step,
        repayments(periods),
        lambda back: means.reindex(last - back).to_numpy(),
        step,
    )


def _banded(periods: pd.DataFrame, seasoning_months: float) -> pd.DataFrame:
    """Sums by month, by band of the earlier high, and by band of its rise, 0 being no rise."""
    values = periods.assign(seasoning=seasoning(periods["age_months"], seasoning_months))
    sums = values[_MEANS].mul(periods["exposure"], axis=0)
    sums = sums.assign(weight=periods["exposure"], prepaid=periods["prepaid"])
    rise = np.ceil((periods["after"] - periods["before"]) / BAND)
    return sums.groupby([periods["month_number"], periods["before"] // BAND, rise]).sum()


def _problem(cells: pd.DataFrame, history: LoanHistory) -> ShareProblem:
    name, step = history.table.name, history.period_months
    if cells.empty:
        raise InputError(f"holdout_months: no month of {name} is left to fit. Hold out fewer.")
    history.require_prepayment(cells["prepaid"].sum())
    rising = cells[cells["after"] - cells["before"] > LEAST_RISE]
    if rising.empty:
        raise InputError(
            f"{name}: no loan's incentive reaches a new high in the fitted months, so its strike "
            "is never tested. Give the current rate on new loans as market_rates, over a history "
            "in which it falls, or set the strikes by expert opinion."
        )

    def predict(strikes: Strikes, others: FloatArray, rows: pd.DataFrame) -> FloatArray:
        base = smm_to_period(cpr_to_smm(others[0]) * rows["seasoning"].to_numpy(), step)
        return with_base(base, log_staying(strikes, rows["before"], rows["after"]))

    mean_cpr = _cpr(cells["prepaid"].sum() / cells["weight"].sum(), step)
    span = rising["before"].min(), rising["after"].max()
    return ShareProblem(cells, predict, span, {LABELS["base_cpr"]: float(mean_cpr) / 2}, span[0])


def _by_month(
    cells: pd.DataFrame,
    problem: ShareProblem,
    fits: dict[str, StrikeEstimate],
    best: StrikeEstimate,
    period_months: int,
) -> pd.DataFrame:
    shares = {
        "Actual": cells["share"],
        "Constant speed": np.average(problem.rows["share"], weights=problem.rows["weight"]),
        **{name: problem.predict(fit.strikes, fit.others, cells) for name, fit in fits.items()},
    }
    levels = {
        "Highest incentive": cells["after"],
        "Burnout index": best.strikes.mean_above(cells["after"]),
    }
    weighted = pd.DataFrame({k: cells["weight"] * v for k, v in (shares | levels).items()})
    by_month = cells.groupby("group")
    exposure = by_month["weight"].sum()
    means = weighted.groupby(cells["group"]).sum().div(exposure, axis=0)
    means[list(shares)] = _cpr(means[list(shares)].to_numpy(), period_months)
    first = {
        "Month": month_ends(exposure.index.to_numpy()),
        "Held out": by_month["held_out"].first(),
        "Exposure": exposure,
    }
    return pd.DataFrame(first).join(means).reset_index(drop=True)


def _comparison(months: pd.DataFrame, fits: dict[str, StrikeEstimate]) -> pd.DataFrame:
    samples = months[~months["Held out"]], months[months["Held out"]]
    deviances = {name: fit.deviance for name, fit in fits.items()}
    rows = [
        (
            name,
            deviances.get(name),
            *(forecast_errors(m["Actual"], m[name], m["Exposure"]).rmse for m in samples),
        )
        for name in [*sorted(deviances, key=deviances.__getitem__), "Constant speed"]
    ]
    return pd.DataFrame(rows, columns=["Model", "Deviance", "RMSE in sample", "RMSE out of sample"])


def _cpr(share: FloatArray, period_months: int) -> FloatArray:
    return smm_to_cpr(period_to_smm(np.minimum(share, 1.0), period_months))
