"""The part of ``balance-forecast`` in which the balance reacts to the spread."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from udfs.arguments import Kind, Rate
from udfs.command import Input
from udfs.reports import Figure, Figures, Format, OutputTable, Sheet, pieces
from xl_behavior import deposits, tables
from xl_behavior.deposits.balances.forecast_verdicts import amount_text
from xl_behavior.deposits.balances.spread_fit import beside_drift
from xl_behavior.errors import InputError
from xl_behavior.tables import Column, Table

SPREAD_INPUTS = {
    "market_rates": Input(
        "Dates and a one-month or policy rate. It adds a forecast that reacts to the spread.",
        columns=(tables.DATE, Column("market_rate", "rate", "Each month's mean is taken.")),
    ),
    "deposit_rates": Input(
        "Goes with market_rates: dates and the rate paid. Without it, that never moves.",
        columns=(tables.DATE, Column("deposit_rate", "rate", "Each month's mean is taken.")),
    ),
}
SPREAD_SETTINGS: dict[str, Kind] = {
    "spread_sensitivity": Rate(
        "With market_rates: the share lost for each lasting point of spread. Blank estimates it.", 0
    ),
}
MONTHS_DRAWN = 60
CASES = {"Spread as now": 0.0, "A point wider": 0.01, "A point narrower": -0.01}


@dataclass(frozen=True)
class SpreadInputs:
    market_rates: Table | None = None
    deposit_rates: Table | None = None
    spread_sensitivity: float | None = None

    def sheets(
        self, table: Table, history: pd.Series, months: int, amount: str
    ) -> tuple[list[Sheet], list[str]]:
        """The sheet, if there are market rates, and its warnings."""
        if self.market_rates is None:
            if self.deposit_rates is not None or self.spread_sensitivity is not None:
                raise InputError(
                    "market_rates: this input is missing, and deposit_rates and spread_sensitivity "
                    "need it. Give it, or leave them out."
                )
            return [], []
        given = [each for each in (self.market_rates, self.deposit_rates) if each is not None]
        series = [(each, tables.single_series(each, "rate")) for each in given]
        balances, market, *paid = tables.common_months((table, history), *series)
        spreads = market - sum(paid)
        fit = deposits.fit_spread_balance(balances, spreads, self.spread_sensitivity)
        test = deposits.backtest_spread_balance(balances, spreads, self.spread_sensitivity)
        errors, warnings = beside_drift(test), [*fit.warnings, *test.warnings]
        if not paid:
            warnings.append("deposit_rates: not given, so the rate paid is taken never to move.")
        if balances.index[-1] < history.index[-1]:
            warnings.append(
                f"The rates end in {balances.index[-1]:%b %Y}, so the spread model starts then. "
                f"Give them up to {history.index[-1]:%b %Y}."
            )
        warnings += [
            f"{ahead:.0f} months ahead, a plain drift forecast better than the spread model."
            for ahead in errors["Months ahead"][errors["Ratio to drift"] > 1]
        ]
        return [self._sheet(balances, fit, errors, months, amount)], warnings

    def _sheet(
        self,
        history: pd.Series,
        fit: deposits.SpreadBalanceFit,
        errors: pd.DataFrame,
        months: int,
        amount: str,
    ) -> Sheet:
        dates = pd.date_range(history.index[-1], periods=months + 1, freq="ME")
        paths = fit.forecast(np.tile(fit.spread + np.array([*CASES.values()]), (months, 1)))
        frame = pd.DataFrame(paths, dates[1:], list(CASES))
        drawn = pd.concat([history.tail(MONTHS_DRAWN).to_frame("Actual"), frame])
        drawn.loc[dates[0]] = fit.balance
        lines = pieces.keyed_table(
            "History and spread forecast", drawn, "Date", amount, Format.MONTH
        )
        basis = "The estimate" if np.isfinite(fit.estimate) else "0, as the spread hardly moved"
        basis = basis if self.spread_sensitivity is None else "As set"
        figures = [
            Figure("Spread sensitivity", fit.model.sensitivity, Format.FACTOR, basis),
            Figure("Growth a year", np.expm1(12 * fit.model.monthly_growth), Format.SHARE),
            Figure("Spread now", fit.spread, Format.RATE, f"In {dates[0]:%b %Y}"),
            Figure("Smoothed spread", fit.smoothed, Format.RATE),
        ]
        if np.isfinite(fit.estimate):
            interval = f"95% interval: {fit.lower:.3f} to {fit.upper:.3f}"
            figures.insert(
                1, Figure("Estimated sensitivity", fit.estimate, Format.FACTOR, interval)
            )
        now, wider, _ = map(amount_text, paths[-1])
        finding = (
            f"If the spread stays as it is, the balance goes from {amount_text(fit.balance)} to "
            f"{now} by {dates[-1]:%b %Y}. If it is a point wider, to {wider}."
        )
        tested = []
        if len(errors):
            ahead, to_still, to_drift = errors.iloc[-1, [0, -2, -1]]
            if np.isfinite(to_still + to_drift):
                finding += (
                    f" At {ahead:.0f} months, the model's error was {to_still:.2f} of that of "
                    f'"no change", and {to_drift:.2f} of the best drift\'s.'
                )
            formats = {"*": Format.SHARE, **dict.fromkeys(errors.columns[-2:], Format.DECIMAL)}
            note = "Root mean square errors of the log balance, which are about shares of it."
            tested.append(OutputTable("Spread back-test", errors, formats, note))
        return Sheet(
            "Spread",
            finding,
            [lines.chart("Balance", title="Balance and forecast, by spread")],
            [
                Figures("The spread model", figures),
                *tested,
                pieces.keyed_table("Forecast by spread", frame, "Date", amount, Format.MONTH),
            ],
            [
                "The spread is the market rate less the rate paid, smoothed over 24 months. Growth "
                "is that of the last 36 months, net of the spread. The model knows no season.",
                "In the back-test the model is fitted afresh at each origin, and is told the "
                "spreads that came. The drift is the best of four, picked with hindsight.",
            ],
        )
