"""The sample bank's loan commitments and cards, with known behaviour. All of it is made up."""

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

from xl_behavior.commitments import LifeCycle, MonthlyCycle
from xl_behavior.commitments.book import months_between
from xl_behavior.sample_bank.market import AS_OF

__all__ = [
    "CARD_CYCLE",
    "INVESTMENT_CURVE",
    "LINE_DRAWDOWN",
    "commitment_macro",
    "facility_history",
]

CARD_CYCLE = MonthlyCycle(peak_day=24, valley_day=8, peak=0.46, valley=0.31)
INVESTMENT_CURVE = LifeCycle(a0=0.55, a1=0.17)
LINE_DRAWDOWN = {"Constant": 0.11, "Business confidence, lag 1": -0.0012}
"""The credit lines' monthly drawdown rate."""

_MACRO_MONTHS = 252
_LINE_REPAYMENT = 0.07


def commitment_macro(months: int = 72) -> pd.DataFrame:
    """A made-up survey of business confidence, which ends with a year of downturn as scenario.

    Args:
        months: How many last months to give, with the scenario's 12. At most 252.
    """
    month = np.arange(_MACRO_MONTHS)
    noise = np.random.default_rng(2).normal(0, 2.5, _MACRO_MONTHS)
    index = 50 + 9 * np.sin(month / 4.4) + 4 * np.sin(month / 1.9) + noise
    index[-12:] = np.linspace(index[-13], 30, 13)[1:]
    dates = pd.date_range(end=AS_OF.replace(year=AS_OF.year + 1), periods=len(month), freq="ME")
    frame = pd.DataFrame({"Date": dates, "Business confidence": index.round(1)})
    return frame.tail(months).reset_index(drop=True)


def facility_history(
    lines: int = 30,
    loans: int = 110,
    cards: int = 4,
    months: int = 48,
    card_months: int = 18,
    seed: int = 8,
) -> pd.DataFrame:
    """Made-up credit lines and investment loans at month ends, and card books on business days.

    They follow ``LINE_DRAWDOWN``, ``INVESTMENT_CURVE`` and ``CARD_CYCLE``. Limits change, and a few
    lines are frozen, overdrawn or in credit.

    Args:
        lines: The number of seven-year revolving lines.
        loans: The number of three-year investment loans.
        cards: The number of card programmes.
        months: The length of the history of lines and loans, at most 200.
        card_months: That of the cards.
        seed: The same seed gives the same data.
    """
    random = np.random.default_rng(seed)
    dates = pd.date_range(end=AS_OF, periods=months, freq="ME")
    products = [
        _credit_lines(lines, dates, random),
        _investment_loans(loans, dates, random),
        _cards(cards, card_months, random),
    ]
    history = pd.concat([p for p in products if len(p)]).assign(Currency="USD")
    return history.sort_values(["Facility code", "Observation date"], ignore_index=True)


def _rows(
    product: str, dates: pd.DatetimeIndex, limits: np.ndarray, drawn: np.ndarray, new: np.ndarray
) -> pd.DataFrame:
    """Long form, from arrays with one row a facility and one column a date."""
    prefix = "".join(word[0] for word in product.upper().split())
    return pd.DataFrame(
        {
            "Observation date": np.tile(dates, len(drawn)),
            "Facility code": np.repeat(
                [f"{prefix}{n + 1:06d}" for n in range(len(drawn))], len(dates)
            ),
            "Total limit": np.broadcast_to(limits, drawn.shape).ravel(),
            "Drawdown amount": drawn.ravel().round(2),
            "New drawings": new.ravel().round(2),
            "Effective date": pd.NaT,
            "Expiry date": pd.NaT,
            "Product type": product,
            "Revolving": "No" if product == "Investment loan" else "Yes",
            "Revocable": "Yes" if product == "Card" else "No",
        }
    )


