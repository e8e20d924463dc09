"""The made-up bank's balance sheet in three currencies, with the assumptions that go with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.days import add_months, as_dates, day_numbers
from xl_behavior.sample_bank.bank_histories import bank_deposit_rates, bank_market_rates
from xl_behavior.sample_bank.market import AS_OF, CURRENCIES, TENOR_MONTHS, curve_history

__all__ = [
    "bank_assumptions",
    "bank_curves",
    "bank_funding_spreads",
    "bank_fx_rates",
    "bank_limits",
    "bank_positions",
]

_MILLION = 1e6
_HEADERS = [
    "As of", "Side", "Product", "Segment", "Currency", "Balance", "Limit", "Rate", "Rate type",
    "Next reset", "Maturity", "Amortisation", "Buffer class", "Model", "Origination", "Margin",
    "Payment months", "Reset months", "Transactional", "LCR class",
]  # fmt: skip


@dataclass(frozen=True)
class _Line:
    """A product: its millions in USD, EUR and GBP, and the terms from which its rows are drawn."""

    side: str
    product: str
    millions: tuple[float, float, float]
    rows: int
    terms: tuple[int, ...]
    """Original terms in months. None for a product without a maturity."""
    margin: float | None
    cells: dict[str, object]
    usage: float = 0.0
    growth: float = 0.0
    """Over the last month."""


def _cells(segment: str, rate_type: str, model: str = "", **others: object) -> dict[str, object]:
    named = {
        key.replace("_", " ").capitalize().replace("Lcr", "LCR"): v for key, v in others.items()
    }
    return {"Segment": segment, "Rate type": rate_type, "Model": model, **named}


def _bond(buffer_class: str) -> dict[str, object]:
    return _cells("", "Fixed", amortisation="Bullet", payment_months=6, buffer_class=buffer_class)


def _deposit(segment: str, lcr_class: str, **others: object) -> dict[str, object]:
    return _cells(segment, "Administered", "Core deposit", lcr_class=lcr_class, **others)


_QUARTERLY: dict[str, Any] = {"reset_months": 3, "payment_months": 3}
_LINES = (
    _Line("Asset", "Cash and reserves", (520, 130, 50), 1, (), 0,
          _cells("", "Floating", buffer_class="Cash"), growth=-0.02),
    _Line("Asset", "Government bonds", (900, 260, 110), 8, (24, 60, 84, 120), 0, _bond("Level 1")),
    _Line("Asset", "Covered bonds", (160, 140, 0), 4, (60, 84), 0.004, _bond("Level 2A")),
    _Line("Asset", "Corporate bonds", (120, 0, 0), 4, (60, 84), 0.011, _bond("Level 2B")),
    _Line("Asset", "Loans to banks", (140, 50, 0), 4, (1, 3), 0.001,
          _cells("Bank", "Fixed", amortisation="Bullet")),
    _Line("Asset", "Mortgages", (3100, 0, 0), 60, (180, 240, 360), 0.019,
          _cells("Retail", "Fixed", "OTS", amortisation="Annuity"), growth=0.035),
    _Line("Asset", "Home loans", (0, 760, 430), 20, (180, 300), 0.014,
          _cells("Retail", "Fixed", "Constant CPR", amortisation="Annuity", reset_months=60)),
    _Line("Asset", "Consumer loans", (480, 0, 0), 15, (36, 60), 0.05,
          _cells("Retail", "Fixed", "Constant CPR", amortisation="Annuity"), growth=0.01),
    _Line("Asset", "Corporate loans", (1760, 420, 190), 15, (36, 60, 84), 0.021,
          _cells("Corporate", "Floating", amortisation="Linear", **_QUARTERLY), growth=0.01),
    _Line("Asset", "Credit lines", (160, 0, 0), 12, (24, 36, 60), 0.018,
          _cells("Corporate", "Floating", "Credit line", amortisation="Bullet", **_QUARTERLY), 0.2),
    _Line("Asset", "Cards", (210, 0, 0), 6, (36, 48), 0.11,
          _cells("Retail", "Floating", "Drawdown", amortisation="Bullet", reset_months=1), 0.35),
    _Line("Asset", "Premises and other", (190, 0, 0), 1, (), None, _cells("", "None")),
    _Line("Liability", "Current accounts", (1800, 520, 230), 1, (), None,
          _deposit("Retail", "retail stable", transactional=True)),
    _Line("Liability", "Savings accounts", (2400, 480, 0), 1, (), None,
          _deposit("Retail", "retail less stable"), growth=-0.015),
    _Line("Liability", "Business accounts", (950, 0, 0), 1, (), None,
          _deposit("Corporate", "operational"), growth=-0.06),
    _Line("Liability", "Term deposits", (980, 380, 330), 24, (1, 3, 6, 12, 24), -0.003,
          _cells("Retail", "Fixed", "Rollover", amortisation="Bullet"), growth=0.02),
    _Line("Liability", "Senior bonds", (520, 300, 0), 4, (60, 84), 0.009,
          _cells("Financial", "Fixed", amortisation="Bullet", payment_months=12)),
    _Line("Liability", "Other liabilities", (90, 0, 0), 1, (), None,
          _cells("", "None", amortisation="None")),
    _Line("Equity", "Equity", (760, 0, 0), 1, (), None, {}),
    _Line("Commitment", "Guarantees", (260, 90, 0), 4, (24, 36), None,
          _cells("Corporate", "", "Drawdown", lcr_class="guarantee")),
    _Line("Commitment", "Letters of credit", (110, 0, 0), 4, (6, 12), None,
          _cells("Corporate", "", "Drawdown", lcr_class="guarantee")),
    _Line("Swap pay", "Payer swaps", (500, 0, 0), 2, (120,), 0,
          _cells("", "Fixed", amortisation="Bullet", payment_months=12)),
)  # fmt: skip
_BANK_FUNDING = _Line(
    "Liability", "Funding from banks", (0, 0, 0), 9, (1, 3, 6), 0.002,
    _cells("Bank", "Fixed", amortisation="Bullet"),
)  # fmt: skip


def bank_positions(last_month: bool = False, detail: int = 1) -> pd.DataFrame:
    """The made-up bank's positions at the end of 2025. Each currency balances on its own.

    Args:
        last_month: Whether to give those of a month before.
        detail: Multiplies the rows of each product that has several, and keeps the totals.
    """
    return _positions(last_month, detail).copy()


@lru_cache(maxsize=2)
def _positions(last_month: bool, detail: int) -> pd.DataFrame:
    as_of = pd.Timestamp(AS_OF) - pd.offsets.MonthEnd(int(last_month))
    parts = []
    for place, currency in enumerate(CURRENCIES):
        history = curve_history(currency).set_index("Date").loc[:as_of]
        frames = list(_products(place, currency, history, detail, last_month))
        held = pd.concat(frames).groupby("Side")["Balance"].sum()
        lacking = held["Asset"] - held["Liability"] - held.get("Equity", 0)
        parts += [*frames, _rows(_BANK_FUNDING, currency, lacking, history, detail)]
    frame = pd.concat(parts).reindex(columns=_HEADERS).assign(**{"As of": as_of})
    sides = ["Asset", "Liability", "Equity", "Commitment", "Swap pay", "Swap receive"]
    frame = frame.sort_values("Side", key=lambda side: side.map(sides.index), kind="stable")
    return frame.replace("", None).reset_index(drop=True)


def _products(
    place: int, currency: str, history: pd.DataFrame, detail: int, last_month: bool
) -> Iterator[pd.DataFrame]:
    for line in _LINES:
        if total := round(line.millions[place] * _MILLION / (1 + line.growth * last_month)):
            rows = _rows(line, currency, total, history, detail)
            yield rows
            if line.side == "Swap pay":
                reset = history.index[-1] + pd.offsets.MonthEnd(3)
                floating = {"Rate type": "Floating", "Next reset": reset, "Reset months": 3}
                floating |= {"Rate": history["3M"].iloc[-1], "Payment months": 3}
                yield rows.assign(Side="Swap receive", **floating)


def _rows(
    line: _Line, currency: str, total: float, history: pd.DataFrame, detail: int
) -> pd.DataFrame:
    random = np.random.default_rng([*f"{line.product} {currency}".encode()])
    count, as_of = line.rows * detail if line.rows > 1 else 1, history.index[-1]
    shares = random.uniform(0.5, 1.5, count)
    amounts = np.diff(np.round(total * shares.cumsum() / shares.sum()), prepend=0)
    rows = {"Side": line.side, "Product": line.product, "Currency": currency, **line.cells}
    rows["Limit" if line.side == "Commitment" else "Balance"] = amounts
    rows["Margin"] = np.nan if line.margin is None else float(line.margin)
    if line.usage:
        rows["Limit"] = (amounts / line.usage).round(-3)
    if line.cells.get("Rate type") == "Administered":
        shares = _shares_paid().loc[as_of]
        rows["Rate"] = round(shares[f"{line.product} USD"] * history["1M"].iloc[-1], 4)
    elif not line.terms and line.margin is not None:
        rows["Rate"] = history["1M"].iloc[-1]
    if not line.terms:
        return pd.DataFrame(rows)
    terms = random.choice(line.terms, count)
    ages = np.floor(random.uniform(0, 0.97, count) * np.minimum(terms, 96) * 30).astype(int)
    starts = as_of - pd.to_timedelta(ages, unit="D")
    ends = _months_after(starts, terms)
    rows["Origination"], rows["Maturity"] = starts, ends
    period = np.full(count, line.cells.get("Reset months", 0))
    fixed_on = starts
    if period.any():
        resets = (ages / 30.44 // period).astype(int)
        fixed_on = _months_after(starts, resets * period)
        rows["Next reset"] = np.minimum(_months_after(starts, (resets + 1) * period), ends)
    if line.margin is not None:
        market = _rates_on(history, fixed_on, period if period.any() else terms)
        rows["Rate"] = (market + line.margin).round(4)
    return pd.DataFrame(rows)


@cache
def _shares_paid() -> pd.DataFrame:
    """Each dollar deposit's rate over the market's. Other currencies pay the same share."""
    return bank_deposit_rates().set_index("Date").div(bank_market_rates()["USD"].to_numpy(), axis=0)


def _months_after(days: pd.DatetimeIndex, months: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(as_dates(add_months(day_numbers(days), months)))


def _rates_on(history: pd.DataFrame, days: pd.DatetimeIndex, months: np.ndarray) -> np.ndarray:
    """The market rate of each day's month, at the shortest tenor that covers the term."""
    tenors = list(TENOR_MONTHS.values())
    places = np.minimum(history.index.searchsorted(days), len(history) - 1)
    return np.asarray(history.to_numpy()[places, np.searchsorted(tenors, np.minimum(months, 120))])


