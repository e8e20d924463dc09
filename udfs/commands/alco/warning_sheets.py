"""Warnings with the balance that each touches: in brief for a first page, and in full."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from udfs.commands.alco.wording import Money, counted, some
from udfs.reports import OutputTable, Place, Sheet
from xl_behavior.alco.validation.reach import Reach

ALL_WARNINGS = "Warnings and what they touch"
MOST_LINES, _LETTERS_A_LINE = 24, 84
"""What a first page holds."""


@dataclass(frozen=True)
class Warnings:
    reaches: Sequence[Reach]
    money: Money

    def _amount(self, reaches: Sequence[Reach]) -> str:
        balance, undrawn = (sum(each) for each in zip(*(r[2:] for r in reaches), strict=True))
        return self.money.words(balance) + f", and {self.money.words(undrawn)} undrawn" * bool(
            undrawn
        )

    @property
    def spelled_out(self) -> dict[str, str]:
        return {
            r.warning: f"{r.warning} It touches {'the whole balance sheet, ' * (not r.products)}"
            f"{self._amount([r])}."
            for r in self.reaches
        }

    def _kinds(self) -> list[list[Reach]]:
        """Those that say the same of different products, but for their numbers, stand together."""
        kinds: dict[object, list[Reach]] = {}
        for reach in self.reaches:
            kind = re.sub(r"\d[\d.,]*", "0", reach.warning.partition(": ")[2])
            held = {key for other in kinds.get(kind, ()) for key in other.products}
            apart = kind and reach.products and not held & set(reach.products)
            kinds.setdefault(kind if apart else reach.warning, []).append(reach)
        return list(kinds.values())

    @cached_property
    def _rows(self) -> list[tuple[str, str, Place]]:
        rows = []
        for first, *others in self._kinds():
            names = list(dict.fromkeys(name for r in others for name, _ in r.products))
            like = f" The like holds for {some(names)}." * bool(names)
            touched = self._amount([first, *others]) + ", the whole bank" * (not first.products)
            place = Place(ALL_WARNINGS, self.reaches.index(first))
            rows.append((touched, first.warning + like, place))
        return rows

    @property
    def lines(self) -> int:
        """About how many they take on a first page."""
        return sum(math.ceil(len(text) / _LETTERS_A_LINE) for _, text, _ in self._rows)

    def in_brief(self) -> list[OutputTable]:
        """As many as a page holds."""
        rows, lines = list(self._rows), 0
        for count, (_, text, _) in enumerate(rows):
            if count and (lines := lines + math.ceil(len(text) / _LETTERS_A_LINE)) > MOST_LINES:
                rest = (
                    f"This page is full. Read {counted(len(rows) - count, 'more kind')} of warning"
                )
                rows[count:] = [("More", f"{rest} on the sheet Warnings.", Place(ALL_WARNINGS))]
                break
        table = OutputTable(
            "Warnings that can move a headline, and the balance that each touches",
            pd.DataFrame([row[:2] for row in rows], columns=["Touches", "Warning"]),
            header=False,
            links={"Touches": [place for *_, place in rows]},
        )
        return [table] * bool(rows)

    def sheet(self, cautions: Sequence[str]) -> list[Sheet]:
        """``cautions`` are those on the histories."""
        rows = [(r.balance, r.undrawn, r.warning) for r in self.reaches]
        note = "A warning that names no row, product or history touches the whole balance sheet."
        frame = pd.DataFrame(rows, columns=["Balance", "Undrawn", "Warning"])
        table = self.money.table(ALL_WARNINGS, frame, note)
        on_histories = OutputTable("Warnings on the histories", pd.DataFrame({"Warning": cautions}))
        finding = f"This run comes with {counted(len(rows), 'warning')}."
        return [
            Sheet("Warnings", finding, blocks=[table, *[on_histories] * bool(cautions)])
        ] * bool(rows)
