"""The test on held-out months, repeated from earlier origins."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.days import month_numbers
from xl_behavior.errors import InputError
from xl_behavior.estimation import Backtest, backtest_forecasts
from xl_behavior.estimation.backtest import NO_CHANGE, Forecaster
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.speed_cells import FEWEST_PERIODS
from xl_behavior.progress import Progress, silent

MEAN = "Mean so far"
FEWEST_MONTHS = 24
"""An earlier origin needs so much history before it."""
_SPEED = "speed of the pool"


def periods_known(periods: int, held_out: int, origins: int, period_months: int) -> range:
    """How many periods are known at each origin. The last is just before the held-out ones."""
    if origins < 1:
        raise InputError(f"origins: found {origins}. Give 1 or more.")
    last, fewest = periods - held_out, max(FEWEST_MONTHS // period_months, FEWEST_PERIODS)
    earlier = min(origins - 1, max(last - fewest, 0) // held_out)
    return range(last - earlier * held_out, last + 1, held_out)


def backtest_speeds(
    rows: pd.DataFrame,
    actual: pd.Series,
    drivers: Sequence[str],
    forecasters: Mapping[str, Forecaster],
    made: pd.DataFrame,
    origins: int,
    period_months: int,
    progress: Progress = silent,
) -> Backtest:
    """Each origin forecasts as many periods as are held out, beside the last and the mean speed.

    ``rows`` and the ``actual`` speed go by period. ``made`` has each model's forecast of the
    held-out periods, so that the fit at the last origin is not repeated.
    """
    known = periods_known(len(actual), len(made), origins, period_months)

    def unless_made(name: str) -> Forecaster:
        def forecast(past: pd.DataFrame, ahead: pd.DataFrame) -> ArrayLike | pd.DataFrame:
            if past.index[-1] == actual.index[known[-1] - 1]:
                return made[name].to_numpy()
            return forecasters[name](past.drop(columns=_SPEED), ahead)

        return forecast

    rules: dict[str, Forecaster] = {
        NO_CHANGE: lambda past, _: past[_SPEED].ffill().iloc[-1],
        MEAN: lambda past, _: past[_SPEED].groupby(level=0).first().mean(),
        **{name: unless_made(name) for name in forecasters},
    }
    rows = rows.assign(**{_SPEED: actual.reindex(rows.index).to_numpy()}).sort_index(kind="stable")
    return backtest_forecasts(
        rows, actual, rules, [len(made)], known[0], drivers, known.step, progress=progress
    )


class EarlierHistory(LoanHistory):
    """A history and its market rates as they stood at the end of an earlier period."""

    def __init__(self, whole: LoanHistory, last_day: pd.Timestamp) -> None:
        vars(self).update(vars(whole))
        self._whole, self.months = whole, whole.months[whole.months <= last_day]
        if whole.market_rates is not None:
            self.market_rates = whole.market_rates[:last_day]

    def last_before(self, holdout_months: int) -> int:
        return int(month_numbers(self.months)[-1]) - holdout_months

    def parts(self, progress: Progress = silent) -> Iterator[pd.DataFrame]:
        parts = (part[part["month"] <= self.months[-1]] for part in self._whole.parts(progress))
        return (part for part in parts if len(part))
