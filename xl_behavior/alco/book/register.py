"""The register of assumptions: estimates, approved values, and which of them is in force."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from xl_behavior.alco.book.columns import ASSUMPTION_COLUMNS
from xl_behavior.alco.book.faults import refuse_rows, rows_named, to_choices
from xl_behavior.alco.book.parameters import FITTED, NO_MATURITY, Declaration, Parameter, needing
from xl_behavior.alco.book.positions import Positions, distinct_rows, with_column
from xl_behavior.display import frozen_result
from xl_behavior.errors import Problems
from xl_behavior.tables import Column, Table, plain_name

__all__ = ["Estimate", "Fitted", "Register"]

APPROVED, ESTIMATED, DEFAULT = "Approved", "Estimated", "Default"
NOT_TESTED, STANDARD_VALUE = "Not tested", "The model's standard value"
ESTIMATE_FROM = "; estimate from "
REGISTER_COLUMNS = (
    "Product", "Currency", "Model", "Assumption", "Estimate", "Approved", "In force", "Basis",
    "Source", "Back-test",
)  # fmt: skip

_VALUES = ("estimate", "approved")


class TypedRow(dict[str, Any]):
    """A row of the user's assumptions, with its number as its ``name``."""

    def __init__(self, name: int, cells: Mapping[str, Any]) -> None:
        super().__init__(cells)
        self.name = name

    def has(self, *columns: str) -> bool:
        return any(pd.notna(self[column]) for column in columns)


_Typed = dict[tuple[str, str, str], TypedRow]
"""The user's rows, by product, currency and assumption."""


@dataclass(frozen=True)
class Estimate:
    """What a model family found for one assumption of a product in a currency.

    Attributes:
        product, currency: As in the positions.
        assumption: Its name in ``PARAMETERS``.
        value: In that assumption's unit, with shares and rates as decimals.
        source: The history and its months, for the register.
        back_test: How it did on data that it had not seen, in words.
        model: A model that the history proposes in place of the product's own, and that takes this.
    """

    product: str
    currency: str
    assumption: str
    value: float
    source: str
    back_test: str = NOT_TESTED
    model: str = ""


@frozen_result("product", "currency", "model", "source", "back_test", "frame")
class Fitted:
    """A model's table of parameters for a product in a currency, given or fitted.

    Attributes:
        product, currency: As in the positions.
        model: The behaviour's name.
        value: What the behaviour made of the table, which ``Question.fitted`` gives back.
        frame: The table, as reports show it.
        source: Where it comes from.
        back_test: How it did on data that it had not seen, in words.
        columns: Further columns of the positions that it reads.
        follows: Other products whose assumptions move this one.
    """

    product: str
    currency: str
    model: str
    value: Any
    frame: pd.DataFrame
    source: str
    back_test: str = NOT_TESTED
    columns: Sequence[Column] = ()
    follows: Sequence[str] = ()


@frozen_result("frame", "warnings")
class Register:
    """The assumptions that the positions need. An approved value wins, then an estimate.

    Attributes:
        frame: One row for each product, currency and assumption, with the value in force, its
            basis, source and back-test. It reads back as ``assumptions``.
        warnings: On rows that were not used, and values that may not act as expected.
        fitted: The tables of parameters of those models that have one.
    """

    frame: pd.DataFrame
    warnings: tuple[str, ...] = ()
    fitted: tuple[Fitted, ...] = ()

    def in_force(self, product: str, currency: str) -> dict[str, float]:
        """A product's values in a currency, by assumption. Empty if it has none."""
        return self._values.get((product, currency), {})

    @property
    def keys(self) -> list[tuple[str, str, str]]:
        """Each row's product, currency and assumption."""
        cells = (self.frame[name].tolist() for name in ("Product", "Currency", "Assumption"))
        return list(zip(*cells, strict=True))

    @cached_property
    def _values(self) -> dict[tuple[str, str], dict[str, float]]:
        values: dict[tuple[str, str], dict[str, float]] = {}
        for (product, currency, name), value in zip(self.keys, self.frame["In force"], strict=True):
            values.setdefault((product, currency), {})[name] = value
        return values


