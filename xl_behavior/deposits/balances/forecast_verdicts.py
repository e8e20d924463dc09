"""What to warn of in a forecast of a balance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

WHOLE_FROM = 10_000


def amount_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= WHOLE_FROM else f"{value:,.2f}"


def unfinished_month(dates: pd.DatetimeIndex) -> Iterator[str]:
    """Of a history that ends well before the end of its last month."""
    step = (dates[-1] - dates[-2]).days
    if dates[-1].days_in_month - dates[-1].day > step + 3:
        yield (
            f"The last month ends on {dates[-1]:%Y-%m-%d}, and counts as a whole one. If balances "
            "swing within the month, leave it out."
        )


def backtest_warnings(errors: pd.DataFrame, confidence: float) -> Iterator[str]:
    """From the errors that ``backtest_arima`` gives: a better rival, or narrow intervals."""
    last = errors.iloc[-1]
    for column, rival in (("No change RMSE", '"no change"'), ("Trend RMSE", "a plain trend")):
        if last["RMSE"] > 1.05 * last[column]:
            yield (
                f"{last['Ahead']:.0f} months ahead the model missed by {amount_text(last['RMSE'])} "
                f"out of sample, and {rival} by only {amount_text(last[column])}. Prefer that, or "
                "set an order."
            )
    inside = np.average(errors["Inside the interval"], weights=errors["Forecasts"])
    if inside < confidence - 0.15:
        yield f"The intervals held only {inside:.0%} of later balances. Widen them."
