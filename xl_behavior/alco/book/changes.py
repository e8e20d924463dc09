"""The same bank with some assumptions changed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.migration import SHARE, Key, targets
from xl_behavior.alco.book.parameters import Declaration, Values
from xl_behavior.alco.book.register import Typed
from xl_behavior.errors import Problems
from xl_behavior.tables import plain_name

Changes = Mapping[Key, Values]
"""By product and currency, the values that take the place of those in force."""


def with_values(bank: Bank, changes: Changes) -> Bank:
    """Its register stays as it was."""
    cohorts = [
        c.assuming({**c.assumptions, **changes[c.row[1:]]}) if c.row[1:] in changes else c
        for c in bank.cohorts
    ]
    return replace(bank, cohorts=tuple(cohorts))


def typed_changes(
    typed: Typed, bank: Bank, models: Mapping[str, Declaration], problems: Problems
) -> Changes:
    """A table of assumptions as changes. A row that would change nothing is refused."""
    changes: dict[Key, dict[str, float]] = {}
    if typed.table is None:
        return changes
    used, moves = set(), targets(bank.register)
    for cohort in bank.cohorts:
        key, own = (
            cohort.row[1:],
            [models[n] for n in (cohort.model, cohort.pricing) if n in models],
        )
        for name in (parameter.name for model in own for parameter in model.parameters):
            rows = typed.given(*key, name)
            if not np.isnan(value := typed.value(*key, name)):
                changes.setdefault(key, {})[name] = value
                used |= {row.name for row in rows}
                named = {plain_name(row["moves_to"]) for row in rows if pd.notna(row["moves_to"])}
                if (
                    name == SHARE
                    and value
                    and (key not in moves or named - {plain_name(moves[key])})
                ):
                    problems.add(
                        f"{typed.table.place(rows[0].name)}: only the share can change here. Name "
                        f"the product that {key[0]} moves to in the assumptions."
                    )
        for model in own if key in changes else ():
            for fault in model.faults({**cohort.assumptions, **changes[key]}):
                problems.add(f"{typed.table.name}, {' in '.join(key)}: {fault}")
    for (*_, name), row in typed.rows.items():
        if row.name not in used:
            problems.add(
                f"{typed.table.place(row.name)}: changes nothing. Give a value, and a product "
                f"whose model takes {name}: {row['product']} has none, or is not in the positions."
            )
    return changes
