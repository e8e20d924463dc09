"""The pack's page for each of the committee's questions. Each table leads to its whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from udfs.commands.alco import attribution, earnings, reverse_stress, what_if
from udfs.commands.alco.common_sheets import regime_in_words
from udfs.commands.alco.extract_sheets import tie_in_words
from udfs.commands.alco.liquidity_sheets import gap_chart, survival_chart, survival_in_words
from udfs.commands.alco.pack_overview import governance_in_words
from udfs.commands.alco.pack_results import Results
from udfs.commands.alco.rate_sheets import MEASURES, SIGN_CONVENTION, rate_risk_in_words
from udfs.commands.alco.spread_sheet import spread_sheet, spreads_in_words
from udfs.commands.alco.validation_sheets import NOT_INDEPENDENT, overall_table, verdicts_in_words
from udfs.commands.alco.value_sheets import shocks_table
from udfs.commands.alco.wording import counted, joined, lower_first
from udfs.reports import Chart, OutputTable, Place, Sheet
from xl_behavior.alco.book.bank import ALL_CURRENCIES
from xl_behavior.alco.book.migration import SENSITIVITY
from xl_behavior.alco.measures.breaking_points import BREAKS

TO_DO = "What should we do"
_UNDER_CHARTS, _ALONE = 9, 24
"""The rows that a page holds."""


def question_pages(results: Results) -> list[Sheet]:
    pages = (_cash, _rates, _earnings, _depositors, _to_do, _breaks, _moved, _trust)
    return [page(results) for page in pages]


def _page(
    name: str,
    finding: str,
    charts: Sequence[Chart] = (),
    tables: Sequence[OutputTable] = (),
    *notes: str,
) -> Sheet:
    return Sheet(name, finding, charts, tables, notes, title=f"{name}?", kind="front")


def _part(
    table: OutputTable,
    title: str,
    rows: pd.Series | pd.Index | None = None,
    columns: Sequence[str] | None = None,
    most: int = _UNDER_CHARTS,
) -> OutputTable:
    """Some rows and columns of a table of the appendix. It says so if it cuts any off."""
    frame = table.frame if rows is None else table.frame.loc[rows]
    places, left = table.frame.index.get_indexer(frame.index[:most]), len(frame) - most
    return replace(
        table,
        title=title,
        frame=frame[list(columns or frame.columns)].head(most).reset_index(drop=True),
        note=table.note.partition(". ")[0].rstrip(".")
        + "." * bool(table.note)
        + f" The title leads to {counted(left, 'more row')}." * (left > 0),
        row_formats={name: [own[n] for n in places] for name, own in table.row_formats.items()},
        more=Place(table.title),
    )


def _table(sheets: Sequence[Sheet], title: str) -> OutputTable | None:
    found = (b for s in sheets for b in s.blocks if isinstance(b, OutputTable) and b.title == title)
    return next(found, None)


def _cash(results: Results) -> Sheet:
    study, money = results.liquidity, results.money
    whole = money.table("Survival", study.test.survival, whole=["Survival days"])
    rows = whole.frame[whole.frame["Currency"] == ALL_CURRENCIES].sort_values("Survival days")
    return _page(
        "Will the cash last",
        survival_in_words(study),
        [survival_chart(study, money), gap_chart(study, money)],
        [_part(whole, "Survival, all currencies together", rows.index, list(rows.columns[1:]))],
        "The balance sheet runs off: no new loan is made, and no wholesale funding is renewed. "
        "365 days stands for a year or more. The gap is what has come in less what has gone out.",
    )


def _rates(results: Results) -> Sheet:
    risk, money, charts = results.rates.risk, results.money, []
    for measure, title in MEASURES.items():
        changes = risk.changes(measure, risk.model.method)[["Counted"]].reset_index()
        table = money.table(f"{measure} by scenario", changes)
        charts.append(money.chart(title, table, ["Counted"], "bar"))
    values = shocks_table(results.rates, money)
    return _page(
        "What if rates move",
        rate_risk_in_words(results.rates, money),
        charts,
        [_part(values, "Economic value of equity (EVE) under parallel shocks")],
        f"{SIGN_CONVENTION} By the {risk.model.method.lower()} method. "
        f"{regime_in_words(results.bank.rules.regime)}"
        + " The charts count so. In the table, and on later pages, currencies net in full."
        * (len(risk.currencies) > 1)
        + " Tier 1 is taken as the equity." * (not results.bank.given_tier1),
    )


def _earnings(results: Results) -> Sheet:
    income, money = results.answers.income, results.money
    totals = income.by_year.groupby("Scenario", sort=False)["Change"].sum()
    (sheet, *_), period = results.answers.sheets, counted(income.by_year["Year"].max(), "year")
    shown = totals.iloc[1:].loc[lambda own: own.abs().rank(method="first", ascending=False) <= 12]
    drawn = money.table("Change over the period", shown.reset_index())
    whole = _table([sheet], "Income in brief")
    assert whole is not None
    named = [income.scenarios[0], totals.idxmin(), totals.idxmax(), "+200", "-200"]
    rows = whole.frame["Scenario"].isin(named)
    years = [name for name in whole.frame if not name.startswith("Change")]
    return _page(
        "What will we earn",
        earnings.earnings_in_words(income),
        [sheet.charts[0], money.chart(f"Change over {period}", drawn, ["Change"], "column")],
        [_part(whole, "Net interest income (NII) in the main scenarios", rows, years)],
        *sheet.notes,
    )


def _depositors(results: Results) -> Sheet:
    name, study, money = "Will depositors move", results.rates.spreads, results.money
    if not (sheets := spread_sheet(study, money)):
        return _page(name, "No deposit has a model by which its balance answers to rates.")
    whole = _table(sheets, "Spread sensitivities")
    assert whole is not None
    rows = whole.frame.sort_values("Balance", ascending=False).index
    used = [column for column, own in whole.frame.items() if (own.notna() & (own != "")).any()]
    return _page(
        name,
        spreads_in_words(study, money) or f"Every {SENSITIVITY} is 0, so no depositor moves.",
        sheets[0].charts,
        [_part(whole, "The largest deposits", rows, used, 6)],
        "The spread is what the market pays over the account. A sensitivity of 0.1 takes about 10% "
        "off a balance for each lasting point of it. What it costs is the gap between two bars.",
    )


def _to_do(results: Results) -> Sheet:
    answers, money = results.answers, results.money
    if trial := next((sheet for sheet in answers.sheets if sheet.name == what_if.SHEET), None):
        whole = _table([trial], "Before and after")
        assert whole is not None
        first = (whole.frame["Light before"] == whole.frame["Light after"]).sort_values(
            kind="stable"
        )
        table = _part(whole, "The limits before and after", first.index)
        return _page(TO_DO, answers.points["What is proposed"], trial.charts, [table])
    limits, losses = results.estimated.opened.limits, results.rates.losses
    frame = pd.DataFrame({"Indicator": list(losses), "Loss": list(losses.values())})
    frame["Limit"] = [limits[name].limit * results.bank.tier1 for name in losses]
    room = money.table("Room under the limits", frame.assign(Room=frame["Limit"] - frame["Loss"]))
    over = [
        f"{lower_first(row.Indicator.partition(' to ')[0])} must fall by {money.words(-row.Room)}"
        for row in room.frame[room.frame["Room"] < 0].itertuples()
    ]
    finding = (
        f"To be within its limit, {joined(over)}." if over else "These rate risks need no hedge."
    )
    tables, notes = [replace(room, more=Place("Early warnings"))], []
    if prices := _table(answers.sheets, "Marginal cost of deposits"):
        columns = ["Product", "Currency", "Marginal cost", "Lasting cost", "One-year rate", "Basis"]
        rows = prices.frame.sort_values("Marginal cost").index
        part = _part(replace(prices, note=""), "What it costs to keep deposits", rows, columns, 4)
        tables, notes = [*tables, part], ["The cost is the extra interest over the money kept."]
    chart = money.chart("Losses beside their limits", room, ["Loss", "Limit"], "column")
    told = "No trade is proposed. Give trades, and the pack sizes a hedge and tests every limit."
    return _page(TO_DO, finding, [chart], tables, " ".join([*notes, told]))


def _breaks(results: Results) -> Sheet:
    name, found = "What breaks us", results.answers.breaking
    if found is None or (whole := _table(results.answers.sheets, "Breaking points")) is None:
        return _page(name, "The search was left out. Set reverse_stress to TRUE to have it.")
    result = whole.frame["Result"]
    rows = (result == BREAKS) | (
        result.str.startswith("In breach") & whole.frame["Breaks at"].notna()
    )
    columns = ["Limit", "Driver", "Today", "Breaks at", "Unit"]
    return _page(
        name,
        reverse_stress.breaking_in_words(found),
        (),
        [_part(whole, "The smallest moves that breach a limit", rows, columns, _ALONE)]
        * bool(rows.any()),
        "One driver moves at a time. For a limit that is in breach today, the value shown is where "
        "the breach begins.",
    )


def _moved(results: Results) -> Sheet:
    name, move, money = "Why did it move", results.answers.move, results.money
    if move is None:
        return _page(name, "No earlier pack was given. Give last month's as previous, to see why.")
    sheet = next(each for each in results.answers.sheets if each.name == attribution.SHEET)
    steps = move.steps[move.steps["Measure"].isin(attribution.CHARTED)]
    wide = steps.pivot_table("Change", "Step", "Measure", "sum", sort=False)
    wide = wide[wide.abs().max(axis=1).rank(method="first", ascending=False) <= _UNDER_CHARTS]
    wide = wide[wide.any(axis=1)].rename_axis(columns=None).reset_index()
    table = replace(money.table("The largest steps", wide), more=Place("Attribution"))
    brief = table.frame.assign(Step=wide["Step"].str.removeprefix("Assumptions: "))
    drawn = money.table("Steps as charted", brief)
    charts = [
        money.chart(f"{measure}: what moved it", drawn, [measure], "bar")
        for measure in attribution.CHARTED
        if measure in wide and wide[measure].any()
    ]
    return _page(name, str(sheet.finding), charts, [table] * bool(len(wide)), sheet.notes[-1])


def _trust(results: Results) -> Sheet:
    extracts, money = results.estimated.extracts, results.money
    told = [governance_in_words(results), *([tie_in_words(extracts, money)] if extracts else [])]
    whole = overall_table(results.validation, money)
    part = _part(whole, "Each model's verdict", None, list(whole.frame.columns[:-1]), _ALONE)
    return _page(
        "Can we trust it",
        " ".join([verdicts_in_words(results.validation, money), *told]),
        (),
        [part] * bool(len(whole.frame)),
        "A verdict allows for chance, and the register's own back-tests do not. The command "
        f"validate writes the whole evidence. {NOT_INDEPENDENT}",
    )
