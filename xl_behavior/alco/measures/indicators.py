"""Early-warning indicators, their limits, and the lights."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from xl_behavior.alco.book.bank import ALL_CURRENCIES, Bank
from xl_behavior.alco.book.columns import ASSET, LIABILITY, LIMIT_COLUMNS
from xl_behavior.alco.book.faults import refuse_rows, to_choices
from xl_behavior.alco.book.rules import Rules
from xl_behavior.alco.book.stresses import NO_STRESS
from xl_behavior.alco.measures.ladders import Ladder
from xl_behavior.alco.measures.survival import StressTest
from xl_behavior.errors import Problems
from xl_behavior.tables import Table

SURVIVAL, SURVIVAL_ALONE = "Survival horizon", "Survival in the weakest currency"
LEFT_AFTER_STRESS = "Stressed 30-day surplus to liabilities"
BUFFER, MONTH_GAP = "Buffer to liabilities", "One-month gap to assets"
FINANCIAL_FUNDING = "Short financial funding to liabilities"
EVE_LOSS, NII_LOSS = "Worst EVE loss to Tier 1", "Worst NII loss to Tier 1"
EARNINGS_AT_RISK = "Earnings at risk to Tier 1"
IN_DAYS = (SURVIVAL, SURVIVAL_ALONE)
BREACH, WARNING, WITHIN = "Breach", "Warning", "Within"
AT_LEAST, AT_MOST = "at least", "at most"


@dataclass(frozen=True)
class Limit:
    """A value exactly on a threshold has not passed it."""

    direction: str
    early_warning: float
    limit: float
    own: bool = False
    """Whether the bank set it. If not, it is a starting value."""

    def light(self, value: float) -> str:
        sign = 1 if self.direction == AT_MOST else -1
        if sign * value > sign * self.limit:
            return BREACH
        return WARNING if sign * value > sign * self.early_warning else WITHIN


def starting_limits(rules: Rules) -> dict[str, Limit]:
    """Those of rate risk are the outlier thresholds, with a warning at four fifths."""
    eve, nii = (rules[f"{measure} outlier share of Tier 1"] for measure in ("EVE", "NII"))
    return {
        SURVIVAL: Limit(AT_LEAST, 90, 30),
        SURVIVAL_ALONE: Limit(AT_LEAST, 30, 14),
        LEFT_AFTER_STRESS: Limit(AT_LEAST, 0.02, 0),
        BUFFER: Limit(AT_LEAST, 0.15, 0.10),
        MONTH_GAP: Limit(AT_LEAST, -0.05, -0.10),
        FINANCIAL_FUNDING: Limit(AT_MOST, 0.05, 0.10),
        EVE_LOSS: Limit(AT_MOST, round(0.8 * eve, 10), eve),
        NII_LOSS: Limit(AT_MOST, round(0.8 * nii, 10), nii),
        EARNINGS_AT_RISK: Limit(AT_MOST, 0.02, 0.03),
    }


def read_limits(table: Table | None, rules: Rules) -> dict[str, Limit]:
    """The starting limits, with the user's in their place."""
    limits = starting_limits(rules)
    if table is None:
        return limits
    frame, problems = table.read(LIMIT_COLUMNS), Problems()
    frame["early_warning"] = frame.get("early_warning", frame["limit"]).fillna(frame["limit"])
    names = to_choices(table, frame["indicator"], list(limits), problems)
    known = names != ""
    refuse_rows(
        table, names.duplicated() & known, "this indicator came before. Keep one.", problems
    )
    large = frame[["early_warning", "limit"]].abs().max(axis=1) > 1
    hint = "found a share above 1. Give 15 percent as 15% or 0.15."
    refuse_rows(table, large & known & ~names.isin(IN_DAYS), hint, problems)
    for row, name in names[known].items():
        warning, limit = frame.loc[row, ["early_warning", "limit"]]
        limits[name] = Limit(limits[name].direction, warning, limit, own=True)
        if limits[name].light(warning) == BREACH:
            problems.add(f"{table.place(row)}: the early warning is past the limit. Swap them.")
    problems.raise_any()
    return limits


def liquidity_indicators(bank: Bank, ladder: Ladder, test: StressTest) -> dict[str, float]:
    """Those that the bank's positions allow."""
    found = {SURVIVAL: float(test.shortest()["Survival days"])}
    if len(bank.currencies) > 1:
        found[SURVIVAL_ALONE] = float(test.shortest(alone=True)["Survival days"])
    whole = test.survival[test.survival["Currency"] == ALL_CURRENCIES].set_index("Stress")
    if (liabilities := bank.total(LIABILITY)) > 0:
        financial = test.lcr.loc[test.lcr["LCR class"] == "financial", "Amount"].sum()
        left = whole["Left after 30 days"].drop(NO_STRESS.name).min()
        found[LEFT_AFTER_STRESS] = left / liabilities
        found[BUFFER] = whole.at[NO_STRESS.name, "Buffer"] / liabilities
        found[FINANCIAL_FUNDING] = financial / liabilities
    if (assets := bank.total(ASSET)) > 0:
        found[MONTH_GAP] = ladder.cumulative_gap("Behavioural")["1M"] / assets
    return found


def lights(values: Mapping[str, float], limits: Mapping[str, Limit]) -> pd.DataFrame:
    rows = [
        (
            name,
            values[name],
            each.direction,
            each.early_warning,
            each.limit,
            each.light(values[name]),
        )
        for name, each in limits.items()
        if name in values
    ]
    columns = ["Indicator", "Value", "Must be", "Early warning", "Limit", "Light"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:5], float))
