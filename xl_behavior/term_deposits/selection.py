"""Which deposits a study takes: by their marks, their products and their currency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table
from xl_behavior.term_deposits.columns import CONTRACTUAL, CURRENCY, PRODUCT
from xl_behavior.term_deposits.history import DepositHistory
from xl_behavior.term_deposits.reading import read_history

__all__ = ["in_currency", "in_main_currency", "read_marked_history"]


@takes_frames
def read_marked_history(
    table: Table,
    grace_days: int = 7,
    keep: Sequence[str] = (),
    products: Sequence[str] = (),
    progress: Progress = silent,
) -> DepositHistory:
    """As ``read_history``, with deposits marked contractual by their own column or their product.

    Args:
        table: Snapshots, perhaps with the columns Contractual and Product.
        grace_days: A deposit opened up to this many days after maturity is a rollover.
        keep: Further columns to keep as segments, as ``segment_headers`` names them.
        products: Those that keep their dates, and stay out of the shares. Case does not matter.
        progress: Told the share done, now and then.
    """
    if products and not table.has(PRODUCT):
        raise InputError(f"contractual: {table.name} has no column Product. Add it.")
    marks = [PRODUCT.name] * bool(products) + [CONTRACTUAL.name] * table.has(CONTRACTUAL)
    history = read_history(table, grace_days, [*keep, *marks], progress)
    marked = np.zeros(len(history.deposits), dtype=bool)
    if CONTRACTUAL.name in marks:
        marked |= (history.segments[CONTRACTUAL.name] == 1).to_numpy()
    if products:
        marked |= _among(history.segments[PRODUCT.name], products, "contractual")
    return history.with_contractual(marked)


def _among(values: pd.Series, chosen: Sequence[str], setting: str) -> BoolArray:
    found = sorted(values.dropna().unique())
    names = {name.casefold() for name in chosen}
    if unknown := names - {name.casefold() for name in found}:
        raise InputError(
            f"{setting}: found no deposit of {listed(n for n in chosen if n.casefold() in unknown)}"
            f". Choose from {listed(found)}."
        )
    return np.asarray(values.isin([name for name in found if name.casefold() in names]))


def in_currency(history: DepositHistory, currency: str) -> DepositHistory:
    """The history of the deposits in one currency.

    Args:
        history: From snapshots with a column Currency.
        currency: Its code, in either case. One that no deposit has is refused.
    """
    if CURRENCY.name not in history.segments:
        raise InputError(f"currency: {history.name} has no column Currency. Clear the setting.")
    return history.only(_among(history.segments[CURRENCY.name], (currency,), "currency"))


def in_main_currency(history: DepositHistory) -> DepositHistory:
    """The history of the currency with most deposits used, and a warning if there were others.

    Args:
        history: One in a single currency is returned as it is.
    """
    if CURRENCY.name not in history.segments or history.segments[CURRENCY.name].nunique() < 2:
        return history
    used = history.segments[CURRENCY.name][history.deposits["used"].to_numpy()]
    main = used.value_counts().sort_index().idxmax()
    warning = (
        f"The shares by segment cover every currency. All else is for {main} only, which has the "
        "most deposits. Set currency to study another."
    )
    return replace(in_currency(history, main), warnings=(warning, *history.warnings))
