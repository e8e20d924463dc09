"""Calibrating subjective strikes and the base speed to a history of loans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.days import month_ends
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import STRIKE_FAMILIES, Strikes
from xl_behavior.prepayment.history.back_test import FITTED, TESTED, BackTest, before_held_out
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.loan_columns import period_rates
from xl_behavior.prepayment.speeds import cpr_to_smm, period_to_cpr, smm_to_period
from xl_behavior.prepayment.strikes.incentive import (
    Instalments,
    highest_so_far,
    refinancing_incentive,
    repayments,
)
from xl_behavior.prepayment.strikes.model import (
    LABELS,
    StrikeModel,
    log_staying,
    seasoning,
    with_base,
)
from xl_behavior.prepayment.strikes.search import Predict, ShareProblem, StrikeEstimate
from xl_behavior.progress import Progress, silent, stage

__all__ = ["StrikeFit", "fit_strike_model"]

BAND = 0.005
"""Loan periods of a month are pooled in bands of incentive of this width, at their means."""
LEAST_RISE = 1e-4
_MEANS = ["before", "after", "seasoning"]


@frozen_result("estimates", "comparison", "warnings")
class StrikeFit:
    """What ``fit_strike_model`` found.

    Attributes:
        model: The distribution with the least deviance, fitted on all months.
        earlier_model: Chosen and fitted without the held-out months.
        estimates: Its two parameters and the base CPR, with standard errors and 95% intervals.
        comparison: Each distribution's deviance and error on all months, beside a constant speed's.
        months: The pool's actual and fitted CPR, its highest incentive and its burnout index.
        test: The pool's actual speed beside both fits and a constant.
        warnings: Reasons to doubt the result, each with its remedy.
    """

    model: StrikeModel
    earlier_model: StrikeModel
    estimates: pd.DataFrame
    comparison: pd.DataFrame
    months: pd.DataFrame
    test: BackTest
    warnings: tuple[str, ...]


def fit_strike_model(
    history: LoanHistory,
    holdout_months: int = 12,
    families: Sequence[str] = STRIKE_FAMILIES,
    *,
    penalty: float = 0.0,
    start_incentive: float = 0.0,
    seasoning_months: float = 0.0,
    progress: Progress = silent,
    origins: int = 1,
) -> StrikeFit:
    """Fit strikes and a base speed to the share prepaid, given each loan's highest incentive.

    The fit is by binomial quasi-likelihood, weighted by exposure. Standard errors take each month
    as one observation, since its loans share their shocks.

    Args:
        history: Fixed-rate loans, with a market rate.
        holdout_months: The last months, kept from a second fit to test it. 0 for no test.
        families: The distributions to try: ``uniform``, ``normal`` and ``lognormal``.
        penalty: The charge for prepaying, as a share of the balance.
        start_incentive: The incentive below which no borrower's strike is left.
        seasoning_months: Months over which the base speed builds up.
        progress: Told the share of the work that is done, and what is being done.
        origins: How many times to test: on the held-out months, and on as many before each.

    Example:
        These made-up borrowers have a mean strike of 10% with a deviation of 6%:

        >>> from xl_behavior import prepayment, sample_bank, tables
        >>> rows = tables.Table.from_frame(sample_bank.strike_history(), "history")
        >>> rates = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
        >>> history = prepayment.LoanHistory(rows, rates)
        >>> fit = prepayment.fit_strike_model(history, 0, ["normal"])
        >>> round(fit.model.strikes.mean, 2), round(fit.model.strikes.deviation, 2)
        (0.1, 0.06)
    """
    history.require_market_rate()
    parts = [
        _banded(_with_highs(part, history, penalty, start_incentive), seasoning_months)
        for part in history.parts(stage(progress, 0, 0.6))
    ]
    cells = pd.concat(parts).groupby(level=[0, 1, 2]).sum().reset_index(level=0, names="group")
    cells[_MEANS] = cells[_MEANS].div(cells["weight"], axis=0)
    cells["share"] = np.minimum(cells["prepaid"] / cells["weight"], 1.0)
    fits = _fit(cells, history, families, stage(progress, 0.6, 0.8))
    best = before = next(iter(fits.values()))
    step, last_fitted = history.period_months, history.last_before(holdout_months)
    shares = {"Actual": cells["share"], FITTED: _predicted(best, cells, step)}
    if (later := cells["group"] > last_fitted).any():
        with before_held_out():
            tested = _fit(cells[~later], history, families, stage(progress, 0.8, 0.9))
        before = next(iter(tested.values()))
        shares[TESTED] = _predicted(before, cells, step)

    def refitted(past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        return _predicted(next(iter(_fit(past, history, families, silent).values())), ahead, step)

    rows = cells.assign(exposure=cells["weight"]).set_axis(month_ends(cells["group"].to_numpy()))
    test = BackTest.of_amounts(_monthly_sums(cells, shares), last_fitted, step)
    test = test.rolled(rows, _MEANS, refitted, origins, stage(progress, 0.9, 1))
    comparison = _comparison(cells, fits, step)
    ours, constant = comparison["RMSE in sample"].iloc[[0, -1]]
    poor = (
        f"Even in sample, strikes miss the pool's CPR by {ours:.1%} and a constant speed by "
        f"{constant:.1%}. They do not explain this history: use another model."
    )
    terms = seasoning_months, penalty, start_incentive
    model, earlier_model = (
        StrikeModel(fit.strikes, float(fit.others[0]), *terms, lag_months=history.lag_months)
        for fit in (best, before)
    )
    doubts = [*best.warnings, *[poor] * bool(ours > 0.98 * constant), *test.warnings]
    months = _by_month(cells, best.strikes, test)
    return StrikeFit(
        model, earlier_model, best.table, comparison, months, test, (*history.warnings, *doubts)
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
    means = period_rates(history.market_rates, step)
    last = periods["month_number"].to_numpy() - step - history.lag_months
    return highest_so_far(
        Instalments.of(periods),
        periods["age_months"].to_numpy() - step,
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


def _fit(
    cells: pd.DataFrame, history: LoanHistory, families: Sequence[str], progress: Progress
) -> dict[str, StrikeEstimate]:
    """By distribution, from the least deviance."""
    problem, fits = _problem(cells, history), {}
    for number, family in enumerate(families):
        progress(number / len(families), f"Fitting {family} strikes")
        fits[family.capitalize()] = problem.fit(family)
    return dict(sorted(fits.items(), key=lambda item: item[1].deviance))


def _problem(cells: pd.DataFrame, history: LoanHistory) -> ShareProblem:
    name, step = history.table.name, history.period_months
    if cells.empty:
        raise InputError(f"{name}: no month is left. Give a longer history.")
    history.require_prepayment(cells["prepaid"].sum())
    rising = cells[cells["after"] - cells["before"] > LEAST_RISE]
    if rising.empty:
        raise InputError(
            f"{name}: no loan's incentive reaches a new high in the fitted months, so its strike "
            "is never tested. Give the current rate on new loans as market_rates, over a history "
            "in which it falls, or set the strikes by expert opinion."
        )
    mean_cpr = period_to_cpr(cells["prepaid"].sum() / cells["weight"].sum(), step)
    span = rising["before"].min(), rising["after"].max()
    start = {LABELS["base_cpr"]: float(mean_cpr) / 2}
    return ShareProblem(cells, _predictor(cells, step), span, start, span[0])


def _predictor(cells: pd.DataFrame, period_months: int) -> Predict:
    """The share of each cell that prepays in a period. The one other parameter is the base CPR."""
    before, after, seasoned = (cells[name].to_numpy() for name in _MEANS)

    def predict(strikes: Strikes, others: FloatArray) -> FloatArray:
        base = smm_to_period(cpr_to_smm(others[0]) * seasoned, period_months)
        return with_base(base, log_staying(strikes, before, after))

    return predict


def _predicted(fit: StrikeEstimate, cells: pd.DataFrame, period_months: int) -> FloatArray:
    return _predictor(cells, period_months)(fit.strikes, fit.others)


def _monthly_sums(cells: pd.DataFrame, values: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """``Exposure``, and each value times the exposure, by month number."""
    weighted = {name: cells["weight"] * value for name, value in values.items()}
    return pd.DataFrame({"Exposure": cells["weight"], **weighted}).groupby(cells["group"]).sum()


def _by_month(cells: pd.DataFrame, strikes: Strikes, test: BackTest) -> pd.DataFrame:
    highest = cells["after"]
    levels = {"Highest incentive": highest, "Burnout index": strikes.mean_above(highest)}
    sums = _monthly_sums(cells, levels).set_axis(test.by_month.index)
    speeds = {"Actual CPR": test.by_month["Actual"], "Fitted CPR": test.by_month[FITTED]}
    means = {name: sums[name] / sums["Exposure"] for name in levels}
    return sums[["Exposure"]].assign(**speeds, **means).rename_axis("Month").reset_index()


def _comparison(
    cells: pd.DataFrame, fits: dict[str, StrikeEstimate], period_months: int
) -> pd.DataFrame:
    shares = {name: _predicted(fit, cells, period_months) for name, fit in fits.items()}
    amounts = _monthly_sums(cells, {"Actual": cells["share"], **shares})
    errors = BackTest.of_amounts(amounts, amounts.index[-1], period_months).errors
    deviance = pd.Series({name: fit.deviance for name, fit in fits.items()})
    return errors.assign(Deviance=deviance)[["Deviance", "RMSE in sample"]].reset_index()
