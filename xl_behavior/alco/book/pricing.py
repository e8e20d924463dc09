"""Which model sets each administered rate: the one that the register pins, or a history's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from xl_behavior.alco.book.columns import ADMINISTERED, FLOATING
from xl_behavior.alco.book.parameters import NO_MATURITY, Declaration, needing
from xl_behavior.alco.book.positions import Positions, distinct_rows
from xl_behavior.alco.book.register import Estimate, Register, Typed, TypedRow
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables import plain_name

PRICING_MODEL = "Pricing model"
_VALUES = ("estimate", "approved")

Key = tuple[str, str]
"""A product and its currency."""


def pricing_models(models: Mapping[str, Declaration]) -> dict[str, Declaration]:
    """Those that can set an administered rate, as the register calls them. The default is first."""
    names = [name for name, model in models.items() if model.stands_in_for == ADMINISTERED]
    own = [models[name] for name in (ADMINISTERED, *sorted(names))]
    return {(*model.synonyms, model.name)[0]: model for model in own}


def pin_pricing(positions: Positions, typed: Typed, problems: Problems) -> Positions:
    """The positions with the model that the assumptions name, or whose values they give."""
    models, frame = pricing_models(positions.models), positions.frame
    held = dict.fromkeys(row[:2] for row in positions.kinds if row[3] == ADMINISTERED)
    naming = {key: row for key, row in typed.rows.items() if pd.notna(row["pricing_model"])}
    chosen, used, warnings = {}, set(), list(positions.warnings)
    for product, currency in held:
        own, shared = (
            [row for key, row in naming.items() if key[:2] == (plain_name(product), scope)]
            for scope in (currency, "")
        )
        used |= {row.name for row in (*own, *shared)}
        with problems.gathering():
            named = _named(typed, own or shared, models)
            if model := named or _implied(typed, (product, currency), models):
                chosen[product, currency] = model
    warnings += [
        f"{typed.table.place(row.name)}: the {PRICING_MODEL} is not used, as no position of that "
        f"product and currency has the rate type {ADMINISTERED} and a rate that a model sets."
        for row in naming.values()
        if row.name not in used and typed.table is not None
    ]
    pinned = {key: not _lacking(typed, key, model) for key, model in chosen.items()}
    frame = _priced(frame, {key: model.name for key, model in chosen.items()})
    return replace(positions, frame=frame, warnings=tuple(warnings), pinned=pinned)


def settle_pricing(positions: Positions, typed: Typed, found: Sequence[Estimate]) -> Positions:
    """The positions with each model that the estimates are for, and none that lacks its values."""
    models, warnings = positions.models, list(positions.warnings)
    proposed = [each for each in found if each.model and models[each.model].rate_type]
    frame = _priced(positions.frame, {(e.product, e.currency): e.model for e in proposed})
    dated = (frame["pricing"] != "") & ~frame["model"].isin(needing(models, NO_MATURITY))
    estimated = {(each.product, each.currency, each.assumption) for each in found}
    held = distinct_rows(frame[dated], "product", "currency", "pricing") if dated.any() else []
    for product, currency, name in held:
        lacking = _lacking(typed, (product, currency), models[name])
        if lacking := [each for each in lacking if (product, currency, each) not in estimated]:
            rows = _rows_of(frame, product, currency) & (frame["pricing"] == name) & dated
            frame["pricing"] = frame["pricing"].mask(rows, "")
            frame["rate_type"] = frame["rate_type"].mask(rows, FLOATING)
            warnings.append(
                f"{product} in {currency}: its rate is administered and has no {lacking[0]}, "
                "so it takes the whole of every shock. Add that assumption, or its history."
            )
    return replace(positions, frame=frame, warnings=tuple(warnings))


def with_pricing(register: Register, models: Mapping[str, Declaration]) -> Register:
    """With the column Pricing model, in the first row of each. Read back, that pins the model."""
    frame = register.frame
    labels = frame["Model"].map({m.name: label for label, m in pricing_models(models).items()})
    if labels.isna().all():
        return register
    labels = labels.mask(frame.duplicated(["Product", "Currency", "Model"])).fillna("")
    return replace(register, frame=frame.assign(**{PRICING_MODEL: labels}))


def _named(
    typed: Typed, rows: Sequence[TypedRow], models: Mapping[str, Declaration]
) -> Declaration | None:
    spelt = {plain_name(word): m for label, m in models.items() for word in (label, m.name)}
    found = [spelt.get(plain_name(row["pricing_model"])) for row in rows]
    for row, model in zip(rows, found, strict=True):
        assert typed.table is not None
        place = f"{typed.table.place(row.name)}: found the {PRICING_MODEL} {row['pricing_model']}"
        if model is None:
            raise InputError(f"{place}. Choose from {listed(models)}.")
        if model is not found[0]:
            raise InputError(f"{place}, and row {rows[0].name} has another. Keep one.")
    return next(iter(found), None)


def _implied(typed: Typed, key: Key, models: Mapping[str, Declaration]) -> Declaration | None:
    """The model whose values are approved, or else typed as estimates.

    An assumption speaks for the first model that takes it, unless all do.
    """
    takers: dict[str, list[str]] = {}
    for label, model in models.items():
        for each in model.parameters:
            takers.setdefault(each.name, []).append(label)
    telling = {name: labels[0] for name, labels in takers.items() if len(labels) < len(models)}
    for column in reversed(_VALUES):
        given = [name for name in reversed(telling) if typed.has(*key, name, column)]
        if len(claims := {telling[name]: name for name in given}) > 1:
            raise InputError(
                f"assumptions, {' in '.join(key)}: found {' and '.join(claims.values())}, which "
                f"belong to the models {' and '.join(claims)}. Keep one model's values, or name "
                f"one in a column {PRICING_MODEL}."
            )
        if claims:
            return models[next(iter(claims))]
    return None


def _lacking(typed: Typed, key: Key, model: Declaration) -> list[str]:
    needed = (each.name for each in model.parameters if each.required)
    return [name for name in needed if not typed.has(*key, name, *_VALUES)]


def _rows_of(frame: pd.DataFrame, product: str, currency: str) -> pd.Series:
    return (frame["product"] == product) & (frame["currency"] == currency)


def _priced(frame: pd.DataFrame, chosen: Mapping[Key, str]) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for key, name in chosen.items():
        if name != ADMINISTERED:
            rows = _rows_of(frame, *key) & (frame["pricing"] == ADMINISTERED)
            frame["pricing"] = frame["pricing"].mask(rows, name)
    return frame
