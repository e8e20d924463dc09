"""The command that measures how fast a pool of loans has prepaid."""

import numpy as np
import pandas as pd

from udfs.arguments import Count, Rate
from udfs.command import command
from udfs.commands.prepayment.history.inputs import (
    EXIT_SETTINGS,
    HISTORY_INPUTS,
    HISTORY_SETTINGS,
    open_history,
)
from udfs.family import Family
from udfs.reports import Figure, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import prepayment
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

_COLUMNS = {
    "loans": ("Loan periods", Format.AMOUNT),
    "opening": ("Opening balance", Format.AMOUNT),
    "scheduled_principal": ("Scheduled principal", Format.AMOUNT),
    "exposure": ("Exposure", Format.AMOUNT),
    "prepaid": ("Prepaid", Format.AMOUNT),
    "prepaid_partial": ("Of which partial", Format.AMOUNT),
    "defaulted": ("Defaulted", Format.AMOUNT),
    "full": ("Payoffs", Format.AMOUNT),
    "smm": ("SMM", Format.FINE_RATE),
    "cpr": ("CPR", Format.RATE),
    "yearly": ("12-month CPR", Format.RATE),
    "psa": ("PSA", Format.AMOUNT),
    "age_months": ("Age", Format.DECIMAL),
    "coupon": ("Coupon", Format.RATE),
    "market_rate": ("Market rate", Format.RATE),
}
_THIN_SHARE = 0.01
_METHOD = (
    "SMM is the amount prepaid over the exposure, which is the opening balance less scheduled "
    "principal. CPR is 1 - (1 - SMM)^12. Defaults and repayments at maturity are not prepayments.",
    "Age, coupon and market rate are means, weighted by exposure.",
)


@command(
    "Prepayment history",
    Family.PREPAYMENT,
    HISTORY_INPUTS,
    {
        **HISTORY_SETTINGS,
        "age_band_months": Count("The width of a band of ages.", 1, 120),
        "incentive_band": Rate("The width of a band of incentives.", 0.0005, 0.05),
        **EXIT_SETTINGS,
    },
)
def prepayment_history(
    history: Table,
    market_rates: Table | None = None,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    age_band_months: int = 6,
    incentive_band: float = 0.005,
    progress: Progress = silent,
) -> Report:
    """Turn a history of loan balances into prepayment speeds by month, age, vintage and the
    incentive to refinance."""
    loans = open_history(history, market_rates, settings)
    speeds = prepayment.speed_tables(loans, age_band_months, incentive_band, progress)
    by_age = speeds["age"]
    by_age["psa"] = prepayment.cpr_to_psa(by_age["cpr"], by_age["age_months"])
    ages = _table("By age", by_age, "Age up to", Format.WHOLE)
    vintages = _table("By vintage", speeds["vintage"], "Vintage", Format.WHOLE)
    sheets = [
        _months_sheet(speeds["month"], speeds["all"].iloc[0], loans.period_months),
        _group_sheet(ages, "at ages up to {:.0f} months", "Age in months, up to"),
        _group_sheet(vintages, "for the loans of {:.0f}", "Year in which the loan was made"),
    ]
    if "incentive" in speeds:
        table = _table("By incentive", speeds["incentive"], "Incentive from", Format.RATE)
        label = f"Coupon less the market rate of {loans.lag_months} months earlier, from"
        sheets.append(_group_sheet(table, "at an incentive from {:.2%}", label))
    warnings = list(loans.warnings)
    if speeds["all"]["smm"].iloc[0] < 1e-6:
        warnings.append(
            f"{history.name}: found no prepayment at all. Check that the history includes the "
            "loans that were repaid early."
        )
    return Report("Prepayment history", sheets, warnings)


def _table(title: str, speeds: pd.DataFrame, key: str, key_format: str) -> OutputTable:
    shown = {header: speeds[name] for name, (header, _) in _COLUMNS.items() if name in speeds}
    return pieces.keyed_table(title, shown, key, Format.AMOUNT, key_format, dict(_COLUMNS.values()))


def _months_sheet(by_month: pd.DataFrame, whole: pd.Series, period_months: int) -> Sheet:
    yearly = prepayment.trailing_cpr(by_month, period_months)
    table = _table("By month", by_month.assign(yearly=yearly), "Month", Format.MONTH)
    first, last = by_month.index[[0, -1]]
    figures = [
        Figure("CPR over the whole history", whole["cpr"], Format.RATE),
        Figure("CPR in the last 12 months", yearly[-1], Format.RATE),
        Figure("Prepaid", whole["prepaid"], Format.AMOUNT),
        Figure("Of which partial", whole["prepaid_partial"], Format.AMOUNT),
        Figure("Payoffs", int(whole["full"]), Format.AMOUNT),
        Figure("Loan periods", int(whole["loans"]), Format.AMOUNT),
    ]
    recent = f", and at {yearly[-1]:.1%} in the last 12 months" * bool(np.isfinite(yearly[-1]))
    return Sheet(
        "Speeds",
        f"From {first:%B %Y} to {last:%B %Y} the loans prepaid at a CPR of {whole['cpr']:.1%}"
        f"{recent}.",
        [table.chart("CPR", ["CPR", "12-month CPR"], "Prepayment speed", y_format="0%")],
        [Figures("Prepayment", figures), table],
        _METHOD,
    )


def _group_sheet(table: OutputTable, where: str, label: str) -> Sheet:
    frame, key = table.frame, table.frame.columns[0]
    large = frame[frame["Exposure"] >= _THIN_SHARE * frame["Exposure"].sum()]
    large = large if len(large) else frame
    slow, fast = large.loc[large["CPR"].idxmin()], large.loc[large["CPR"].idxmax()]
    drawn = OutputTable(f"{table.title}, larger groups", large[[key, "CPR"]], table.formats)
    title = f"Speed {table.title.lower()}"
    return Sheet(
        table.title,
        f"The CPR ranges from {slow['CPR']:.1%} {where.format(slow[key])} to {fast['CPR']:.1%} "
        f"{where.format(fast[key])}.",
        [drawn.chart("CPR", title=title, kind="column", x_label=label, y_format="0%")],
        [table],
        [
            f"The finding and the chart leave out groups with under {_THIN_SHARE:.0%} of the "
            "exposure. Groups differ in other ways too, so a difference in speed shows no cause."
        ],
    )
