"""The inputs and settings that describe a book and its model, for every command that runs one."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from udfs.arguments import Choice, Count, Date, Flag, Kind, Number, Rate, Text
from udfs.command import Command, Input, command
from udfs.family import Family
from udfs.functions.credit_lines import RENEW_RATING, ROOT_METHOD, TERM_OUT_RATING
from udfs.ranges import SEED
from udfs.reports import Report
from xl_behavior import credit_lines, limits, sample_bank
from xl_behavior.credit_lines.columns import BOOK_COLUMNS, BY_RATING_COLUMNS, RETURN_COLUMNS
from xl_behavior.errors import Problems
from xl_behavior.tables import Table


def _published(role: str) -> Callable[[], pd.DataFrame]:
    return lambda: sample_bank.credit_line_tables()[role]


def level_setting(help: str) -> Rate:
    return Rate(help, low=0.001, high=0.999999)


MODEL_INPUTS = {
    "book": Input("One row a credit line.", lambda: sample_bank.credit_line_book(), BOOK_COLUMNS),
    "annual_matrix": Input(
        "The one-year rating transition matrix, from the best rating down to default.",
        _published("annual_matrix"),
    ),
    "correlation": Input(
        "The correlation of asset returns between industries, and on the diagonal within each. "
        "One triangle is enough.",
        _published("correlation"),
    ),
    "by_rating": Input(
        "How customers of each rating draw.", _published("by_rating"), BY_RATING_COLUMNS
    ),
    "return_table": Input(
        "When loans are repaid. A bucket is a quarter up to 24 months before maturity, and a "
        "half-year beyond.",
        _published("return_table"),
        RETURN_COLUMNS,
    ),
}
_RUN_SETTINGS: dict[str, Kind] = {
    "months": Count("The horizon in months.", low=1, high=limits.MONTHS),
    "paths": Count("The number of simulated paths.", low=1, high=limits.PATHS),
    "seed": SEED,
}
_WORKER_SETTINGS: dict[str, Kind] = {
    "threads": Count("The threads to use on this machine. 0 is one for each core.", high=256),
    "scheduler": Text("The address of a Dask scheduler, to run on a cluster."),
}
_MODEL_SETTINGS: dict[str, Kind] = {
    "rules": Choice(
        "consistent repays loans as the return table says. published follows the paper's flow "
        "chart, which repays them sooner.",
        ("consistent", "published"),
    ),
    "as_of": Date("The date of the book. Needed only if it has maturity dates."),
    "root_method": ROOT_METHOD,
    "within_industry": Rate(
        "The correlation within an industry, if the table has 1 on its diagonal.", low=0, high=0.999
    ),
    "repair_correlation": Flag("Replace an impossible correlation table by the nearest possible."),
    "renew_rating": RENEW_RATING,
    "term_out_rating": TERM_OUT_RATING,
    "term_out_downgrade": Count(
        "A customer who has lost this many grades also terms out. 0 is never.", high=100
    ),
    "downgrade_months": Count("The months over which that loss counts.", low=1, high=120),
    "term_out_tenor": Count(
        "Lines of this tenor have the term-out option, unless the book says. 0 is none.", high=360
    ),
    "term_out_months": Count("The months that a term-out adds.", low=1, high=120),
    "cross_default": Flag(
        "A line that expires or is cancelled puts its customer in default. Blank is TRUE under "
        "the published rules only."
    ),
    "workout_months": Count(
        "Defaulted and expired loans leave after this many months. Blank keeps them.",
        high=limits.MONTHS,
    ),
    "usage_spread": Rate(
        "The standard deviation of a loan's usage around its rating's mean.", low=0, high=0.5
    ),
    "downgrade": Count("Stress: the grades that every customer loses at the outset.", high=100),
    "factor_shift": Number(
        "Stress: standard deviations added to every industry's factor each month. Below 0 is "
        "adverse.",
        low=-5,
        high=5,
    ),
    "shift_months": Count("Stress: the months for which that shift lasts.", high=limits.MONTHS),
    "draw_scale": Number("Stress: a multiplier on the draw probabilities.", low=0, high=20),
    "usage_scale": Number("Stress: a multiplier on usage.", low=0, high=20),
}


def simulation_command(
    label: str, own: dict[str, Kind], example_settings: dict[str, Any] | None = None, **last: Kind
) -> Callable[[Callable[..., Report]], Command]:
    """Declare a command with the inputs and settings above, and some settings of its ``own``.

    A new setting comes ``last``, as the released ones keep their order.
    """
    settings = _RUN_SETTINGS | own | _WORKER_SETTINGS | _MODEL_SETTINGS | last
    return command(label, Family.CREDIT_LINES, MODEL_INPUTS, settings, example_settings)


@dataclass(frozen=True)
class ModelInputs:
    """The tables and settings above. ``rules`` says whether ``policy`` is as published."""

    book: Table
    annual_matrix: Table
    correlation: Table
    by_rating: Table
    return_table: Table
    rules: str = "consistent"
    as_of: dt.date | None = None
    root_method: str = "qom"
    within_industry: float = 0.8
    repair_correlation: bool = False
    term_out_tenor: int = 12
    usage_spread: float = 0.0
    policy: credit_lines.Rules = credit_lines.Rules()
    stress: credit_lines.Stress = credit_lines.Stress()

    def open(self) -> tuple[credit_lines.CreditLineModel, credit_lines.Book]:
        problems = Problems()
        with problems.gathering():
            model = credit_lines.read_credit_line_model(
                self.annual_matrix, self.by_rating, self.return_table, method=self.root_method
            )
        with problems.gathering():
            industries = credit_lines.read_industries(
                self.correlation, self.within_industry, self.repair_correlation
            )
        problems.raise_any()
        model = replace(
            model,
            industries=industries,
            rules=replace(self.policy, published=self.rules == "published"),
            stress=self.stress,
            usage_spread=self.usage_spread,
        )
        return model, credit_lines.read_book(
            self.book, model.scale, industries, self.term_out_tenor, self.as_of
        )


def model_case(model: credit_lines.CreditLineModel) -> str:
    """Words for a finding that say where a run is not the plain one."""
    return (
        " under stress" * bool(_stresses(model.stress))
        + " by the published rules" * model.rules.published
    )


def model_notes(model: credit_lines.CreditLineModel) -> list[str]:
    """The rules and stresses of a run, in words."""
    rules, labels = model.rules, model.scale.labels
    fall = f", or after losing {rules.term_out_downgrade} of the {len(labels)} grades"
    stays = "stay in the amount drawn, and their limits in the total"
    notes = [
        f"An undrawn line is renewed at {labels[model.worst_renewed]} or better. A drawn line with "
        f"the option terms out at {labels[model.best_termed_out]} or worse"
        f"{fall * bool(rules.term_out_downgrade)}. Defaulted and expired loans "
        + (stays if rules.workout_months is None else f"leave after {rules.workout_months} months")
        + ".",
        "Only ratings are correlated. Given their ratings, customers draw independently, so a "
        "rush for cash is in the figures only through the setting draw_scale.",
    ]
    if rules.published:
        notes.append(
            "The published rules take the return table's cumulative probabilities as monthly "
            "ones, so loans are repaid sooner than the table says."
        )
    if stresses := _stresses(model.stress):
        notes.insert(0, f"Stressed: {'; '.join(stresses)}.")
    return notes


def _stresses(stress: credit_lines.Stress) -> list[str]:
    grades = "grade" if stress.downgrade == 1 else "grades"
    stresses = {
        f"every customer {stress.downgrade} {grades} lower": stress.downgrade,
        f"factors shifted by {stress.factor_shift:g} up to month {stress.shift_months}": (
            stress.factor_shift and stress.shift_months
        ),
        f"draw probabilities times {stress.draw_scale:g}": stress.draw_scale != 1,
        f"usage times {stress.usage_scale:g}": stress.usage_scale != 1,
    }
    return [words for words, is_set in stresses.items() if is_set]
