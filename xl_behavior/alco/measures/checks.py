"""Reconciliations: each sets a result beside a total that was reached another way."""

import pandas as pd

from xl_behavior.alco.book.bank import ALL_CURRENCIES, BALANCE_TOLERANCE
from xl_behavior.alco.book.columns import ASSET, LIABILITY
from xl_behavior.alco.measures.ladders import LADDER_BUCKETS
from xl_behavior.alco.measures.studies import LiquidityStudy, RateStudy
from xl_behavior.alco.measures.survival import HORIZON_DAYS, contingent_funding

__all__ = ["reconcile"]

ROUNDING = 1e-9
"""Of the sum of all balances."""


def reconcile(liquidity: LiquidityStudy, rates: RateStudy) -> pd.DataFrame:
    """One row a check: what was found, what was expected, and the difference that is allowed.

    Args:
        liquidity: Whose ladders, bridge and daily flows are checked.
        rates: Of the same bank. Its repricing gap is checked.
    """
    bank, ladder = liquidity.bank, liquidity.ladder
    assets, liabilities = bank.total(ASSET), bank.total(LIABILITY)
    received, paid = bank.legs()
    exact = ROUNDING * sum(abs(cohort.balance) for cohort in bank.cohorts)
    rows = [("Assets equal liabilities and equity", *bank.sides(), BALANCE_TOLERANCE * assets)]
    if received or paid:
        rows.append(
            ("Swaps receive on as much as they pay on", received, paid, BALANCE_TOLERANCE * paid)
        )
    for name, table in (("contractual", ladder.contractual), ("behavioural", ladder.behavioural)):
        sums = table[LADDER_BUCKETS].sum(axis=1)
        for side, total in ((ASSET, assets), (LIABILITY, -liabilities)):
            found = sums[table["Side"] == side].sum()
            rows.append((f"The {name} ladder holds every {side.lower()}", found, total, exact))
        largest = (sums - table["Balance"]).abs().max()
        rows.append((f"No row of the {name} ladder misses its balance", largest, 0.0, exact))
    steps = ladder.bridge[ladder.bridge["Currency"] == ALL_CURRENCIES]["1Y"]
    rows.append(
        (
            "The bridge reaches the behavioural gap at 1Y",
            steps.iloc[:-1].sum(),
            steps.iloc[-1],
            exact,
        )
    )
    path = liquidity.test.liquidity_by_day.iloc[:, 1]
    if bank.timeline.month_ends[11] == HORIZON_DAYS:
        buffer = [
            p.behavioural[: HORIZON_DAYS + 1] for p in liquidity.profiles if p.cohort.buffer_class
        ]
        found = path.iloc[-1] - path.iloc[0] + sum(flows.sum() for flows in buffer)
        found -= sum(contingent_funding(bank, code)[1:].sum() for code in bank.currencies)
        rows.append(("The daily flows of a year equal the ladder's", found, steps.iloc[-1], exact))
    net = sum(
        cohort.sign * cohort.balance for cohort in bank.rate_sensitive if not cohort.is_option
    )
    repriced = rates.risk.repricing_gap[rates.risk.currencies].to_numpy().sum()
    rows.append(("The repricing gap holds every rate-sensitive balance", repriced, net, exact))
    return pd.DataFrame(rows, columns=["Check", "Found", "Expected", "Tolerance"])


def failed_checks(checks: pd.DataFrame) -> list[str]:
    """The names of those rows of ``reconcile`` that miss by more than is allowed."""
    return list(checks["Check"][(checks["Found"] - checks["Expected"]).abs() > checks["Tolerance"]])
