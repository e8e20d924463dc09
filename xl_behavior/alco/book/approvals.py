"""Who approved each assumption and when, and the approvals that need the committee's attention."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from xl_behavior.alco.book.parameters import Parameter
from xl_behavior.alco.book.register import Register, Typed

APPROVED_BY, APPROVED_ON, REVIEW_BY = "Approved by", "Approved on", "Review by"
APPROVALS = {"approved_by": APPROVED_BY, "approved_on": APPROVED_ON, "review_by": REVIEW_BY}
FAR = 0.2
"""An override is far from its estimate beyond this share of the larger of the two."""
_TRIFLE = 0.001
"""Of an assumption's range. Values near 0 differ by any share."""


def with_approvals(register: Register, typed: Typed) -> Register:
    """With the three columns. They come from the row whose value is approved, if it has any."""
    rows: list[Mapping[str, object]] = []
    for key in register.keys:
        given = typed.given(*key)
        approving = [row for row in given if row.has("approved")][:1] or given
        rows.append(next((row for row in approving if row.has(*APPROVALS)), {}))
    by, on, due = ([row.get(name) for row in rows] for name in APPROVALS)
    columns = {
        APPROVED_BY: pd.Series(by, dtype="str").fillna(""),
        APPROVED_ON: pd.to_datetime(pd.Series(on, dtype=object)),
        REVIEW_BY: pd.to_datetime(pd.Series(due, dtype=object)),
    }
    return replace(register, frame=register.frame.assign(**columns))


def overdue(register: Register, as_of: dt.date) -> pd.DataFrame:
    """The register's rows whose review was due before a day, the oldest first."""
    late = register.frame[register.frame[REVIEW_BY] < pd.Timestamp(as_of)]
    return late.sort_values(REVIEW_BY, kind="stable")


def far_overrides(register: Register, parameters: Mapping[str, Parameter]) -> pd.DataFrame:
    """The register's rows whose approved value is far from their estimate."""
    frame = register.frame
    ranges = [parameters[name].high - parameters[name].low for name in frame["Assumption"]]
    gaps = (frame["Approved"] - frame["Estimate"]).abs()
    larger = frame[["Approved", "Estimate"]].abs().max(axis=1)
    return frame[(gaps > FAR * larger + 1e-12) & (gaps > _TRIFLE * pd.Series(ranges, dtype=float))]
