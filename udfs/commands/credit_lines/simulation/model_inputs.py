"""The inputs and settings that describe a book and its model, for every command that runs one."""

from __future__ import annotations

import datetime as dt
import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from udfs.arguments import Choice, Count, Date, Flag, Kind, Number, Rate, Text
from udfs.command import Input
from udfs.functions.credit_lines import RENEW_RATING, ROOT_METHOD, TERM_OUT_RATING
from udfs.ranges import SEED
from udfs.reports import Report
from xl_behavior import credit_lines, limits, sample_bank
from xl_behavior.credit_lines.columns import BOOK_COLUMNS, BY_RATING_COLUMNS, RETURN_COLUMNS
from xl_behavior.errors import Problems
from xl_behavior.tables.table import Table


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
RUN_SETTINGS: dict[str, Kind] = {
    "months": Count("The horizon in months.", low=1, high=limits.MONTHS),
    "paths": Count("The number of simulated paths.", low=1, high=limits.PATHS),
    "seed": SEED,
    "threads": Count("The threads to use on this machine. 0 is one for each core.", high=256),
    "scheduler": Text("The address of a Dask scheduler, to run on a cluster."),
}
MODEL_SETTINGS: dict[str, Kind] = {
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


def open_model(
    book: Table,
    annual_matrix: Table,
    correlation: Table,
    by_rating: Table,
    return_table: Table,
    rules: str = "consistent",
    as_of: dt.date | None = None,
    root_method: str = "qom",
    within_industry: float = 0.8,
    repair_correlation: bool = False,
    renew_rating: str = "",
    term_out_rating: str = "",
    term_out_downgrade: int = 4,
    downgrade_months: int = 11,
    term_out_tenor: int = 12,
    term_out_months: int = 12,
    cross_default: bool | None = None,
    workout_months: int | None = None,
    usage_spread: float = 0.0,
    downgrade: int = 0,
    factor_shift: float = 0.0,
    shift_months: int = 12,
    draw_scale: float = 1.0,
    usage_scale: float = 1.0,
) -> tuple[credit_lines.CreditLineModel, credit_lines.Book]:
    problems = Problems()
    with problems.gathering():
        model = credit_lines.read_credit_line_model(
            annual_matrix, by_rating, return_table, method=root_method
        )
    with problems.gathering():
        industries = credit_lines.read_industries(correlation, within_industry, repair_correlation)
    problems.raise_any()
    model = replace(
        model,
        industries=industries,
        rules=credit_lines.Rules(
            published=rules == "published",
            cross_default=cross_default,
            renew_rating=renew_rating,
            term_out_rating=term_out_rating,
            term_out_downgrade=term_out_downgrade,
            downgrade_months=downgrade_months,
            term_out_months=term_out_months,
            workout_months=workout_months,
        ),
        stress=credit_lines.Stress(downgrade, factor_shift, shift_months, draw_scale, usage_scale),
        usage_spread=usage_spread,
    )
    return model, credit_lines.read_book(book, model.scale, industries, term_out_tenor, as_of)


def on_model(function: Callable[..., Report]) -> Callable[..., Report]:
    """Put the parameters of ``open_model`` in place of a command's first two, model and book."""
    shared = inspect.signature(open_model).parameters

    @functools.wraps(function)
    def run(**given: Any) -> Report:
        opened = open_model(**{name: given.pop(name) for name in shared if name in given})
        return function(*opened, **given)

    own = list(inspect.signature(function).parameters.values())[2:]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return run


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
