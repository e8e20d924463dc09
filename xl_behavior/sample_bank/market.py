"""Made-up market rates and curves. They have the shape of real cycles, and are not real data."""

import datetime as dt

import numpy as np
import pandas as pd

from xl_behavior.rates import Curve

__all__ = [
    "AS_OF",
    "CURRENCIES",
    "curve_history",
    "curve_table",
    "market_rate_history",
    "sample_curve",
]

AS_OF = dt.date(2025, 12, 31)
CURRENCIES = ("USD", "EUR", "GBP")
HISTORY_MONTHS = 300
TENOR_MONTHS = {
    "1M": 1, "3M": 3, "6M": 6, "1Y": 12, "2Y": 24, "3Y": 36, "5Y": 60, "7Y": 84, "10Y": 120,
    "15Y": 180, "20Y": 240, "30Y": 360,
}  # fmt: skip

# The turning points of the short and the long rate, in percent, by month of the history.
_TURNS = (0, 26, 42, 68, 82, 100, 176, 216, 224, 234, 254, 272, 284, 299)
_SHORT = {
    "USD": (5.0, 1.5, 1.5, 5.0, 5.0, 0.5, 0.5, 2.5, 2.5, 0.25, 0.25, 5.0, 5.0, 3.75),
    "EUR": (4.25, 2.25, 2.0, 3.5, 4.0, 0.75, 0.0, -0.25, -0.5, -0.5, -0.5, 3.75, 3.75, 2.0),
    "GBP": (5.5, 3.75, 4.25, 5.0, 5.5, 0.75, 0.5, 1.0, 1.0, 0.25, 0.5, 5.0, 5.0, 4.0),
}
_LONG = {
    "USD": (5.6, 4.6, 4.8, 5.1, 4.7, 3.9, 2.7, 3.2, 2.5, 1.4, 2.6, 4.3, 4.3, 4.4),
    "EUR": (5.2, 4.4, 4.4, 4.1, 4.5, 3.8, 1.3, 1.1, 0.4, 0.1, 1.0, 2.9, 2.7, 3.1),
    "GBP": (5.1, 4.7, 5.0, 4.6, 4.8, 4.1, 2.3, 1.8, 1.2, 0.8, 1.8, 4.3, 4.2, 4.6),
}
_YEARS_TO_LONG_RATE = 2.5


def curve_history(currency: str = "USD") -> pd.DataFrame:
    """Made-up month-end zero rates from 2001 to 2025: ``Date``, then ``1M`` to ``30Y``.

    Args:
        currency: One of ``CURRENCIES``. Short rates in EUR are negative for some years.
    """
    months = np.arange(HISTORY_MONTHS)
    random = np.random.default_rng(CURRENCIES.index(currency))
    short = np.round(4 * np.interp(months, _TURNS, _SHORT[currency])) / 4
    short += random.normal(0, 0.02, len(months))
    wander = np.convolve(random.normal(0, 0.12, len(months)), 0.85 ** np.arange(24))[: len(months)]
    long = np.interp(months, _TURNS, _LONG[currency]) + wander * np.minimum(months[::-1] / 6, 1)
    spans = np.array(list(TENOR_MONTHS.values())) / 12 / _YEARS_TO_LONG_RATE
    percent = long[:, None] + np.outer(short - long, -np.expm1(-spans) / spans)
    frame = pd.DataFrame((percent / 100).round(5), columns=list(TENOR_MONTHS))
    frame.insert(0, "Date", pd.date_range(end=AS_OF, periods=len(months), freq="ME"))
    return frame


def market_rate_history(currency: str = "USD", tenor: str = "1M") -> pd.DataFrame:
    """One tenor of the made-up ``curve_history``: ``Date`` and ``Market rate``.

    Args:
        currency: One of ``CURRENCIES``.
        tenor: One of that history's columns, such as ``3M`` or ``10Y``.
    """
    return curve_history(currency)[["Date", tenor]].rename(columns={tenor: "Market rate"})


def curve_table(*currencies: str) -> pd.DataFrame:
    """The last made-up curves as an input table: ``Currency``, ``Tenor`` and ``Zero rate``.

    Args:
        currencies: Any of ``CURRENCIES``. Without any, all of them.
    """
    rows = [
        (currency, tenor, float(rate))
        for currency in currencies or CURRENCIES
        for tenor, rate in curve_history(currency).iloc[-1, 1:].items()
    ]
    return pd.DataFrame(rows, columns=["Currency", "Tenor", "Zero rate"])


def sample_curve(currency: str = "USD") -> Curve:
    """The last curve of the made-up ``curve_history``.

    Args:
        currency: One of ``CURRENCIES``.
    """
    years = np.array(list(TENOR_MONTHS.values())) / 12
    return Curve(years, curve_table(currency)["Zero rate"].to_numpy())
