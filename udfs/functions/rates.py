"""Cell functions for curves and rate scenarios."""

from __future__ import annotations

from dataclasses import dataclass

from udfs.arguments import Choice, Count, Flag, Kind, Number, Rate, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.deposit_rates import MonthlyRates, months_down
from udfs.ranges import SEED, Each, Range
from xl_behavior import limits, rates
from xl_behavior.arrays import FloatArray
from xl_behavior.rates.curve import LONGEST_YEARS
from xl_behavior.rates.hull_white import HIGHEST_VOLATILITY
from xl_behavior.rates.quotes import QUOTES
from xl_behavior.tables import Table

MOST_PATH_CELLS = 2_000_000

CURVE = Range(
    "Tenors, such as 3M or 2Y or in years, beside zero rates or par rates. Or an official "
    "download, or one row a day with tenors across: the last day is taken."
)
QUOTE: dict[str, Kind] = {
    "quote": Choice(
        "How the curve is quoted: zero (continuous), annual zero, par, semiannual par or ois. "
        "Default: as its publisher or the header of the rates says, else zero.",
        tuple(QUOTES),
    )
}
CURVE_CHOICES = QUOTE | {"currency_code": Text("Which curve to take, if the table has several.")}
YEARS = Each(Number("Years from today.", low=0, high=LONGEST_YEARS))
MONTHS = Count("How many months to project.", low=1, high=limits.MONTHS)
TENOR_MONTHS = Count("The tenor of the market rate, in months.", low=1, high=limits.MONTHS)
SHOCK = Rate("Added to the rates: 2% for 200 basis points.", low=-0.25, high=0.25)
RAMP_MONTHS = Count("The months over which a shock builds up. 0 is at once.", high=limits.MONTHS)
MEAN_REVERSION = Number("How fast the rate is pulled back, a year.", low=0, high=10)
VOLATILITY = Rate(
    "The normal volatility of the short rate: 1% is 100 basis points a year.",
    low=0,
    high=HIGHEST_VOLATILITY,
)
EXAMPLE_CURVE = [["Tenor", "Zero rate"], ["3M", 0.03], ["2Y", 0.035], ["10Y", 0.04]]


@dataclass(frozen=True)
class CurveChoice:
    """The settings ``CURVE_CHOICES``: which curve of a table to take, and how it is quoted."""

    quote: str = ""
    currency_code: str = ""

    def read(self, curve: Table) -> rates.Curve:
        return rates.read_curve(curve, self.quote, self.currency_code)


@cell_function(
    Family.RATES, {"curve": CURVE, "years": YEARS} | CURVE_CHOICES, example=[EXAMPLE_CURVE, 2]
)
def discount_factor(
    curve: Table, years: FloatArray, choice: CurveChoice = CurveChoice()
) -> FloatArray:
    """Today's value of 1 paid after so many years, from a curve of zero or par rates."""
    return choice.read(curve).discount(years)


@cell_function(
    Family.RATES, {"curve": CURVE, "years": YEARS} | CURVE_CHOICES, example=[EXAMPLE_CURVE, 5]
)
def zero_rate(curve: Table, years: FloatArray, choice: CurveChoice = CurveChoice()) -> FloatArray:
    """The continuously compounded zero rate at any time, from a curve of zero or par rates."""
    return choice.read(curve).zero(years)


@cell_function(
    Family.RATES,
    {"curve": CURVE, "years": YEARS, "tenor_months": TENOR_MONTHS} | CURVE_CHOICES,
    example=[EXAMPLE_CURVE, 2],
)
def forward_rate(
    curve: Table, years: FloatArray, tenor_months: int = 1, choice: CurveChoice = CurveChoice()
) -> FloatArray:
    """The forward rate of a tenor that starts after so many years, compounded monthly."""
    return choice.read(curve).forward(years, tenor_months / 12)


@cell_function(
    Family.RATES,
    {
        "curve": CURVE,
        "months": MONTHS,
        "shock": SHOCK,
        "ramp_months": RAMP_MONTHS,
        "tenor_months": TENOR_MONTHS,
    }
    | CURVE_CHOICES,
    example=[EXAMPLE_CURVE, 6, 0.02, 4],
)
def rate_scenario(
    curve: Table,
    months: int,
    shock: float = 0.0,
    ramp_months: int = 0,
    tenor_months: int = 1,
    choice: CurveChoice = CurveChoice(),
) -> FloatArray:
    """A market rate for each coming month: the curve's forward rate, plus a shock that comes at
    once or builds up in equal steps.
    """
    return rates.scenario_rates(choice.read(curve), months, shock, ramp_months, tenor_months)


@cell_function(
    Family.RATES,
    {
        "curve": CURVE,
        "months": MONTHS,
        "paths": Count("How many paths, one a column.", low=1, high=limits.COLUMNS),
        "mean_reversion": MEAN_REVERSION,
        "volatility": VOLATILITY,
        "seed": SEED,
        "tenor_months": TENOR_MONTHS,
        "match_curve": Flag("TRUE shifts these very paths so that they return the curve exactly."),
    }
    | CURVE_CHOICES,
    example=[EXAMPLE_CURVE, 6, 3],
    slow=True,
)
def hull_white_paths(
    curve: Table,
    months: int,
    simulation: rates.PathSettings = rates.PathSettings(paths=1),
    tenor_months: int = 1,
    match_curve: bool = False,
    choice: CurveChoice = CurveChoice(),
) -> FloatArray:
    """Random paths of a market rate from the Hull-White model fitted to a curve, one row a month
    and one column a path. The same seed gives the same paths.
    """
    cells = months * simulation.paths
    limits.check_limit("months times paths", cells, MOST_PATH_CELLS, "Ask for fewer.")
    return simulation.draw(choice.read(curve), months, match_curve).term_rates(tenor_months)


@cell_function(
    Family.RATES,
    {"rate_paths": MonthlyRates("One-month rates, one row a month and one column a path.")},
    example=[[[0.03], [0.036]]],
)
def path_discount_factors(rate_paths: FloatArray) -> FloatArray:
    """The discount factor from the end of each month along paths of the one-month rate."""
    return rates.RatePaths(months_down(rate_paths)).discount_factors.reshape(rate_paths.shape)
