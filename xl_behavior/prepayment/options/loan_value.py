"""The value of loans that prepay, on simulated rate paths."""

import datetime as dt
from dataclasses import field, replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.cashflows.doubts import model_doubts, unvalued_terms
from xl_behavior.prepayment.cashflows.projection import COMPILED_FROM_MONTHS, check_tape
from xl_behavior.prepayment.cashflows.scenarios import LOWEST_OTS_RATE, with_margins
from xl_behavior.prepayment.options.market import (
    MOST_WORK,
    SHOCKS,
    LoanMarket,
    MarketPaths,
    ShockedValues,
    standard_error,
)
from xl_behavior.prepayment.options.path_flows import AgeSpeed, PathFlows, expected_flows
from xl_behavior.prepayment.ots.model import OtsModel
from xl_behavior.prepayment.speed_model import MortgageRates, SpeedModel, Tilt
from xl_behavior.prepayment.strikes.incentive import Instalments
from xl_behavior.prepayment.strikes.model import StrikeModel, log_staying
from xl_behavior.progress import Progress, silent, stage

__all__ = ["LoanValuation", "value_loans"]

STRIKE_CASES = ("As scheduled", "Base speed only", "With refinancing")
OTHER_CASES = ("As scheduled", "Along the forward rates", "On simulated paths")
_CONTRACT = AgeSpeed(np.zeros_like)
_UNSEEN = ["loan", "original_balance", "origination", "maturity"]
"""What neither the strikes nor the OTS model read, once a tape has ages and terms."""


@frozen_result("balance", "risk", "warnings")
class LoanValuation:
    """What ``value_loans`` found, in the loans' currency.

    Attributes:
        balance: The principal outstanding today.
        scheduled: The value without prepayment.
        base: Under strikes, the value with the base speed alone. Under another model, its value
            along the forward rates, without volatility.
        prepayable: The option-adjusted value: that under the whole model, on the paths.
        warnings: What had to be assumed, each with its remedy.
        by_month: The mean flows, balance and CPR over the paths, with their standard errors.
        lives_years: The average life on each path.
        names: What a report calls the three values.
    """

    balance: float
    scheduled: ShockedValues
    base: ShockedValues
    prepayable: ShockedValues
    warnings: tuple[str, ...]
    by_month: pd.DataFrame = field(default_factory=pd.DataFrame)
    lives_years: FloatArray = field(default_factory=lambda: np.empty(0))
    names: tuple[str, str, str] = STRIKE_CASES

    @property
    def average_life_years(self) -> float:
        """The mean over the paths."""
        return float(self.lives_years.mean())

    @property
    def average_life_error(self) -> float:
        """The simulation's standard error of ``average_life_years``."""
        return float(standard_error(self.lives_years))

    @property
    def cases(self) -> dict[str, ShockedValues]:
        """The three values, under the names that a report gives them."""
        return dict(zip(self.names, (self.scheduled, self.base, self.prepayable), strict=True))

    @property
    def risk(self) -> pd.DataFrame:
        """Today's value, the duration in years and the convexity of each of ``cases``."""
        rows = [(name, v.value, v.duration, v.convexity) for name, v in self.cases.items()]
        return pd.DataFrame(rows, columns=["Cash flows", "Value", "Duration", "Convexity"])

    @property
    def option(self) -> ShockedValues:
        """What prepayment for any reason costs the lender."""
        return replace(self.scheduled, by_path=self.scheduled.by_path - self.prepayable.by_path)


