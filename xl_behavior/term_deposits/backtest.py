"""How well the rollover of later months would have been forecast."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from xl_behavior.days import month_ends, month_numbers
from xl_behavior.errors import InputError
from xl_behavior.estimation import Backtest, Term, backtest_forecasts
from xl_behavior.estimation.backtest import NO_CHANGE, Forecaster
from xl_behavior.settings import spread
from xl_behavior.term_deposits.drivers import fit_drivers
from xl_behavior.term_deposits.settings import WindowSettings
from xl_behavior.term_deposits.shares import OUTCOMES, Outcomes, check_one_currency

__all__ = ["backtest_rollover"]

ROLLOVER = OUTCOMES[-1]
HORIZONS = (3, 12)
FEWEST_MONTHS = 12
MOST_ORIGINS, MOST_LOGITS = 12, 3


@spread("window")
def backtest_rollover(
    outcomes: Outcomes,
    macro: pd.DataFrame | None = None,
    terms: Sequence[Term] = (),
    window: WindowSettings = WindowSettings(),
) -> Backtest:
    """Forecast each month's rollover share from the deposits that matured up to an origin.

    ``No change`` holds the last month's share. ``Shares by tenor`` and ``Logit`` are told which
    tenors fall due later, and the logit its drivers too. The origins lie in the second half of the
    history: up to 12 of them, or 3 with a logit.

    Args:
        outcomes: Of one currency, and from snapshots, since they need maturity dates.
        macro: One column a series, with one row a month. Without it, no logit is tested.
        terms: The series of the logit, with their lags.
        window: The ``basis``, ``window_months`` and ``step_months``, each of which can also be
            given on its own.

    Example:
        Made-up deposits of which 70% and 90% roll over by turns:

        >>> import numpy as np
        >>> import pandas as pd
        >>> from xl_behavior import term_deposits
        >>> due = pd.Series(pd.date_range("2024-01-31", periods=16, freq="ME"))
        >>> amounts = np.array([[0, 30, 70], [0, 10, 90]] * 8)
        >>> tenor = pd.Series(["3M"] * 16, dtype="category")
        >>> outcomes = term_deposits.Outcomes(tenor, amounts, amounts, pd.DataFrame(), due)
        >>> skill = term_deposits.backtest_rollover(outcomes).skill()
        >>> skill[["Model", "RMSE"]].round(2).to_numpy().tolist()
        [['No change', 0.16], ['Shares by tenor', 0.1]]
    """
    check_one_currency(outcomes.segments, outcomes.name)
    due = outcomes.maturities()
    months, amounts = month_numbers(due), outcomes.amounts(window.basis)
    rows = pd.DataFrame(amounts, month_ends(months), list(OUTCOMES)).assign(
        size=amounts.sum(axis=1), tenor=outcomes.tenor.array, due=due.to_numpy()
    )
    # The mix of tenors within a month, which says nothing of how much has stayed.
    rows["weight"] = rows["size"] / rows["size"].groupby(level=0).transform("sum")
    periods = pd.date_range(rows.index.min(), rows.index.max(), freq="ME")
    sums = rows[[ROLLOVER, "size"]].groupby(level=0).sum()
    came = (sums[ROLLOVER] / sums["size"]).reindex(periods)
    rules: dict[str, Forecaster] = {NO_CHANGE: _last_share}
    models = {"Shares by tenor": _by_tenor}
    drivers = {} if macro is None else {f"x {t.name}": t.values(macro, months, 1) for t in terms}
    if drivers:
        models["Logit"] = partial(_by_logit, drivers=list(drivers), window=window)
    # A row without a deposit keeps each month in sight, should nothing mature in it.
    rows = pd.concat([rows.assign(**drivers), pd.DataFrame(index=periods)]).sort_index(
        kind="stable"
    )
    rules |= {name: partial(_by_month, model) for name, model in models.items()}
    return backtest_forecasts(
        rows,
        came,
        rules,
        HORIZONS,
        max(FEWEST_MONTHS, len(periods) // 2),
        ["tenor", "weight", *drivers],
        most_origins=MOST_LOGITS if drivers else MOST_ORIGINS,
    )


def _last_share(past: pd.DataFrame, ahead: pd.DataFrame) -> float:
    last = past.loc[[past.index[past["size"] > 0].max()]]
    return float(last[ROLLOVER].sum() / last["size"].sum())


def _by_month(model: Forecaster, past: pd.DataFrame, ahead: pd.DataFrame) -> pd.Series:
    """From each later deposit's chance to roll. A month without any is 0, and is never scored."""
    due = ahead.dropna(subset="weight")
    shares = due["weight"] * np.asarray(model(past[past["size"] > 0], due))
    by_month = shares.groupby(level=0).sum(skipna=False)
    return by_month.reindex(ahead.index.unique(), fill_value=0.0)


def _by_tenor(past: pd.DataFrame, ahead: pd.DataFrame) -> pd.Series:
    """A tenor that has not matured before takes the share of all."""
    sums = past.groupby("tenor", observed=True)[[ROLLOVER, "size"]].sum()
    shares = (sums[ROLLOVER] / sums["size"]).reindex(ahead["tenor"])
    return shares.fillna(sums[ROLLOVER].sum() / sums["size"].sum())


def _by_logit(
    past: pd.DataFrame, ahead: pd.DataFrame, drivers: list[str], window: WindowSettings
) -> np.ndarray:
    if (lacking := ahead[drivers].isna().any(axis=1)).any():
        month = ahead.index[lacking][0]
        raise InputError(
            f"macro: the series do not cover the maturities of {month:%Y-%m}. Extend them."
        )
    amounts, deposits = past[list(OUTCOMES)].to_numpy(), past.reset_index(drop=True)
    outcomes = Outcomes(deposits["tenor"], amounts, amounts, pd.DataFrame(), deposits["due"])
    macro = past[drivers].groupby(level=0).first()
    fit = fit_drivers(outcomes, macro, [Term(name) for name in drivers], window=window)
    chances = fit.model.chances(ahead[drivers])[..., -1]
    # A new tenor has the position -1, and so the column of all tenors in their past mix.
    columns = fit.model.constants.index.get_indexer(ahead["tenor"])
    return np.column_stack([chances, chances @ fit.mix])[np.arange(len(ahead)), columns]
