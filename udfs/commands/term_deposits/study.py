"""The command term-deposits."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.arguments import Rate, Text
from udfs.command import Input, command
from udfs.commands.term_deposits import driver_sheets, share_sheets
from udfs.family import Family
from udfs.functions.term_deposits import BASIS, GRACE_DAYS, MONTHS, STEP_MONTHS, WINDOW_MONTHS
from udfs.ranges import Many
from udfs.reports import Report, Sheet
from xl_behavior import estimation, sample_bank
from xl_behavior import term_deposits as library
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables import Table, plain_name
from xl_behavior.term_deposits.columns import MARK_COLUMNS, SNAPSHOT_COLUMNS
from xl_behavior.term_deposits.reading import holds_outcomes
from xl_behavior.term_deposits.shares import check_one_currency

TITLE = "Term deposits"
SEGMENT = "Segment"


@command(
    "Term deposit study",
    Family.TERM_DEPOSITS,
    {
        "snapshots": Input(
            "One row a deposit and day. Tenor, Outcome and Balance give the shares only.",
            lambda: sample_bank.term_deposit_snapshots(chains=36, months=48, every_days=3),
            (*SNAPSHOT_COLUMNS, *MARK_COLUMNS),
        ),
        "macro": Input(
            "Dates, and the series that may drive the shares, each in its own unit.",
            lambda: sample_bank.term_deposit_macro().tail(60),
        ),
        "scenario": Input(
            "Later dates, and the same series in the same units.",
            lambda: sample_bank.term_deposit_scenario(),
        ),
    },
    {
        "basis": BASIS,
        "by": Many(Text("Columns to group the shares by. Without any, Segment if it is there.")),
        "grace_days": GRACE_DAYS,
        "currency": Text("The currency to study, if the snapshots hold several."),
        "contractual": Many(Text("Products that keep their dates, and stay out of the shares.")),
        "window_months": WINDOW_MONTHS,
        "step_months": STEP_MONTHS,
        "drivers": Many(
            Text(
                "Macro series to use, such as rate, change in rate, or rate:3 for a lag of 3 "
                "months. Without any, all with a lag of 1."
            )
        ),
        "confidence": Rate("The confidence of the coefficients' intervals.", low=0.5, high=0.9999),
        "months": MONTHS,
    },
)
def term_deposits(
    snapshots: Table,
    macro: Table | None = None,
    scenario: Table | None = None,
    window: library.WindowSettings = library.WindowSettings(),
    by: tuple[str, ...] = (),
    grace_days: int = 7,
    currency: str = "",
    contractual: tuple[str, ...] = (),
    drivers: tuple[str, ...] = (),
    confidence: float = 0.95,
    months: int = 120,
    progress: Progress = silent,
) -> Report:
    """Measure early withdrawal and rollover by tenor and segment, find what drives them, and
    project when today's term deposits leave.
    """
    if macro is None and (scenario is not None or drivers):
        raise InputError("macro: drivers and a scenario need this input. Give the past series.")
    if not by and snapshots.position(SEGMENT) is not None:
        by = (SEGMENT,)
    headers = library.segment_headers(snapshots, by)
    if holds_outcomes(snapshots):
        if macro is not None or currency or contractual:
            raise InputError(
                "snapshots: found outcomes, which give only the shares. Leave out macro, currency "
                "and contractual, or give snapshots."
            )
        return _outcomes_report(snapshots, window.basis, headers)
    series = None if macro is None else _monthly(macro)
    terms = []
    if series is not None:
        every = [estimation.Term(name, lag_months=1) for name in series]
        terms = estimation.read_terms(drivers, list(series)) or every
    step = stage(progress, 0, 0.8)
    history = library.read_marked_history(snapshots, grace_days, list(headers), contractual, step)
    if currency:
        history = library.in_currency(history, currency)
    segments = _segments(history.outcomes(), window.basis, headers)
    # Shares can be shown for each currency. All else needs one.
    if "currency" in headers:
        history = library.in_main_currency(history)
    check_one_currency(history.segments, history.name, "Set currency to one of them.")
    progress(0.8, "Shares and profile")
    study = library.study_term_deposits(history, window=window, months=months)
    if series is not None:
        progress(0.9, "Drivers")
        study = study.with_drivers(series, terms)
        study = study if scenario is None else study.with_scenario(series, _like(scenario, series))
    progress(0.95, "Back-testing")
    test = library.backtest_rollover(
        study.outcomes, series, terms * bool(study.drivers), window=window
    )
    sheets = [*study_sheets(study, segments, confidence), driver_sheets.back_test_sheet(test)]
    return Report(TITLE, sheets, study.warnings)


def study_sheets(
    study: library.TermDepositStudy, segments: pd.DataFrame | None, confidence: float
) -> list[Sheet]:
    sheets = [share_sheets.shares_sheet(study.shares, study.basis, segments, study)]
    if study.profile is not None:
        sheets.append(share_sheets.profile_sheet(study, study.profile))
    sheets += [share_sheets.rolls_sheet(study), driver_sheets.windows_sheet(study)]
    if study.drivers is not None:
        sheets.append(driver_sheets.drivers_sheet(study.drivers, study.basis, confidence))
        if study.scenario is not None:
            sheets.append(driver_sheets.scenario_sheet(study.drivers, study.scenario, study.basis))
    return sheets


def _outcomes_report(table: Table, basis: str, headers: dict[str, str]) -> Report:
    outcomes = library.read_outcomes(table, keep=list(headers))
    check_one_currency(outcomes.segments, table.name)
    shares = library.rollover_rates(outcomes, basis)
    if shares["Rollover"].isna().all():
        raise InputError(f"{table.name}: every {basis} is zero. Give the deposits' amounts.")
    sheet = share_sheets.shares_sheet(shares, basis, _segments(outcomes, basis, headers))
    return Report(TITLE, [sheet])


def _segments(
    outcomes: library.Outcomes, basis: str, headers: dict[str, str]
) -> pd.DataFrame | None:
    if "currency" not in headers:
        remedy = "Set currency to one of them, or name the currency column in by."
        check_one_currency(outcomes.segments, outcomes.name, remedy)
    if not headers:
        return None
    return library.rollover_rates(outcomes, basis, list(headers)).rename(columns=headers)


def _monthly(table: Table) -> pd.DataFrame:
    """Most macro series are rates, so a month takes its mean unless the user says otherwise."""
    table.options = replace(table.options, by_month=table.options.by_month or "mean")
    return estimation.read_macro(table)


def _like(scenario: Table, macro: pd.DataFrame) -> pd.DataFrame:
    """The scenario's series under the history's spelling of their names."""
    names = {plain_name(name): name for name in macro}
    return _monthly(scenario).rename(columns=lambda name: names.get(plain_name(name), name))