def value_loans(
    tape: pd.DataFrame,
    model: SpeedModel,
    market: LoanMarket,
    past_rates: FloatArray | None = None,
    progress: Progress = silent,
    as_of: dt.date | None = None,
    reduces: str = "instalment",
) -> LoanValuation:
    """Value loans and their borrowers' option to prepay, on simulated rate paths.

    Loans prepay at par, after the month's instalment, and under strikes they add the penalty. A
    floating loan follows each path's index, within its floor and caps.

    Args:
        tape: The loans, as ``project_cashflows`` takes them, with any columns that the model reads.
        model: Anything that gives each loan's speed, such as an ``OtsModel`` or a ``StrikeModel``.
        market: The rates to simulate.
        past_rates: The monthly rates on new loans up to today, which no shock moves.
        progress: Told the share of the work that is done, and what is being done.
        as_of: The day of the balances. Every model but the strikes needs it, for the seasons.
        reduces: What a partial prepayment lowers, unless the tape says: ``instalment`` or ``term``.

    Example:
        With all rates at 0, the loan is worth 102 as scheduled. A quarter of the borrowers
        refinance after one month, and save a month's interest of 1%:

        >>> import pandas as pd
        >>> from xl_behavior import estimation, prepayment, rates
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> model = prepayment.StrikeModel(estimation.UniformStrikes(0, 0.04))
        >>> market = prepayment.LoanMarket(rates.HullWhite(rates.Curve.flat(0.0), 0.05, 0), paths=2)
        >>> found = prepayment.value_loans(tape.assign(age_months=0), model, market)
        >>> round(found.scheduled.value, 6), round(found.option.value, 6)
        (102.0, 0.25)
    """
    past = np.empty(0) if past_rates is None else np.asarray(past_rates, dtype=float)
    if not (balance := float(tape["balance"].sum())) > 0:
        raise InputError("loans: found no balance. Give loans that are outstanding.")
    check_tape(tape, reduces)
    strikes = model if isinstance(model, StrikeModel) else None
    _check_model(model, as_of)
    day, seen = as_of or dt.date.min, past if len(past) else np.array([market.loan_rate_today])
    tape, warnings = with_margins(tape, MortgageRates(day, seen), market.rates.curve)
    months = int(tape["remaining_months"].max())
    today = market.simulate(months + 1)
    pools = _pools(tape[tape["balance"] > 0], model, past, today.tilt)
    work = pools["remaining_months"].sum() * market.paths
    remedy = "Lower paths, or group the loans by coupon and term."
    limits.check_limit("loan months times paths", work, MOST_WORK, remedy)
    compiled = bool(work * len(SHOCKS) >= COMPILED_FROM_MONTHS)
    groups = [
        PathFlows(loans, day, seen, penalty, "instalment" if strikes else reduces, compiled)
        for penalty, loans in pools.groupby(pools["penalty"] if strikes else np.zeros(len(pools)))
    ]
    flows = np.zeros((3, months, market.paths))

    def value(paths: MarketPaths, progress: Progress) -> FloatArray:
        total = np.zeros((3, market.paths))
        for number, loans in enumerate(groups):
            step = stage(progress, number / len(groups), (number + 1) / len(groups))
            for case, plain in enumerate(
                (_CONTRACT, AgeSpeed(strikes.base_smm) if strikes else model)
            ):
                worth, sure = loans.on_forwards(plain, paths)
                moves = loans.floats and isinstance(plain, AgeSpeed)
                total[case] += loans.on_paths(plain, paths, sure)[0] if moves else worth
            values, own = loans.on_paths(model, paths, sure, step)
            total[2] += values
            if not paths.shift:
                flows[:] += own[:, :months]
        return total

    values = market.shocked(months + 1, value, progress)
    scheduled, base, prepayable = (ShockedValues(values[:, n], market.shock) for n in range(3))
    if strikes:
        warnings += [*_burst(pools, strikes, today, balance), *unvalued_terms(tape)]
    else:
        warnings += [*_floored(model, today), *model_doubts(tape, model, past)]
    lives = np.arange(1, months + 1) / 12 @ (flows[1] + flows[2]) / balance
    found = expected_flows(flows), lives, STRIKE_CASES if strikes else OTHER_CASES
    return LoanValuation(balance, scheduled, base, prepayable, tuple(warnings), *found)


def _check_model(model: SpeedModel, as_of: dt.date | None) -> None:
    if as_of is None and not isinstance(model, StrikeModel):
        raise InputError("as_of: the model needs the calendar. Give the day of the balances.")
    if getattr(model, "whole_pool", False):
        raise InputError(
            "model: it gives one speed for the whole pool, which differs from path to path. Give "
            "a model of each loan, or value the pool in irrbb with option_paths."
        )


def _pools(tape: pd.DataFrame, model: SpeedModel, past: FloatArray, tilt: Tilt) -> pd.DataFrame:
    """One row for the loans that the model cannot tell apart. Under strikes, all prepay in full."""
    if not isinstance(model, StrikeModel | OtsModel):
        return tape
    tape = tape.assign(age_months=tape.get("age_months", 0.0))
    if isinstance(model, StrikeModel):
        highest = model.starting_incentives(tape, past, tilt)
        tape = tape.assign(penalty=model.penalties(tape)[()], highest_incentive=highest)
        tape = tape.drop(columns="reduces", errors="ignore")
    if "payment" in tape:
        return tape
    tape = tape.assign(age_months=np.minimum(tape["age_months"], model.seasoning_months))
    terms = tape.columns.difference(["balance", *_UNSEEN]).to_list()
    return tape.groupby(terms, as_index=False, dropna=False, observed=True)["balance"].sum()


def _burst(
    pools: pd.DataFrame, model: StrikeModel, paths: MarketPaths, balance: float
) -> list[str]:
    """A warning if much would leave at once, which for old loans means that k(0) is too low.

    Borrowers first decide after a month's instalment.
    """
    rate, start = paths.market.loan_rate_today, pools["highest_incentive"].to_numpy()
    tilt = model.shape(paths.tilt, 0, pools["remaining_months"].max())
    gain = Instalments.of(pools).after(1).gain(rate, tilt) - pools["penalty"].to_numpy()
    leaving = -np.expm1(log_staying(model.strikes, start, np.maximum(gain, start)))
    if (share := leaving @ (pools["balance"] * (pools["remaining_months"] > 1)) / balance) < 0.05:
        return []
    return [
        f"{share:.0%} of the balance refinances at once, as today's rate of {rate:.2%} "
        "takes it past its strikes. If the loans have seen such rates before, give market_rates "
        "and their ages, or their highest_incentive."
    ]


def _floored(model: SpeedModel, paths: MarketPaths) -> list[str]:
    """A warning if the OTS model often needs its floor on the rate."""
    if not isinstance(model, OtsModel):
        return []
    share = (paths.loan_rates < LOWEST_OTS_RATE).mean()
    return [
        f"The rate on new loans is below {LOWEST_OTS_RATE:.1%} in {share:.0%} of the simulated "
        "months. The OTS model divides by it, and got that rate there. Where rates are so low, "
        "use a component model."
    ] * bool(share >= 0.05)
