"""The report of a credit-line simulation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.commands.credit_lines.simulation.model_inputs import model_case, model_notes
from udfs.reports import Chart, Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import credit_lines
from xl_behavior.arrays import FloatArray
from xl_behavior.credit_lines.simulation.levels import level_name
from xl_behavior.errors import InputError

_CUSTOMERS_SHOWN = 10


def drawdown_report(
    run: credit_lines.Drawdowns, parts: pd.DataFrame, month: int, level: float
) -> Report:
    """``parts`` are the run's contributions in ``month``, with the tail beyond ``level``."""
    sheets = [_overview(run), _balances(run), _tail(run), _contributions(parts, month, level)]
    return Report("Drawdowns on revolving credit lines", sheets, run.warnings)


def _by_level(run: credit_lines.Drawdowns, name: str, values: FloatArray) -> dict[str, FloatArray]:
    names = (name.format(level_name(level)) for level in run.levels)
    return dict(zip(names, values, strict=True))


def _monthly(title: str, columns: dict[str, FloatArray], note: str = "") -> OutputTable:
    frame = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})
    frame.insert(0, "Month", np.arange(1, len(frame) + 1))
    shares = {name: Format.SHARE for name in columns if "share" in name.lower()}
    return OutputTable(title, frame, {"Month": Format.WHOLE, "*": Format.AMOUNT, **shares}, note)


def _exact_mean(run: credit_lines.Drawdowns) -> tuple[dict[str, FloatArray], str]:
    """The column of the exact mean, if there is one, and a note on it."""
    try:
        exact = credit_lines.expected_drawdowns(run.model, run.book, len(run.drawn)).drawn
    except InputError as reason:
        return {}, f"The exact mean is not shown ({reason})"
    gap = np.abs(run.amounts.mean - exact).max() / run.book.limit.sum()
    return {"Exact mean": exact}, (
        "The exact mean needs no random numbers, but leaves out the term-out on a fall of several "
        f"grades. The simulated mean is at most {gap:.3%} of the limits away from it."
    )


def _overview(run: credit_lines.Drawdowns) -> Sheet:
    amounts, shares, book = run.amounts, run.shares, run.book
    top, worst = level_name(run.levels[-1]), run.peak_month - 1
    peak, opening = amounts.quantile[-1, worst], book.drawn.sum()
    exact, exact_note = _exact_mean(run)
    drawn = _by_level(run, "Drawn {}", amounts.quantile)
    share = _by_level(run, "Share {}", shares.quantile)
    table = _monthly(
        "By month",
        {
            "Mean drawn": amounts.mean,
            **exact,
            **drawn,
            "Committed": run.means.committed,
            "Mean share": shares.mean,
            **share,
        },
        "Balances during the month. A share is of the limits still committed on the same path.",
    )
    figures = [
        Figure("Committed today", book.limit.sum(), Format.AMOUNT, f"{len(book):,} lines"),
        Figure("Drawn today", opening, Format.AMOUNT),
        Figure("Highest mean drawn", amounts.mean.max(), Format.AMOUNT),
        Figure(f"Highest drawn at {top}", peak, Format.AMOUNT, f"In month {worst + 1}"),
        Figure(
            f"To fund at {top}", max(peak - opening, 0), Format.AMOUNT, "Beyond today's balance"
        ),
        Figure(f"Highest share at {top}", shares.quantile[-1].max(), Format.SHARE),
    ]
    return Sheet(
        "Drawdowns",
        f"At {top}{model_case(run.model)}, the amount drawn peaks at {peak:,.0f} in month "
        f"{worst + 1}, against a mean of {amounts.mean[worst]:,.0f} then and {opening:,.0f} today. "
        f"Its share of the limits reaches {shares.quantile[-1].max():.1%}.",
        [
            _fan("Amount drawn", table, drawn, "Amount", ["Mean drawn", *exact]),
            _fan("Share of the limits drawn", table, share, "Share", ["Mean share"]),
        ],
        [pieces.headline(*figures), table],
        [*model_notes(run.model), exact_note],
    )


