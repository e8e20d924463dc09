"""The flat table that a pack leaves for the next, and what has moved since the last one."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xl_behavior.alco.book.columns import COMMITMENT, KEY_FIGURE_COLUMNS
from xl_behavior.alco.book.migration import SENSITIVITY, SHARE, targets
from xl_behavior.alco.book.stresses import Stress, stress_table
from xl_behavior.alco.measures.indicators import Limit
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

INDICATOR, HEADLINE, BALANCE, ASSUMPTION = "Indicator", "Headline", "Balance", "Assumption"
SETTING = "Stress, rule or limit"
DATA = "Data"
BASIS = "Basis"
"""Its one figure names how rate risk was measured."""
TREND, TREND_PACKS = "Trend ", 12
"""With an earlier pack's date, it is the section that carries that pack's figures."""
UNCHANGED = 1e-9


@dataclass(frozen=True, eq=False)
class KeyFigures:
    as_of: dt.date
    reporting_currency: str
    values: pd.Series
    """By section and figure."""

    def table(self) -> pd.DataFrame:
        frame = self.values.rename("Value").rename_axis(["Section", "Figure"]).reset_index()
        return frame.assign(**{"As of": self.as_of, "Reporting currency": self.reporting_currency})

    def section(self, name: str) -> pd.Series:
        return self.values[self.values.index.get_level_values(0) == name].droplevel(0)

    def with_section(self, name: str, values: Mapping[str, float]) -> "KeyFigures":
        added = pd.Series({(name, figure): value for figure, value in values.items()}, dtype=float)
        return replace(self, values=pd.concat([self.values, added]))

    def trend(self) -> pd.DataFrame:
        """The indicators and headlines by each pack's date: those carried along, then its own."""
        sections = self.values.index.unique(0)
        rows = {
            pd.Timestamp(name.removeprefix(TREND)): self.section(name)
            for name in sections[sections.str.fullmatch(TREND + r"\d{4}-\d\d-\d\d")]
        }
        own = pd.concat([self.section(INDICATOR), self.section(HEADLINE)])
        frame = pd.DataFrame(rows | {pd.Timestamp(self.as_of): own}).reindex(own.index).T
        return frame.sort_index().rename_axis(index="As of", columns=None)

    def carrying(self, previous: "KeyFigures | None") -> "KeyFigures":
        """With the trend of the pack before. A pack that is made again replaces its first try."""
        figures, before = self, previous.trend() if previous else pd.DataFrame()
        earlier = [day for day in before.index if day.date() < self.as_of]
        for day in earlier[1 - TREND_PACKS :]:
            figures = figures.with_section(
                f"{TREND}{day:%Y-%m-%d}", before.loc[day].dropna().to_dict()
            )
        return figures

    def require_before(self, as_of: dt.date, reporting_currency: str) -> None:
        if self.as_of > as_of or self.reporting_currency != reporting_currency:
            raise InputError(
                f"previous: found a pack of {self.as_of} in {self.reporting_currency}, and this "
                f"one is of {as_of} in {reporting_currency}. Give an earlier one in that currency."
            )

    def unlike(self, previous: "KeyFigures") -> list[str]:
        """A warning if the two packs measured rate risk in different ways."""
        return [
            f"previous: that pack was made on another basis ({before}) than this one ({now}). "
            "Part of each move in rate risk comes from that."
            for before in previous.section(BASIS).index
            for now in self.section(BASIS).index
            if before != now
        ]

    def moved_since(self, previous: "KeyFigures", section: str) -> pd.DataFrame:
        """A balance or spread sensitivity that one pack lacks is 0. Any other figure is missing."""
        both = pd.DataFrame({"Last pack": previous.section(section), "Now": self.section(section)})
        order = dict.fromkeys([*self.section(section).index, *previous.section(section).index])
        both = both.reindex(list(order))
        zero = [section == BALANCE or name.endswith(f": {SENSITIVITY}") for name in order]
        both.loc[zero] = both.loc[zero].fillna(0.0)
        same = np.isclose(both["Now"], both["Last pack"], rtol=UNCHANGED, atol=0)
        both["Change"] = (both["Now"] - both["Last pack"]).mask(same, 0.0)
        return both.rename_axis(section).reset_index()


