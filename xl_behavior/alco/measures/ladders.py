"""The maturity ladder, contractual beside behavioural, and the bridge between the two."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import declared_kinds
from xl_behavior.alco.book.bank import ALL_CURRENCIES, ROW_KEYS, Bank
from xl_behavior.alco.book.columns import COMMITMENT
from xl_behavior.alco.measures.profiles import Profile
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.schedules.timeline import in_buckets

__all__ = ["Ladder"]

_DAYS = {"1D": 1, "7D": 7}
_MONTHS = {"1M": 1, "3M": 3, "6M": 6, "1Y": 12, "2Y": 24, "5Y": 60}
LADDER_BUCKETS = [*_DAYS, *_MONTHS, "Beyond 5Y", "No maturity"]
"""Each includes its upper bound."""
DRAWINGS = "Drawings"


@frozen_result("gaps")
class Ladder:
    """Principal by bucket in the reporting currency, positive when it comes in.

    Attributes:
        contractual: One row a side, product and currency, by the contracts' dates.
        behavioural: The same by the models. Its rows of drawings go out and come back, so their
            balance is 0.
        gaps: Each ladder's sum by bucket, and its running sum, in all and by currency.
        bridge: Cumulative gaps: the contractual one, each model's effect, and the behavioural one.
    """

    contractual: pd.DataFrame
    behavioural: pd.DataFrame
    gaps: pd.DataFrame
    bridge: pd.DataFrame

    def cumulative_gap(self, basis: str, currency: str = ALL_CURRENCIES) -> pd.Series:
        """By bucket, for the basis ``Contractual`` or ``Behavioural``."""
        gaps = self.gaps.set_index(["Currency", "Measure"])
        return gaps.loc[(currency, f"{basis} cumulative gap")]


def maturity_ladder(bank: Bank, profiles: Sequence[Profile]) -> Ladder:
    timeline = bank.timeline
    bounds = [*_DAYS.values(), *timeline.day_after(list(_MONTHS.values())), timeline.last_day]

    def rows(lines: Iterable[tuple[Sequence[object], FloatArray]], keys: list[str]) -> pd.DataFrame:
        cells = [(*key, *in_buckets(flows, bounds)) for key, flows in lines]
        return pd.DataFrame(cells, columns=[*keys, *LADDER_BUCKETS])

    held = [(p, (*p.cohort.row, p.cohort.sign * p.cohort.balance)) for p in profiles]
    held = [(p, key) for p, key in held if p.cohort.side != COMMITMENT]
    drawings = [
        ((DRAWINGS, *p.cohort.row[1:], 0.0), p.repaid - p.drawn) for p in profiles if p.drawn.any()
    ]
    contractual, behavioural = (
        rows(lines, [*ROW_KEYS, "Balance"]).groupby(ROW_KEYS, sort=False, as_index=False).sum()
        for lines in (
            [(key, p.cohort.sign * p.contractual) for p, key in held],
            [(key, p.cohort.sign * p.behavioural) for p, key in held] + drawings,
        )
    )
    moves = [
        ((p.cohort.currency, p.behaviour.kind.effect), p.net - p.cohort.sign * p.contractual)
        for p in profiles
        if p.behaviour
    ]
    effects = rows(moves, ["Currency", "Step"])
    gaps, bridge = [], []
    for scope in currency_scopes(bank):
        before, after = (_total(ladder, scope) for ladder in (contractual, behavioural))
        for basis, gap in (("Contractual", before), ("Behavioural", after)):
            gaps += [
                (scope, f"{basis} gap", *gap),
                (scope, f"{basis} cumulative gap", *gap.cumsum()),
            ]
        steps = {"Contractual cumulative gap": before}
        for step in dict.fromkeys(kind.effect for kind in declared_kinds()):
            if len(effect := _within(effects[effects["Step"] == step], scope)):
                steps[step] = _total(effect, scope)
        steps["Behavioural cumulative gap"] = after
        bridge += [(scope, step, *flows.cumsum()) for step, flows in steps.items()]
    return Ladder(
        contractual,
        behavioural,
        pd.DataFrame(gaps, columns=["Currency", "Measure", *LADDER_BUCKETS]),
        pd.DataFrame(bridge, columns=["Currency", "Step", *LADDER_BUCKETS]),
    )


def currency_scopes(bank: Bank) -> list[str]:
    """All currencies together, then each alone if there are several."""
    return [ALL_CURRENCIES, *(bank.currencies if len(bank.currencies) > 1 else [])]


def _within(rows: pd.DataFrame, scope: str) -> pd.DataFrame:
    return rows if scope == ALL_CURRENCIES else rows[rows["Currency"] == scope]


def _total(rows: pd.DataFrame, scope: str) -> FloatArray:
    return np.asarray(_within(rows, scope)[LADDER_BUCKETS].to_numpy(dtype=float).sum(axis=0))
