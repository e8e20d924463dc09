"""The supervisors' figures: data that the user can see and override."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from xl_behavior.alco.book.columns import RULE_COLUMNS, SHOCK_SIZE_COLUMNS
from xl_behavior.alco.book.faults import refuse_rows, to_choices
from xl_behavior.display import readable
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables import Table

__all__ = ["REGIMES", "Regime", "Rules", "ShockSizes"]


@cache
def _data(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv", dtype={"Version": str})


def published(name: str) -> pd.DataFrame:
    """One of the tables ``rules``, ``shock_sizes`` and ``buckets``, as published."""
    return _data(name).copy()


@dataclass(frozen=True)
class ShockSizes:
    """A currency's three shock sizes, in basis points.

    Attributes:
        parallel: The shift of all rates.
        short: The shift at the short end, which fades with time.
        long: The shift that the longest rates approach.
    """

    parallel: float
    short: float
    long: float


@dataclass(frozen=True)
class Regime:
    """What differs between Basel and the EU. ``REGIMES`` has both.

    Attributes:
        name: Basel or EU. The EU also has rules of its own for core deposits, and a test of income.
        shock_version: The year of the published shock sizes: ``2016`` or ``2024``.
        floored: Whether shocked rates are held at the EU's floor.
        gain_weight: The share of one currency's gain that offsets another's loss.
    """

    name: str
    shock_version: str
    floored: bool
    gain_weight: float


REGIMES = {"Basel": Regime("Basel", "2024", False, 0.0), "EU": Regime("EU", "2016", True, 0.5)}


@readable()
@dataclass(frozen=True)
class Rules:
    """A regime with the published figures, and the user's own in place of some.

    ``rules[name]`` is a figure in use, and ``table`` lists them all.

    Attributes:
        regime: Basel's or the EU's choice of shock sizes, floor and aggregation.
        overrides: The user's figures, by the rule's name. Shares are decimals.
        own_sizes: The user's shock sizes, by currency.
    """

    regime: Regime = REGIMES["Basel"]
    overrides: Mapping[str, float] = field(default_factory=dict)
    own_sizes: Mapping[str, ShockSizes] = field(default_factory=dict)

    def __getitem__(self, rule: str) -> float:
        return self.overrides.get(rule, _published_values()[rule])

    def get(self, rule: str, otherwise: float) -> float:
        """A figure in use, or ``otherwise`` if there is no such rule."""
        return self[rule] if rule in _published_values() else otherwise

    def sizes(self, currency: str) -> ShockSizes:
        """The user's sizes for the currency, or else those of the regime's version."""
        if currency in self.own_sizes:
            return self.own_sizes[currency]
        known = _published_sizes(self.regime.shock_version)
        if currency not in known:
            raise InputError(
                f"{currency}: this currency has no published shock sizes. Give your own in "
                f"shock_sizes, or use one of {listed(known, 30)}."
            )
        return known[currency]

    def table(self) -> pd.DataFrame:
        """Each rule with the value in use and where that comes from."""
        rules = published("rules").set_index("Rule")
        for rule, value in self.overrides.items():
            rules.loc[rule, "Source"] = f"Overridden: published as {rules.at[rule, 'Value']:g}"
            rules.loc[rule, "Value"] = value
        return rules.reset_index()[["Rule", "Value", "Source"]]


@cache
def _published_values() -> dict[str, float]:
    return dict(published("rules")[["Rule", "Value"]].itertuples(index=False))


@cache
def _published_sizes(version: str) -> dict[str, ShockSizes]:
    rows = published("shock_sizes").itertuples(index=False)
    return {
        r.Currency: ShockSizes(r.Parallel, r.Short, r.Long) for r in rows if r.Version == version
    }


def read_rules(
    regime: Regime, rules: Table | None, shock_sizes: Table | None, problems: Problems
) -> Rules:
    """The regime's rules with the user's overrides. Faults go to ``problems``."""
    overrides, sizes = {}, {}
    if rules is not None:
        with problems.gathering():
            overrides = _read_overrides(rules)
    if shock_sizes is not None:
        with problems.gathering():
            sizes = _read_sizes(shock_sizes)
    return Rules(regime, overrides, sizes)


def _read_overrides(table: Table) -> dict[str, float]:
    frame, problems = table.read(RULE_COLUMNS), Problems()
    known = published("rules").set_index("Rule")
    names = to_choices(table, frame["rule"], list(known.index), problems)
    problems.raise_any()
    refuse_rows(table, names.duplicated(), "this rule came before. Keep one.", problems)
    for row, name in names.items():
        low, high = known.loc[name, ["Lowest", "Highest"]]
        if not low <= (value := frame.at[row, "value"]) <= high:
            problems.add(
                f"{table.place(row)}: found {value:g} for {name}. Give {low:g} to {high:g}."
            )
    problems.raise_any()
    pairs = zip(names, frame["value"], strict=True)
    return {name: value for name, value in pairs if value != known.at[name, "Value"]}


def _read_sizes(table: Table) -> dict[str, ShockSizes]:
    frame, problems = table.read(SHOCK_SIZE_COLUMNS), Problems()
    codes, sizes = frame["currency"].str.upper(), frame[["parallel", "short", "long"]]
    refuse_rows(table, codes.duplicated(), "this currency came before. Keep one row.", problems)
    small = ((sizes > 0) & (sizes < 10)).any(axis=1)
    refuse_rows(table, small, "found a size under 10. Give basis points: 2% is 200.", problems)
    problems.raise_any()
    return {code: ShockSizes(*row) for code, row in zip(codes, sizes.to_numpy(), strict=True)}
