"""How long the buffer lasts under stress, and 30-day outflows beside the LCR's rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ALL_CURRENCIES, Bank
from xl_behavior.alco.book.columns import FUNDING_LINE, LIABILITY
from xl_behavior.alco.book.stresses import NO_STRESS, Stress
from xl_behavior.alco.measures.ladders import currency_scopes
from xl_behavior.alco.measures.profiles import Profile
from xl_behavior.alco.projection.projection import YEAR_MONTHS, Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.progress import Progress, silent

__all__ = ["StressTest", "days_survived"]

HORIZON_DAYS = 365
LCR_DAYS = 30
_ROUNDING = 1e-12
_DIGITS = 11


@frozen_result("survival", "lcr")
class StressTest:
    """How long the buffer lasts, without stress and under each. Amounts in the reporting currency.

    Attributes:
        survival: One row a currency and stress. 365 days means the whole year.
        liquidity_by_day: The buffer plus the net flows so far, of all currencies: one column a
            stress.
        lcr: By LCR class, the amount and its outflow in 30 days under the LCR and in each case.
    """

    survival: pd.DataFrame
    liquidity_by_day: pd.DataFrame
    lcr: pd.DataFrame

    def shortest(self, alone: bool = False) -> pd.Series:
        """The harshest row, for all currencies together or for any one ``alone``."""
        rows = self.survival[(self.survival["Currency"] != ALL_CURRENCIES) == alone]
        rows = rows[rows["Stress"] != NO_STRESS.name]
        return rows.sort_values(["Survival days", "Lowest point"], kind="stable").iloc[0]


def days_survived(liquidity_by_day: FloatArray) -> int:
    """The last day before liquidity first falls below zero, or else the last day given.

    Args:
        liquidity_by_day: The buffer plus the net flows so far, from today, which is day 0.
    """
    short = liquidity_by_day < -_ROUNDING * np.abs(liquidity_by_day).max()
    return max(int(short.argmax()) - 1, 0) if short.any() else len(liquidity_by_day) - 1


def stress_test(
    bank: Bank, profiles: Sequence[Profile], stresses: Sequence[Stress], progress: Progress = silent
) -> StressTest:
    """The balance sheet runs off with no new business, and no interest is counted.

    The buffer is there from today at its market value less haircuts. Its own maturities are
    then left out, as they would count it twice. Contingent funding counts once it can be drawn.
    """
    rows, cases = [], [NO_STRESS, *stresses]
    paths: dict[str, FloatArray] = {}
    held = [profile for profile in profiles if not profile.cohort.buffer_class]
    flows = {
        code: contingent_funding(bank, code).cumsum()[:, None] * np.ones(len(cases))
        for code in bank.currencies
    }
    markets = {code: market_of(bank, code, [c.scenario for c in cases]) for code in bank.currencies}
    leaves = np.zeros((len(held), len(cases)))
    for done, profile in enumerate(held):
        progress(done / len(held), "Stressing liquidity")
        cohort = profile.cohort
        projection = Projection(bank, cohort, markets[cohort.currency], months=YEAR_MONTHS)
        flows[cohort.currency] += projection.net_so_far[: HORIZON_DAYS + 1]
        funds = cohort.side == LIABILITY
        out = projection.leaving if funds else projection.drawings[0]
        leaves[done] = out[: LCR_DAYS + 1].sum(axis=0)
        leaves[done, 0] = (profile.behavioural if funds else profile.drawn)[: LCR_DAYS + 1].sum()
    # Rounded, so that the last digits of a sum never make a harsher case look better.
    size = sum(abs(cohort.balance) + cohort.undrawn for cohort in bank.cohorts)
    digits = _DIGITS - int(np.log10(size or 1.0))
    for column, stress in enumerate(cases):
        for scope in currency_scopes(bank):
            codes = bank.currencies if scope == ALL_CURRENCIES else [scope]
            buffer = _buffer(bank, stress, codes)
            net = np.sum([flows[code][:, column] for code in codes], axis=0)
            path = np.round(buffer + net, digits)
            paths.setdefault(stress.name, path)
            figures = (buffer, buffer - path[LCR_DAYS], path[LCR_DAYS], path.min())
            rows.append((scope, stress.name, days_survived(path), *figures))
    columns = ["Buffer", "Net outflow in 30 days", "Left after 30 days", "Lowest point"]
    survival = pd.DataFrame(rows, columns=["Currency", "Stress", "Survival days", *columns])
    order = survival["Currency"].map(currency_scopes(bank).index)
    return StressTest(
        survival.iloc[np.argsort(order, kind="stable")].reset_index(drop=True),
        pd.DataFrame({"Day": np.arange(HORIZON_DAYS + 1), **paths}),
        _beside_lcr(
            bank, held, {case.name: own for case, own in zip(cases, leaves.T, strict=True)}
        ),
    )


def _buffer(bank: Bank, stress: Stress, currencies: Sequence[str]) -> float:
    return sum(
        float(cohort.positions["market_value"].sum()) * (1 - stress.haircut(cohort.buffer_class))
        for cohort in bank.cohorts
        if cohort.buffer_class and cohort.currency in currencies
    )


def contingent_funding(bank: Bank, currency: str) -> FloatArray:
    """What funding lines bring on each day of the year. One that expires is then repaid."""
    flows = np.zeros(HORIZON_DAYS + 2)
    for cohort in bank.cohorts:
        if cohort.side == FUNDING_LINE and cohort.currency == currency:
            lines = cohort.positions
            ends = lines["maturity_day"].fillna(np.inf).clip(lower=lines["days_to_draw"])
            for days, sign in ((lines["days_to_draw"], 1), (ends, -1)):
                np.add.at(
                    flows,
                    days.clip(upper=HORIZON_DAYS + 1).to_numpy(int),
                    sign * lines["available"].to_numpy(),
                )
    return flows[:-1]


def _beside_lcr(
    bank: Bank, profiles: Sequence[Profile], outflows: dict[str, FloatArray]
) -> pd.DataFrame:
    """The amount is the undrawn limit, or the funding that can leave by contract in 30 days."""
    amounts = [
        p.contractual[: LCR_DAYS + 1].sum() if p.cohort.side == LIABILITY else p.cohort.undrawn
        for p in profiles
    ]
    classes = pd.Index([p.cohort.lcr_class for p in profiles], dtype="str", name="LCR class")
    sums = (
        pd.DataFrame({"Amount": amounts, **outflows}, classes, dtype=float).groupby(level=0).sum()
    )
    sums = sums[(sums.index != "") & (sums > 0).any(axis=1)]
    rules = list(bank.rules.table()["Rule"])
    sums = sums.loc[sorted(sums.index, key=lambda name: rules.index(f"LCR rate: {name}"))]
    sums.insert(1, "LCR", sums["Amount"] * [bank.rules[f"LCR rate: {c}"] for c in sums.index])
    return sums.reset_index()