def bank_curves(last_month: bool = False) -> pd.DataFrame:
    """The made-up curves at the end of 2025: ``Currency``, ``Tenor`` and ``Zero rate``.

    Args:
        last_month: Whether to give those of a month before.
    """
    rows = [
        (currency, tenor, float(rate))
        for currency in CURRENCIES
        for tenor, rate in curve_history(currency).iloc[-1 - last_month, 1:].items()
    ]
    return pd.DataFrame(rows, columns=["Currency", "Tenor", "Zero rate"])


def bank_fx_rates() -> pd.DataFrame:
    """What a unit of each currency is worth in dollars, made up."""
    return pd.DataFrame({"Currency": CURRENCIES, "FX rate": (1.0, 1.17, 1.34)})


def bank_funding_spreads() -> pd.DataFrame:
    """What the made-up bank pays over the curve to borrow, by currency and tenor."""
    spreads = {"ON": 0, "3M": 0.0015, "1Y": 0.004, "3Y": 0.007, "5Y": 0.009, "10Y": 0.012}
    rows = [
        (currency, tenor, round(spread * scale, 5))
        for currency, scale in zip(CURRENCIES, (1.0, 0.9, 1.1), strict=True)
        for tenor, spread in spreads.items()
    ]
    return pd.DataFrame(rows, columns=["Currency", "Tenor", "Spread"])


