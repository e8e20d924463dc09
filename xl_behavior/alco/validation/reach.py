"""Which products a warning touches, and so how much money."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.columns import ASSET, LIABILITY
from xl_behavior.alco.book.faults import RowWarning
from xl_behavior.alco.projection.methods import behaviours_of

Key = tuple[str, str]


class Reach(NamedTuple):
    """Amounts are in the reporting currency. Without products, it is the whole balance sheet."""

    warning: str
    products: list[Key]
    balance: float
    undrawn: float = 0.0


def reach_of(warning: str, bank: Bank, sources: Mapping[str, Collection[str]]) -> Reach:
    """A warning starts with its place. That names rows, products, a currency, a history or one of
    the ``sources``, which are the extracts with their products. The narrowest of them counts."""
    if isinstance(warning, RowWarning):
        held = warning.balances.items()
        amount = sum(own * bank.fx_rates.get(code, 1.0) for (_, code), own in held)
        return Reach(warning, list(warning.balances), amount)
    place, products = warning.partition(": ")[0], dict.fromkeys(c.product for c in bank.cohorts)
    named = [name for name in products if _names(warning, name, len(place))]
    named = [name for name in named if not any(name != n and n.startswith(name) for n in named)]
    source = next((name for name in sources if _names(warning, name, 0)), "")
    first, codes = place.partition(",")[0], set(re.findall(r"\b[A-Z]{3}\b", place))
    cohorts = (
        [c for c in bank.cohorts if c.product in named]
        or [c for c in bank.cohorts if c.product in sources.get(source, ())]
        or [c for c in bank.cohorts if any(first in model.inputs for model in behaviours_of(c))]
    )
    cohorts = [c for c in cohorts if c.currency in codes] or cohorts
    if not cohorts:
        return Reach(warning, [], max(bank.total(ASSET), bank.total(LIABILITY)))
    cohorts.sort(key=lambda cohort: -cohort.balance)
    return Reach(
        warning,
        list(dict.fromkeys(cohort.row[1:] for cohort in cohorts)),
        sum(abs(cohort.balance) for cohort in cohorts),
        sum(cohort.undrawn for cohort in cohorts),
    )


def _names(warning: str, name: str, within: int) -> bool:
    """Whether a part of the warning's place is this name, with or without a currency."""
    found = re.search(rf"(?:^|, )(?i:{re.escape(name)})(?:(?: in)? [A-Z]{{3}})?[:,]", warning)
    return bool(found and found.start() <= within)
