"""A saver's right to borrow at a fixed rate: who takes it up, and what it costs the bank."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import forecast_errors
from xl_behavior.estimation.strikes import STRIKE_FAMILIES, Strikes
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import header_of, in_mixed_units, one_currency
from xl_behavior.prepayment.options.market import (
    MOST_WORK,
    LoanMarket,
    MarketPaths,
    ShockedValues,
)
from xl_behavior.prepayment.strikes.columns import CONTRACT_RATE
from xl_behavior.prepayment.strikes.incentive import Instalments, StrikeOn, saver_gains
from xl_behavior.prepayment.strikes.search import ShareProblem
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Column, Table

__all__ = [
    "BorrowingValue",
    "ConversionFit",
    "conversion_rate",
    "fit_conversion",
    "read_contracts",
    "value_borrowing_option",
]

FEWEST_SPREADS = 3
MOST_ROWS = 100_000


def conversion_rate(
    market_rate: ArrayLike, contract_rate: ArrayLike, strikes: Strikes
) -> FloatArray:
    """``F(market - contract)``: the share of the savers who close and take the loan.

    Args:
        market_rate: The rate on new loans, as a decimal.
        contract_rate: The fixed rate at which the saver may borrow.
        strikes: ``F``, the distribution of the gaps between the two at which savers borrow.
    """
    return strikes.cdf(np.subtract(market_rate, contract_rate))


@takes_frames
def read_contracts(
    table: Table, columns: Sequence[Column], market_rate: float = 0.0
) -> pd.DataFrame:
    """Closures or past conversions, with contract rates in the unit of the market rate.

    Args:
        table: One row a group of contracts.
        columns: ``CLOSURE_COLUMNS`` or ``CONVERSION_COLUMNS`` of ``prepayment.strikes.columns``.
        market_rate: For a table without market rates, the decimal against which the contract rates'
            unit is checked. At 0 it is not.
    """
    limits.check_limit(f"{table.name}, rows", len(table), MOST_ROWS, "Group the contracts.")
    one_currency(table)
    rows = table.read(columns)
    contract = rows["contract_rate"].median()
    market = rows["market_rate"].median() if "market_rate" in rows else market_rate
    if in_mixed_units(contract, market):
        raise InputError(
            f"{table.name}, column {header_of(table, CONTRACT_RATE)}: found mixed units. It reads "
            f"as {contract:.4%} and the market rate as {market:.4%}. Set unit for each."
        )
    return rows


@frozen_result("strikes", "estimates", "comparison", "warnings")
class ConversionFit:
    """What ``fit_conversion`` found.

    Attributes:
        strikes: The distribution with the least deviance.
        estimates: Its two parameters, with standard errors and 95% intervals.
        comparison: Each distribution's deviance and error in the conversion rate, the best first.
        warnings: Reasons to doubt the result, each with its remedy.
    """

    strikes: Strikes
    estimates: pd.DataFrame
    comparison: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def model(self) -> Strikes:
        """The same as ``strikes``."""
        return self.strikes


def fit_conversion(
    history: pd.DataFrame,
    families: Sequence[str] = STRIKE_FAMILIES,
    name: str = "conversions",
    strike_on: StrikeOn = "gap",
) -> ConversionFit:
    """Fit savers' strikes to past conversion rates, by binomial quasi-likelihood.

    Args:
        history: Rows of ``market_rate``, ``contract_rate`` and ``conversion_rate``, as decimals.
            ``closures`` weights the rows, and those of one ``date`` count as one in the standard
            errors.
        families: The distributions to try: ``uniform``, ``normal`` and ``lognormal``.
        name: What messages call the history.
        strike_on: The ``gap`` in rates, or the ``value`` ``1 - MtM / B`` at the row's market rate.
            That needs a column ``term``, in months.

    Example:
        The normal distribution has 15.87% of its mass below one deviation under its mean:

        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> rows = {"market_rate": [0.04, 0.05, 0.06], "conversion_rate": [0.1587, 0.5, 0.8413]}
        >>> history = pd.DataFrame(rows).assign(contract_rate=0.03)
        >>> fit = prepayment.fit_conversion(history, ["normal"])
        >>> round(fit.strikes.mean, 4), round(fit.strikes.deviation, 4)
        (0.02, 0.01)
    """
    rows = pd.DataFrame(
        {
            "spread": saver_gains(history, strike_on),
            "share": history["conversion_rate"],
            "weight": history.get("closures", 1.0),
            "group": history.get("date", np.arange(len(history))),
        }
    ).query("weight > 0")
    if (spreads := rows["spread"].round(6).nunique()) < FEWEST_SPREADS:
        raise InputError(
            f"{name}: market_rate less contract_rate takes {spreads} values, and {FEWEST_SPREADS} "
            "are needed. Give a longer history, or set the strikes by expert opinion."
        )
    if not np.cov(rows["spread"], rows["share"], aweights=rows["weight"], ddof=0)[0, 1] > 1e-15:
        raise InputError(
            f"{name}, column conversion_rate: does not rise with the market rate less the contract "
            "rate, so no strikes fit. Check that the two rates are not swapped."
        )
    span = rows["spread"].min(), rows["spread"].max()
    spread = rows["spread"].to_numpy()
    problem = ShareProblem(rows, lambda strikes, _: strikes.cdf(spread), span, {})
    fits = sorted(map(problem.fit, families), key=lambda fit: fit.deviance)
    comparison = pd.DataFrame(
        {
            "Model": fit.strikes.family.capitalize(),
            "Deviance": fit.deviance,
            "RMSE in sample": forecast_errors(
                rows["share"], fit.strikes.cdf(rows["spread"]), rows["weight"]
            ).rmse,
        }
        for fit in fits
    )
    return ConversionFit(fits[0].strikes, fits[0].table, comparison, fits[0].warnings)


@frozen_result("cost", "conversion_rates", "costs")
class BorrowingValue:
    """What ``value_borrowing_option`` found.

    Attributes:
        cost: What the option costs the bank, today and after parallel moves of the curve.
        conversion_rates: For each row of the schedule, the mean share of savers who borrow.
        costs: Each row's part of today's cost.
    """

    cost: ShockedValues
    conversion_rates: FloatArray
    costs: FloatArray


def value_borrowing_option(
    closures: pd.DataFrame,
    strikes: Strikes,
    market: LoanMarket,
    progress: Progress = silent,
    strike_on: StrikeOn = "gap",
) -> BorrowingValue:
    """What savers' right to borrow at a fixed rate costs the bank, over a schedule of closures.

    The cost is ``sum(E[DF * amount * F(market - contract) * (1 - MtM / B)])``. ``MtM`` is the
    level-payment loan at that month's market rate. A loan taken above that rate is a gain.

    With strikes on value, ``MtM`` discounts each instalment on that month's whole curve, and the
    share who borrow is ``F(1 - MtM / B)``.

    Args:
        closures: Rows of ``month`` (0 is today), ``amount``, ``contract_rate`` as a decimal, and
            the loan's ``term`` in months.
        strikes: ``F``, the distribution of the gains at which savers borrow.
        market: The rates to simulate.
        progress: Told the share of the work that is done, and what is being done.
        strike_on: Whether the gain is the ``gap`` in rates, or the loan's ``value``.

    Example:
        Half of 202 is borrowed today for a month at 0%, when the market is at 12%. The 101 that
        comes back is worth 100:

        >>> import pandas as pd
        >>> from xl_behavior import estimation, prepayment, rates
        >>> closures = pd.DataFrame({"month": [0], "amount": 202, "contract_rate": 0, "term": 1})
        >>> market = prepayment.LoanMarket(rates.HullWhite(rates.Curve.flat(0.0)), 0.12, paths=2)
        >>> strikes = estimation.UniformStrikes(0, 0.24)
        >>> found = prepayment.value_borrowing_option(closures, strikes, market)
        >>> round(found.cost.value, 6)
        1.0
    """
    work = len(closures) * market.paths
    limits.check_limit("closures times paths", work, MOST_WORK, "Lower paths, or group the rows.")
    months = int(closures["month"].max()) + 1
    schedule = closures[["month", "amount", "contract_rate", "term"]].to_numpy(float)

    def row_values(paths: MarketPaths, row: FloatArray) -> tuple[FloatArray, FloatArray]:
        month, amount, contract, term = int(row[0]), *row[1:]
        rates = paths.loan_rates[month]
        tilt = paths.tilt(month, int(term)) if strike_on == "value" else None
        loss = -Instalments(np.array([contract]), np.array([term])).gain(rates, tilt)
        taken = strikes.cdf(rates - contract if tilt is None else loss)
        discount = paths.discount_factors[month - 1] if month else 1.0
        return taken, amount * taken * loss * discount

    def value(paths: MarketPaths, progress: Progress) -> FloatArray:
        total = np.zeros(market.paths)
        for number, row in enumerate(schedule):
            progress(number / len(schedule), "Valuing the closures")
            total += row_values(paths, row)[1]
        return total

    cost = ShockedValues(market.shocked(months, value, progress), market.shock)
    today = market.simulate(months)
    means = np.array([np.mean(row_values(today, row), axis=1) for row in schedule])
    return BorrowingValue(cost, means[:, 0], means[:, 1])
