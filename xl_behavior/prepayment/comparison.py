"""All prepayment models on one history: their forecasts of the same months, and average lives."""

import contextlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.days import month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import Backtest, compare_forecasts
from xl_behavior.prepayment.age_curves.fit import fit_age_curves
from xl_behavior.prepayment.age_curves.observed import age_speeds_of
from xl_behavior.prepayment.cashflows.projection import project_cashflows
from xl_behavior.prepayment.cashflows.scenarios import mortgage_path, project_shocks
from xl_behavior.prepayment.components.fit import fit_components
from xl_behavior.prepayment.components.model import without_defaults
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.origins import EarlierHistory, backtest_speeds, periods_known
from xl_behavior.prepayment.history.pool import pool_speeds, pool_sums, speeds_from_sums
from xl_behavior.prepayment.logit.fit import fit_loan_logit
from xl_behavior.prepayment.ots.fit import fit_ots
from xl_behavior.prepayment.ots.model import OtsModel
from xl_behavior.prepayment.pools.fit import fit_pool_regression
from xl_behavior.prepayment.speed_model import MortgageRates, SpeedModel
from xl_behavior.prepayment.speeds import period_to_cpr
from xl_behavior.prepayment.static_speeds import ConstantSpeed, FixedLife, PsaSpeed
from xl_behavior.prepayment.strikes.fit import fit_strike_model
from xl_behavior.progress import Progress, silent, stage

__all__ = ["ModelComparison", "compare_models"]

_STANDARD: dict[str, SpeedModel] = {
    "100 PSA": PsaSpeed(),
    "12-year life": FixedLife(),
    "Standard OTS": OtsModel(),
}
_FITS: dict[str, Callable[[LoanHistory, int], Any]] = {
    "Calibrated OTS": fit_ots,
    "Multiplicative": lambda history, held: fit_components(history, "multiplicative", held),
    "Additive": lambda history, held: fit_components(history, "additive", held),
    "CPR curve": lambda history, held: fit_age_curves(age_speeds_of(history), held),
    "Pool regression": fit_pool_regression,
    "Loan logit": fit_loan_logit,
    "Subjective strikes": fit_strike_model,
}
_TAPE = ("coupon", "original_balance", "repayment")


@frozen_result("errors", "lives", "contractual_life_years", "warnings")
class ModelComparison:
    """What ``compare_models`` found. ``errors`` ranks the models.

    Attributes:
        forecasts: By held-out period: the ``Actual`` CPR of the cut-off's loans, and each model's.
        models: By name, fitted on all months.
        lives: Average life in years of today's loans, by model and shock.
        balances: Today's loans by month, without a shock: ``Contractual``, and under each model.
        contractual_life_years: Their average life without prepayment.
        tape: The loans at the history's end, as ``project_cashflows`` takes them.
        fit_warnings: What each fit warned of, beyond the faults of the history.
        warnings: The history's faults, the models left out, and rates that a shock had to floor.
        rolling: The test of ``forecasts`` from one cut-off after another, beside naive rules.
        period_months: Months in a period.
    """

    forecasts: pd.DataFrame
    models: dict[str, SpeedModel]
    lives: pd.DataFrame
    balances: pd.DataFrame
    contractual_life_years: float
    tape: pd.DataFrame
    fit_warnings: pd.DataFrame
    warnings: tuple[str, ...]
    rolling: Backtest | None = None
    period_months: int = 1

    @property
    def errors(self) -> pd.DataFrame:
        """Each model's errors in the CPR on the held-out periods, the best first."""
        models = dict(self.forecasts.drop(columns="Actual").items())
        return compare_forecasts(self.forecasts["Actual"], models)


