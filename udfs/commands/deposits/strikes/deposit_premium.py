"""The command ``deposit-premium``."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from udfs.arguments import Count, Number, Rate, Text
from udfs.command import Input, command
from udfs.family import Family
from udfs.functions.deposit_forecasts import ATTRITION, DISTRIBUTION, STRIKE_DEVIATION, STRIKE_MEAN
from udfs.functions.rates import CURVE_CHOICES, MEAN_REVERSION, VOLATILITY, CurveChoice
from udfs.ranges import SEED
from udfs.reports import Figure, Format, OutputTable, Report, pieces
from xl_behavior import deposits, limits, rates, sample_bank
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.product_tables import PRODUCT_COLUMNS, matching_product
from xl_behavior.errors import InputError, listed
from xl_behavior.progress import Progress
from xl_behavior.rates.curve_tables import CURVE_COLUMNS
from xl_behavior.tables import Column, Table

USUAL_MONTHS = 120
MOST_RATES = 20_000_000
# Parameters are always decimals, so that a unit set for the curve cannot rescale them.
MODEL_COLUMNS = (
    Column("target", "number", "The balance that customers keep when they save elsewhere."),
    Column("speed", "number", "The share of the gap that closes in a month.", low=0, high=1),
    Column("inflow", "number", "What a saving customer adds in a month."),
    Column.optional("distribution", "text", "uniform, normal or lognormal."),
    Column("strike_mean", "number", STRIKE_MEAN.help, low=-0.5, high=0.5),
    Column.optional("strike_deviation", "number", STRIKE_DEVIATION.help, low=0, high=0.5),
    Column.optional("slope_mean", "number", "The mean strike on the slope.", low=-0.5, high=0.5),
    Column.optional("slope_deviation", "number", "Its standard deviation.", low=0, high=0.5),
    Column("start_balance", "number", "The mean account's balance today.", ("balance",), low=0),
)


@command(
    "Deposit premium",
    Family.DEPOSITS,
    inputs={
        "parameters": Input(
            "One row: the table Parameters of Strike balances, or your own.",
            lambda: sample_bank.mean_account_model(),
            MODEL_COLUMNS,
        ),
        "curve": Input(
            "Today's curve, for Hull-White paths.",
            lambda: sample_bank.curve_table("USD"),
            CURVE_COLUMNS,
        ),
        "rate_paths": Input("Instead of a curve: your own one-month rates, one path a column."),
        "products": Input(
            "Instead of deposit_rate: the table Parameters of Deposit rates, for a rate that "
            "follows the market.",
            columns=PRODUCT_COLUMNS,
        ),
    },
    settings={
        "deposit_rate": Rate("The fixed rate paid on the deposits. Default: 0."),
        "product": Text("Which of the products these deposits are."),
        "cost": Rate("The yearly cost of servicing, less fees, as a share of the balance."),
        "attrition": ATTRITION,
        "accounts": Number("The number of accounts, by which amounts are multiplied.", above=0),
        "months": Count(
            f"Months until all is repaid. Default: {USUAL_MONTHS}, or all of your own paths.",
            low=1,
            high=limits.MONTHS,
        ),
        "paths": Count("How many Hull-White paths.", low=2, high=limits.PATHS),
        "mean_reversion": MEAN_REVERSION,
        "volatility": VOLATILITY,
        "long_months": Count(
            "With a second factor: the tenor of the long rate that it was fitted on.",
            low=2,
            high=limits.MONTHS,
        ),
        "seed": SEED,
        **CURVE_CHOICES,
    },
    example_settings={"deposit_rate": 0.002, "attrition": 0.1, "accounts": 100_000},
)
def deposit_premium(
    parameters: Table,
    progress: Progress,
    curve: Table | None = None,
    rate_paths: Table | None = None,
    products: Table | None = None,
    deposit_rate: float | None = None,
    product: str = "",
    rules: deposits.ValuationRules = deposits.ValuationRules(),
    months: int | None = None,
    simulation: rates.PathSettings = rates.PathSettings(paths=2_000),
    choice: CurveChoice = CurveChoice(),
) -> Report:
    """Value deposits whose balance responds to rates: the premium on simulated rate paths, with
    its standard error, duration and convexity.
    """
    model, start = _read_model(parameters)
    paid_on = _pricing(products, product, deposit_rate)
    if curve is not None and rate_paths is None:
        today, length = choice.read(curve), months or USUAL_MONTHS
        size = length * simulation.paths
        limits.check_limit("months times paths", size, MOST_RATES, "Ask for fewer paths.")

        def shifted(shift: float) -> rates.RatePaths:
            return simulation.draw(today.shifted(shift), length)

    elif rate_paths is not None and curve is None:
        own = _own_rates(rate_paths, months)

        def shifted(shift: float) -> rates.RatePaths:
            return rates.RatePaths(own + shift)

    else:
        raise InputError("curve and rate_paths: give one of the two.")
    return _report(deposits.value_deposits(model, start, shifted, paid_on, rules, progress))


def _read_model(table: Table) -> tuple[deposits.StrikeBalances, float]:
    frame = table.read(MODEL_COLUMNS)
    if len(frame) > 1:
        raise InputError(f"{table.name}: found {len(frame)} rows. Give one.")
    row = frame.iloc[0].dropna()
    family = DISTRIBUTION.read(
        f"{table.name}, distribution", row.get("distribution", "uniform"), table.options
    )
    strikes = deposits.deposit_strikes(family, row["strike_mean"], row.get("strike_deviation"))
    second = deposits.slope_strikes(row.get("slope_mean"), row.get("slope_deviation"))
    model = deposits.StrikeBalances(row["target"], row["speed"], row["inflow"], strikes, second)
    return model, row["start_balance"]


def _pricing(
    products: Table | None, product: str, deposit_rate: float | None
) -> Callable[[FloatArray], FloatArray | float]:
    """From market rates to the rates paid."""
    if products is None and not product:
        return lambda _: deposit_rate or 0.0
    if products is None or deposit_rate is not None:
        raise InputError(
            "Give either deposit_rate, or the input products with the setting product."
        )
    linked = deposits.read_products(products)
    if not product and len(linked.names) > 1:
        raise InputError(f"product: say which these deposits are: {listed(linked.names)}.")
    name = matching_product(product or linked.names[0], linked.names, "product")
    return lambda market: linked.simulate(market)[linked.names.index(name)]


def _own_rates(table: Table, months: int | None) -> FloatArray:
    own = rates.read_rate_paths(table).short_rates
    if months is not None and months > len(own):
        raise InputError(f"months: found {months}, and the paths have only {len(own)}. Give fewer.")
    return own[:months]


def _error_note(estimate: deposits.Estimate, form: str) -> str:
    error, digits = estimate.standard_error, 0 if form == Format.AMOUNT else 2
    return f"Standard error {error:,.{digits}f}." if np.isfinite(error) else ""


def _report(value: deposits.DepositValue) -> Report:
    premium, balance = value.premium, value.balance
    owed, months = premium.liability(balance), len(value.expected_balances[0])
    amount = Format.AMOUNT if balance > 1e5 else Format.MONEY
    measures = {
        "Premium": (premium.value, amount),
        "Premium duration (years)": (premium.duration, Format.DECIMAL),
        "Premium convexity": (premium.convexity, Format.MONEY),
        "Liability": (owed.value, amount),
        "Liability duration (years)": (owed.duration, Format.DECIMAL),
        "Liability convexity": (owed.convexity, Format.MONEY),
    }
    figures = [Figure("Balance", balance, amount)] + [
        Figure(label, estimate.value, form, _error_note(estimate, form))
        for label, (estimate, form) in measures.items()
    ]
    names = {shift: f"{1e4 * shift:+.0f} bp" if shift else "Base" for shift in value.premiums}
    rows = pd.DataFrame(
        {
            "Shift": names[shift],
            "Premium": values.mean(),
            "Standard error": deposits.Estimate.of(values).standard_error,
            "Change": values.mean() - premium.value.value,
            "Share of balance": values.mean() / balance,
        }
        for shift, values in value.premiums.items()
    )
    by_shift = OutputTable("Premium by shift", rows, {"Share of balance": Format.RATE, "*": amount})
    held = {names[shift]: each for shift, each in value.expected_balances.items()}
    expected = pieces.keyed_table("Expected balance", held, "Month", amount)
    sheet = pieces.charted_sheet(
        "Premium",
        f"Over {months} months the premium is {premium.value.value:,.0f}, or "
        f"{premium.value.value / balance:.1%} of the balance. As a liability the deposits have a "
        f"duration of {owed.duration.value:.2f} years.",
        [
            by_shift.chart("Premium", ["Premium"], "Premium by shift of rates", kind="column"),
            expected.chart("Balance", list(held)[::2]),
        ],
        [pieces.headline(*figures)],
        [
            "The premium is the present value of the market rate less the deposit rate and the "
            "cost, on each month's opening balance. The liability is the balance less that.",
            "Duration and convexity come from parallel shifts of 100 basis points on the same "
            "paths. A negative duration gains when rates rise. Standard errors are those of "
            "sampling alone.",
        ],
    )
    return Report("Deposit premium", [sheet], value.warnings)
