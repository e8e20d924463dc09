"""A fit of balances that respond to rates, with its simulated path and its back-test."""

import pandas as pd

from xl_behavior.deposits.strikes.fit import StrikeBalanceFit, fit_strike_balances
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import Strikes, compare_forecasts
from xl_behavior.frames import check_same_months

__all__ = ["StrikeStudy", "study_strike_balances"]

RIVALS = ["Simulated", "No change"]


@frozen_result("fit", "errors", "warnings")
class StrikeStudy:
    """A fitted model of the mean account's balance, and its back-test.

    Attributes:
        fit: On all months.
        history: By month: ``Actual``, ``Market rate``, any ``Slope``, and the path ``Simulated``
            from the first balance.
        warnings: Those of the fit, and of a back-test that is missing or lost to "no change".
        held_out: As ``history``, from the last month that the earlier fit saw, with ``No change``.
            None without a back-test.
        errors: Of those two paths in the held-out months. None without a back-test.
        verdict: The back-test in a sentence.
    """

    fit: StrikeBalanceFit
    history: pd.DataFrame
    warnings: tuple[str, ...]
    held_out: pd.DataFrame | None = None
    errors: pd.DataFrame | None = None
    verdict: str = ""


def study_strike_balances(
    balances: pd.Series,
    market_rates: pd.Series,
    strikes: str | Strikes = "uniform",
    slopes: pd.Series | None = None,
    holdout_months: int | None = None,
) -> StrikeStudy:
    """Fit ``StrikeBalances``, then fit it without the last months and simulate those.

    Args:
        balances: The mean account's balance by month end, oldest first.
        market_rates: The short rate, with the same index.
        strikes: As in ``fit_strike_balances``.
        slopes: For a second factor, the long rate less the short one, with the same index.
        holdout_months: The last months, held out for the back-test. By default a third. 0 skips it.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> rates = pd.Series(0.03 + 0.025 * np.sin(np.arange(48) / 4))
        >>> model = deposits.StrikeBalances(100, 0.1, 8, deposits.deposit_strikes("uniform", 0.02))
        >>> balances = pd.Series(model.simulate(rates, 100))
        >>> study = deposits.study_strike_balances(balances, rates, model.strikes)
        >>> round(study.errors.set_index("Model").loc["Simulated", "RMSE"].item(), 6)
        0.0
    """
    check_same_months(balances=balances, market_rates=market_rates, slopes=slopes)
    second = {} if slopes is None else {"Slope": slopes}
    months = pd.DataFrame({"Actual": balances, "Market rate": market_rates, **second})
    fit = _fit(months, strikes)
    history = _with_simulated(months, fit)
    holdout = len(months) // 3 if holdout_months is None else holdout_months
    if not holdout:
        return StrikeStudy(fit, history, fit.warnings)
    try:
        earlier = _fit(months.iloc[:-holdout], strikes)
    except InputError as error:
        untested = f"There is no back-test. Without the last {holdout} months, {error}"
        return StrikeStudy(fit, history, (*fit.warnings, untested))
    later = _with_simulated(months.iloc[-holdout - 1 :], earlier)
    later["No change"] = later["Actual"].iloc[0]
    errors = compare_forecasts(later["Actual"].iloc[1:], dict(later[RIVALS].iloc[1:]))
    own, rival = errors.set_index("Model")["RMSE"][RIVALS]
    verdict = (
        f"Fitted without the last {holdout} months and given their rates, the model missed by "
        f'{own:,.1f}, against {rival:,.1f} for "no change".'
    )
    doubts = [f"{verdict} Do not rely on its response to rates."] * bool(own > rival)
    return StrikeStudy(fit, history, (*fit.warnings, *doubts), later, errors, verdict)


def _fit(months: pd.DataFrame, strikes: str | Strikes) -> StrikeBalanceFit:
    return fit_strike_balances(
        months["Actual"], months["Market rate"], strikes, months.get("Slope")
    )


def _with_simulated(months: pd.DataFrame, fit: StrikeBalanceFit) -> pd.DataFrame:
    """The path starts from the first actual balance, and sees no later one."""
    start, later = months["Actual"].iloc[0], months.iloc[1:]
    path = fit.model.simulate(later["Market rate"], start, later.get("Slope"))
    return months.assign(Simulated=[start, *path])