@dataclass(frozen=True, eq=False)
class Typed:
    """The user's table of assumptions."""

    table: Table | None
    rows: _Typed
    readable: bool

    def given(self, product: str, currency: str, name: str) -> list[TypedRow]:
        """A row for the currency comes before one for all."""
        keys = [(plain_name(product), scope, name) for scope in (currency, "")]
        return [self.rows[key] for key in keys if key in self.rows]

    def value(self, product: str, currency: str, name: str) -> float:
        """The approved value, or else the typed estimate, or else NaN."""
        rows = self.given(product, currency, name)
        cells = (row[column] for column in reversed(_VALUES) for row in rows)
        return float(next(filter(pd.notna, cells), math.nan))

    def has(self, product: str, currency: str, name: str, *columns: str) -> bool:
        return any(row.has(*columns) for row in self.given(product, currency, name))


def read_assumptions(
    table: Table | None, models: Mapping[str, Declaration], problems: Problems
) -> Typed:
    before, rows = len(problems.found), {}
    parameters = {each.name: each for model in models.values() for each in model.parameters}
    if table is not None:
        with problems.gathering():
            rows = _typed_rows(table, list(parameters), problems)
    typed = Typed(table, rows, len(problems.found) == before)
    if table is not None:
        _check_ranges(table, rows, parameters, problems)
    return typed


def settle_models(positions: Positions, typed: Typed, found: Sequence[Estimate]) -> Positions:
    """The positions with each model that a history proposes.

    A product keeps its model where the committee has approved what only that model takes. A
    register that is read back keeps the model that an earlier history proposed.
    """
    frame, models, warnings = positions.frame.copy(deep=False), positions.models, []
    pooled = frame["model"].isin(needing(models, NO_MATURITY))

    def rows_of(product: str, currency: str) -> pd.Series:
        return (frame["product"] == product) & (frame["currency"] == currency)

    for each in (each for each in found if each.model and not models[each.model].rate_type):
        key, new = (each.product, each.currency), models[each.model]
        rows = rows_of(*key) & pooled
        own = {p.name for name in frame["model"][rows].unique() for p in models[name].parameters}
        lost = sorted(own - {parameter.name for parameter in new.parameters})
        if approved := [name for name in lost if typed.has(*key, name, "approved")]:
            warnings.append(
                f"{key[0]} in {key[1]}: kept its model, as {approved[0]} is approved. Its history "
                f"proposes the model {new.name}, with {each.assumption} at {each.value:.3g}."
            )
        else:
            frame["model"] = frame["model"].mask(rows, new.name)
    kinds = distinct_rows(frame, "product", "currency", "model")
    for product, currency, name in (row for row in kinds if row[2] in needing(models, NO_MATURITY)):
        place = (product, currency)
        for new in (model for model in models.values() if model.stands_in_for == name):
            ours, theirs = ({p.name for p in m.parameters} for m in (models[name], new))
            taken = [each for each in sorted(theirs - ours) if typed.has(*place, each, *_VALUES)]
            if taken and not any(typed.given(*place, each) for each in ours - theirs):
                rows = rows_of(*place) & (frame["model"] == name)
                frame["model"] = frame["model"].mask(rows, new.name)
                warnings.append(
                    f"{' in '.join(place)}: took the model {new.name} for {name}, as {taken[0]} "
                    f"is given. Name it in the positions, or add {min(ours - theirs)}."
                )
    return replace(positions, frame=frame, warnings=(*positions.warnings, *warnings))


