"""The command ``core-deposits``."""

import re
from dataclasses import replace

from udfs.arguments import Choice, Date, Flag, Text
from udfs.command import Input, command
from udfs.commands.deposits.balances.core_report import core_report
from udfs.family import Family
from udfs.functions.deposit_volumes import (
    CONFIDENCE,
    CORE_MONTHS,
    DETREND,
    HOLDOUT_MONTHS,
    HORIZON,
    HORIZONS,
    MOST_HORIZONS,
)
from udfs.reports import Report
from xl_behavior import deposits, limits, sample_bank
from xl_behavior.deposits.balances.account_rows import ACCOUNT, ACCOUNT_COLUMNS
from xl_behavior.deposits.balances.groupings import split_columns
from xl_behavior.deposits.balances.runoff import require_windows
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Table

VINTAGE_MONTHS = {"year": 12, "quarter": 3, "month": 1}


@command(
    "Core deposits",
    Family.DEPOSITS,
    inputs={
        "balances": Input(
            "Balances by date: one row an account, or totals by product, segment and currency, "
            "or one column a portfolio.",
            lambda: sample_bank.deposit_accounts(),
            ACCOUNT_COLUMNS,
        )
    },
    settings={
        "confidence": CONFIDENCE,
        "horizon": HORIZON,
        "horizons": HORIZONS,
        "detrend": DETREND,
        "core_months": CORE_MONTHS,
        "holdout_months": HOLDOUT_MONTHS,
        "split_by": Text(
            "What divides each currency into portfolios: product, segment, any other column such "
            "as branch, or nothing. Join several with and."
        ),
        "basis": Choice(
            "Which balance gives the core ratio: a fixed or a rolling cohort of accounts, or the "
            "total with new accounts. Auto is fixed, unless that holds under a tenth of them.",
            ("auto", "fixed", "rolling", "total"),
        ),
        "cohort_date": Date("The day on which the fixed cohort is chosen. Default: the first."),
        "layout": Choice(
            "In snapshots an account is closed once its rows end. In changes its last balance "
            "stays, and a balance of 0 closes it. Sums only adds up each date's rows, which is "
            "fastest and follows no account.",
            ("auto", "snapshots", "changes", "sums"),
        ),
        "gaps": Choice(
            "An account's balance in a snapshot that is missing between two others.",
            ("carry", "zero"),
        ),
        "cut_off": Flag("TRUE if an account's rows may end without its having closed."),
        "same_day": Choice(
            "Which of an account's balances on one day counts. Auto takes the last of several "
            "changes, and refuses two snapshots that differ.",
            ("auto", "last", "first", "lowest"),
        ),
        "vintage": Choice("The period of opening that makes a vintage.", tuple(VINTAGE_MONTHS)),
    },
)
def core_deposits(
    balances: Table,
    progress: Progress,
    rules: deposits.CoreRules = deposits.CoreRules(),
    split_by: str = "product and segment",
    rows: deposits.AccountRules = deposits.AccountRules(),
    vintage: str = "year",
) -> Report:
    """How much of the deposits stays and when the rest leaves, from totals or from accounts: core
    ratios, run-off, a profile for the ladder, a back-test, decay and concentration.
    """
    limits.check_limit(
        "horizons, values", len(rules.horizons), MOST_HORIZONS, "Give a shorter list."
    )
    main = deposits.Horizon.parse(rules.horizon)
    spans = [*(deposits.Horizon.parse(span, "horizons") for span in rules.horizons), main]
    if add_rows := rows.layout == "sums":
        rows = replace(rows, layout="auto")
    warnings: tuple[str, ...] = ()
    one_column = balances.position(split_by) is not None
    words = (
        [split_by]
        if one_column
        else re.split(r"(?i)[\s_-]+and[\s_-]+|\s*[,;]\s*", split_by.strip())
    )
    groups, _ = split_columns(balances, words)
    if balances.has(ACCOUNT) and not add_rows:
        portfolios, totals = deposits.account_portfolios(
            balances,
            rows,
            spans,
            groups,
            VINTAGE_MONTHS[vintage],
            balances.name,
            stage(progress, 0, 0.9),
        )
        warnings = totals.warnings
        for note in totals.notes:
            balances.note(note)
    elif rows != deposits.AccountRules():
        raise InputError(
            f"{balances.name}: cohort_date, layout, gaps, cut_off and same_day need accounts to "
            "follow. Set columns to account_id:YOUR_NAME, or leave those out."
        )
    else:
        portfolios = deposits.read_totals(balances, groups, add_rows)
    studies = []
    for number, portfolio in enumerate(portfolios):
        progress(0.9 + 0.1 * number / len(portfolios), "Measuring run-off")
        studies.append(deposits.study_core(portfolio, rules=rules))
    require_windows([study.windows for study in studies], balances.name)
    return core_report(studies, warnings, backtest=rules.holdout_months != 0)
