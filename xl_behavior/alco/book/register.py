"""The register of assumptions: estimates, approved values, and which of them is in force."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.columns import ASSUMPTION_COLUMNS, refuse_rows, rows_named, to_choices
from xl_behavior.alco.book.parameters import (
    DRAWDOWN_HORIZONS,
    DRAWN,
    PARAMETERS,
    RUNOFF,
    RUNOFF_HORIZONS,
    Parameter,
    at_horizon,
)
from xl_behavior.alco.book.positions import Positions
from xl_behavior.errors import Problems
from xl_behavior.tables.cells import plain_name
from xl_behavior.tables.table import Table

__all__ = ["Estimate", "Register"]

APPROVED, ESTIMATED, DEFAULT = "Approved", "Estimated", "Default"
NOT_TESTED, STANDARD_VALUE = "Not tested", "The model's standard value"
ESTIMATE_FROM = "; estimate from "
REGISTER_COLUMNS = (
    "Product", "Currency", "Model", "Assumption", "Estimate", "Approved", "In force", "Basis",
    "Source", "Back-test",
)  # fmt: skip

_Typed = dict[tuple[str, str, str], pd.Series]
"""The user's rows, by product, currency and assumption."""


@dataclass(frozen=True)
class Estimate:
    """What a model family found for one assumption of a product in a currency."""

    product: str
    currency: str
    assumption: str
    value: float
    source: str
    back_test: str = NOT_TESTED


@dataclass(frozen=True, eq=False)
class Register:
    """One row for each product, currency and assumption. It reads back as ``assumptions``."""

    frame: pd.DataFrame
    warnings: tuple[str, ...] = ()

    def in_force(self, product: str, currency: str) -> dict[str, float]:
        return self._values.get((product, currency), {})

    @cached_property
    def _values(self) -> dict[tuple[str, str], dict[str, float]]:
        values: dict[tuple[str, str], dict[str, float]] = {}
        rows = self.frame[["Product", "Currency", "Assumption", "In force"]]
        for product, currency, name, value in rows.itertuples(index=False):
            values.setdefault((product, currency), {})[name] = value
        return values


def build_register(
    positions: Positions,
    table: Table | None,
    problems: Problems,
    estimates: Sequence[Estimate] = (),
    complete: bool = True,
) -> Register:
    """The assumptions that the positions need. An approved value wins, then an estimate.

    Of typed rows, one for the currency wins over one for all. A fresh estimate replaces a typed
    one. Unless ``complete``, a missing assumption is no fault, as its source was refused already.
    """
    before = len(problems.found)
    typed: _Typed = {}
    if table is not None:
        with problems.gathering():
            typed = _typed_rows(table, problems)
    complete = complete and len(problems.found) == before
    if table is not None:
        _check_ranges(table, typed, problems)
    fresh = {(e.product, e.currency, e.assumption): e for e in estimates}
    rows, unused = [], {row.name for row in typed.values()}
    for product, currency, model, parameter in _needed(positions):
        keys = [(plain_name(product), scope, parameter.name) for scope in (currency, "")]
        given = [typed[key] for key in keys if key in typed]
        unused -= {row.name for row in given}
        values = _values(parameter, given, fresh.get((product, currency, parameter.name)))
        if not math.isnan(values[2]):
            rows.append((product, currency, model, parameter.name, *values))
        elif parameter.required and complete:
            problems.add(
                f"assumptions: found no {parameter.name} for {product} in {currency}. Add that "
                f"row, or give the pack the product's history. {parameter.help}"
            )
    frame = pd.DataFrame(rows, columns=REGISTER_COLUMNS)
    frame = frame.drop_duplicates(["Product", "Currency", "Assumption"], ignore_index=True)
    warnings = []
    if unused and table is not None:
        warnings.append(
            f"{rows_named(table, pd.Index(sorted(unused)))}: not used, as no position has that "
            "product and currency with a model that takes the assumption. Check the spelling."
        )
    frame = frame.astype(dict.fromkeys(REGISTER_COLUMNS[4:7], float))
    register = Register(frame)
    _check_together(register, problems)
    return Register(frame, (*warnings, *_conflicts(register)))


def modelled_products(positions: Positions) -> pd.DataFrame:
    """Each product, currency and model once. An administered rate counts as a model too."""
    frame = positions.frame
    managed = frame[frame["rate_type"] == words.ADMINISTERED].assign(model=words.ADMINISTERED)
    keys = ["product", "currency", "model"]
    return pd.concat([frame[keys].drop_duplicates(), managed[keys].drop_duplicates()]).sort_index(
        kind="stable"
    )


