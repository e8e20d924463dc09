"""Signs that an extract is not what it was: cut short, numbered anew, or in another unit."""

import itertools
from collections.abc import Iterator, Sequence

import pandas as pd

from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.snapshots import Extract, in_money
from xl_behavior.errors import listed

FEWEST_ROWS = 20
"""Of a snapshot whose changes are judged."""
ROWS_LOST, ACCOUNTS_KEPT, RATE_JUMP, LOW_RATE = 0.25, 0.4, 20, 0.0025
_LASTING = ("account", "customer", "origination", "maturity")


def doubts(extract: Extract) -> Iterator[str]:
    source, rows = extract.source, extract.latest
    yield from extract.warnings
    if source.undecided:
        yield (
            f"{source.name}: did not read {listed(source.undecided, 30)}, which may change the "
            f"risk. On the sheet mapping, give each a column of ours or {fields.NOT_USED}."
        )
    if not source.holds_accounts:
        return
    if "account" in rows and len(again := rows[rows.duplicated()]):
        yield (
            f"{source.name}: {len(again):,} rows{in_money(again)} repeat another in every column, "
            f"such as the account {again['account'].iloc[0]}. They count twice. Check the extract."
        )
    if {"rate", "maturity"} <= set(rows) and 0 < rows["rate"].abs().max() <= LOW_RATE:
        yield (
            f"{source.name}: no rate is above {LOW_RATE:.2%}, though its accounts have maturities. "
            "Check the unit of the rate on the sheet mapping."
        )
    names = [name for name in ("account", "balance", "rate") if name in extract.history]
    found: dict[str, list[str]] = {}
    snapshots = ((day, extract.at(day)[names]) for day in extract.dates)
    for (_, before), (day, now) in itertools.pairwise(snapshots):
        for sign in _changes(before, now):
            found.setdefault(sign, []).append(f"{day:%Y-%m-%d}")
    for sign, days in found.items():
        yield f"{source.name}, {listed(days)}: {sign}"


def overlaps(extracts: Sequence[Extract]) -> Iterator[str]:
    """An old copy of a file, or a part of it, that is a source of its own."""
    for one, other in itertools.combinations(extracts, 2):
        shared = [name for name in _LASTING if name in one.latest and name in other.latest]
        keys = shared if "account" in shared else [*shared, "balance"]
        if len(keys) > 1:
            again = other.latest.merge(one.latest[keys].drop_duplicates())
            if len(again) > max(min(len(one.latest), len(other.latest)) / 2, 1):
                yield (
                    f"{other.source.name}: {len(again):,} rows{in_money(again)} are in "
                    f"{one.source.name} too, and count twice. If one is a copy, set its Feeds to "
                    f"{fields.NOTHING}."
                )


def _changes(before: pd.DataFrame, now: pd.DataFrame) -> Iterator[str]:
    if len(before) < FEWEST_ROWS:
        return
    if len(now) < (1 - ROWS_LOST) * len(before):
        yield (
            f"has over {ROWS_LOST:.0%} fewer rows than the snapshot before. Those that are gone "
            "count as closed or prepaid. Check that the file is whole."
        )
    elif "account" in now and _share_kept(before["account"], now["account"]) < ACCOUNTS_KEPT:
        yield (
            "most accounts of the snapshot before are gone, and count as closed or prepaid. Check "
            "that their numbers are written alike, leading zeros included."
        )
    if "rate" in now:
        low, high = sorted(rows["rate"].abs().mean() for rows in (before, now))
        if high > RATE_JUMP * low > 0:
            yield (
                f"the mean rate is over {RATE_JUMP} times higher or lower than in the snapshot "
                "before. Check that all files give it in one unit."
            )


def _share_kept(before: pd.Series, now: pd.Series) -> float:
    codes = pd.factorize(pd.concat([now, before]))[0]
    return float((codes[len(now) :] <= codes[: len(now)].max()).mean())