def compare_models(
    history: LoanHistory,
    holdout_months: int = 24,
    shocks: Sequence[float] = (-0.02, 0.0, 0.02),
    names: Sequence[str] = (*_STANDARD, *_FITS),
    progress: Progress = silent,
    origins: int = 1,
) -> ModelComparison:
    """Fit each model up to a cut-off, and project that day's loans along the rates that came.

    The models see nothing after the cut-off but the market rate. Refitted on all months, they
    then project today's loans, with today's market rate held and shocked. A constant speed is
    always among them, and a model that cannot be fitted is left out with a warning.

    Args:
        history: The loans, with a series of market rates.
        holdout_months: The last months, which the models must forecast. Rounded up to whole
            periods.
        shocks: Shifts of the market rate for the average lives, as decimals. 0 is always added.
        names: The models to compare. The default is all of them.
        progress: Told the share of the work that is done, and what is being done.
        origins: How many times to test: on the held-out months, and on as many before each.

    Example:
        These made-up borrowers follow an OTS model, so that one should win:

        >>> from xl_behavior import prepayment, sample_bank, tables
        >>> rows = tables.Table.from_frame(sample_bank.mortgage_cohorts(20, 36), "history")
        >>> rates = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
        >>> history = prepayment.LoanHistory(rows, rates)
        >>> study = prepayment.compare_models(history, 12, [0], ["100 PSA", "Calibrated OTS"])
        >>> study.errors["Model"].iloc[0]
        'Calibrated OTS'
    """
    if history.market_rates is None:
        raise InputError(
            "market_rates: this input is missing. Give dates and the rate on new loans."
        )
    step = history.period_months
    holdout_months = -(-holdout_months // step) * step
    pool = pool_speeds(history, progress=stage(progress, 0, 0.01))
    history.require_prepayment(pool["prepaid"].sum())
    today = pool.index[-1]
    cut_off = today - pd.offsets.MonthEnd(holdout_months)
    then, now, actual = _split(history, cut_off, today)
    came = mortgage_path(cut_off.date(), history.market_rates)
    held = mortgage_path(today.date(), history.market_rates[:today])
    contract = project_cashflows(now, ConstantSpeed(0))
    forecasts, balances = {"Actual": actual}, {"Contractual": contract.frame["closing"]}
    models, lives, warnings = {}, {}, list(history.warnings)
    names, doubts = list(dict.fromkeys(["Constant", *names])), []
    for done, name in enumerate(names, 1):
        part = stage(progress, done / (len(names) + origins), (done + 1) / (len(names) + origins))
        part(0.0, name)
        try:
            earlier, model, said = _fitted(name, history, pool, holdout_months)
            forecast = _forecast(then, earlier, came, actual.index, step)
            scenarios = project_shocks(now, model, held, sorted({0.0, *shocks}), progress=part)
        except InputError as error:
            warnings.append(f"{name} is left out. {error}")
            continue
        models[name], forecasts[name] = model, forecast
        doubts += [(name, warning) for warning in said if warning not in history.warnings]
        lives[name] = {shock: s.cashflows.average_life_years for shock, s in scenarios.items()}
        balances[name] = scenarios[0.0].cashflows.frame["closing"]
        warnings += [warning for scenario in scenarios.values() for warning in scenario.warnings]
    made, rest = (
        pd.DataFrame(forecasts),
        stage(progress, (len(names) + 1) / (len(names) + origins), 1),
    )
    return ModelComparison(
        made,
        models,
        pd.DataFrame(lives).T,
        pd.DataFrame(balances),
        contract.average_life_years,
        now,
        pd.DataFrame(doubts, columns=["Model", "Warning"]),
        tuple(dict.fromkeys(warnings)),
        _rolling(history, pool, made, origins, rest),
        step,
    )


def replay(history: LoanHistory, model: SpeedModel, cut_offs: int = 3) -> pd.DataFrame:
    """By period: the ``Exposure``, the ``Actual`` CPR and the ``Model``'s, over a whole history.

    The loans of each cut-off are projected along the rates that came, up to the next.
    """
    pool, step, rates = pool_speeds(history), history.period_months, history.market_rates
    assert rates is not None
    ends, parts = pool.index[pool.index >= history.months[min(2, len(history.months) - 1)]], []
    for rows in filter(len, np.array_split(np.arange(1, len(ends)), cut_offs)):
        cut_off = ends[rows[0] - 1]
        tape, _, actual = _split(history, cut_off, ends[-1])
        cpr = _forecast(tape, model, mortgage_path(cut_off.date(), rates), ends[rows], step)
        parts.append(pd.DataFrame({"Exposure": pool["exposure"], "Actual": actual, "Model": cpr}))
    if not parts:
        raise InputError("history: found too few periods to test a model on. Give a longer one.")
    return pd.concat(parts).dropna()


def _rolling(
    history: LoanHistory, pool: pd.DataFrame, made: pd.DataFrame, origins: int, progress: Progress
) -> Backtest:
    """Each stretch of periods is scored on the loans of the cut-off before it."""
    step, ends, rates = history.period_months, pool.index, history.market_rates
    assert rates is not None
    made = made.reindex(ends[ends >= made.index[0]])
    split = cache(lambda cut_off: _split(history, cut_off, ends[-1]))
    actual = pool["cpr"].copy()
    for known in periods_known(len(ends), len(made), origins, step)[:-1]:
        with contextlib.suppress(InputError):  # Each model then fails there, and says why.
            actual.iloc[known:] = split(ends[known - 1])[2].reindex(ends[known:])
    actual[made.index] = made["Actual"]

    def forecast(name: str, past: pd.DataFrame, ahead: pd.DataFrame) -> pd.Series:
        cut_off = past.index[-1]
        model = _fitted(name, EarlierHistory(history, cut_off), past, 0)[1]
        came = mortgage_path(cut_off.date(), rates)
        return _forecast(split(cut_off)[0], model, came, ahead.index, step)

    rules = {name: partial(forecast, name) for name in made if name not in ("Actual", "Constant")}
    return backtest_speeds(pool, actual, (), rules, made.ffill(), origins, step, progress)


def _fitted(
    name: str, history: LoanHistory, pool: pd.DataFrame, held: int
) -> tuple[SpeedModel, SpeedModel, Sequence[str]]:
    """The model without the held-out months, the one on all months, and the fit's warnings."""
    if name in _STANDARD:
        return _STANDARD[name], _STANDARD[name], ()
    if name == "Constant":
        earlier, step = pool[: pool.index[-1] - pd.offsets.MonthEnd(held)], history.period_months
        return _mean_speed(earlier, step), _mean_speed(pool, step), ()
    fit = _FITS[name](history, held)
    return without_defaults(fit.earlier_model), without_defaults(fit.model), fit.warnings


def _mean_speed(pool: pd.DataFrame, period_months: int) -> ConstantSpeed:
    share = pool["prepaid"].sum() / pool["exposure"].sum()
    return ConstantSpeed(float(period_to_cpr(share, period_months)))


def _split(
    history: LoanHistory, cut_off: pd.Timestamp, today: pd.Timestamp
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """The tapes at the cut-off and today, and the actual CPR of the first after the cut-off."""
    step, thens, nows, sums = history.period_months, [], [], []
    for part in history.parts():
        first = part[part["month"] == cut_off + pd.offsets.MonthEnd(step)]
        thens.append(
            first.filter([*_TAPE, "earlier_partial"]).assign(
                balance=first["opening"],
                remaining_months=np.ceil(first["remaining_months"]),
                age_months=(first["age_months"] - step).clip(lower=0),
            )
        )
        last = part[(part["month"] == today) & ~part["full"] & ~part["default"]]
        nows.append(
            last.filter([*_TAPE, "age_months"]).assign(
                balance=last["exposure"] - last["prepaid"] + last["shortfall"],
                remaining_months=np.ceil(last["remaining_months"] - step),
                earlier_partial=last["earlier_partial"] | last["partial"],
            )
        )
        later = part[(part["month"] > cut_off) & part["loan"].isin(first["loan"])]
        sums.append(pool_sums(later, "month"))
    then, now = (pd.concat(tapes, ignore_index=True) for tapes in (thens, nows))
    if then.empty or now.empty or cut_off < history.months[min(2, len(history.months) - 1)]:
        raise InputError(
            f"holdout_months: the history needs loans before {cut_off:%Y-%m} and after it, and "
            "some that are still there at its end. Hold out fewer months, or give a longer one."
        )
    return then, now, speeds_from_sums(sums, step)["cpr"]


def _forecast(
    tape: pd.DataFrame, model: SpeedModel, rates: MortgageRates, ends: pd.DatetimeIndex, step: int
) -> pd.Series:
    """The pool's CPR in the periods with these ends. Once no loan is left, the last one holds."""
    ahead = month_numbers(ends) - month_numbers(rates.as_of)
    cpr = project_cashflows(tape, model, rates).cpr.reindex(range(1, ahead.max() + 1)).ffill()
    kept = ((1 - cpr.fillna(0.0)) ** (1 / step)).rolling(step).apply(np.prod, raw=True)
    return pd.Series(1 - kept[ahead].to_numpy(), ends)