def _needed(positions: Positions) -> Iterator[tuple[str, str, str, Parameter]]:
    for product, currency, model in modelled_products(positions).itertuples(index=False):
        for parameter in PARAMETERS.values():
            if model in parameter.models and product and currency:
                yield product, currency, model, parameter


def _typed_rows(table: Table, problems: Problems) -> _Typed:
    frame = table.read(ASSUMPTION_COLUMNS).reindex(columns=[c.name for c in ASSUMPTION_COLUMNS])
    names = to_choices(table, frame["assumption"], list(PARAMETERS), problems)
    currencies = frame["currency"].astype("str").fillna("").str.upper().replace("ALL", "")
    keys = pd.Series(zip(frame["product"].map(plain_name), currencies, names, strict=True))
    keys = keys.set_axis(frame.index)[names != ""]
    again = "this product, currency and assumption came before. Keep one row."
    refuse_rows(table, keys.duplicated(), again, problems)
    return {key: frame.loc[row] for row, key in keys.items()}


def _check_ranges(table: Table, typed: _Typed, problems: Problems) -> None:
    for (_, _, name), row in typed.items():
        low, high = PARAMETERS[name].low, PARAMETERS[name].high
        for value in (row["estimate"], row["approved"]):
            if value < low or value > high:
                hint = f": {value:g} percent is {value / 100:g}" * (1 < value <= 100 * high <= 300)
                problems.add(
                    f"{table.place(row.name)}: found {value:g} for {name}. Give {low:g} to {high:g}"
                    f"{hint}."
                )


def _values(
    parameter: Parameter, given: Sequence[pd.Series], fresh: Estimate | None
) -> tuple[float, float, float, str, str, str]:
    """The estimate, the approved value, the value in force, its basis, source and back-test."""

    def first(column: str, otherwise: object) -> object:
        return next((row[column] for row in given if pd.notna(row[column])), otherwise)

    approved = float(first("approved", math.nan))  # type: ignore[arg-type]
    estimate = fresh.value if fresh else float(first("estimate", math.nan))  # type: ignore[arg-type]
    source = str(first("source", "Typed in")).replace(STANDARD_VALUE, "Typed in")
    back_test = fresh.back_test if fresh else str(first("back_test", NOT_TESTED))
    if not math.isnan(approved):
        if fresh:
            source = f"{source.partition(ESTIMATE_FROM)[0]}{ESTIMATE_FROM}{fresh.source}"
        return estimate, approved, approved, APPROVED, source, back_test
    if not math.isnan(estimate):
        return estimate, approved, estimate, ESTIMATED, fresh.source if fresh else source, back_test
    return estimate, approved, parameter.default, DEFAULT, STANDARD_VALUE, NOT_TESTED


def _check_together(register: Register, problems: Problems) -> None:
    for product, currency in register.frame[["Product", "Currency"]].drop_duplicates().to_numpy():
        values = register.in_force(product, currency)
        shares = values.get("Rollover", 0), values.get("Early withdrawal", 0)
        if max(shares) <= 1 < (total := sum(shares)) - 1e-9:
            problems.add(
                f"assumptions: Rollover and Early withdrawal of {product} in {currency} add up to "
                f"{total:.1%}. Give shares of the same principal, at most 100% together."
            )


def _conflicts(register: Register) -> Iterator[str]:
    """Where an approved value does not act as its committee would expect."""
    keys = ["Product", "Currency", "Assumption"]
    bases = register.frame.set_index(keys)["Basis"].to_dict()
    for (product, currency, name), basis in bases.items():
        if basis != APPROVED:
            continue
        if name == "Beta" and bases.get((product, currency, "Intercept")) == ESTIMATED:
            yield (
                f"{product} in {currency}: Beta is approved, but the Intercept was estimated with "
                "another beta. Approve both."
            )
        values = register.in_force(product, currency)
        if (used := _at_least_shorter(values, name)) > values[name]:
            yield (
                f"{product} in {currency}: the approved {name} of {values[name]:.1%} is raised "
                f"to {used:.1%}, that of a shorter horizon or a lower level. Approve both."
            )


def _at_least_shorter(values: Mapping[str, float], name: str) -> float:
    """A share by horizon never falls as the horizon or the level rises. Others stay as they are."""
    for stem, horizons in ((RUNOFF, RUNOFF_HORIZONS), (DRAWN, DRAWDOWN_HORIZONS)):
        for count, horizon in enumerate(horizons, 1):
            for levels in ((False,), (False, True)):
                if name == at_horizon(stem, horizon, levels[-1]):
                    below = (at_horizon(stem, h, tail) for h in horizons[:count] for tail in levels)
                    return max(values.get(other, 0.0) for other in below)
    return values[name]
