"""One portfolio's core ratio, with its run-off curves, profile and back-tests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xl_behavior.deposits.balances.breaks import break_warnings
from xl_behavior.deposits.balances.horizons import DAYS_A_YEAR, Horizon
from xl_behavior.deposits.balances.portfolios import Portfolio
from xl_behavior.deposits.balances.runoff import CoreRules, Windows, balance_windows, trend_growth
from xl_behavior.deposits.balances.runoff_backtest import RunoffBacktest, backtest_runoff
from xl_behavior.deposits.balances.runoff_ladder import runoff_profile
from xl_behavior.deposits.balances.runoff_origins import rolling_runoff
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import Backtest
from xl_behavior.settings import spread

__all__ = ["CoreStudy", "study_core"]

TOTAL, FIXED, ROLLING = "total", "fixed", "rolling"
SMALLEST_COHORT = 0.1
"""A fixed cohort with a smaller share of all accounts does not stand for them."""
FEWEST_FALLS = 20
FEWEST_PERIODS = 3


@frozen_result("core_ratio", "confidence", "horizon", "basis", "warnings")
class CoreStudy:
    """One portfolio's core ratio, with the run-off curves and tests behind it.

    Attributes:
        portfolio: What was studied.
        confidence: The percentile of the falls that counts as run-off.
        horizon: The time over which the core ratio is measured.
        basis: Which of the curves gives the core ratio, the profile and the back-tests.
        curves: Windows by basis and horizon: ``total`` unless histories are cut off, and from
            accounts ``fixed`` and ``rolling``.
        profile: As ``runoff_profile`` gives it. None if the history is too short for the horizon.
        split_date: The back-tests measure up to this day, and test from it.
        backtests: One for each horizon.
        warnings: Of breaks, thin evidence and failed tests, each under the portfolio's name.
        rolling_test: At ``horizon``: the run-off measured afresh before each later window, beside
            the worst fall so far.
    """

    portfolio: Portfolio
    confidence: float
    horizon: Horizon
    basis: str
    curves: dict[str, dict[Horizon, Windows]]
    profile: pd.DataFrame | None
    split_date: pd.Timestamp
    backtests: dict[Horizon, RunoffBacktest]
    warnings: tuple[str, ...]
    rolling_test: Backtest | None = None

    @property
    def windows(self) -> Windows:
        """Those of the chosen basis and horizon."""
        return self.curves[self.basis][self.horizon]

    @property
    def core_ratio(self) -> float:
        """1 minus the run-off of those windows. NaN if there are none."""
        return 1 - self.windows.runoff(self.confidence)

    def profile_summary(self) -> dict[str, float | None]:
        """The profile's two parts, its outflow within a year, and its life. Empty without one."""
        if self.profile is None:
            return {}
        years, outflows = self.profile["Years"], self.profile["Outflow"]
        return {
            **self.profile[["Volatile", "Core"]].sum(),
            "Within a year": outflows[years <= 1].sum(),
            "Average life (years)": years @ outflows / outflows.sum() if outflows.sum() else None,
        }


