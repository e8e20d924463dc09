"""The command that explains the month's move and back-tests income, and its sheets."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from udfs.command import Input, command
from udfs.commands.alco.earnings import BASE
from udfs.commands.alco.inputs import LIMIT_INPUTS, LIMIT_SETTINGS, BankInputs, RateSettings
from udfs.commands.alco.wording import Money, indicator_format, joined, lower_first
from udfs.family import Family
from udfs.reports import OutputTable, Report, Sheet
from xl_behavior import alco, sample_bank
from xl_behavior.alco.book.columns import KEY_FIGURE_COLUMNS
from xl_behavior.alco.measures import attribution as steps
from xl_behavior.alco.measures.comparison import INDICATOR, KeyFigures, read_key_figures
from xl_behavior.alco.measures.gauge import TOTAL_EVE, TOTAL_NII, Gauge
from xl_behavior.alco.measures.income_test import ACTUAL_COLUMNS, income_test
from xl_behavior.alco.measures.month_end import SUFFIX, month_end
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

PREVIOUS = Input(
    "Last month's pack, to show what moved.", columns=KEY_FIGURE_COLUMNS, sheet="Key figures"
)
ACTUAL = Input(
    "Each product's interest and mean balance since last month's pack, to test its forecast.",
    columns=ACTUAL_COLUMNS,
)
_INSTEAD = "In place of previous: last month's {}."
SHEET = "Why it moved"
CHARTED = ("Worst EVE loss", TOTAL_NII)
_AMOUNTS = (TOTAL_EVE, *CHARTED, "Worst NII loss", "Earnings at risk")


@dataclass(frozen=True)
class Move:
    """The attribution, and the back-test of income if there is one."""

    since: dt.date
    steps: pd.DataFrame
    income: pd.DataFrame | None = None

    @property
    def is_whole(self) -> bool:
        return steps.TOGETHER not in set(self.steps["Step"])


def explain(
    gauge: Gauge,
    now: alco.MonthEnd,
    before: alco.MonthEnd | KeyFigures,
    actual: Table | None,
    progress: Progress,
) -> Move:
    if isinstance(before, KeyFigures):
        untested = (
            "actual_income: not tested, as last month's forecast is in its pack's file "
            f"NAME{SUFFIX}, which is not beside it. Put it there, or give attribution last "
            "month's positions."
        )
        if actual is not None:
            actual.warn(untested)
        return Move(before.as_of, steps.partial_attribution(gauge, now, before, progress))
    income = None if actual is None else income_test(actual, before, gauge.bank)
    return Move(before.as_of, steps.attribution(gauge, now, before, progress), income)


def last_month(previous: Table, figures: KeyFigures) -> alco.MonthEnd | KeyFigures:
    """The book beside a pack, known by its figures whatever it is called now. Or else those."""
    shown = figures.section(INDICATOR)
    for book in _books(previous):
        kept = pd.Series(book.figures).reindex(shown.index)
        if book.as_of == figures.as_of and np.allclose(kept, shown, rtol=1e-9, atol=1e-12):
            return book
    return figures


def _books(previous: Table) -> Iterator[alco.MonthEnd]:
    if previous.folder is None:
        return
    stem = Path(previous.source.partition("#")[0]).stem.removesuffix("_values")
    if (own := previous.folder / f"{stem}{SUFFIX}").is_file():
        yield alco.MonthEnd.read(own)
    for path in sorted(set(previous.folder.glob(f"*{SUFFIX}")) - {own}):
        with suppress(InputError):
            yield alco.MonthEnd.read(path)


@dataclass(frozen=True)
class LastMonth:
    previous: Table | None = None
    previous_positions: Table | None = None
    previous_curves: Table | None = None
    previous_assumptions: Table | None = None
    previous_fx_rates: Table | None = None

    def read(
        self, given: BankInputs, settings: RateSettings, base: str
    ) -> alco.MonthEnd | KeyFigures:
        """Tables that are not given are taken as today's."""
        own = {k.removeprefix("previous_"): v for k, v in vars(self).items() if v is not None}
        if (pack := own.pop("previous", None)) is not None:
            for table in own.values():
                table.warn(f"{table.name}: not used, as previous is given. Leave one of them out.")
            return last_month(pack, read_key_figures(pack))
        if "positions" not in own:
            raise InputError("previous: this input is missing. Give it, or previous_positions.")
        if kept := [role for role in ("curves", "assumptions", "fx_rates") if role not in own]:
            own["positions"].note(f"Took last month's {joined(kept)} to be today's.")
        opened = replace(given, as_of=None, **own).open(settings)
        forecast = alco.study_earnings(opened.bank, 1, base, shocks=(), ramps=())
        return month_end(
            opened.gauge(settings.model(opened.bank), base), own["positions"], forecast
        )