def _with_lives(rows: pd.DataFrame, starts: pd.DatetimeIndex, years: int) -> pd.DataFrame:
    effective = starts.repeat(len(rows) // max(len(starts), 1))
    expiry = effective + pd.DateOffset(years=years)
    rows = rows.assign(**{"Effective date": effective, "Expiry date": expiry})
    return rows[rows["Observation date"].between(rows["Effective date"], rows["Expiry date"])]


def _credit_lines(count: int, dates: pd.DatetimeIndex, random: np.random.Generator) -> pd.DataFrame:
    """Seven-year revolving lines, drawn in lumps, and more so when confidence is low."""
    confidence = commitment_macro(_MACRO_MONTHS).set_index("Date").iloc[:, 0].shift(1)[dates]
    constant, slope = LINE_DRAWDOWN.values()
    shape = (count, len(dates))
    changes = np.where(random.random(shape) < 0.012, random.choice([0.5, 0.8, 1.5], shape), 1.0)
    limits = (random.lognormal(15.6, 0.4, (count, 1)) * changes.cumprod(axis=1)).round(-4)
    drawn, new, shock = np.zeros(shape), np.zeros(shape), 0.0
    drawn[:, 0] = limits[:, 0] * random.uniform(0.15, 0.65, count)
    for month in range(1, len(dates)):
        shock = 0.6 * shock + random.normal(0, 0.005)
        rate, before = constant + slope * confidence.iloc[month] + shock, drawn[:, month - 1]
        undrawn = np.maximum(limits[:, month - 1] - before, 0)
        new[:, month] = undrawn * max(rate, 0) * random.gamma(3, 1 / 3, count)
        repaid = before * np.minimum(_LINE_REPAYMENT * random.gamma(1, 1, count), 1)
        drawn[:, month] = before + new[:, month] - repaid
    if count > 2:
        limits[0, -3:], drawn[0, -3:], new[0, -3:] = 0.0, 0.0, 0.0
        drawn[1, 0], new[1, 1] = -2_500.0, drawn[1, 1]
        limits[2, -2:] = (0.95 * drawn[2, -2:].min()).round(-4)
    starts = dates[-1] - pd.to_timedelta(random.integers(400, 2_500, count), "D")
    return _with_lives(_rows("Credit line", dates, limits, drawn, new), starts, 7)


def _investment_loans(
    count: int, dates: pd.DatetimeIndex, random: np.random.Generator
) -> pd.DataFrame:
    """Three-year commitments, drawn in tenths, whose mean follows the life-cycle curve."""
    span_days = (dates[-1] - dates[0]).days + 1_000
    starts = dates[-1] - pd.to_timedelta(random.integers(0, span_days, count), "D")
    ages = months_between(starts.to_numpy()[:, None], dates)
    usage = INVESTMENT_CURVE.curve(ages) * random.uniform(0.75, 1.25, (count, 1))
    limits = random.lognormal(14.7, 0.4, (count, 1)).round(-4)
    drawn = limits * np.floor(10 * usage + random.random((count, 1))) / 10
    new = np.diff(drawn, prepend=drawn[:, :1])
    return _with_lives(_rows("Investment loan", dates, limits, drawn, new), starts, 3)


def _cards(count: int, months: int, random: np.random.Generator) -> pd.DataFrame:
    """Each facility is a whole card programme, reported on business days."""
    cycle = CARD_CYCLE.path(pd.Timestamp(AS_OF) - pd.offsets.MonthEnd(months), months)
    holidays = USFederalHolidayCalendar().holidays(cycle.index[0], cycle.index[-1])
    cycle = cycle[(cycle.index.day_of_week < 5) & ~cycle.index.isin(holidays)]
    limits = random.lognormal(17.2, 0.3, (count, 1)).round(-5)
    drawn = limits * (cycle.to_numpy() + random.normal(0, 0.004, (count, len(cycle))))
    new = np.maximum(np.diff(drawn, prepend=drawn[:, :1]), 0)
    return _rows("Card", cycle.index, limits, drawn, new)
