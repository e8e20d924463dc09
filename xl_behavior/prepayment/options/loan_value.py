"""The value of loans that prepay at subjective strikes, on simulated rate paths."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.cashflows.tape_terms import FIXED_PERIOD_MONTHS, floating
from xl_behavior.prepayment.options.floating_value import floating_values
from xl_behavior.prepayment.options.settings import MarketSettings
from xl_behavior.prepayment.schedules import scheduled_share
from xl_behavior.prepayment.strikes.model import (
    StrikeModel,
    burnout,
    log_staying,
    refinancing_incentive,
)
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.rates import Curve, HullWhite

__all__ = ["LoanMarket", "LoanValuation", "ShockedValues", "unvalued_terms", "value_loans"]

SHOCKS = np.array([-2, -1, 0, 1, 2])
"""The parallel moves at which all is valued, in units of the market's ``shock``."""
TODAY = 2
MOST_CELLS = 20_000_000
"""Months times paths."""
MOST_WORK = 5_000_000_000
"""Months times paths, summed over loans."""
_TERMS = ["coupon", "remaining_months", "age_months", "repayment", "start", "penalty"]


@dataclass(frozen=True)
class LoanMarket:
    """The simulated rates on which options on loans are valued. Rates are yearly decimals.

    Attributes:
        rates: The model of the short rate, with today's curve.
        loan_spread: The rate on new loans is that of ``tenor_months`` on each path, plus this.
        tenor_months: The tenor with which the rate on new loans moves.
        discount_spread: Cash flows are discounted along each path at the one-month rate, and by
            this, compounded continuously.
        paths: How many paths to simulate.
        seed: The same seed gives the same paths.
        shock: Values are also found after parallel moves of once and twice this, each way.

    Example:
        >>> from xl_behavior import prepayment, rates
        >>> settings = prepayment.MarketSettings(market_rate=0.02, volatility=0, paths=2)
        >>> market = prepayment.LoanMarket.on_curve(rates.Curve.flat(0.0), settings)
        >>> market.simulate(3).loan_rates[:, 0].round(6).tolist()  # nothing moves the rate
        [0.02, 0.02, 0.02]
    """

    rates: HullWhite
    loan_spread: float = 0.0
    tenor_months: int = 120
    discount_spread: float = 0.0
    paths: int = 1_000
    seed: int = 0
    shock: float = 0.01

    def __post_init__(self) -> None:
        if self.paths < 2 or self.shock <= 0:
            raise InputError("paths and shock: give at least 2 paths, and a shock above 0.")

    @classmethod
    def on_curve(cls, curve: Curve, settings: MarketSettings) -> Self:
        """The market in which the rate on new loans keeps today's spread over the curve."""
        if settings.market_rate is None:
            raise InputError("market_rate: found nothing. Give today's rate on new loans.")
        rates = HullWhite(curve, settings.mean_reversion, settings.volatility)
        spread = settings.market_rate - float(curve.forward(0, settings.tenor_months / 12))
        market = cls(rates, spread, settings.tenor_months, settings.discount_spread)
        return replace(market, paths=settings.paths, seed=settings.seed, shock=settings.shock)

    @property
    def loan_rate_today(self) -> float:
        """The curve's rate for ``tenor_months``, compounded monthly, plus ``loan_spread``."""
        return float(self.rates.curve.forward(0, self.tenor_months / 12)) + self.loan_spread

    def simulate(self, months: int, shift: float = 0.0) -> "MarketPaths":
        """Paths on the curve plus a shift. Every shift gets the same random numbers."""
        limits.check_limit("months times paths", months * self.paths, MOST_CELLS, "Lower paths.")
        curve = self.rates.curve.shifted(shift)
        paths = replace(self.rates, curve=curve).simulate(months, self.paths, self.seed)
        years = np.arange(1, months + 1) / 12
        spread = np.exp(-self.discount_spread * years)
        return MarketPaths(
            paths.term_rates(self.tenor_months) + self.loan_spread,
            paths.discount_factors * spread[:, None],
            curve.discount(years) * spread,
        )

    def shocked(
        self,
        months: int,
        value: Callable[["MarketPaths", Progress], FloatArray],
        progress: Progress,
    ) -> FloatArray:
        """What ``value`` gives on the paths of each parallel move, stacked along the first axis."""
        results = []
        for number, shift in enumerate(SHOCKS * self.shock):
            step = stage(progress, number / len(SHOCKS), (number + 1) / len(SHOCKS))
            step(0.0, "Simulating rates")
            results.append(value(self.simulate(months, shift), step))
        return np.array(results)


