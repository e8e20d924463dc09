"""What has moved since the last pack, in words and on a sheet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from udfs.commands.alco.wording import (
    Money,
    counted,
    indicator_format,
    indicator_in_words,
    joined,
    lower_first,
    some,
)
from udfs.reports import Format, OutputTable, Sheet
from xl_behavior.alco.measures.comparison import SETTING, KeyFigures
from xl_behavior.alco.measures.indicators import Limit

_NAMED = 3
_SETTINGS_NAMED = 5
_CHARTED = 10
_LARGE = 0.05


@dataclass(frozen=True)
class Moves:
    now: KeyFigures
    previous: KeyFigures
    limits: Mapping[str, Limit]
    money: Money

    @cached_property
    def indicators(self) -> pd.DataFrame:
        return self.now.moved_since(self.previous, "Indicator")

    @cached_property
    def balances(self) -> pd.DataFrame:
        """Those that moved, largest move first."""
        moves = self.now.moved_since(self.previous, "Balance").query("Change != 0")
        return moves.sort_values("Change", key=abs, ascending=False, kind="stable")

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """Those that changed. New and dropped ones come first, then the largest for their size."""
        moves = self.now.moved_since(self.previous, "Assumption").query("Change != 0")
        relative = moves["Change"] / moves["Last pack"].abs().where(moves["Last pack"] != 0)
        moves = moves.assign(Relative=relative)
        return moves.sort_values(
            "Relative", key=abs, ascending=False, na_position="first", kind="stable"
        )

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The stresses, rules, shock sizes and limits that changed, if the last pack kept them."""
        moves = self.now.moved_since(self.previous, SETTING).query("Change != 0")
        return moves if len(self.previous.section(SETTING)) else moves.iloc[:0]

    def settings_in_words(self) -> str:
        if self.previous.section(SETTING).empty:
            return " The last pack did not record its stresses, rules and limits."
        moves = [
            f"{name} is new" if pd.isna(last) else f"{name} is gone" if pd.isna(now)
            else f"{name} from {_shown(name, last)} to {_shown(name, now)}"
            for name, last, now, _ in self.settings.itertuples(index=False)
        ]  # fmt: skip
        return f" Also changed: {some(moves, _SETTINGS_NAMED)}." * bool(moves)

    def indicators_in_words(self) -> str:
        """First those whose light changed, then those that moved most for their limits."""
        ranked = []
        for name, last, now, change in self.indicators.dropna().itertuples(index=False):
            limit, words = self.limits[name], [indicator_in_words(name, v) for v in (last, now)]
            scale = max(abs(limit.early_warning), abs(limit.limit)) or 1.0
            if words[0] != words[1]:
                verb = "rose" if change > 0 else "fell"
                text = f"{lower_first(name)} {verb} from {words[0]} to {words[1]}"
                ranked.append((limit.light(last) != limit.light(now), abs(change) / scale, text))
        told = [text for *_, text in sorted(ranked, reverse=True)[:_NAMED]]
        return f"Since {self.previous.as_of}, {joined(told) or 'no indicator has moved'}."

    def inputs_in_words(self) -> str:
        moves = [
            f"{name} {'up' if change > 0 else 'down'} {self.money.words(abs(change))}"
            for name, *_, change in self.balances.head(_NAMED).itertuples(index=False)
        ]
        balances = f"Largest moves: {joined(moves)}." if moves else "No balance moved."
        large = int((~(self.assumptions["Relative"].abs() <= _LARGE)).sum())
        changed = counted(len(self.assumptions), "assumption")
        return (
            f"{balances} {changed} changed{f', {large} by over {_LARGE:.0%}' * bool(large)}."
            + self.settings_in_words()
        )

    def sheet(self) -> Sheet:
        money, indicators = self.money, self.indicators
        formats = [indicator_format(name) for name in indicators["Indicator"]]
        by_row = dict.fromkeys(indicators.columns[1:], formats)
        tables = [
            OutputTable("Indicators moved", indicators, row_formats=by_row),
            money.table("Headline figures moved", self.now.moved_since(self.previous, "Headline")),
            money.table("Balances moved", self.balances, "Moves of exchange rates are included."),
            OutputTable(
                "Assumptions moved",
                self.assumptions,
                {"Relative": Format.SHARE, "*": Format.FACTOR},
            ),
            OutputTable("Stresses, rules and limits moved", self.settings, {"*": "General"}),
        ]
        largest = money.table("Largest moves", self.balances.head(_CHARTED))
        chart = money.chart("Balances that moved most", largest, ["Change"], "bar")
        return Sheet(
            "What moved",
            f"{self.indicators_in_words()} {self.inputs_in_words()}",
            [chart] if len(self.balances) else [],
            [table for table in tables if len(table.frame)],
        )


def _shown(name: str, value: float) -> str:
    """Stresses and limits are shares, unless they are larger than any share."""
    is_share = abs(value) < 1 and not name.startswith(("Rule", "Setting", "Index"))
    return f"{100 * value:g}%" if is_share else f"{value:,.10g}"


def key_figures_sheet(figures: KeyFigures) -> Sheet:
    frame = figures.table()
    formats = [Format.FACTOR if abs(value) < 1000 else Format.AMOUNT for value in frame["Value"]]
    table = OutputTable("Key figures", frame, row_formats={"Value": formats})
    finding = "Give this workbook to the next pack as previous, and it shows what has moved."
    return Sheet("Key figures", finding, blocks=[table])
