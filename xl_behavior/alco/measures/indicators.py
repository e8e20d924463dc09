"""Early-warning indicators, their limits, and the lights."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from xl_behavior.alco.book.bank import ALL_CURRENCIES, Bank
from xl_behavior.alco.book.columns import ASSET, LIABILITY, LIMIT_COLUMNS
from xl_behavior.alco.book.faults import refuse_rows, to_choices
from xl_behavior.alco.book.rules import Rules
from xl_behavior.alco.book.stresses import NO_STRESS
from xl_behavior.alco.measures.profiles import Profile
from xl_behavior.alco.measures.survival import LCR_DAYS, Paths, buffers, days_survived
from xl_behavior.arrays import FloatArray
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
BY_SHOCK = ("EVE ratio", "EVE loss", "NII loss", "Second-year NII loss")
_BY_SHOCK = re.compile(rf"({'|'.join(BY_SHOCK)}) (?:at )?([+-]? ?(?:0|\d{{2,4}})) ?(?:bps?)?", re.I)


@dataclass(frozen=True)
class Limit:
    """A value exactly on a threshold has not passed it."""

    direction: str
    early_warning: float
    limit: float
    own: bool = False
    """Whether the bank set it. If not, it is a starting value."""

    @property
    def sign(self) -> int:
        return 1 if self.direction == AT_MOST else -1

    def light(self, value: float) -> str:
        sign = self.sign
        if sign * value > sign * self.limit:
            return BREACH
        return WARNING if sign * value > sign * self.early_warning else WITHIN


class ShockLimit(NamedTuple):
    """An indicator under one parallel shock. A loss is a share of the base case."""

    what: str
    bp: float

    @property
    def name(self) -> str:
        return f"{self.what} at {self.bp:+g} bp"

    @property
    def on_value(self) -> bool:
        return self.what.startswith("EVE")

    @property
    def is_ratio(self) -> bool:
        return self.what == BY_SHOCK[0]

    @property
    def year(self) -> int:
        return 2 if self.what == BY_SHOCK[-1] else 1


def shock_limit(name: str) -> ShockLimit | None:
    """What a name such as ``EVE loss at +300 bp`` means."""
    found = _BY_SHOCK.fullmatch(
        " ".join(name.split()).replace("\u2212", "-").replace("\u2013", "-")
    )
    if not found:
        return None
    what = next(each for each in BY_SHOCK if each.lower() == found[1].lower())
    return ShockLimit(what, float(found[2].replace(" ", "")))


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
    by_shock = frame["indicator"].map(shock_limit).dropna()
    limits |= {s.name: Limit(AT_LEAST if s.is_ratio else AT_MOST, 0, 0) for s in by_shock}
    offered = [*starting_limits(rules), f"{BY_SHOCK[1]} at +300 bp"]
    names = to_choices(table, frame["indicator"].drop(by_shock.index), offered, problems)
    names = pd.Series({**names, **{row: s.name for row, s in by_shock.items()}})[frame.index]
    gains = names.str.contains(" loss at ") & (frame["limit"] < 0)
    refuse_rows(table, gains, "found a negative limit. Give a loss as positive.", problems)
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


def liquidity_names(bank: Bank) -> list[str]:
    """The indicators that the bank's positions allow."""
    return [
        SURVIVAL,
        *[SURVIVAL_ALONE] * (len(bank.currencies) > 1),
        *[LEFT_AFTER_STRESS, BUFFER, FINANCIAL_FUNDING] * (bank.total(LIABILITY) > 0),
        *[MONTH_GAP] * (bank.total(ASSET) > 0),
    ]


def under_stress(paths: Paths, alone: bool = False) -> dict[tuple[str, str], FloatArray]:
    """Those of all currencies together, or of each ``alone``."""
    return {
        (scope, stress): path
        for (scope, stress), path in paths.items()
        if (scope != ALL_CURRENCIES) == alone and stress != NO_STRESS.name
    }


def liquidity_indicator(
    name: str, bank: Bank, paths: Callable[[], Paths], profiles: Callable[[], Sequence[Profile]]
) -> float:
    """It asks only for what it needs."""
    if name in IN_DAYS:
        return float(
            min(map(days_survived, under_stress(paths(), name == SURVIVAL_ALONE).values()))
        )
    if name == MONTH_GAP:
        days = bank.timeline.month_ends[0] + 1
        return float(sum(each.net[:days].sum() for each in profiles()) / bank.total(ASSET))
    if name == LEFT_AFTER_STRESS:
        amount = min(path[LCR_DAYS] for path in under_stress(paths()).values())
    elif name == BUFFER:
        amount = buffers(bank, [NO_STRESS])[0]
    else:
        own = (each for each in profiles() if each.cohort.lcr_class == "financial")
        amount = sum(each.contractual[: LCR_DAYS + 1].sum() for each in own)
    return float(amount / bank.total(LIABILITY))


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