def build_register(
    positions: Positions,
    typed: Typed,
    problems: Problems,
    found: Sequence[Estimate | Fitted] = (),
    complete: bool = True,
) -> Register:
    """The assumptions that the positions need. An approved value wins, then an estimate.

    A fresh estimate replaces a typed one. Unless ``complete``, a missing assumption is no fault,
    as its source was refused already.
    """
    fresh = {(e.product, e.currency, e.assumption): e for e in found if isinstance(e, Estimate)}
    fitted = {(e.product, e.currency, e.model): e for e in found if isinstance(e, Fitted)}
    rows, held = [], modelled_products(positions)
    unused = {row.name for row in typed.rows.values() if row.has(*_VALUES, "review_by")}
    for product, currency, model in held:
        if model.has(FITTED) and (product, currency, model.name) not in fitted and complete:
            problems.add(
                f"{model.inputs[0]}: found no parameters of the model {model.name} for {product} "
                f"in {currency}. Give that input."
            )
        for parameter in model.parameters:
            given = typed.given(product, currency, parameter.name)
            unused -= {row.name for row in given}
            values = _values(parameter, given, fresh.get((product, currency, parameter.name)))
            if not math.isnan(values[2]):
                rows.append((product, currency, model.name, parameter.name, *values))
            elif parameter.required and complete and typed.readable:
                problems.add(
                    f"assumptions: found no {parameter.name} for {product} in {currency}. Add "
                    f"that row, or give the pack the product's history. {parameter.help}"
                )
    frame = pd.DataFrame(rows, columns=REGISTER_COLUMNS)
    frame = frame.drop_duplicates(["Product", "Currency", "Assumption"], ignore_index=True)
    register = Register(frame.astype(dict.fromkeys(REGISTER_COLUMNS[4:7], float)))
    warnings = []
    if unused and typed.table is not None:
        warnings.append(
            f"{rows_named(typed.table, pd.Index(sorted(unused)))}: not used, as no position has "
            "that product and currency with a model that takes the assumption. Check the "
            "spelling, the position's model and rate type, and any Pricing model."
        )
    bases: dict[tuple[str, str], dict[str, str]] = {}
    for product, currency, _, name, *cells in rows:
        bases.setdefault((product, currency), {}).setdefault(name, str(cells[3]))
    for product, currency, model in held:
        values_in_force, place = register.in_force(product, currency), f"{product} in {currency}"
        if all(each.name in values_in_force for each in model.parameters if each.required):
            for fault in model.faults(values_in_force):
                problems.add(f"assumptions, {place}: {fault}")
            doubts = model.doubts(values_in_force, bases.get((product, currency), {}))
            warnings += [f"{place}: {doubt}" for doubt in doubts]
    used = [fitted[key] for p, c, model in held if (key := (p, c, model.name)) in fitted]
    return Register(register.frame, tuple(dict.fromkeys(warnings)), tuple(used))


def read_model_columns(
    table: Table, frame: pd.DataFrame, register: Register, problems: Problems
) -> None:
    for fitted in register.fitted:
        rows = (frame["product"] == fitted.product) & (frame["currency"] == fitted.currency)
        for column in fitted.columns:
            with problems.gathering():
                with_column(table, frame, rows & (frame["model"] == fitted.model), column)


def modelled_products(positions: Positions) -> list[tuple[str, str, Declaration]]:
    """Each product, currency and model once. What prices a position counts as a model too."""
    rows = positions.kinds
    held = dict.fromkeys((*row[:2], name) for row in rows for name in row[2:] if all(row[:2]))
    return [(p, c, positions.models[name]) for p, c, name in held if name in positions.models]


def _typed_rows(table: Table, known: Sequence[str], problems: Problems) -> _Typed:
    frame = table.read(ASSUMPTION_COLUMNS).reindex(columns=[c.name for c in ASSUMPTION_COLUMNS])
    names = to_choices(table, frame["assumption"], known, problems)
    currencies = frame["currency"].astype("str").fillna("").str.upper().replace("ALL", "")
    keys = pd.Series(zip(frame["product"].map(plain_name), currencies, names, strict=True))
    keys = keys.set_axis(frame.index)[names != ""]
    again = "this product, currency and assumption came before. Keep one row."
    refuse_rows(table, keys.duplicated(), again, problems)
    cells, names = dict(zip(frame.index, frame.to_numpy(object), strict=True)), list(frame)
    return {
        key: TypedRow(row, dict(zip(names, cells[row], strict=True))) for row, key in keys.items()
    }


def _check_ranges(
    table: Table, typed: _Typed, parameters: Mapping[str, Parameter], problems: Problems
) -> None:
    for (_, _, name), row in typed.items():
        low, high = parameters[name].low, parameters[name].high
        for value in (row[column] for column in _VALUES):
            if value < low or value > high:
                in_percent = bool(1 < value <= 100 * high <= 300)
                hint = f": {value:g} percent is {value / 100:g}" * in_percent
                problems.add(
                    f"{table.place(row.name)}: found {value:g} for {name}. Give {low:g} to {high:g}"
                    f"{hint}."
                )


def _values(
    parameter: Parameter, given: Sequence[TypedRow], fresh: Estimate | None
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
