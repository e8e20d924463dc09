"""The command that fits the curves of a multiplicative or additive prepayment model."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from udfs.arguments import Choice
from udfs.command import command
from udfs.commands.prepayment.history import back_test
from udfs.commands.prepayment.history.inputs import (
    EXIT_SETTINGS,
    HISTORY_INPUTS,
    HISTORY_SETTINGS,
    RATE_TYPE_SETTING,
    doubt_rate_types,
    open_history,
    with_rate_type,
)
from udfs.family import Family
from udfs.ranges import Many
from udfs.reports import Chart, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import prepayment
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.components.curves import COMPONENTS, PRICE_GAIN
from xl_behavior.prepayment.loan_columns import ORIGINAL_BALANCE
from xl_behavior.prepayment.traits import LOAN_SIZE, TRAITS
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

_AXES = {
    "age_months": ("Age in months", Format.WHOLE),
    "remaining_months": ("Months left", Format.WHOLE),
    "calendar_month": ("Calendar month", Format.WHOLE),
    "incentive": ("Coupon less market rate", Format.SHARE),
    "spread": ("Coupon less market rate at the start", Format.SHARE),
    "burnout": ("Past incentive, summed over years", Format.SHARE),
    "price_gain": ("Rise in the home's price", Format.SHARE),
    "loan_size": ("Amount lent", Format.AMOUNT),
    "credit_score": ("Score at origination", "General"),
    "loan_to_value": ("Loan to value at origination", Format.SHARE),
}
_METHOD = (
    "The structure is that of well-known vendor models. The curves come from this history alone, "
    "and are no vendor's. Lines join their points, and the ends hold beyond them.",
    "Give the table Parameters, with its header, to loan-cashflows, MULTIPLICATIVE_CPR or "
    "ADDITIVE_CPR. You may edit it first.",
)
_HISTORY = HISTORY_INPUTS["history"]
_COLUMNS = (*_HISTORY.columns[:-1], PRICE_GAIN, _HISTORY.columns[-1])
"""Released columns keep their places."""


@command(
    "Component model",
    Family.PREPAYMENT,
    {
        **HISTORY_INPUTS,
        "history": with_rate_type(replace(_HISTORY, columns=_COLUMNS), *prepayment.trait_columns()),
    },
    {
        **HISTORY_SETTINGS,
        "structure": Choice(
            "A sum of causes, or a product of refinancing, seasoning, seasonality and burnout.",
            ("additive", "multiplicative"),
        ),
        "holdout_months": back_test.HOLDOUT_MONTHS,
        **EXIT_SETTINGS,
        "origins": back_test.ORIGINS,
        "traits": Many(
            Choice(
                "The traits of a loan that get multipliers. auto is all that the history has.",
                ("none", "auto", *TRAITS),
            )
        ),
        **RATE_TYPE_SETTING,
    },
    example_settings={"holdout_months": 24, "origins": 1, "traits": "none"},
    new_settings={"traits": "auto"},
)
def prepayment_components(
    history: Table,
    market_rates: Table | None = None,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    structure: Literal["additive", "multiplicative"] = "additive",
    holdout_months: int = 12,
    progress: Progress = silent,
    origins: int = 3,
    traits: tuple[str, ...] = (),
) -> Report:
    """Fit the curves of an additive or multiplicative prepayment model to your history, and
    test them on later months."""
    doubt_rate_types(history, settings)
    chosen = _chosen_traits(history, traits)
    extra = [PRICE_GAIN, *prepayment.trait_columns(chosen)]
    loans = open_history(history, market_rates, settings, extra).with_rate_series()
    fit = prepayment.fit_components(loans, structure, holdout_months, progress, origins, chosen)
    curves = [_curve(fit.model, name) for name, (_, y) in fit.model.curves.items() if y.any()]
    if kinds := fit.model.occupancy:
        table = pieces.keyed_table("Occupancy", {"Multiplier": dict(kinds)}, "Kind", "0.00")
        curves.append(table.chart("Multiplier", kind="column"))
    parameters = pieces.parameters_table(fit.parameters, Format.FACTOR)
    figures = Figures("Errors", back_test.error_figures(fit.test))
    low, high = fit.model.curves.get("Refinancing", np.zeros((2, 1)))[1][[0, -1]]
    finding = f"The refinancing curve runs from a CPR of {low:.1%} to {high:.1%}."
    sheets = [Sheet("Curves", finding, curves, [parameters], _METHOD), back_test.sheet(fit.test)]
    sheets[1:1] = [_traits(fit.traits)] if len(fit.traits) else []
    if structure == "additive":
        sheets.insert(0, _causes(fit))
    first = sheets[0]
    sheets[0] = replace(
        first,
        finding=f"{first.finding} {back_test.verdict(fit.test)}",
        blocks=[figures, *first.blocks],
    )
    return Report(f"The {structure} prepayment model", sheets, fit.warnings)


def _chosen_traits(history: Table, asked: tuple[str, ...]) -> list[str]:
    """Without the setting none is fitted, with a warning if the history has some."""
    if len(asked) > 1 and {"none", "auto"} & set(asked):
        raise InputError(f"traits: found {listed(asked)}. Give none, auto, or a list of traits.")
    if asked not in ((), ("auto",)):
        return [name for name in TRAITS if name in asked]
    there = [c.header for c in prepayment.trait_columns() if history.has(c)]
    if asked:
        sized = history.has(ORIGINAL_BALANCE)
        return [n for n, column in TRAITS.items() if n in there or (sized and column is LOAN_SIZE)]
    if there:
        history.warn(
            f"{history.name}: has {listed(there)}, which the model leaves out. Set traits to auto "
            "to give each a multiplier, or to none."
        )
    return []


def _traits(estimates: pd.DataFrame) -> Sheet:
    low, high = (estimates.iloc[place] for place in estimates["Multiplier"].argsort().iloc[[0, -1]])
    named = [
        row["Trait"] if np.isnan(row["At"]) else f"{row['Trait']} {row['At']:,.12g}"
        for row in (low, high)
    ]
    table = OutputTable("Loan traits", estimates, {"At": "General", "*": Format.DECIMAL})
    return Sheet(
        "Traits",
        f"Against a typical loan, the speed is lowest with {named[0]}, at {low['Multiplier']:.2f} "
        f"times, and highest with {named[1]}, at {high['Multiplier']:.2f} times.",
        blocks=[table],
        notes=[
            "The median loan and the commonest occupancy have a multiplier of 1. Lower and Upper "
            "are the ends of a 95% interval, which allows for shocks that a period's loans share. "
            "The sheet Curves draws the multipliers."
        ],
    )


def _curve(model: prepayment.ComponentModel, name: str) -> Chart:
    axis, style = _AXES[COMPONENTS[name].driver]
    unit, unit_style = ("CPR", Format.SHARE) if name in model.speeds else ("Multiplier", "0.00")
    frame = pd.DataFrame(dict(zip((axis, unit), model.curves[name], strict=True)))
    table = OutputTable(f"{name} curve", frame, {axis: style, unit: unit_style})
    return table.chart(unit, title=name, kind="scatter")


def _causes(fit: prepayment.ComponentFit) -> Sheet:
    shares, months = fit.cause_shares, back_test.speed_table("Speed by cause", fit.causes)
    return pieces.charted_sheet(
        "Causes",
        f"{shares.index[0]} is the largest cause, with {shares.iloc[0]:.0%} of the fitted speed.",
        [months.chart("CPR", kind="stacked", y_format="0%")],
        [pieces.keyed_table("Share of each cause", {"Share": shares}, "Cause", Format.SHARE)],
        [
            "Partial prepayments (curtailment) and defaults are observed. The history does not say "
            "why a loan was paid off, so the other causes are inferred from the curves' shapes. "
            "Cash-out needs the column Price gain. The back-test leaves defaults out."
        ],
    )