@dataclass(frozen=True, eq=False)
class MarketPaths:
    """Row ``m`` has the loan rate ``m`` months from today, and the discount from a month later."""

    loan_rates: FloatArray
    discount_factors: FloatArray
    curve_discounts: FloatArray


@frozen_result("value", "standard_error", "duration", "convexity", "shifts", "values")
class ShockedValues:
    """A simulated value, on today's curve and after parallel moves of it.

    Attributes:
        by_path: One row a move, as in ``shifts``, and one column a path.
        shock: The size ``s`` of one move, as a decimal.
    """

    by_path: FloatArray
    shock: float

    @property
    def shifts(self) -> FloatArray:
        """The five moves of the curve: -2, -1, 0, 1 and 2 times ``shock``."""
        return SHOCKS * self.shock

    @property
    def values(self) -> FloatArray:
        """The mean over the paths, for each of ``shifts``."""
        return self.by_path.mean(axis=1)

    @property
    def standard_errors(self) -> FloatArray:
        """The simulation's standard error of each of ``values``."""
        return self.by_path.std(axis=1, ddof=1) / np.sqrt(self.by_path.shape[1])

    @property
    def value(self) -> float:
        """The mean over the paths, on today's curve."""
        return float(self.values[TODAY])

    @property
    def standard_error(self) -> float:
        """The simulation's standard error of ``value``."""
        return float(self.standard_errors[TODAY])

    @property
    def duration(self) -> float:
        """``(V(-s) - V(+s)) / (2 s V)``, in years."""
        down, _, up = self.values[TODAY - 1 : TODAY + 2]
        return float(down - up) / (2 * self.shock * self.value or np.nan)

    @property
    def convexity(self) -> float:
        """``(V(-s) + V(+s) - 2 V) / (s^2 V)``, in years squared."""
        down, today, up = self.values[TODAY - 1 : TODAY + 2]
        return float(down + up - 2 * today) / (self.shock**2 * self.value or np.nan)