def bank_limits() -> pd.DataFrame:
    """The made-up committee's early warning and limit for each indicator: days, or else shares."""
    rows = [
        ("Survival horizon", 90, 30),
        ("Survival in the weakest currency", 30, 10),
        ("Stressed 30-day surplus to liabilities", 0.03, 0.01),
        ("Buffer to liabilities", 0.2, 0.15),
        ("One-month gap to assets", -0.03, -0.08),
        ("Short financial funding to liabilities", 0.05, 0.08),
        ("Worst EVE loss to Tier 1", 0.12, 0.15),
        ("Worst NII loss to Tier 1", 0.035, 0.05),
        ("Earnings at risk to Tier 1", 0.02, 0.03),
    ]
    return pd.DataFrame(rows, columns=["Indicator", "Early warning", "Limit"])


def bank_assumptions(with_histories: bool = False, last_month: bool = False) -> pd.DataFrame:
    """The made-up committee's approved values, and the estimates of a made-up last study.

    Args:
        with_histories: Whether to leave out those estimates, as the bank's histories will give
            them.
        last_month: Whether to give last month's, when current accounts had 11 core years and not
            10.
    """
    typed: dict[tuple[str, str], dict[str, float]] = {
        ("Current accounts", ""): {"Core years": 11 if last_month else 10},
        ("Savings accounts", ""): {"Core years": 6},
        ("Business accounts", ""): {"Core years": 3},
        ("Current accounts", "EUR"): {"Run-off 1M": 0.04, "Run-off 1Y": 0.07, "Beta": 0.02},
        ("Current accounts", "GBP"): {"Run-off 1M": 0.05, "Run-off 1Y": 0.12, "Beta": 0.15},
        ("Savings accounts", "EUR"): {"Run-off 1Y": 0.14, "Beta": 0.45, "Speed up": 0.12},
        ("Term deposits", "EUR"): {"Rollover": 0.7, "Early withdrawal": 0.02},
        ("Term deposits", "GBP"): {"Rollover": 0.62, "Early withdrawal": 0.03},
        ("Home loans", "EUR"): {"CPR": 0.05},
        ("Home loans", "GBP"): {"CPR": 0.09},
        ("Consumer loans", ""): {"CPR": 0.14},
        ("Guarantees", ""): {"Drawdown 1Y": 0.02, "Drawdown 1Y at 99%": 0.12},
        ("Letters of credit", ""): {"Drawdown 1Y": 0.05, "Drawdown 1Y at 99%": 0.25},
    }
    rate = ("Run-off 1M", "Run-off 1Y", "Beta", "Speed up", "Speed down")
    drawn = ("Drawdown 1M", "Drawdown 1Y", "Drawdown 1M at 99%", "Drawdown 1Y at 99%")
    studied = {
        ("Current accounts", "USD"): dict(zip(rate, (0.04, 0.08, 0.18, 0.06, 0.35), strict=True)),
        ("Savings accounts", "USD"): dict(zip(rate, (0.02, 0.09, 0.42, 0.1, 0.45), strict=True)),
        ("Business accounts", "USD"): dict(zip(rate, (0.09, 0.2, 0.68, 0.18, 0.6), strict=True)),
        ("Term deposits", "USD"): {"Rollover": 0.72, "Early withdrawal": 0.03},
        ("Mortgages", "USD"): {"Mortgage spread": 0.019},
        ("Cards", "USD"): dict(zip(drawn, (0.02, 0.1, 0.05, 0.25), strict=True)),
        ("Credit lines", "USD"): dict(zip(drawn, (0.05, 0.15, 0.1, 0.3), strict=True)),
    }
    rows = [
        (product, currency or None, name, np.nan, value, "Committee (made up)")
        for (product, currency), values in typed.items()
        for name, value in values.items()
    ] + [
        (product, currency, name, value, np.nan, "Last study (made up)")
        for (product, currency), values in ({} if with_histories else studied).items()
        for name, value in values.items()
    ]
    columns = ["Product", "Currency", "Assumption", "Estimate", "Approved", "Source"]
    return pd.DataFrame(rows, columns=columns)
