"""What a report holds. Nothing here knows where on a sheet it will stand."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from itertools import chain
from typing import Any, Literal, NamedTuple

import pandas as pd

from xl_behavior.display import readable


class Format(StrEnum):
    """Number formats. Any other Excel format string works as well."""

    AMOUNT = "#,##0"
    MONEY = "#,##0.00"
    WHOLE = "0"
    DECIMAL = "0.00"
    FACTOR = "0.0000"
    COEFFICIENT = "0.000000"
    SHARE = "0.0%"
    RATE = "0.00%"
    FINE_RATE = "0.0000%"
    DATE = "yyyy-mm-dd"
    MONTH = "mmm yyyy"


@dataclass(frozen=True)
class Formula:
    """A live formula. A plain string is always text, even if it begins with ``=``.

    It refers to other cells by their workbook names, and inside a table to the same row as
    ``[@Column]`` and to the row above as ``[^Column]``.
    """

    text: str

    def __post_init__(self) -> None:
        if re.search(r",\s*[,)]", re.sub(r'"[^"]*"', "0", self.text)):
            # The engine that computes stored values would pass an omitted argument as 0.
            raise ValueError(f'{self.text}: write an omitted argument as "".')


class Place(NamedTuple):
    """Where a link leads: a table by its title, or else a sheet by its name."""

    title: str
    row: int | None = None
    """Of the table's frame, from 0."""


@dataclass(frozen=True)
class Figure:
    """One labelled value. An editable one is an input cell, with validation."""

    label: str
    value: Any
    format: str = ""
    note: str = ""
    name: str = ""
    """Its workbook name, for formulas."""
    editable: bool = False
    low: float | None = None
    high: float | None = None
    choices: Sequence[str] = ()
    link: Place | None = None


@dataclass(frozen=True, eq=False)
class Figures:
    """A short list of headline figures or input cells."""

    title: str
    figures: Sequence[Figure]
    folded: bool = False
    """Whether its rows are hidden until the reader opens them."""

    @property
    def frame(self) -> pd.DataFrame:
        rows = [(figure.label, figure.value) for figure in self.figures]
        return pd.DataFrame(rows, columns=["Figure", "Value"], dtype=object)

    @property
    def is_live(self) -> bool:
        return any(isinstance(figure.value, Formula) for figure in self.figures)


@dataclass(frozen=True, eq=False)
class OutputTable:
    """A table under its title. The frame's index is not shown, and a missing value is a blank."""

    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    """By column. The key ``"*"`` holds for all other columns of floats."""
    note: str = ""
    name: str = ""
    """The workbook name of header and rows. ``name.column`` names one column's rows."""
    editable: Sequence[str] = ()
    """Columns of input cells."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The words that an editable column allows."""
    spills: Mapping[str, str] = field(default_factory=dict)
    """By column, one formula that fills it. Empty text marks a column that its left spills into."""
    spill: str = ""
    """One formula that gives the whole table, header included. ``frame`` gives only its shape."""
    alerts: Sequence[str] = ()
    """Cells that begin with one of these words stand out, as a breach should."""
    cautions: Sequence[str] = ()
    """As ``alerts``, in amber."""
    spinners: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """For an editable column of whole numbers: the ends of a spin button in each cell."""
    row_formats: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a column that mixes units: one format for each row."""
    header: bool = True
    """Without a header row, the table's name stands for its rows alone."""
    links: Mapping[str, Sequence[Place | None]] = field(default_factory=dict)
    """By column, where each row's cell leads."""
    more: Place | None = None
    """The whole table of which this is a part. Its title leads there."""
    hints: Mapping[str, str] = field(default_factory=dict)
    """By column, help that shows when its header is selected."""
    optional: Sequence[str] = ()
    """Columns that may stay empty. Their headers are paler."""

    @cached_property
    def is_live(self) -> bool:
        """Whether it holds a formula."""
        mixed = (cells for _, cells in self.frame.items() if cells.dtype == object)
        return bool(self.spill or self.spills) or Formula in map(type, chain(*mixed))

    def chart(self, y_label: str, y: Sequence[str] = (), title: str = "", **look: Any) -> "Chart":
        """Columns against the first one: ``y``, or all others that ``look`` does not name.

        ``look`` holds the other fields of ``Chart``. Without a title it takes the table's.
        """
        x, *others = self.frame.columns
        named = {*look.get("lines", ()), *look.get("points", ())}
        drawn = list(y) or [name for name in others if name not in named]
        return Chart(title or self.title, self, x, drawn, y_label, **look)