@command(
    "Attribution",
    Family.ALCO,
    LIMIT_INPUTS
    | {
        "previous": PREVIOUS,
        "previous_positions": Input(
            _INSTEAD.format("positions, with a column As of"),
            lambda: sample_bank.bank_positions(last_month=True),
        ),
        "previous_curves": Input(
            _INSTEAD.format("curves"), lambda: sample_bank.bank_curves(last_month=True)
        ),
        "previous_assumptions": Input(
            _INSTEAD.format("assumptions"),
            lambda: sample_bank.bank_assumptions(last_month=True),
            sheet="Register",
        ),
        "previous_fx_rates": Input(_INSTEAD.format("exchange rates")),
        "actual_income": replace(ACTUAL, example=lambda: sample_bank.bank_actual_income()),
    },
    LIMIT_SETTINGS | BASE,
)
def attribution(
    given: BankInputs,
    last: LastMonth,
    settings: RateSettings,
    actual_income: Table | None = None,
    base: str = "forwards",
    progress: Progress = silent,
) -> Report:
    """Why each figure moved since last month: time, positions, curves, each model's assumptions,
    and rules. And how last month's forecast of income did, by rate and volume."""
    opened = given.open(settings)
    bank, gauge = opened.bank, opened.gauge(settings.model(opened.bank), base)
    before = last.read(given, settings, base)
    if isinstance(before, KeyFigures):
        before.require_before(bank.timeline.as_of, bank.reporting_currency)
    move = explain(gauge, month_end(gauge, given.positions, None), before, actual_income, progress)
    return Report(f"Attribution at {bank.timeline.as_of}", move_sheets(move, bank), bank.warnings)


def move_in_words(move: Move, money: Money) -> str:
    sentences = []
    for name in CHARTED:
        changes = move.steps[move.steps["Measure"] == name].set_index("Step")["Change"]
        if len(changes) and changes.abs().max() > money.dust:
            step, what = (
                changes.abs().idxmax(),
                name if name == TOTAL_NII else f"The {lower_first(name)}",
            )
            sentences.append(
                f"{what} {'rose' if changes.sum() > 0 else 'fell'} by "
                f"{money.words(abs(changes.sum()))}. Its largest step is {lower_first(step)}, at "
                f"{money.words(changes[step])}."
            )
    return " ".join(sentences) or "Neither the worst EVE loss nor a year's income has moved."


def move_sheets(move: Move, bank: alco.Bank) -> list[Sheet]:
    money, frame = Money.of(bank), move.steps

    def formats(measures: pd.Series) -> list[str]:
        return [money.format if name in _AMOUNTS else indicator_format(name) for name in measures]

    wide = frame.pivot_table("Change", "Measure", "Step", "sum", sort=False)
    now = frame.groupby("Measure", sort=False)["After"].last()
    wide = wide.loc[:, wide.any()].assign(Now=now).rename_axis(columns=None)
    wide.insert(0, "Last month", now - frame.groupby("Measure")["Change"].sum())
    wide, note = wide.reset_index(), f"Amounts in {money.label}."
    walk = OutputTable(
        "From last month to now",
        wide,
        note=f"{note} Steps that move nothing are left out.",
        row_formats=dict.fromkeys(wide.columns[1:], formats(wide["Measure"])),
    )
    by_row = dict.fromkeys(["Change", "After"], formats(frame["Measure"]))
    charts = [
        money.chart(
            f"{name}: what moved it", money.table(f"Steps of {name}", rows), ["Change"], "bar"
        )
        for name in CHARTED
        if len(
            rows := frame[(frame["Measure"] == name) & (frame["Change"] != 0)][["Step", "Change"]]
        )
    ]
    order = f"The order is: {'; '.join(frame['Step'].unique())}. Another order gives other steps."
    told = (
        "Time keeps last month's balances, rates and curve, and renews what fell due."
        if move.is_whole
        else f"Last month's pack has no file NAME{SUFFIX} beside it, as none of the first release "
        "has. So only the assumptions can be told apart, and corrections since are in the first "
        "step. For the rest, give the command attribution last month's positions and curves."
    )
    finding = f"Since {move.since}: {move_in_words(move, money)}"
    steps_table = OutputTable("Attribution", frame, note=note, row_formats=by_row)
    return [
        Sheet(SHEET, finding, charts, [walk], [order, told], one_page=True),
        Sheet(
            "Attribution",
            "Every step of every measure, in order. They sum to its move.",
            blocks=[steps_table],
        ),
        *([] if move.income is None else [_income_sheet(move.income, money.finer())]),
    ]


def _income_sheet(frame: pd.DataFrame, money: Money) -> Sheet:
    total = frame.sum(numeric_only=True)
    largest = frame.loc[frame["Miss"].abs().nlargest(10).index, ["Product", "Rate", "Volume"]]
    finding = (
        f"These products earned {money.words(total['Actual'])} against a forecast of "
        f"{money.words(total['Forecast'])}. Of the miss, {money.words(total['Rate'])} comes from "
        f"rates and {money.words(total['Volume'])} from volumes."
    )
    drawn = money.table("Largest misses", largest)
    return Sheet(
        "Income back-test",
        finding,
        [money.chart("Largest misses", drawn, ["Rate", "Volume"], "bar")],
        [money.table("Income back-test", frame, "What the bank pays is negative.")],
        [
            "The forecast is last month's base case. Volume is the miss in the mean balance at the "
            "forecast rate, and rate is the rest. A new product is all volume. A rate that the "
            "bank sets is forecast in twelfths, so a short month shows as a miss in rate."
        ],
        one_page=True,
    )
