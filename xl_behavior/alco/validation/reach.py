"""Which products a warning touches, and so how much money."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.columns import ASSET, LIABILITY
from xl_behavior.alco.book.faults import RowWarning
from xl_behavior.alco.book.migration import Key
from xl_behavior.alco.projection.methods import behaviours_of


class Reach(NamedTuple):
    """Amounts are in the reporting currency. Without products, it is the whole balance sheet."""

    warning: str
    products: list[Key]
    balance: float
    undrawn: float = 0.0


def reach_of(warning: str, bank: Bank, sources: Mapping[str, Collection[str]]) -> Reach:
    """A warning starts with its place. That names rows, products, a history or one of the
    ``sources``, which are the extracts with their products. The narrowest of them counts, in the
    currency that the place names, if any."""
    if isinstance(warning, RowWarning):
        held = warning.balances.items()
        amount = sum(own * bank.fx_rates.get(code, 1.0) for (_, code), own in held)
        return Reach(warning, list(warning.balances), amount)
    place = warning.partition(": ")[0]
    named = _named(warning, {cohort.product for cohort in bank.cohorts}, len(place))
    source = min(_named(warning, sources, 0), default="")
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


def _named(warning: str, names: Collection[str], within: int) -> set[str]:
    """Those that are a part of the warning's place, with or without a currency.

    A name may have a comma of its own, so of those that begin at one letter the longest counts.
    """
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    parts = re.finditer(rf"(?:^|, )((?i:{either}))(?:(?: in)? [A-Z]{{3}})?(?=[:,])", warning)
    found = {part[1].lower() for part in parts if part.start() <= within}
    return {name for name in names if name.lower() in found}
