"""Valuing deposits whose balance responds to rates, under parallel shifts of the paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.decay import decay_remaining
from xl_behavior.deposits.strikes.premium import ShockedPremium, opening_balances, path_premiums
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.rates import RatePaths

if TYPE_CHECKING:  # The strikes load SciPy, and a command names ``ValuationRules``.
    from xl_behavior.deposits.strikes.model import StrikeBalances

__all__ = ["DepositValue", "ValuationRules", "value_deposits"]

SHIFTS = (-0.02, -0.01, 0.0, 0.01, 0.02)


@dataclass(frozen=True)
class ValuationRules:
    """What a valuation of deposits needs besides the model and the rates.

    Attributes:
        cost: The yearly cost of servicing, less fees, as a share of the balance.
        attrition: The share of accounts that close in a year.
        accounts: The number of accounts, by which amounts are multiplied.
        long_months: With a second factor, the tenor of the long rate that it was fitted on.
    """

    cost: float = 0.0
    attrition: float = 0.0
    accounts: float = 1.0
    long_months: int = 120


@frozen_result("balance", "premium", "warnings")
class DepositValue:
    """What deposits are worth as rates stand, and 100 and 200 basis points either side.

    Attributes:
        balance: Today's balance of all accounts.
        premiums: By shift, such as -0.01, the premium on each path.
        expected_balances: By shift, the mean over the paths of each month's opening balance, after
            attrition.
        warnings: Of accounts that never close.
    """

    balance: float
    premiums: dict[float, FloatArray]
    expected_balances: dict[float, FloatArray]
    warnings: tuple[str, ...]

    @property
    def premium(self) -> ShockedPremium:
        """The premium, with its duration and convexity from shifts of 100 basis points."""
        return ShockedPremium(SHIFTS[3], *(self.premiums[shift] for shift in SHIFTS[1:4]))


def value_deposits(
    model: StrikeBalances,
    start_balance: float,
    shifted_paths: Callable[[float], RatePaths],
    paid_on: Callable[[FloatArray], FloatArray | float],
    rules: ValuationRules = ValuationRules(),
    progress: Progress = silent,
) -> DepositValue:
    """The premium of deposits whose balance responds to rates, by ``path_premiums``.

    All is repaid when the paths end.

    Args:
        model: The mean account's balance.
        start_balance: That balance today, above 0.
        shifted_paths: From a parallel shift to the rate paths, each time on the same random
            numbers.
        paid_on: From one-month rates, with months down and paths across, to the rates paid.
        rules: Costs, attrition and the number of accounts.
        progress: Told the share done.

    Example:
        >>> from xl_behavior import deposits, rates
        >>> model = deposits.StrikeBalances(1200, 0.1, 0, deposits.deposit_strikes("uniform", 0.02))
        >>> one_month = lambda shift: rates.RatePaths([0.06 + shift])
        >>> value = deposits.value_deposits(model, 1200, one_month, paid_on=lambda market: 0.01)
        >>> round(value.premium.value.value, 4)  # 1200 x 5% / 12, over 1.005
        4.9751
    """
    if not start_balance > 0:
        raise InputError("parameters: found a start balance of 0. Give today's mean balance.")
    premiums, expected = {}, {}
    for number, shift in enumerate(SHIFTS):
        progress(number / len(SHIFTS), "Valuing on rate paths")
        paths = shifted_paths(shift)
        short = paths.short_rates
        slopes = paths.term_rates(rules.long_months) - short if model.slope_strikes else None
        closing = model.simulate(short, start_balance, slopes)
        held = rules.accounts * opening_balances(start_balance, closing)
        premiums[shift] = path_premiums(paths, held, paid_on(short) + rules.cost, rules.attrition)
        expected[shift] = held.mean(axis=1) * decay_remaining(rules.attrition, range(len(held)))
    unending = (
        f"No account closes in {paths.months} months, which overstates the premium. Set attrition, "
        "for instance to the accounts closing a year in Core deposits."
    )
    warnings = () if rules.attrition else (unending,)
    return DepositValue(rules.accounts * start_balance, premiums, expected, warnings)
