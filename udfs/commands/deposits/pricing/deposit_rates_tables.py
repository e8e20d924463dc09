"""The tables of the report on deposit rates."""

from __future__ import annotations

from dataclasses import astuple

import pandas as pd

from udfs.reports import Format, OutputTable, pieces
from xl_behavior import deposits
from xl_behavior.deposits.pricing.partial_response import PARAMETERS
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS

MOST_CHARTED = 20
ERROR = "0.000%"
PARAMETER_FORMATS = dict.fromkeys(PARAMETERS.values(), "0.000") | {"Intercept": ERROR}
BREACH_FORMATS = {
    "Months": Format.AMOUNT,
    "Breaches": Format.AMOUNT,
    "Share": Format.RATE,
    "Largest shortfall": ERROR,
}
METHODS = ("Best fit", "One-step", "No change")


def parameters(study: deposits.RateStudy, forecasts: deposits.ForecastStudy) -> OutputTable:
    """The table that ``approved`` and ``LINKED_RATES`` read."""
    betas = forecasts.two_betas.reindex(columns=["Product", *BETA_HEADERS.values()])
    rates = dict.fromkeys(("Floor", "Floor spread", "Start rate"), Format.RATE)
    return OutputTable(
        "Parameters",
        study.parameters.join(betas.set_index("Product"), on="Product"),
        PARAMETER_FORMATS | rates | {"RMSE": ERROR, "Last month": Format.MONTH, "*": "0.000"},
        "Once approved, give this table as the input approved next month. LINKED_RATES projects "
        "from it. The start rate is the actual rate of the last month. The last two columns are "
        "those of the model Two betas, so that one approval covers both.",
        alerts=("Not ",),
        cautions=("Moved",),
    )


def on_target(study: deposits.RateStudy, market: pd.Series) -> OutputTable:
    frame = study.parameters.drop(columns=["RMSE", "Status"])
    frame["Intercept"] = [
        fit.model.on_target(fit.actual.iloc[-1], market[fit.actual.index[-1]]).intercept
        for fit in study.fits.values()
    ]
    return OutputTable(
        "Parameters on target",
        frame,
        PARAMETER_FORMATS | {"Last month": Format.MONTH, "*": Format.RATE},
        "With the intercept at which the last month's rate is on target. Project from this table, "
        "and a flat market gives a flat rate. Approve the table Parameters.",
    )