def key_figures(
    model: RateModel,
    indicators: Mapping[str, float],
    headlines: Mapping[str, float],
    stresses: Sequence[Stress],
    limits: Mapping[str, Limit],
) -> KeyFigures:
    bank = model.bank
    values = {(INDICATOR, name): value for name, value in indicators.items()}
    values |= {(HEADLINE, name): value for name, value in headlines.items()}
    for row in bank.balance_sheet().itertuples():
        name = f"{row.Product} {row.Currency}"
        if row.Side != COMMITMENT:
            values[BALANCE, f"{name} ({row.Side.lower()})"] = row.Balance
        if row.Undrawn:
            values[BALANCE, f"{name} (undrawn)"] = (
                values.get((BALANCE, f"{name} (undrawn)"), 0) + row.Undrawn
            )
    columns, moves = ["Product", "Currency", "Assumption", "In force"], targets(bank.register)
    for product, currency, name, value in bank.register.frame[columns].itertuples(index=False):
        target = moves.get((product, currency)) if name == SHARE else ""
        values[ASSUMPTION, f"{product} {currency}: {name}" + f" to {target}" * bool(target)] = value
    for fitted in bank.register.fitted:
        numbers = fitted.frame.select_dtypes("number")
        labels = fitted.frame.drop(columns=numbers.columns).astype("str").fillna("")
        labels = pd.Series([" ".join(row).strip() for row in labels.to_numpy()], labels.index)
        for (row, column), value in numbers.stack().dropna().items():
            label = labels[row] if labels.is_unique and labels[row] else f"row {row + 1}"
            values[ASSUMPTION, f"{fitted.product} {fitted.currency}: {label}, {column}"] = value
    values |= {(SETTING, name): value for name, value in _settings(model, stresses, limits)}
    values[BASIS, _basis(model)] = 1.0
    return KeyFigures(bank.timeline.as_of, bank.reporting_currency, pd.Series(values, dtype=float))


def _settings(
    model: RateModel, stresses: Sequence[Stress], limits: Mapping[str, Limit]
) -> Iterator[tuple[str, float]]:
    """All else that a committee or a supervisor sets, and that moves a figure or its light."""
    bank = model.bank
    for (stress, dial), value in stress_table(stresses).set_index("Stress").stack().items():
        yield f"{stress}: {dial}", value
    for code in dict.fromkeys(cohort.currency for cohort in bank.rate_sensitive):
        yield from ((f"{code} shock size: {k}", v) for k, v in vars(bank.rules.sizes(code)).items())
    yield from ((f"Rule: {r}", v) for r, v, _ in bank.rules.table().itertuples(index=False))
    for name, limit in limits.items():
        yield from (
            (f"{name}: early warning", limit.early_warning),
            (f"{name}: limit", limit.limit),
        )
    yield from ((f"Setting: {k}", v) for k, v in vars(model.simulation).items())
    if bank.given_tier1:
        yield "Setting: tier1", bank.given_tier1
    for (name, code), index in bank.indices.items():
        yield from (
            (f"Index {name} {code}: {k}", getattr(index, k)) for k in ("beta", "lag_months")
        )


def _basis(model: RateModel) -> str:
    regime = model.bank.rules.regime
    return (
        f"{model.method}, {'with' if model.margins_in_value else 'no'} margins, sizes of "
        f"{regime.shock_version}, {'EU' if regime.floored else 'no'} floor, gains at "
        f"{regime.gain_weight:.0%}"
    )


def read_key_figures(table: Table) -> KeyFigures:
    if not all(map(table.has, KEY_FIGURE_COLUMNS)):
        raise InputError(
            f"{table.name}: found no table Key figures. Give the workbook of an earlier ALCO pack."
        )
    frame = table.read(KEY_FIGURE_COLUMNS).drop_duplicates(["section", "figure"])
    first = frame.iloc[0]
    values = frame.set_index(["section", "figure"])["value"]
    return KeyFigures(first["as_of"].date(), first["reporting_currency"], values)
