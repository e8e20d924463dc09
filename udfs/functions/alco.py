"""Cell functions for the parts of interest-rate risk, liquidity and transfer pricing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Number, Rate, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.rates import CURVE, CURVE_CHOICES, QUOTE, CurveChoice
from udfs.ranges import Each, Range, Series
from xl_behavior import alco, deposits, rates
from xl_behavior.alco.book.columns import DEPOSIT_CATEGORIES, SCENARIOS
from xl_behavior.alco.book.shocks import values_under_shocks
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.rates.curve_tables import one_curve, read_spreads
from xl_behavior.tables import Table

_CCY = Text("The currency's code, such as USD.")
_SCENARIO = Each(Choice(f"One of {', '.join(SCENARIOS)}.", SCENARIOS))
_YEARS = Each(Number("The time in years.", low=0, high=1000))
_VERSION = Choice("The shock sizes of 2024, or those of 2016.", ("2016", "2024"))
_REGIME = Choice(
    "Basel: the sizes of 2024, no floor, and only losses added. EU: the sizes of 2016, a floor, "
    "and gains counted at half.",
    ("Basel", "EU"),
)
_TIMES = Series("Each amount's time in years.", low=0)
_PRINCIPAL = Series("The principal at each time, all of it positive.", low=0)
_CURVE_EXAMPLE = [["Tenor", "Zero rate"], ["1Y", 0.03], ["10Y", 0.04]]
_LONGEST_YEARS = 100


def _shifts(rules: alco.Rules, ccy: str, scenarios: np.ndarray, years: FloatArray) -> FloatArray:
    shifts = np.zeros(len(years))
    for name in SCENARIOS:
        shifts[scenarios == name] = alco.shock(rules, ccy.upper(), name, years[scenarios == name])
    return shifts


def _timed(years: pd.Series, amounts: pd.Series) -> tuple[FloatArray, FloatArray]:
    if len(years) != len(amounts):
        raise InputError(
            f"years: found {len(years):,} times for {len(amounts):,} amounts. Give one each."
        )
    if years.max() > _LONGEST_YEARS:
        raise InputError(f"years: found {years.max():g}. Give at most {_LONGEST_YEARS}.")
    return years.to_numpy(), amounts.to_numpy()


def _principal(years: pd.Series, principal: pd.Series) -> tuple[FloatArray, FloatArray]:
    times, amounts = _timed(years, principal)
    if not times @ amounts > 0:
        raise InputError("principal: found none that is later than today. Give the profile.")
    return times, amounts


@cell_function(
    Family.ALCO,
    {"ccy": _CCY, "scenario": _SCENARIO, "years": _YEARS, "version": _VERSION},
    example=["USD", "Steepener", 3.5],
)
def irrbb_shock(
    ccy: str, scenario: np.ndarray, years: FloatArray, version: str = "2024"
) -> FloatArray:
    """The Basel shift of a currency's zero rate at a time, as a decimal: 200 bp is 0.02."""
    regime = replace(alco.REGIMES["Basel"], shock_version=version)
    return _shifts(alco.Rules(regime), ccy, scenario, years)


@cell_function(
    Family.ALCO,
    {
        "ccy": _CCY,
        "scenario": _SCENARIO,
        "years": _YEARS,
        "zero_rate": Each(Rate("Today's zero rate at that time.")),
        "regime": _REGIME,
    },
    example=["EUR", "Parallel down", 10, 0.001, "EU"],
)
def irrbb_shocked_rate(
    ccy: str, scenario: np.ndarray, years: FloatArray, zero_rate: FloatArray, regime: str = "Basel"
) -> FloatArray:
    """A zero rate after a supervisory shock, and in the EU after the floor on shocked rates."""
    rules = alco.Rules(alco.REGIMES[regime])
    shifts = _shifts(rules, ccy, scenario, years)
    return (
        alco.floored(rules, zero_rate, shifts, years)
        if rules.regime.floored
        else zero_rate + shifts
    )


@cell_function(Family.ALCO, {"years": _YEARS}, example=[3.2])
def irrbb_midpoint(years: FloatArray) -> FloatArray:
    """The midpoint, in years, of the Basel bucket that holds a time. A bucket includes its end."""
    return alco.bucket_midpoints(years)


def _multiplied(rate: FloatArray, scenarios: np.ndarray, kind: str) -> FloatArray:
    multipliers = {name: alco.Rules()[f"{name}: {kind} multiplier"] for name in SCENARIOS}
    return np.minimum(rate * [multipliers[name] for name in scenarios], 1.0)


@cell_function(
    Family.ALCO,
    {"cpr": Each(Rate("The yearly prepayment rate in the base case.", 0)), "scenario": _SCENARIO},
    example=[0.1, "Parallel up"],
)
def irrbb_cpr(cpr: FloatArray, scenario: np.ndarray) -> FloatArray:
    """The standardised method's prepayment rate in a scenario: times 0.8 or 1.2, at most 1."""
    return _multiplied(cpr, scenario, "CPR")


@cell_function(
    Family.ALCO,
    {"share": Each(Rate("The share redeemed early in the base case.", 0)), "scenario": _SCENARIO},
    example=[0.05, "Parallel up"],
)
def irrbb_redemption(share: FloatArray, scenario: np.ndarray) -> FloatArray:
    """The standardised method's early redemption of term deposits in a scenario, at most 1."""
    return _multiplied(share, scenario, "redemption")


