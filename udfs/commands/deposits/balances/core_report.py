"""The report of ``core-deposits``: core ratios, the run-off profile and the back-test."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from udfs.commands.deposits.balances.core_account_sheets import concentration_sheet, decay_sheets
from udfs.reports import Chart, Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import deposits
from xl_behavior.deposits.balances.portfolios import stale_warnings
from xl_behavior.deposits.balances.runoff import RUNOFF_CONFIDENCES, tabulate_runoff
from xl_behavior.deposits.balances.runoff_origins import RUNOFF, WORST, score_runoff

BASES = {"fixed": "Fixed cohort", "rolling": "Rolling cohort", "total": "Total"}
MOST_WARNINGS = 8
MOST_CHART_POINTS = 1_000


def core_report(
    studies: Sequence[deposits.CoreStudy], warnings: Sequence[str], backtest: bool
) -> Report:
    """The largest portfolio that has a core ratio leads each sheet."""
    measured = [study for study in studies if len(study.windows)]
    lead = max(measured, key=lambda study: study.portfolio.balance)
    portfolios = [study.portfolio for study in studies]
    found = [*warnings, *stale_warnings(portfolios), *lead.warnings]
    found += [warning for study in studies if study is not lead for warning in study.warnings]
    sheets = [
        _core_sheet(studies, lead, found[MOST_WARNINGS:]),
        _runoff_sheet(studies, lead),
        _profile_sheet(measured, lead),
        *([_backtest_sheet(measured, lead)] if backtest else []),
        *decay_sheets(portfolios, lead.portfolio),
        *concentration_sheet(portfolios, lead.portfolio),
    ]
    if rest := len(found[MOST_WARNINGS:]):
        found[MOST_WARNINGS:] = [f"{rest} more warnings are in the table Further warnings."]
    return Report("Core deposits", sheets, found)


def _percent(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def _core_sheet(
    studies: Sequence[deposits.CoreStudy], lead: deposits.CoreStudy, warnings: Sequence[str]
) -> Sheet:
    portfolio, windows = lead.portfolio, lead.windows
    ratios = OutputTable(
        "Core ratios",
        pd.DataFrame(map(_core_row, studies)),
        {"Balance": Format.AMOUNT, "Core": Format.AMOUNT, "*": Format.SHARE},
        "Level over all windows is the share of all windows, rises included, that lost no more "
        "than the run-off.",
    )
    figures = [
        Figure("Core ratio", lead.core_ratio, Format.SHARE, f"{portfolio.name}."),
        Figure("Balance", portfolio.balance, Format.AMOUNT, _balance_note(portfolio)),
        Figure("Core", lead.core_ratio * portfolio.balance, Format.AMOUNT),
        Figure("Falls", len(windows.falls), Format.AMOUNT, f"In {len(windows):,} windows."),
    ]
    further = OutputTable("Further warnings", pd.DataFrame({"Warning": warnings}))
    return Sheet(
        "Core ratio",
        f"{portfolio.name}: {lead.core_ratio:.1%} of {portfolio.balance:,.0f} is core, at "
        f"{_percent(lead.confidence)} over {lead.horizon} ({BASES[lead.basis].lower()}).",
        [
            _history_chart(portfolio),
            ratios.chart("Share of balance", ["Core ratio"], "Core ratio", kind="bar"),
        ][: 1 + (1 < len(studies) <= 20)],
        [pieces.headline(*figures), ratios, *[further] * bool(warnings)],
        [
            "Run-off is a percentile of the balance's past falls over the horizon. Rises are left "
            "out. The core ratio is 1 minus the run-off.",
            "A fixed cohort is the accounts open on one date, with a closed one as zero. A rolling "
            "cohort is chosen afresh for each window. The total includes new accounts, which hide "
            "run-off.",
            "History shows only the stress that it holds. Supervisory caps are not applied here.",
        ],
    )


def _balance_note(portfolio: deposits.Portfolio) -> str:
    if portfolio.facts and portfolio.facts.cut_off:
        return "The sum of each account's last known balance."
    return f"On {portfolio.balances.index[-1]:%Y-%m-%d}."


def _core_row(study: deposits.CoreStudy) -> dict[str, object]:
    by_basis = {
        BASES[basis]: 1 - curve[study.horizon].runoff(study.confidence)
        for basis, curve in study.curves.items()
    }
    return {
        "Portfolio": study.portfolio.name,
        "Balance": study.portfolio.balance,
        "Core ratio": study.core_ratio,
        "Core": study.core_ratio * study.portfolio.balance,
        "Basis": BASES[study.basis],
        **(by_basis if len(by_basis) > 1 else {}),
        "Windows": len(study.windows),
        "Falls": len(study.windows.falls),
        "Level over all windows": study.windows.level(1 - study.core_ratio),
    }


def _history_chart(portfolio: deposits.Portfolio) -> Chart:
    cut_off = portfolio.facts and portfolio.facts.cut_off
    frame = portfolio.balances.to_frame("Accounts in sight" if cut_off else "Total")
    if portfolio.facts:
        frame["Fixed cohort"] = portfolio.facts.fixed_cohort
    thinned = frame[:: -(len(frame) // MOST_CHART_POINTS + 1)].sort_index()
    table = pieces.keyed_table("Balance history", thinned, "Date", Format.AMOUNT)
    return table.chart("Balance", title=f"{portfolio.name}: balance")


def _runoff_sheet(studies: Sequence[deposits.CoreStudy], lead: deposits.CoreStudy) -> Sheet:
    levels = sorted({*RUNOFF_CONFIDENCES, lead.confidence})
    frames = {
        (study.portfolio.name, BASES[basis]): tabulate_runoff(list(curve.values()), levels)
        for study in studies
        for basis, curve in study.curves.items()
    }
    frame = pd.concat(frames, names=["Portfolio", "Basis"]).droplevel(-1).reset_index()
    lacking = frame[frame["Windows"] == 0]
    unmeasured = lacking[~lacking["Horizon"].isin(frame["Horizon"][frame["Windows"] > 0])]
    shown = frame.drop(unmeasured.index)
    own = frames[lead.portfolio.name, BASES[lead.basis]].query("Windows > 0")
    curve = OutputTable("Run-off curve", own.drop(columns="Note"), {"*": Format.SHARE})
    column = _percent(lead.confidence)
    steps = ", ".join(f"{s:.1%} in {h}" for h, s in zip(own["Horizon"], own[column], strict=True))
    title = f"{lead.portfolio.name}: run-off by confidence"
    return Sheet(
        "Run-off",
        f"{lead.portfolio.name}: at {column}, the run-off is {steps}.",
        [curve.chart("Share of balance", list(map(_percent, levels)), title, kind="column")],
        [OutputTable("Run-off table", shown, {"*": Format.RATE})],
        list(unmeasured.drop_duplicates("Horizon")["Note"]),
    )


def _profile_sheet(studies: Sequence[deposits.CoreStudy], lead: deposits.CoreStudy) -> Sheet:
    profiles = {study.portfolio.name: study.profile for study in studies}
    summary = pd.DataFrame({"Portfolio": s.portfolio.name, **s.profile_summary()} for s in studies)
    formats = {"Years": Format.DECIMAL, "Average life (years)": Format.DECIMAL, "*": Format.AMOUNT}
    own = OutputTable("Outflows of the largest portfolio", profiles[lead.portfolio.name], formats)
    within_a_year = lead.profile_summary()["Within a year"]
    every = pd.concat(profiles, names=["Portfolio"]).droplevel(-1).reset_index()
    title = f"{lead.portfolio.name}: outflows"
    return Sheet(
        "Profile",
        f"{lead.portfolio.name}: {within_a_year:,.0f} of {lead.portfolio.balance:,.0f} "
        "leaves within a year.",
        [own.chart("Outflow", ["Core", "Volatile"], title, kind="stacked")],
        [
            OutputTable("Profile summary", summary, formats),
            OutputTable("Run-off profile", every, formats),
        ],
        [
            "The volatile part leaves along the run-off curve, made non-decreasing. Where a "
            "shorter horizon ran off more than the last, it is larger than the core ratio implies.",
            "The core part leaves in equal parts at each month's end, from the first month.",
            'A portfolio named "All" has a profile of its own. Do not add it to its parts.',
        ],
    )


def _backtest_sheet(studies: Sequence[deposits.CoreStudy], lead: deposits.CoreStudy) -> Sheet:
    frame = pd.DataFrame(
        {
            "Portfolio": study.portfolio.name,
            "Horizon": str(horizon),
            "Run-off": test.runoff,
            "Windows": test.windows,
            "Falls": test.falls,
            "Breaches": test.breaches,
            "Expected": test.expected_breaches,
            "p-value": test.p_value,
            "Level over falls": test.level_of_falls,
            "Level over all windows": test.level_of_windows,
            "Verdict": test.verdict,
        }
        for study in studies
        for horizon, test in study.backtests.items()
        if len(study.curves[study.basis][horizon])
    )
    formats = {"Expected": Format.DECIMAL, "p-value": Format.FACTOR, "*": Format.SHARE}
    test, since = lead.backtests[lead.horizon], f"{lead.split_date:%Y-%m-%d}"
    finding = (
        f"after {since} the balance fell in {test.falls} of {test.windows} separate windows of "
        f"{lead.horizon}, and by more than the run-off in {test.breaches}, against "
        f"{test.expected_breaches:.1f} expected. {test.verdict}."
        if test.windows
        else f"not tested, as that needs a window of {lead.horizon} on each side of {since}."
    )
    own = frame[frame["Portfolio"] == lead.portfolio.name]
    counts = OutputTable("Breaches of the largest portfolio", own, formats)
    title, drawn = f"{lead.portfolio.name}: breaches", ["Breaches", "Expected"]
    rolling, verdict = _rolling_table(studies, lead)
    return Sheet(
        "Back-test",
        f"{lead.portfolio.name}: {finding}",
        [Chart(title, counts, "Horizon", drawn, "Windows", "column", y_format="0.0")],
        [
            OutputTable("Back-test", frame, formats, alerts=["Fails"], cautions=["Too few"]),
            *rolling,
        ],
        [
            "The run-off is measured before the split, and tested on later windows that do not "
            f"overlap. Only falls are ranked, so {_percent(lead.confidence)} expects breaches in "
            f"{_percent(1 - lead.confidence)} of the falls, not of the windows.",
            "The p-value is the chance of this many breaches or more. Below 0.05 the test fails.",
            verdict,
        ],
    )


def _rolling_table(
    studies: Sequence[deposits.CoreStudy], lead: deposits.CoreStudy
) -> tuple[list[OutputTable], str]:
    """The table, unless no portfolio has a later window, and the leader's result in words."""
    scores = {
        study.portfolio.name: score_runoff(test, study.confidence).set_index("Model")
        for study in studies
        if (test := study.rolling_test) and len(test.forecasts)
    }
    verdict = f"{lead.portfolio.name} has too few windows of {lead.horizon} for a rolling test."
    if not scores:
        return [], verdict
    if lead.portfolio.name in scores:
        own = scores[lead.portfolio.name]
        verdict = (
            f"{lead.portfolio.name}: measured afresh before each of {own['Origins'][RUNOFF]} later "
            f"windows, the run-off was breached in {own['Breaches'][RUNOFF]}. The naive rule, "
            f"which takes the worst fall so far, was breached in {own['Breaches'][WORST]}."
        )
    frame = pd.concat(scores, names=["Portfolio"]).reset_index()
    frame.insert(2, "Horizon", str(lead.horizon))
    formats = {"Ratio to worst fall": Format.DECIMAL, "*": Format.RATE}
    note = "The loss charges for breaches and for caution. A ratio below 1 beats the naive rule."
    return [OutputTable("Forecast skill", frame, formats, note)], verdict
