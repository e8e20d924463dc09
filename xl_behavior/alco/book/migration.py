"""Where money goes when the spread drives it out of a deposit: the column Moves to, checked."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from xl_behavior.alco.book.columns import LIABILITY, NO_RATE
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import Register, Typed
from xl_behavior.errors import Problems, listed
from xl_behavior.tables import plain_name

SENSITIVITY, EARLY_SENSITIVITY = "Spread sensitivity", "Early withdrawal sensitivity"
SHARE, MOVES_TO = "Migration share", "Moves to"

Key = tuple[str, str]
"""A product and its currency."""


def targets(register: Register) -> dict[Key, str]:
    """The product that each one's money moves to, where it has one."""
    if MOVES_TO not in register.frame:
        return {}
    rows = register.frame.loc[register.frame[MOVES_TO] != "", ["Product", "Currency", MOVES_TO]]
    return {(product, currency): target for product, currency, target in rows.to_numpy()}


def onward(moves: Mapping[Key, str], product: str, currency: str) -> list[str]:
    """The products that its money passes through, until it stops or comes to one again."""
    passed: list[str] = []
    while (product, currency) in moves and product not in passed[:-1]:
        passed.append(product := moves[product, currency])
    return passed


def with_migration(
    register: Register,
    positions: Positions,
    typed: Typed,
    has_curves: bool,
    problems: Problems,
) -> Register:
    """With the column Moves to, if any row has it. A sensitivity above 0 needs a curve."""
    frame, warnings, moves, places = register.frame, list(register.warnings), {}, {}
    reacts = frame["Assumption"].isin([SENSITIVITY, EARLY_SENSITIVITY])
    if not has_curves and len(needy := frame[reacts & (frame["In force"] > 0)]):
        problems.add(
            f"curves: the {SENSITIVITY} of {listed(needy['Product'].unique())} needs a curve for "
            f"{listed(needy['Currency'].unique())}. Give that input."
        )
    if typed.table is None or not typed.readable:
        return register
    for fault in _row_faults(typed, register, positions):
        problems.add(fault)
    for product, currency in (key[:2] for key in register.keys if key[2] == SHARE):
        share = register.in_force(product, currency)[SHARE]
        rows = typed.given(product, currency, SHARE)
        row = next((row for row in rows if pd.notna(row["moves_to"])), rows[0])
        key, place = (product, currency), typed.table.place(row.name)
        if pd.isna(row["moves_to"]):
            if share:
                problems.add(f"{place}: the {SHARE} needs a product. Name it under {MOVES_TO}.")
            continue
        target, fault = _target(positions.frame, row["moves_to"], key)
        if fault:
            problems.add(f"{place}: {product} in {currency} cannot move to {target}, {fault}")
            continue
        moves[key], places[key] = target, place
        if share and not register.in_force(*key).get(SENSITIVITY):
            warnings.append(
                f"{product} in {currency}: nothing moves to {target}, as its {SENSITIVITY} is 0."
            )
    for (product, currency), place in places.items():
        if product in (passed := onward(moves, product, currency)):
            circle = " to ".join([product, *passed[: passed.index(product) + 1]])
            problems.add(f"{place}: money would move in a circle, {circle}. Take out one step.")
    if not moves:
        return register
    rows = frame[["Product", "Currency", "Assumption"]].to_numpy()
    column = [moves.get((product, code), "") * (name == SHARE) for product, code, name in rows]
    return replace(register, frame=frame.assign(**{MOVES_TO: column}), warnings=tuple(warnings))


def _row_faults(typed: Typed, register: Register, positions: Positions) -> Iterator[str]:
    assert typed.table is not None
    senders = register.frame["Product"][register.frame["Assumption"] == SHARE].map(plain_name)
    for (product, _, name), row in typed.rows.items():
        if pd.isna(row["moves_to"]):
            continue
        place = typed.table.place(row.name)
        if name != SHARE:
            yield f"{place}: found {MOVES_TO} beside {name}. Put it in the row of {SHARE}."
        elif not row.has("estimate", "approved"):
            yield f"{place}: found no share that moves to {row['moves_to']}. Give one from 0 to 1."
        elif product not in set(senders) and product in map(
            plain_name, positions.frame["product"].unique()
        ):
            takers = [
                model.name
                for model in positions.models.values()
                if any(each.name == SHARE for each in model.parameters)
            ]
            yield (
                f"{place}: no money of {row['product']} can move to {row['moves_to']}. That takes "
                f"a position in the row's currency with the model {' or '.join(takers)}."
            )


def _target(positions: pd.DataFrame, name: str, sender: Key) -> tuple[str, str]:
    """The product as the positions spell it, and why it cannot take the money, if so."""
    currency = sender[1]
    spelt = [each for each in positions["product"].unique() if plain_name(each) == plain_name(name)]
    takes = (positions["side"] == LIABILITY) & (positions["currency"] == currency)
    priced = takes & (positions["rate_type"] != NO_RATE) & (positions["balance"] > 0)
    rows = positions["product"].isin(spelt)
    if (rows & priced).any():
        return str(positions["product"][rows & priced].iloc[0]), ""
    if not spelt:
        why = "which no position has"
    elif not (here := rows & (positions["currency"] == currency)).any():
        why = f"which is only in {listed(positions['currency'][rows].unique())}"
    elif not (rows & takes).any():
        why = f"which is on the side {positions['side'][here].iloc[0]}"
    else:
        why = "which has no balance with a rate"
    others = listed(positions["product"][priced & (positions["product"] != sender[0])].unique())
    return name, f"{why}. Name another liability in {currency}{f': {others}' * bool(others)}."