@frozen_result("balance", "risk", "warnings")
class LoanValuation:
    """What ``value_loans`` found, in the loans' currency.

    Attributes:
        balance: The principal outstanding today.
        scheduled: The value without prepayment.
        base: The value with the base speed alone.
        prepayable: The value with refinancing too.
        warnings: One if 5% of the balance or more would refinance at once, and one if a floating
            loan has no margin.
    """

    balance: float
    scheduled: ShockedValues
    base: ShockedValues
    prepayable: ShockedValues
    warnings: tuple[str, ...]

    @property
    def cases(self) -> dict[str, ShockedValues]:
        """The three values, under the names that a report gives them."""
        names = ("As scheduled", "Base speed only", "With refinancing")
        return dict(zip(names, (self.scheduled, self.base, self.prepayable), strict=True))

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
    model: StrikeModel,
    market: LoanMarket,
    past_rates: FloatArray | None = None,
    progress: Progress = silent,
) -> LoanValuation:
    """Value loans and their borrowers' option to prepay, on simulated rate paths.

    Loans prepay at par plus the penalty, after the month's instalment. The paths value only what
    refinancing changes, since the rest is known from the curve. A loan with a reset follows the
    forward rates, and prepays at the base speed alone. ``unvalued_terms`` tells whether a tape has
    terms that are ignored here.

    Args:
        tape: ``balance``, ``coupon``, ``remaining_months`` and ``age_months``, and perhaps
            ``repayment``, ``highest_incentive``, ``penalty`` and a floating loan's terms.
        model: The borrowers' strikes and base speed.
        market: The rates to simulate.
        past_rates: The monthly rates on new loans up to today, which no shock moves.
        progress: Told the share of the work that is done, and what is being done.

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
    floaters, tape = tape[floating(tape)], tape[~floating(tape)]
    pools = tape.assign(
        penalty=model.penalties(tape)[()],
        start=model.starting_incentives(tape, past) if len(tape) else 0.0,
        repayment=np.asarray(tape.get("repayment", "level"), dtype=str)[()],
        age_months=np.minimum(tape["age_months"], model.seasoning_months),
    )
    pools = pools.groupby(_TERMS, as_index=False)["balance"].sum().query("balance > 0")
    work = pools["remaining_months"].sum() * market.paths
    remedy = "Lower paths, or group the loans by coupon and term."
    limits.check_limit("loan months times paths", work, MOST_WORK, remedy)
    known = np.r_[np.full(model.lag_months, past[0] if len(past) else market.loan_rate_today), past]

    def value(paths: MarketPaths, progress: Progress) -> FloatArray:
        rates = _rates_seen(paths.loan_rates, known, model.lag_months)
        total = np.zeros((3, market.paths))
        for number, pool in enumerate(pools.to_dict("records")):
            progress(number / len(pools), "Valuing the loans")
            own = replace(model, penalty=pool.pop("penalty"))
            total += pool.pop("balance") * path_values(own, rates, paths, **pool)
        return total

    values = np.zeros((len(SHOCKS), 3, market.paths))
    warnings: list[str] = []
    if len(pools):
        values += market.shocked(int(pools["remaining_months"].max()) + 1, value, progress)
        warnings += _burst(pools, model, market.loan_rate_today, balance)
    if len(floaters):
        curve, shifts = market.rates.curve, SHOCKS * market.shock
        sure, said = floating_values(floaters, model, curve, shifts, market.discount_spread)
        values += sure[:, [0, 1, 1], None]
        warnings += said
    scheduled, base, prepayable = (ShockedValues(values[:, n], market.shock) for n in range(3))
    return LoanValuation(balance, scheduled, base, prepayable, tuple(warnings))


def unvalued_terms(tape: pd.DataFrame) -> list[str]:
    """A warning if some loans have terms that ``value_loans`` ignores, and else nothing.

    Args:
        tape: The loans, as ``read_tape`` gives them.
    """

    def given(*names: str) -> pd.Series:
        return tape.filter(names).notna().any(axis=1)

    floats, fixed_for = floating(tape), tape.get("months_to_reset", 0)
    left_out = {
        "a balloon or a period of interest only is": (
            given("amortisation_months", "interest_only_months") & ~floats
        ),
        "refinancing before a reset, and the time value of a floor or cap, are": (
            (given("floor", "cap", "periodic_cap") | (fixed_for > FIXED_PERIOD_MONTHS)) & floats
        ),
    }
    return [
        f"loans, rows {listed(tape.index[rows])}: {terms} left out. Value such loans in irrbb, "
        "with the model Strikes and option_paths."
        for terms, rows in left_out.items()
        if rows.any()
    ]


def _rates_seen(simulated: FloatArray, past: FloatArray, lag_months: int) -> FloatArray:
    """The rate to which borrowers respond at the end of each month, from the first."""
    known = np.tile(past[len(past) - lag_months :, None], simulated.shape[1])
    return np.vstack([known, simulated[1:]])


def path_values(
    model: StrikeModel,
    rates_seen: FloatArray,
    paths: MarketPaths,
    coupon: float,
    remaining_months: float,
    age_months: float = 0.0,
    repayment: str = "level",
    start: float = 0.0,
) -> FloatArray:
    """A unit of one loan on each path: as scheduled, at the base speed, and with refinancing."""
    count = int(remaining_months)
    month = np.arange(1, count + 1)[:, None]
    opening, closing = (scheduled_share(coupon, count, m, repayment) for m in (month - 1, month))

    def cash_flows(smm: FloatArray) -> FloatArray:
        alive = np.vstack([np.ones_like(smm[:1]), np.cumprod(1 - smm[:-1], axis=0)])
        due = opening * (1 + coupon / 12) - closing
        return np.asarray(alive * (due + closing * (1 + model.penalty) * smm))

    base_smm = model.base_smm(age_months + month)
    gain = refinancing_incentive(
        coupon, rates_seen[:count], count - month, model.penalty, repayment
    )
    smm = burnout(gain, model.strikes, base_smm, start, model.prepay_below).smm
    base = cash_flows(base_smm)
    sure = paths.curve_discounts[:count] @ np.hstack([cash_flows(0 * base_smm), base])
    change = ((cash_flows(smm) - base) * paths.discount_factors[:count]).sum(axis=0)
    return np.array(np.broadcast_arrays(sure[0], sure[1], sure[1] + change))


def _burst(
    pools: pd.DataFrame, model: StrikeModel, rate_today: float, balance: float
) -> tuple[str, ...]:
    """A warning if much would leave at once, which for old loans means that k(0) is too low."""
    gain = refinancing_incentive(
        pools["coupon"], rate_today, pools["remaining_months"], pools["penalty"], pools["repayment"]
    )
    start = pools["start"].to_numpy()
    leaving = -np.expm1(log_staying(model.strikes, start, np.maximum(gain, start)))
    if (share := leaving @ pools["balance"] / balance) < 0.05:
        return ()
    return (
        f"{share:.0%} of the balance refinances at once, as today's rate of {rate_today:.2%} "
        "takes it past its strikes. If the loans have seen such rates before, give market_rates "
        "and their ages, or their highest_incentive.",
    )
