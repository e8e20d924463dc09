"""The command that projects linked deposit products over many rate paths."""

from __future__ import annotations

from udfs.command import Input, command
from udfs.commands.deposits.pricing.deposit_rates_tables import BREACH_FORMATS
from udfs.commands.rates.scenario_parts import (
    CURVE_INPUT,
    SCENARIO_SETTINGS,
    ShockSettings,
    by_month,
    fan,
)
from udfs.family import Family
from udfs.functions.rates import CURVE_CHOICES, CurveChoice
from udfs.reports import Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import deposits, rates, sample_bank
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.product_tables import PRODUCT_COLUMNS
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Column, Table

MOST_CHARTED = 7


@command(
    "Linked rates",
    Family.DEPOSITS,
    inputs={
        "products": Input(
            "One row a product, such as the table Parameters of Deposit rates.",
            lambda: sample_bank.deposit_pricing(),
            PRODUCT_COLUMNS,
        ),
        "curve": CURVE_INPUT,
        "rate_paths": Input(
            "Your own market rates, one row a month and one column a path. They replace the curve.",
            columns=[Column("month", "count", "1, 2, 3 and so on, or dates.", required=False)],
        ),
    },
    settings=SCENARIO_SETTINGS | CURVE_CHOICES,
    example_settings={"months": 120},
)
def linked_rates(
    products: Table,
    curve: Table | None = None,
    rate_paths: Table | None = None,
    scenarios: ShockSettings = ShockSettings(),
    simulation: rates.PathSettings = rates.PathSettings(),
    choice: CurveChoice = CurveChoice(),
    progress: Progress = silent,
) -> Report:
    """Project the rates of linked deposit products under shocks and on many rate paths, and
    count how often they fall out of order.
    """
    linked, months = deposits.read_products(products), scenarios.months
    if rate_paths is not None:
        market = rates.read_rate_paths(rate_paths).short_rates[:months]
        rate_paths.note(f"Used {len(market):,} months of these paths, and no curve.")
        base = market.mean(axis=1)
    elif curve is not None:
        today = choice.read(curve)
        market = simulation.draw(today, months).term_rates(scenarios.tenor_months)
        base = rates.scenario_rates(today, months, tenor_months=scenarios.tenor_months)
    else:
        raise InputError("curve: this input is missing. Give a curve, or your own rate_paths.")
    progress(0.2, "Simulating the products")
    sheets = [_paths_sheet(linked, market, progress), _shock_sheet(linked, base, scenarios)]
    return Report("Linked rates", sheets)


def _paths_sheet(linked: deposits.LinkedProducts, market: FloatArray, progress: Progress) -> Sheet:
    months, paths = market.shape
    paid = linked.simulate(market)
    means = {f"{name} rate": p.mean(axis=1) for name, p in zip(linked.names, paid, strict=True)}
    table = by_month("Mean rates", {"Market": market.mean(axis=1)} | means)
    charts = [table.chart("Rate a year", ["Market", *means][:MOST_CHARTED])]
    for index, name in enumerate(linked.names[:MOST_CHARTED]):
        progress(0.4 + 0.5 * index / MOST_CHARTED, "Summing up the paths")
        charts.append(fan(f"{name} on all paths", paid[index]))
    breaches = linked.breaches(paid)
    total = int(breaches["Breaches"].sum())
    finding = f"On {paths:,} paths of {months} months no product pays less than its floor product."
    if breaches.empty:
        finding = f"The products ran on {paths:,} paths of {months} months. None is linked."
    elif total:
        worst = breaches.loc[breaches["Share"].idxmax()]
        finding = (
            f"On {paths:,} paths, {worst['Product']} pays less than {worst['Floor product']} plus "
            f"the spread in {worst['Breaches']:,} of {worst['Months']:,} months, by up to "
            f"{1e4 * worst['Largest shortfall']:.1f} basis points. No product does so more often."
        )
    figures = [Figure("Paths", paths, Format.AMOUNT), Figure("All breaches", total, Format.AMOUNT)]
    counted = [OutputTable("Breaches", breaches, BREACH_FORMATS)] if len(breaches) else []
    return Sheet(
        "Linked rates",
        finding,
        charts,
        [pieces.headline(*figures), *counted, table],
        [
            "A floor holds for the target, so a slow product can lag behind a rising floor. Set "
            "Hard floor to TRUE to hold the rate paid as well."
        ],
    )


def _shock_sheet(
    linked: deposits.LinkedProducts, base: FloatArray, scenarios: ShockSettings
) -> Sheet:
    months = min(12, len(base))
    paid, passed = linked.pass_through(base[:months], scenarios.named, scenarios.ramp_months)
    after = f"after {months} months"
    finding = f"The table shows each product's rate {after}."
    if passed.size:
        finding = (
            f"Between {passed.min().min():.0%} and {passed.max().max():.0%} of a shock has "
            f"reached the rate paid {after}, depending on product, direction and floor."
        )
    blocks = [
        pieces.keyed_table(title, frame, "Product", style, note=note)
        for title, frame, style, note in (
            ("Pass-through", passed, Format.SHARE, f"Of the shock, {after}."),
            ("Shocked rates", paid, Format.RATE, f"The rate paid {after}."),
        )
    ]
    note = "Shocks are added to the forward rates, or to the mean of your own paths."
    return Sheet("Shocks", finding, blocks=blocks, notes=[note])
