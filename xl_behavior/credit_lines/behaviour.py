"""How customers of each rating draw and repay."""

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.columns import BY_RATING_COLUMNS, RETURN_COLUMNS
from xl_behavior.credit_lines.matrices.ratings import RatingScale
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Table

__all__ = ["Behaviour"]

_EDGES = np.concatenate([np.arange(0, 24, 3), np.arange(24, 2_000, 6)])
"""The most months before maturity in each bucket."""
_BUCKETS = np.searchsorted(_EDGES, np.arange(_EDGES[-1]))


def time_bucket(months_left: IntArray, last: int) -> IntArray:
    """Quarters up to 24 months before maturity and half-years beyond, from 1 up to ``last``."""
    return np.minimum(_BUCKETS[months_left], last)


def place_in_bucket(left: IntArray, start: IntArray, last: int) -> tuple[IntArray, IntArray]:
    """For the month with ``left`` to go of a loan drawn with ``start`` to go: how many of the
    loan's months in that bucket came before, and how many it has there in all."""
    bucket = time_bucket(left, last)
    top = np.where(bucket == last, start, np.minimum(_EDGES[bucket], start))
    return top - left, top - _EDGES[bucket - 1]


@frozen_result()
class Behaviour:
    """How customers draw and repay. The first three arrays are by grade, with default last.

    A bucket is a quarter up to 24 months before maturity and a half-year beyond. Buckets count from
    1, which ends at maturity.

    Attributes:
        draw_probability: The chance that an undrawn line is drawn in a month.
        usage: The share of the limit that a loan takes.
        group: The rating group, counted from 0.
        repaid: By group, start bucket and return bucket, the chance that a loan is repaid by the
            end of the return bucket. It is 0 outside the table.
    """

    draw_probability: FloatArray
    usage: FloatArray
    group: IntArray
    repaid: FloatArray

    @property
    def last_bucket(self) -> int:
        """The bucket furthest from maturity. It also takes all months before it."""
        return self.repaid.shape[1] - 1

    def cumulative(self, grade: IntArray, left: IntArray, start: IntArray) -> FloatArray:
        """The table's value at the buckets of ``left`` and ``start`` months before maturity."""
        last = self.last_bucket
        return self.repaid[self.group[grade], time_bucket(start, last), time_bucket(left, last)]

    def hazard(self, grade: IntArray, left: IntArray, start: IntArray) -> FloatArray:
        """The chance that a loan still open is repaid in the month that has ``left`` to go.

        The cumulative chance C climbs in equal steps through a bucket's months, and the hazard
        is (C(left) - C(left + 1)) / (1 - C(left + 1)).
        """
        last = self.last_bucket
        earlier, months = place_in_bucket(left, start, last)
        before = self.repaid[
            self.group[grade], time_bucket(start, last), time_bucket(left, last) + 1
        ]
        step = (self.cumulative(grade, left, start) - before) / months
        still_open = 1 - before - earlier * step
        return np.where(still_open > 1e-12, step / np.maximum(still_open, 1e-12), 1.0).clip(0, 1)


def read_behaviour(by_rating: Table, return_table: Table, scale: RatingScale) -> Behaviour:
    rows = by_rating.read(BY_RATING_COLUMNS)
    rows["grade"] = scale.read(rows.rating, by_rating)
    for row in rows.index[rows.grade.duplicated()][:1]:
        label = scale.labels[rows.grade[row]]
        raise InputError(f"{by_rating.place(row)}: the grade {label} came before. Keep one row.")
    if (rows.draw_probability[rows.grade == scale.default] > 0).any():
        by_rating.note(f"Left out the row {scale.labels[-1]}: in default nothing more is drawn.")
    rows = rows[rows.grade != scale.default].sort_values("grade")
    if missing := [label for g, label in enumerate(scale.labels[:-1]) if g not in set(rows.grade)]:
        raise InputError(f"{by_rating.name}: found no row for {listed(missing)}. Add one for each.")
    for row in rows.index[rows.isna().any(axis=1)][:1]:
        raise InputError(
            f"{by_rating.place(row)}: found a blank. Give the draw probability, usage and group."
        )
    groups, names = pd.factorize(rows.rating_group.str.casefold())
    return Behaviour(
        np.append(rows.draw_probability, 0.0),
        np.append(rows.usage, 0.0),
        np.append(groups, 0),
        _read_returns(return_table, list(names)),
    )


def _read_returns(table: Table, groups: list[str]) -> FloatArray:
    rows = table.read(RETURN_COLUMNS)
    rows["rating_group"] = rows.rating_group.str.casefold()
    if missing := [group for group in groups if group not in set(rows.rating_group)]:
        raise InputError(f"{table.name}: found no rows for the group {listed(missing)}. Add them.")
    rows = rows[rows.rating_group.isin(groups)]
    keys = ["rating_group", "start_bucket", "return_bucket"]
    ordered = rows.sort_values(keys, ascending=False)
    falls = ordered.groupby(keys[:2]).cumulative_probability.diff() < -1e-9
    faults = {
        "these buckets came before. Keep one row.": rows.duplicated(keys),
        "the return bucket is above the start bucket. Buckets count down to maturity.": (
            rows.return_bucket > rows.start_bucket
        ),
        "the probability falls towards maturity. Give cumulative probabilities.": falls,
    }
    for problem, fault in faults.items():
        if fault.any():
            raise InputError(f"{table.place(fault.idxmax())}: {problem}")
    last = int(rows.start_bucket.max())
    inside = np.tri(last + 1, last + 2, dtype=bool) & (np.arange(last + 2) > 0)
    repaid = np.tile(np.where(inside, np.nan, 0.0), (len(groups), 1, 1))
    repaid[
        pd.Index(groups).get_indexer(rows.rating_group),
        rows.start_bucket.astype(int),
        rows.return_bucket.astype(int),
    ] = rows.cumulative_probability
    for group, start, bucket in np.argwhere(np.isnan(repaid))[:1]:
        raise InputError(
            f"{table.name}: found no row for group {groups[group]}, start bucket {start} and "
            f"return bucket {bucket}. Add it."
        )
    return repaid