@spread("rules")
def study_core(portfolio: Portfolio, rules: CoreRules = CoreRules()) -> CoreStudy:
    """How much of a portfolio stays, when the rest leaves, and whether that held later.

    Args:
        portfolio: From ``read_totals`` or ``account_portfolios``, or your own.
        rules: A ``CoreRules``, whole or field by field.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import deposits
        >>> years = pd.date_range("2021-12-31", periods=4, freq="YE")
        >>> savings = deposits.Portfolio("Savings", pd.Series([100, 90, 100, 80], years), 80)
        >>> study = deposits.study_core(savings, confidence=0.5)
        >>> round(study.core_ratio, 4)  # Halfway between falls of 10% and 20%.
        0.85
    """
    main, confidence, detrend = Horizon.parse(rules.horizon), rules.confidence, rules.detrend
    spans = sorted({main, *map(Horizon.parse, rules.horizons)}, key=lambda span: span.years)
    curves = _curves(portfolio, spans)
    basis = _basis(portfolio, curves, main, rules.basis, detrend)
    history = portfolio.balances
    first, last = history.index[0], history.index[-1]
    if basis == FIXED and len(dates := curves[FIXED][main].starts):
        first = dates[0]
    split = (last - (last - first) / 3).normalize()
    if rules.holdout_months is not None:
        split = last - pd.DateOffset(months=rules.holdout_months)
    early_growth = trend_growth(history[:split]) * detrend
    backtests = {
        span: backtest_runoff(windows, confidence, split, early_growth)
        for span, windows in curves[basis].items()
    }
    rolling = rolling_runoff(curves[basis][main], confidence, split, early_growth)
    growth = trend_growth(history) * detrend
    if detrend:
        curves[TOTAL] = {span: w.without_growth(growth) for span, w in curves[TOTAL].items()}
    runoff = {span: w.runoff(confidence) for span, w in curves[basis].items()}
    within = {span: share for span, share in runoff.items() if span.years <= main.years}
    windows = curves[basis][main]
    profile = runoff_profile(portfolio.balance, within, rules.core_months) if len(windows) else None
    warnings = [*_window_warnings(windows, basis, growth), *_breach_warnings(backtests)]
    left = history.iloc[-1] / (history.max() or 1)
    if portfolio.facts and portfolio.facts.cut_off and left < 0.1:
        warnings.append(
            f"only {left:.1%} of the peak balance is still in sight on the last date. The last "
            "windows rest on few accounts, which inflates their falls. End the history earlier."
        )
    if not (portfolio.facts and portfolio.facts.cut_off):
        accounts = portfolio.facts.accounts if portfolio.facts else float("inf")
        warnings = [*break_warnings(portfolio.balances, accounts), *warnings]
    named = tuple(f"{portfolio.name}: {warning}" for warning in warnings)
    return CoreStudy(
        portfolio, confidence, main, basis, curves, profile, split, backtests, named, rolling
    )


def _curves(portfolio: Portfolio, spans: list[Horizon]) -> dict[str, dict[Horizon, Windows]]:
    curves, facts = {}, portfolio.facts
    if facts:
        curves[FIXED] = {span: balance_windows(facts.fixed_cohort, span) for span in spans}
        curves[ROLLING] = {span: facts.rolling_cohort[span] for span in spans}
    if not (facts and facts.cut_off):
        curves[TOTAL] = {span: balance_windows(portfolio.balances, span) for span in spans}
    return curves


def _basis(
    portfolio: Portfolio,
    curves: dict[str, dict[Horizon, Windows]],
    horizon: Horizon,
    basis: str,
    detrend: bool,
) -> str:
    facts = portfolio.facts
    if basis == "auto" and facts and not detrend:
        large = facts.cohort_accounts >= SMALLEST_COHORT * facts.accounts
        return FIXED if large and len(curves[FIXED][horizon]) else ROLLING
    basis = TOTAL if basis == "auto" else basis
    if basis not in curves and not facts:
        raise InputError(f"basis: a {basis} cohort needs balances by account. Leave basis out.")
    if basis not in curves:
        raise InputError(
            "basis: the total falls whenever a history is cut off. Choose fixed or rolling, "
            "without detrend."
        )
    if detrend and basis != TOTAL:
        raise InputError("detrend: a cohort's trend is its run-off. Leave out detrend or basis.")
    return basis


def _window_warnings(windows: Windows, basis: str, growth_per_day: float) -> Iterator[str]:
    if not len(windows):
        yield f"has no core ratio, as {windows.lack}. Choose another horizon."
        return
    falls = len(windows.falls)
    if not falls:
        remedy = "Give balances by account, or set detrend." if basis == TOTAL else "Apply a cap."
        yield (
            f"the balance never fell over {windows.horizon}, so the core ratio is 100%. Growth "
            f"hides the run-off. {remedy}"
        )
    elif falls < FEWEST_FALLS:
        yield f"the run-off rests on only {falls} falls. Give a longer history."
    elif (periods := len(windows.apart())) < FEWEST_PERIODS:
        yield (
            f"only {periods} of the {len(windows):,} windows of {windows.horizon} can be taken "
            "without overlap, which is thin evidence. Give a longer history."
        )
    if growth_per_day < 0:
        yield (
            f"the trend is a fall of {-np.expm1(growth_per_day * DAYS_A_YEAR):.1%} a year, and "
            "removing it hides that run-off. Leave out detrend."
        )


def _breach_warnings(backtests: dict[Horizon, RunoffBacktest]) -> list[str]:
    failed = [
        f"{horizon} ({test.breaches} breaches in {test.falls} falls)"
        for horizon, test in backtests.items()
        if test.verdict == "Fails"
    ]
    advice = "Later falls were larger than earlier ones, so add a margin."
    return [f"the back-test fails at {', '.join(failed)}. {advice}"] if failed else []
