"""The data's quality: rows and balances read, left out and defaulted, by source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.alco.extracts.accounts import DEFAULTED, Finding, term
from xl_behavior.alco.extracts.fields import LEFT_OUT
from xl_behavior.alco.extracts.snapshots import Extract

READ = "Read"
KINDS = (READ, LEFT_OUT, DEFAULTED)


@dataclass(frozen=True, eq=False)
class Tally:
    """One source's rows of the as-of date, each with its size in the reporting currency."""

    source: str
    sizes: pd.Series
    before: pd.Series | None
    """The same of the snapshot before, if the source has one."""

    @classmethod
    def of(cls, extract: Extract, rows: pd.DataFrame, fx: Mapping[str, float]) -> "Tally":
        def sizes(of: pd.DataFrame) -> pd.Series:
            own = extract.source.holds_accounts
            codes = term(extract.source, of, "currency") if own else of["currency"]
            return of["balance"].abs() * codes.astype("str").str.upper().map(fx).astype(float)

        dates = extract.dates if extract.source.holds_accounts else pd.DatetimeIndex([])
        earlier = dates[dates.to_period("M") < dates.to_period("M").max()] if len(dates) else dates
        return cls(
            extract.source.name,
            sizes(rows),
            sizes(extract.at(earlier[-1])) if len(earlier) else None,
        )


def by_source(
    tallies: Sequence[Tally], findings: Sequence[Finding], previous: Mapping[str, float]
) -> pd.DataFrame:
    """Beside the last pack's figures. Without those, last month's file tells what was read."""
    rows = []
    for tally in tallies:
        for kind in KINDS:
            found = [each.rows.to_numpy() for each in findings if each.kind == kind]
            chosen = tally.sizes.index.isin(np.concatenate([[], *found])) | (kind == READ)
            earlier = tally.before if kind == READ else None
            own = (np.nan, np.nan) if earlier is None else (len(earlier), earlier.sum())
            last = [
                previous.get(figure_name(tally.source, kind, what), value)
                for what, value in zip(("rows", "balance"), own, strict=True)
            ]
            rows.append((tally.source, kind, int(chosen.sum()), tally.sizes[chosen].sum(), *last))
    names = ["Source", "What", "Rows", "Balance", "Rows last month", "Balance last month"]
    return pd.DataFrame(rows, columns=names)


def figure_name(source: str, kind: str, what: str) -> str:
    """Its name among a pack's key figures."""
    return f"{source}: {what} {kind.lower()}"


def by_reason(tallies: Sequence[Tally], findings: Sequence[Finding]) -> pd.DataFrame:
    rows = [
        (tally.source, finding.kind, len(sizes), sizes.sum(), finding.reason)
        for tally in tallies
        for finding in findings
        if len(sizes := tally.sizes[tally.sizes.index.isin(finding.rows)])
    ]
    return pd.DataFrame(rows, columns=["Source", "What", "Rows", "Balance", "Reason"])
