"""The sheets on two betas and on each model's skill, in the report on deposit rates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.commands.deposits.pricing.deposit_rates_tables import ERROR, MOST_CHARTED
from udfs.reports import Chart, Format, OutputTable, Sheet, pieces
from xl_behavior import deposits
from xl_behavior.deposits.pricing.cycles import SMALLEST_CYCLE
from xl_behavior.deposits.pricing.skill import FEWEST_MONTHS, FIRST_ORIGIN, RATIO
from xl_behavior.errors import listed

_SHOCKS = {"Market flat": 0.0, "Up 2 points": 0.02, "Down 2 points": -0.02}
_MONTHS = 36


def best_in_words(study: deposits.ForecastStudy) -> str:
    """Which model forecasts which product best."""
    winners: dict[str, list[str]] = {}
    for name, product in study.products.items():
        winners.setdefault(product.skill.best, []).append(name)
    untested, sentences = winners.pop("", []), []
    if len(study.products) == 1 and winners:
        skill = next(iter(study.products.values())).skill
        sentences.append(f"{skill.best} forecasts best, with {skill.in_words(skill.best)}.")
    elif winners:
        each = "; ".join(f"{model} for {listed(names)}" for model, names in winners.items())
        sentences.append(f"The model that forecasts best is {each}.")
    if untested:
        sentences.append(f"No model could be tested for {listed(untested)}, so take Two betas.")
    return " ".join(sentences)


def two_betas_sheet(study: deposits.ForecastStudy, rules: deposits.CalibrationRules) -> Sheet:
    frame = study.two_betas
    formats = {"Weight of the prior": "0%", "RMSE": ERROR, "Start rate": Format.RATE}
    betas = OutputTable(
        "Two betas",
        frame,
        formats | {"Last month": Format.MONTH, "*": "0.000"},
        "Lowest and highest are the best fit's approximate 95% interval. Approved betas stay while "
        f"their RMSE is within {rules.keep_within:.1%} of the best fit's. TWO_BETA_RATE projects "
        "from them. To approve this table alone, give FILE#Two betas as approved.",
        cautions=("Moved", "Prior"),
    )
    cycles = OutputTable(
        "Cumulative betas",
        study.cycles,
        {"From": Format.MONTH, "To": Format.MONTH, "Cumulative beta": "0.00", "*": Format.RATE},
        f"Each rise and fall of the market by {100 * SMALLEST_CYCLE:g} points or more, to the last "
        "month at its peak or trough. The latest may not be over.",
    )
    low, high = frame.sort_values("Full beta today").iloc[[0, -1]].to_dict("records")
    if len(frame) == 1:
        finding = (
            f"{low['Product']} has a fast beta of {low['Fast beta']:.2f} and a slow beta of "
            f"{low['Slow beta']:.2f}. At today's market rate it passes on "
            f"{low['Full beta today']:.0%} of a small move in the end."
        )
    else:
        finding = (
            f"At today's market rate the products pass on from {low['Full beta today']:.0%} "
            f"({low['Product']}) to {high['Full beta today']:.0%} ({high['Product']}) of a small "
            "move in the end."
        )
    if priors := [name for name, each in study.products.items() if each.status.startswith("Prior")]:
        finding += f" Rates hardly moved, so {listed(priors)} got the prior and no estimate."
    charted = list(study.products.items())[:MOST_CHARTED]
    return Sheet(
        "Two betas",
        finding,
        [_outlook(name, product, rules.floor(name)) for name, product in charted],
        [betas, cycles] if len(cycles.frame) else [betas],
        [
            "The rate moves on from today's. The fast beta acts at once, and the slow beta through "
            "an average of the market that closes a 24th of its gap each month. Both count for "
            "less when rates are low: half at a market rate of 1%, and 88% at 5%.",
            "The fit is to the changes over 1 to 12 months, and leans to the last years. The RMSE "
            "is theirs. Bounds, and floors that are another product's rate, do not apply.",
        ],
    )


def _outlook(name: str, product: deposits.ProductForecast, floor: deposits.RateFloor) -> Chart:
    rates, past = product.history.to_numpy().T
    market = np.tile(past[-1] + np.array(list(_SHOCKS.values())), (_MONTHS, 1))
    paid = product.model.simulate(market, rates[-1], past, floor.level_for(rates))
    frame = pd.DataFrame(np.vstack([np.full(len(_SHOCKS), rates[-1]), paid]), columns=[*_SHOCKS])
    table = pieces.keyed_table(f"Outlook of {name}", frame, "Months ahead", Format.RATE)
    return table.chart("Rate a year", title=f"{name}: by two betas")


def skill_sheet(study: deposits.ForecastStudy, rules: deposits.CalibrationRules) -> Sheet:
    frame, charts = study.skill, []
    table = OutputTable(
        "Forecast skill",
        frame,
        {"RMSE": ERROR, "*": Format.DECIMAL},
        "The horizon is in months. A ratio below 1 beats an unchanged rate. Rates moved where the "
        "market got a point or more from its start.",
    )
    for name, rows in list(frame.dropna(subset=RATIO).groupby("Product", sort=False))[
        :MOST_CHARTED
    ]:
        wide = rows.pivot_table(RATIO, "Model", "Horizon", sort=False).add_suffix(" months")
        ratios = pieces.keyed_table(f"Skill for {name}", wide, "Model", Format.DECIMAL)
        charts.append(ratios.chart(RATIO, title=f"{name}: error of the forecasts", kind="column"))
    start = "start on target" if rules.start_on_target else "keep their fitted intercepts"
    return Sheet(
        "Forecast skill",
        best_in_words(study),
        charts,
        [table],
        [
            f"From the {FIRST_ORIGIN}th month on, each model is refitted on what was known then, "
            "and forecasts from the rate then paid, on the market rates that came. Errors are "
            "pooled over all months up to the horizon. The best model has the least geometric mean "
            f"of its ratios. The test needs {FEWEST_MONTHS} months.",
            "Constant beta moves the rate by one share of the market's move. The partial response "
            f"and the regression {start}. No floor here is another product's rate.",
        ],
    )
