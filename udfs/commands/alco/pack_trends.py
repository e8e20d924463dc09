"""The pack's headline figures, and their course over the last twelve packs."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.commands.alco.pack_governance import loss_name
from udfs.commands.alco.pack_overview import balance_charts, balance_in_words
from udfs.commands.alco.pack_results import Results
from udfs.commands.alco.wording import counted, indicator_format, indicator_in_words, lower_first
from udfs.reports import Chart, Figure, Format, OutputTable, Place, Sheet, pieces
from xl_behavior.alco.measures.comparison import HEADLINE, INDICATOR
from xl_behavior.alco.measures.indicators import EVE_LOSS, NII_LOSS, SURVIVAL

_TABLES = {
    "Total assets": "Balance sheet",
    "Liquidity buffer": "Survival",
    "NII over a year": "NII by product",
    "Earnings at risk": "Earnings at risk",
}
_REMARKS = {"Worst NII loss": "Of the two parallel shocks, as the outlier test has it."}
_INCOME, _LIMIT = "NII over a year", "Today's limit"


def trends_page(results: Results) -> Sheet:
    """A first pack has no trend, and shows the balance sheet in its place."""
    trend, money = results.figures.trend(), results.money
    finding, charts = balance_in_words(results.bank), balance_charts(results.bank, False)
    note = "Trends start with the next pack. Give it this one as previous."
    if len(trend) > 1:
        courses = [
            f"{lower_first(name)} went from {indicator_in_words(name, own.iloc[0])} to "
            f"{indicator_in_words(name, own.iloc[-1])}"
            for name, own in trend[[SURVIVAL, EVE_LOSS]].dropna().items()
        ]
        finding = f"Over {counted(len(trend), 'pack')}, {' and '.join(courses)}."
        income = money.table("Trend of income", _by_month(trend[[_INCOME]]))
        charts = [_chart(results, name) for name in (SURVIVAL, EVE_LOSS, NII_LOSS)]
        charts.append(money.chart(_INCOME, income, [_INCOME], "column"))
        note = "Each pack carries its figures on to the next, as they were reported."
    blocks = [pieces.headline(*_headlines(results))]
    return Sheet("Where we stand", finding, charts, blocks, [note], kind="front")


def trends_sheet(results: Results) -> Sheet:
    trend, figures = results.figures.trend(), results.figures
    own = {name: indicator_format(name) for name in figures.section(INDICATOR).index}
    table = results.money.table("Trends", trend.reset_index())
    table = replace(table, formats={**table.formats, **own, "As of": Format.DATE})
    return Sheet("Trends", "The figures of each of the last twelve packs.", blocks=[table])


def _by_month(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(frame.index.strftime("%b %y")).rename_axis("Pack").reset_index()


def _chart(results: Results, name: str) -> Chart:
    frame = results.figures.trend()[[name]].set_axis(["Reported"], axis=1)
    frame[_LIMIT] = results.estimated.opened.limits[name].limit
    in_days = name == SURVIVAL
    table = OutputTable(
        f"Trend of {name}", _by_month(frame), {"*": "0" if in_days else Format.SHARE}
    )
    return table.chart(
        "Days" if in_days else "Of Tier 1", title=name, kind="column", lines=[_LIMIT]
    )


def _headlines(results: Results) -> list[Figure]:
    previous, money, figures = results.estimated.last_pack, results.money, []
    before = previous.section(HEADLINE) if previous else {}
    for label, value in results.figures.section(HEADLINE).items():
        note = f"Last pack: {money.number(before[label])}" if label in before else ""
        figure = money.figure(label, value, f"{_REMARKS.get(label, '')} {note}".strip())
        link = Place(_TABLES.get(label, "Outlier tests"))
        figures.append(replace(figure, name=loss_name(label), link=link))
    return figures
