"""How long the buffer lasts under stress, and 30-day outflows beside the LCR's rates."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ALL_CURRENCIES, Bank, Cohort
from xl_behavior.alco.book.columns import FUNDING_LINE, LIABILITY
from xl_behavior.alco.book.stresses import NO_STRESS, Stress
from xl_behavior.alco.measures.ladders import currency_scopes
from xl_behavior.alco.measures.profiles import Profile, at_once
from xl_behavior.alco.projection.projection import YEAR_MONTHS, Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.progress import Progress, silent

__all__ = ["StressTest", "days_survived"]

HORIZON_DAYS = 365
LCR_DAYS = 30
_ROUNDING = 1e-12
_DIGITS = 11

Paths = Mapping[tuple[str, str], FloatArray]
Stressed = tuple[FloatArray, FloatArray]
"""Without stress and under each: a cohort's net flows up to each day, and its outflow in 30."""


@frozen_result("survival", "lcr")
class StressTest:
    """How long the buffer lasts, without stress and under each. Amounts in the reporting currency.

    Attributes:
        survival: One row a currency and stress. 365 days means the whole year.
        liquidity_by_day: The buffer plus the net flows so far, of all currencies: one column a
            stress.
        lcr: By LCR class, the amount and its outflow in 30 days under the LCR and in each case.
        paths: The liquidity by day, of each currency or ``All``, and each stress.
    """

    survival: pd.DataFrame
    liquidity_by_day: pd.DataFrame
    lcr: pd.DataFrame
    paths: Paths = field(default_factory=dict)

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


def stressed(bank: Bank, cohort: Cohort, stresses: Sequence[Stress]) -> Stressed:
    market = market_of(bank, cohort.currency, [c.scenario for c in (NO_STRESS, *stresses)])
    projection = Projection(bank, cohort, market, months=YEAR_MONTHS)
    out = np.zeros(market.paths)
    if cohort.side == LIABILITY:
        out = projection.gone[LCR_DAYS].copy()
    elif cohort.undrawn:
        out = projection.drawings[0][: LCR_DAYS + 1].sum(axis=0)
    return projection.net_so_far[: HORIZON_DAYS + 1].copy(), out


def liquidity_paths(
    bank: Bank, stresses: Sequence[Stress], nets: Iterable[tuple[Cohort, FloatArray]]
) -> Paths:
    """The balance sheet runs off with no new business, and no interest is counted.

    The buffer is there from today at its market value less haircuts. Its own maturities are
    then left out of ``nets``, as they would count it twice. Contingent funding counts once it can
    be drawn.
    """
    cases, ones = [NO_STRESS, *stresses], np.ones(len(stresses) + 1)
    flows = {
        code: np.outer(contingent_funding(bank, code).cumsum(), ones) for code in bank.currencies
    }
    for cohort, net in nets:
        flows[cohort.currency] += net
    # Rounded, so that the last digits of a sum never make a harsher case look better.
    size = sum(abs(cohort.balance) + cohort.undrawn for cohort in bank.cohorts)
    digits, paths = _DIGITS - int(np.log10(size or 1.0)), {}
    for scope in currency_scopes(bank):
        codes = bank.currencies if scope == ALL_CURRENCIES else [scope]
        net = np.sum([flows[code] for code in codes], axis=0)
        for stress, path in zip(cases, (buffers(bank, cases, scope) + net).T, strict=True):
            paths[scope, stress.name] = np.round(path, digits)
    return paths


def stress_test(
    bank: Bank,
    profiles: Sequence[Profile],
    stresses: Sequence[Stress],
    progress: Progress = silent,
    once: Callable[..., Any] = at_once,
) -> StressTest:
    cases, nets, rows = [NO_STRESS, *stresses], [], []
    held = [profile for profile in profiles if not profile.cohort.buffer_class]
    leaves = np.zeros((len(held), len(cases)))
    for done, profile in enumerate(held):
        progress(done / len(held), "Stressing liquidity")
        net, leaves[done] = once(stressed, bank, profile.cohort, tuple(stresses))
        nets.append((profile.cohort, net))
        funds = profile.cohort.side == LIABILITY
        leaves[done, 0] = (profile.behavioural if funds else profile.drawn)[: LCR_DAYS + 1].sum()
    paths = liquidity_paths(bank, stresses, nets)
    for scope in currency_scopes(bank):
        for stress, buffer in zip(cases, buffers(bank, cases, scope), strict=True):
            path = paths[scope, stress.name]
            figures = (buffer, buffer - path[LCR_DAYS], path[LCR_DAYS], path.min())
            rows.append((scope, stress.name, days_survived(path), *figures))
    columns = ["Buffer", "Net outflow in 30 days", "Left after 30 days", "Lowest point"]
    together = {stress.name: paths[ALL_CURRENCIES, stress.name] for stress in cases}
    outflows = {case.name: own for case, own in zip(cases, leaves.T, strict=True)}
    return StressTest(
        pd.DataFrame(rows, columns=["Currency", "Stress", "Survival days", *columns]),
        pd.DataFrame({"Day": np.arange(HORIZON_DAYS + 1), **together}),
        _beside_lcr(bank, held, outflows),
        paths,
    )


def buffers(bank: Bank, stresses: Sequence[Stress], scope: str = ALL_CURRENCIES) -> FloatArray:
    """Under each stress, in one currency or in all."""
    found = np.zeros(len(stresses))
    for cohort in bank.cohorts:
        if cohort.buffer_class and scope in (cohort.currency, ALL_CURRENCIES):
            kept = 1 - np.array([stress.haircut(cohort.buffer_class) for stress in stresses])
            found += float(cohort.column("market_value").sum()) * kept
    return found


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