def near_equal_fits(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, product in study.products.items():
        lowest, highest = product.ranges["Lowest"], product.ranges["Highest"]
        points = {"Lowest": lowest, "Best": product.fit.best.estimates.values(), "Highest": highest}
        rows += [(name, label, *values) for label, values in points.items()]
    return OutputTable(
        "Near-equal fits",
        pd.DataFrame(rows, columns=["Product", "Value", *PARAMETERS.values()]),
        PARAMETER_FORMATS,
        f"How far each parameter can go with an RMSE within {study.rules.keep_within:.1%} of the "
        "best, if the others make up for it. A wide range means that the history says little.",
    )


def decisions(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, fit in study.fits.items():
        if anchored := fit.anchored:
            pairs = zip(
                PARAMETERS, astuple(anchored.approved), astuple(anchored.model), strict=True
            )
            moves = "; ".join(_move(key, old, new) for key, old, new in pairs if old != new)
            errors = (anchored.approved_rmse, fit.best.lowest_rmse, anchored.rmse)
            rows.append((name, "Kept" if anchored.kept else "Moved", *errors, moves or "None"))
    return OutputTable(
        "Decisions",
        pd.DataFrame(
            rows, columns=["Product", "Decision", "Approved RMSE", "Best RMSE", "RMSE", "Changes"]
        ),
        {"*": ERROR},
        f"Approved parameters stay while their RMSE is within {study.rules.keep_within:.1%} of the "
        f"best. Otherwise they move to the nearest point within {study.rules.move_within:.1%}.",
        cautions=("Moved",),
    )


def _move(key: str, old: float, new: float) -> str:
    style = ".3%" if key == "intercept" else ".3f"
    return f"{PARAMETERS[key]} {old:{style}} to {new:{style}}"


def pricing_changes(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, product in study.products.items():
        if split := product.split:
            month = product.fit.actual.index[split.month]
            verdict = "Changed" if split.changed else "No clear change"
            moves = [100 * model.passed_on(12) for model in (split.before, split.after)]
            rows.append((name, verdict, month, split.single_rmse, split.rmse, *moves))
        else:
            rows.append((name, "Too short to test", *[None] * 5))
    passed = ["Passed on before", "Passed on after"]
    headers = ["Product", "Pricing", "Best split", "RMSE of one rule", "RMSE of two", *passed]
    return OutputTable(
        "Pricing changes",
        pd.DataFrame(rows, columns=headers),
        {"Best split": Format.MONTH, "*": ERROR} | dict.fromkeys(passed, Format.WHOLE),
        "Pricing counts as changed if one rule before the split and another after it halve the "
        "error. Passed on is the basis points of a 100 point rise that arrive within a year.",
        cautions=("Changed",),
    )


def history(study: deposits.RateStudy, market: pd.Series) -> OutputTable:
    columns: dict[str, pd.Series] = {}
    for name, fit in study.fits.items():
        columns |= {f"{name} actual": fit.actual, f"{name} simulated": fit.simulated}
    frame = pd.DataFrame(columns)
    frame.insert(0, "Market rate", market)
    return pieces.keyed_table("Actual and simulated", frame, "Date", Format.RATE, Format.MONTH)


def breaches(study: deposits.RateStudy) -> OutputTable:
    note = (
        "Months in which a product paid less than its floor product plus the spread. A hard "
        "floor rules them out in a simulation."
    )
    return OutputTable("Breaches in the history", study.breaches(), BREACH_FORMATS, note)


def methods(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, product in study.products.items():
        held, next_year = (
            test.errors().reindex([name], columns=METHODS).iloc[0] for test in product.backtests
        )
        fits = dict(zip(METHODS, (product.fit.best, product.one_step.best), strict=False))
        for method in METHODS:
            row: dict[str, object] = {"Product": name, "Method": method}
            if fit := fits.get(method):
                row |= {PARAMETERS[key]: value for key, value in fit.estimates.items()}
                row["In-sample RMSE"] = fit.path_rmse
            rows.append(row | {"Hold-out RMSE": held[method], "Next-year RMSE": next_year[method]})
    errors = ["In-sample RMSE", "Hold-out RMSE", "Next-year RMSE"]
    return OutputTable(
        "Methods compared",
        pd.DataFrame(rows, columns=["Product", "Method", *PARAMETERS.values(), *errors]),
        PARAMETER_FORMATS | {"*": ERROR},
        "Parameters are from the whole history. Every error is that of a simulated path.",
    )


def holdout(name: str, product: deposits.ProductStudy) -> OutputTable:
    forecasts = product.holdout.forecasts
    frame = forecasts.pivot(index="Date", columns="Method", values="Forecast")[list(METHODS)]
    frame.insert(0, "Actual", product.fit.actual)
    return pieces.keyed_table(f"Hold-out of {name}", frame, "Date", Format.RATE, Format.MONTH)


def stability(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, product in study.products.items():
        if product.monthly.forecasts.empty:
            continue
        drift, errors = product.monthly.drift().loc[name], product.monthly.errors().loc[name]
        for method in ("Anchored", "Best fit"):
            refits, changes, travel = drift.loc[method]
            rows.append((name, method, int(refits), int(changes), travel, errors[method]))
    headers = ["Product", "Method", "Refits", "Changes", "Travel", "Next-year RMSE"]
    return OutputTable(
        "Stability",
        pd.DataFrame(rows, columns=headers),
        {"Travel": "0.000", "Next-year RMSE": ERROR, "*": Format.WHOLE},
        "Travel is the sum of absolute monthly changes, with the intercept in percentage points.",
    )


def drift(name: str, product: deposits.ProductStudy) -> OutputTable:
    wide = product.monthly.parameters.pivot(index="Origin", columns="Method")
    columns = {
        f"{header}, {method.lower()}": (header, method)
        for header in PARAMETERS.values()
        for method in ("Anchored", "Best fit")
    }
    values = {column: wide[key] for column, key in columns.items()}
    formats = {column: PARAMETER_FORMATS[header] for column, (header, _) in columns.items()}
    return pieces.keyed_table(f"Drift of {name}", values, "Date", ERROR, Format.MONTH, formats)