@cell_function(
    Family.ALCO,
    {
        "stable_share": Rate("The share that stays, as CORE_RATIO gives it.", 0),
        "pass_through": Rate("The share of a shock that reaches the rate in 12 months.", 0),
        "average_years": Number("The core's average maturity.", low=0, high=_LONGEST_YEARS),
        "category": Choice(f"One of {', '.join(DEPOSIT_CATEGORIES)}.", DEPOSIT_CATEGORIES),
    },
    example=[0.8, 0.25, 8, "retail transactional"],
)
def irrbb_core(
    stable_share: float, pass_through: float, average_years: float, category: str
) -> list[list[object]]:
    """A deposit's core share and average maturity under the Basel caps, the caps that bind, and
    the EBA's five-year test on core and non-core together."""
    rules = alco.Rules()
    core = alco.capped_core(rules, category, stable_share, pass_through, average_years)
    within = core.overall_years <= rules["EBA cap on average years"]
    return [
        ["Core share", core.capped_share],
        ["Average years", core.capped_years],
        ["Caps", core.binding],
        ["Overall years, uncapped", core.overall_years],
        ["Within the EBA cap", "Yes" if within else "No"],
    ]


@cell_function(
    Family.ALCO,
    {
        "market_rate": Rate("Today's market rate."),
        "shock": Rate("The lasting move of the market rate, up or down."),
        "intercept": Rate("The target rate at a market rate of 0."),
        "beta": Number("The share of a market move that is paid in the end.", low=-10, high=10),
        "speed_up": Rate("The share of the gap closed in a month, rising.", 0),
        "speed_down": Rate("The share of the gap closed in a month, falling.", 0),
        "floor": Rate("The lowest target. Give -1 for none."),
    },
    example=[0.03, 0.02, -0.005, 0.6, 0.2, 0.5],
)
def deposit_pass_through(
    market_rate: float,
    shock: float,
    intercept: float,
    beta: float,
    speed_up: float,
    speed_down: float,
    floor: float = 0.0,
) -> float:
    """The share of a market shock that has reached a deposit rate after 12 months, from 0 to 1.
    The rate starts on its target, and follows PARTIAL_RESPONSE."""
    if abs(shock) < 1e-8:
        raise InputError("shock: found no move. Give one such as 2%.")
    response = deposits.PartialResponse(intercept, beta, speed_up, speed_down)
    return alco.pass_through(response, floor, market_rate, shock)


@cell_function(
    Family.ALCO,
    {
        "years": _TIMES,
        "cash_flows": Series("Repricing principal and interest. What the bank pays is negative."),
        "curve": CURVE,
        "ccy": _CCY,
        "regime": _REGIME,
        **QUOTE,
    },
    example=[[[1], [5]], [[-100], [120]], _CURVE_EXAMPLE, "USD"],
)
def irrbb_eve(
    years: pd.Series,
    cash_flows: pd.Series,
    curve: Table,
    ccy: str,
    regime: str = "Basel",
    quote: str = "",
) -> pd.DataFrame:
    """The value of cash flows in the base case and under the six shocks, discounted at the Basel
    buckets' midpoints. A loss is a negative change."""
    times, amounts = _timed(years, cash_flows)
    today, rules = rates.read_curve(curve, quote, ccy), alco.Rules(alco.REGIMES[regime])
    return values_under_shocks(rules, ccy.upper(), today, times, amounts)


@cell_function(
    Family.ALCO,
    {
        "changes": Series(
            "Each currency's change in one scenario, in one currency.", blanks="drop"
        ),
        "regime": _REGIME,
    },
    example=[[[-100], [60]], "EU"],
)
def irrbb_aggregate(changes: pd.Series, regime: str = "Basel") -> float:
    """The change that counts across currencies. A loss is negative. Basel adds the losses only,
    and the EU adds half of the gains."""
    return alco.across_currencies(changes, alco.REGIMES[regime].gain_weight)


@cell_function(
    Family.ALCO,
    {
        "buffer": Number("The liquid assets today, after haircuts.", low=0),
        "net_flows": Series("The net flow of each day from tomorrow. An outflow is negative."),
    },
    example=[100, [[-60], [-30], [-20], [50]]],
)
def survival_days(buffer: float, net_flows: pd.Series) -> int:
    """The last day before the buffer runs out. If it lasts, that is the number of days given."""
    return alco.days_survived(np.cumsum([buffer, *net_flows]))


@cell_function(
    Family.ALCO,
    {"years": _TIMES, "principal": _PRINCIPAL, "curve": CURVE} | CURVE_CHOICES,
    example=[[[1], [2]], [[50], [50]], _CURVE_EXAMPLE],
)
def matched_rate(
    years: pd.Series, principal: pd.Series, curve: Table, choice: CurveChoice = CurveChoice()
) -> float:
    """The transfer rate of a repricing profile: the rate, paid monthly, that makes it worth par."""
    return alco.matched_rate(choice.read(curve), *_principal(years, principal))


@cell_function(
    Family.ALCO,
    {
        "years": _TIMES,
        "principal": _PRINCIPAL,
        "curve": CURVE,
        "spreads": Range("Tenors beside the funding spread at each."),
        **CURVE_CHOICES,
    },
    example=[
        [[1], [5]],
        [[50], [50]],
        _CURVE_EXAMPLE,
        [["Tenor", "Spread"], ["1Y", 0.004], ["5Y", 0.009]],
    ],
)
def liquidity_premium(
    years: pd.Series,
    principal: pd.Series,
    curve: Table,
    spreads: Table,
    choice: CurveChoice = CurveChoice(),
) -> float:
    """The one spread that costs as much as funding each part of a run-off profile for its term."""
    profile = _principal(years, principal)
    return alco.liquidity_premium(
        choice.read(curve),
        one_curve(spreads, read_spreads(spreads)[0], choice.currency_code),
        *profile,
    )