@dataclass(frozen=True)
class Chart:
    """A native chart of a table's columns. A table that is on no sheet goes to "Chart data".

    A ``fan`` takes its quantiles as ``y``, highest first, and paints between them. A ``bar``
    chart lies on its side, and a ``tornado`` overlaps its bars.
    ``scatter`` has a numeric x axis. ``lines`` are drawn over columns or
    a fan, and in a line or scatter chart the ``points`` are markers without a line.
    """

    title: str
    table: OutputTable
    x: str
    y: Sequence[str]
    y_label: str
    kind: Literal["line", "scatter", "column", "stacked", "bar", "tornado", "fan"] = "line"
    x_label: str = ""
    lines: Sequence[str] = ()
    points: Sequence[str] = ()
    y_format: str = ""


Block = OutputTable | Figures


@dataclass(frozen=True)
class Sheet:
    """A finding in a sentence, then charts, then tables, then notes.

    Figures at the head of ``blocks`` stand above the charts. A long table moves to a sheet of
    its own, where its header can freeze.
    """

    name: str
    finding: str | Formula
    charts: Sequence[Chart] = ()
    blocks: Sequence[Block] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str | Formula] = ()
    """Shown under the finding. A formula shows only while it gives text, as when a run is stale."""
    one_page: bool = False
    title: str = ""
    """In place of the report's title and the sheet's name."""
    bare: bool = False
    """Only its one table, from the first cell, as users keep their own data."""
    kind: Literal["working", "reading", "front"] = "working"
    """A sheet for ``reading`` prints in type of 9 points or more, and keeps its long tables. Those
    of the ``front`` part are such too, print by default, and have the contents after them.
    As they open selected together, where typing would go into all, they may hold no input cell."""


@readable("title", "findings", "warnings", "table_titles")
@dataclass(frozen=True)
class Report:
    """What a command returns. ``udfs.reports.saving.save_report`` writes it to a file."""

    title: str
    sheets: Sequence[Sheet]
    warnings: Sequence[str] = ()
    """Shown on the first sheet, and printed by the command line."""
    name: str = ""
    """If set, each table without a name of its own gets the workbook name ``name_title``."""
    cautions: Sequence[str] = ()
    """Warnings that stand on a sheet of their own. The command line prints them too."""
    beside: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    """Files that are saved beside its workbook, by what their names add to the workbook's."""
    owner: str = ""
    """Whose report it is. Every printed page has that and the title."""
    spelled_out: Mapping[str, str] = field(default_factory=dict)
    """For each warning that the sheets show in their own way, the words for the command line."""

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table and list of figures by its title."""
        blocks = [block for sheet in self.sheets for block in sheet.blocks]
        blocks += [chart.table for sheet in self.sheets for chart in sheet.charts]
        return {block.title: block.frame for block in blocks}

    @property
    def table_titles(self) -> str:
        """The keys of ``tables``, in one line."""
        return "; ".join(self.tables)

    @property
    def findings(self) -> list[str]:
        """Each sheet's opening sentence, unless it is a live formula."""
        return [f"{s.name}: {s.finding}" for s in self.sheets if isinstance(s.finding, str)]

    def figure(self, label: str) -> Any:
        """The value of the first figure with this label."""
        blocks = (b for sheet in self.sheets for b in sheet.blocks if isinstance(b, Figures))
        return {f.label: f.value for b in reversed(list(blocks)) for f in b.figures}[label]
