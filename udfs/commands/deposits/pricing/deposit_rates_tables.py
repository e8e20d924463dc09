"""The tables of the report on deposit rates."""

from __future__ import annotations

from dataclasses import asdict, astuple, replace

import numpy as np
import pandas as pd

from udfs.reports import Format, OutputTable
from xl_behavior import deposits
from xl_behavior.deposits.pricing.partial_response import PARAMETERS

ERROR = "0.000%"
PARAMETER_FORMATS = {
    "Intercept": ERROR,
    "Beta": "0.000",
    "Speed up": "0.000",
    "Speed down": "0.000",
}
BREACH_FORMATS = {
    "Months": Format.AMOUNT,
    "Breaches": Format.AMOUNT,
    "Share": Format.RATE,
    "Largest shortfall": ERROR,
}
METHODS = ("Best fit", "One-step", "No change")


def parameters(study: deposits.RateStudy) -> OutputTable:
    """The table that ``approved`` and ``LINKED_RATES`` read."""
    rows = []
    for name, fit in study.fits.items():
        model, floor = asdict(fit.product.model), fit.product.floor
        rows.append(
            {"Product": name}
            | {h: np.nan if key in fit.unknown else model[key] for key, h in PARAMETERS.items()}
            | {
                "RMSE": fit.rmse,
                "Floor": "none" if floor.level is None else floor.level,
                "Floor product": floor.product,
                "Floor spread": floor.spread if floor.product else np.nan,
                "Hard floor": "Yes" if floor.hard else "No",
                "Start rate": fit.product.start_rate,
                "Last month": fit.actual.index[-1],
                "Status": _status(fit),
            }
        )
    rates = dict.fromkeys(("Floor", "Floor spread", "Start rate"), Format.RATE)
    return OutputTable(
        "Parameters",
        pd.DataFrame(rows),
        PARAMETER_FORMATS | rates | {"RMSE": ERROR, "Last month": Format.MONTH},
        "Once approved, give this table as the input approved next month. LINKED_RATES projects "
        "from it. The start rate is the actual rate of the last month.",
        alerts=("Not ",),
        cautions=("Moved",),
    )


def _status(fit: deposits.ProductFit) -> str:
    if not fit.best.converged:
        return "Not converged"
    if fit.unknown:
        return "Not estimable: " + ", ".join(PARAMETERS[key].lower() for key in fit.unknown)
    if fit.anchored:
        return "Kept" if fit.anchored.kept else "Moved"
    return "Best fit, on a bound" if fit.best.on_bound else "Best fit"


def near_equal_fits(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, product in study.products.items():
        best = [
            np.nan if key in product.fit.best.not_estimable else value
            for key, value in asdict(product.fit.best.model).items()
        ]
        ends = product.ranges
        for label, values in (
            ("Lowest", ends["Lowest"]),
            ("Best", best),
            ("Highest", ends["Highest"]),
        ):
            rows.append((name, label, *values))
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
    return dated("Actual and simulated", frame, Format.RATE)


def breaches(study: deposits.RateStudy) -> OutputTable:
    """Breaches of the products' order over the history, as paid and as simulated."""
    fits, frames = study.fits, []
    for fit in fits.values():
        if other := fits.get(fit.product.floor.product):
            alone = replace(other.product, floor=deposits.RateFloor())
            pair = deposits.LinkedProducts([alone, fit.product])
            for kind in ("Actual", "Simulated"):
                paths = [getattr(f, kind.lower())[fit.actual.index] for f in (other, fit)]
                frames.append(pair.breaches(np.array(paths)).assign(Rates=kind))
    return OutputTable(
        "Breaches in the history",
        pd.concat(frames) if frames else pd.DataFrame(),
        BREACH_FORMATS,
        "Months in which a product paid less than its floor product plus the spread. A hard "
        "floor rules them out in a simulation.",
    )


def methods(study: deposits.RateStudy) -> OutputTable:
    rows = []
    for name, product in study.products.items():
        tests = [r.errors().reindex([name], columns=METHODS).iloc[0] for r in product.backtests]
        fits = dict(zip(METHODS, (product.fit.best, product.one_step.best), strict=False))
        for method in METHODS:
            row = {"Product": name, "Method": method}
            if fit := fits.get(method):
                known = {k: v for k, v in asdict(fit.model).items() if k not in fit.not_estimable}
                row |= {PARAMETERS[key]: value for key, value in known.items()}
                misses = (fit.simulated() - product.fit.actual.to_numpy())[1:]
                row["In-sample RMSE"] = np.sqrt(np.mean(misses**2))
            rows.append(
                row | {"Hold-out RMSE": tests[0][method], "Next-year RMSE": tests[1][method]}
            )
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
    return dated(f"Hold-out of {name}", frame, Format.RATE)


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
    table = dated(f"Drift of {name}", pd.DataFrame({c: wide[k] for c, k in columns.items()}), "")
    formats = {column: PARAMETER_FORMATS[header] for column, (header, _) in columns.items()}
    return replace(table, formats=formats | {"Date": Format.MONTH})


def dated(title: str, frame: pd.DataFrame, number_format: str) -> OutputTable:
    rows = frame.rename_axis(index="Date", columns=None).reset_index()
    return OutputTable(title, rows, {"Date": Format.MONTH, "*": number_format})