def _fan(
    title: str, table: OutputTable, bands: dict[str, FloatArray], label: str, lines: list[str]
) -> Chart:
    if len(bands) == 1:
        return table.chart(label, [*bands, *lines], title)
    names = list(bands)
    # More than four edges leave the legend larger than the plot.
    edges = [names[-1], *names[-2 :: -max(len(names) // 3, 1)]][:4]
    return table.chart(label, edges, title, kind="fan", lines=lines)


def _balances(run: credit_lines.Drawdowns) -> Sheet:
    means = run.means
    net = run.amounts.quantile - run.book.drawn.sum()
    status = {
        "Performing": means.performing,
        "Defaulted": means.defaulted,
        "Expired": means.expired,
    }
    origin = {"Opening balance": means.opening, "New drawings": means.new}
    table = _monthly(
        "Mean balances",
        status | origin,
        "The first three sum to the mean drawn, and so do the last two.",
    )
    outflows = _monthly(
        "Net outflow",
        {"Mean": means.drawn - run.book.drawn.sum(), **_by_level(run, "Outflow {}", net)},
        "The amount drawn less today's balance: the cash that has left the bank by that month.",
    )
    last = means.iloc[-1]
    return Sheet(
        "Balances",
        f"In month {len(means)} the mean drawn is {last.drawn:,.0f}. Customers in default owe "
        f"{last.defaulted:,.0f} of it, and {last.expired:,.0f} was not repaid at maturity.",
        [
            table.chart("Amount", list(status), "Mean balance by status", kind="stacked"),
            table.chart("Amount", list(origin), "Mean balance by origin", kind="stacked"),
        ],
        [table, outflows],
        [
            "The opening balance is what remains of today's drawings. New drawings are new loans "
            "and top-ups of today's.",
            "A return table that stops short of 100% leaves loans unpaid at maturity, and they "
            "pile up as expired. If your bank collects them, set workout_months.",
        ],
    )


def _tail(run: credit_lines.Drawdowns) -> Sheet:
    amounts, shares, peaks = run.amounts, run.shares, run.peaks
    formats = {
        name: Format.SHARE if "Share" in name else Format.AMOUNT for name in peaks.columns[1:]
    }
    bounds = {"Standard error of the mean": amounts.standard_error}
    for name, tails in (("Drawn", amounts), ("Share", shares)):
        for level, lower, upper in zip(peaks.Level, tails.lower, tails.upper, strict=True):
            bounds |= {f"{name} {level} lower": lower, f"{name} {level} upper": upper}
    shortfalls = _by_level(run, "Drawn beyond {}", amounts.shortfall)
    shortfall = _monthly(
        "Expected shortfall",
        shortfalls | _by_level(run, "Share beyond {}", shares.shortfall),
        "The mean of the paths beyond each quantile.",
    )
    worst = peaks.iloc[-1]
    interval = f"{worst['Drawn lower']:,.0f} to {worst['Drawn upper']:,.0f}"
    if worst.isna().any():
        interval = "too few paths"
    method = "They are order statistics, and assume no distribution."
    if run.weights is not None:
        method = (
            "The paths were aimed at the tail, and are weighted. The intervals are approximate."
        )
    return Sheet(
        "Tail",
        f"On {worst.Level} of paths the amount drawn never exceeds {worst.Drawn:,.0f} in any month "
        f"({level_name(run.confidence)} interval: {interval}). On the other paths "
        f"it peaks at {worst['Drawn shortfall']:,.0f} on average.",
        [shortfall.chart("Amount", list(shortfalls)[:-4:-1])],
        [
            OutputTable("Peak over the horizon", peaks, formats, "Of each path's highest month."),
            shortfall,
            _monthly("Intervals", bounds, "A blank bound needs more paths."),
        ],
        [
            f"The intervals show the error of {run.paths:,} paths, and not that of the model or "
            f"its inputs. {method}"
        ],
    )


def _contributions(parts: pd.DataFrame, month: int, level: float) -> Sheet:
    amounts = ["Mean drawn", "Drawn in the tail"]

    def table(title: str, key: str, rows: pd.DataFrame) -> OutputTable:
        shares = {
            f"Share of the {part}": rows[part] / (parts[part].sum() or np.nan)
            for part in ("mean", "tail")
        }
        frame = rows.set_axis(["Limit", *amounts], axis=1).assign(**shares)
        frame.index = frame.index.astype("str")
        formats = dict.fromkeys(shares, Format.SHARE)
        return pieces.keyed_table(title, frame, key, Format.AMOUNT, formats=formats)

    def sums(key: str) -> pd.DataFrame:
        return parts.groupby(key, observed=True)[["limit", "mean", "tail"]].sum()

    by_industry = sums("industry").sort_values("tail", ascending=False)
    tables = [
        table("By rating", "Rating today", sums("rating")),
        table("By industry", "Industry", by_industry),
        table("Largest customers", "Customer", sums("customer").nlargest(_CUSTOMERS_SHOWN, "tail")),
    ]
    return Sheet(
        "Contributions",
        f"In month {month}, the paths beyond {level_name(level)} have "
        f"{parts['tail'].sum():,.0f} drawn on average. The largest industry in that is "
        f"{by_industry.index[0]}, with {by_industry['tail'].iloc[0]:,.0f}.",
        [
            tables[0].chart("Amount", amounts, "By rating today", kind="column"),
            tables[1].chart("Amount", amounts, kind="bar"),
        ],
        tables,
        [
            "The parts of the tail sum to its expected shortfall. Customers are ranked by their "
            "part of it, among the hundred with the largest limits."
        ],
    )
