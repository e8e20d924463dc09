"""The way through an account history: streamed if its rows are in order, and else in parts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from xl_behavior.deposits.balances import kernels
from xl_behavior.deposits.balances.account_rows import (
    ACCOUNT,
    ACCOUNT_COLUMNS,
    GROUP_NAMES,
    AccountRows,
    follow_rows,
    sort_rows,
)
from xl_behavior.deposits.balances.groupings import further_columns, further_groups
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


class AccountHistory:
    """Up to ``most_kept`` rows are kept between the passes. More are read again."""

    def __init__(
        self,
        source: Callable[[], Iterable[pd.DataFrame]] | Table,
        same_day: str,
        split_by: Sequence[str],
        name: str,
        most_kept: int,
        progress: Progress,
    ) -> None:
        self._source, self._same_day, self._name = source, same_day, name
        self._most_kept, self._progress = most_kept, progress
        self._further = further_groups(split_by)
        self._columns = [*ACCOUNT_COLUMNS, *further_columns(split_by)]
        # Many branches, each with all products and segments, would be too many groups.
        self._merged = [c for c in GROUP_NAMES[1:] if self._further and c not in split_by]
        self._kept: list[AccountRows] = []
        self._rows, self._read, self._totalling = 0, 0, True

    def first_pass(self) -> Iterator[AccountRows]:
        if isinstance(table := self._source, Table):
            streamed = follow_rows(
                lambda: self._frames(table.batches(self._columns)),
                self._name,
                self._further,
                self._keeps,
            )
            if streamed:
                self._rows, self._kept = streamed.counts["rows"], [streamed]
                yield streamed
                return
        for part in self._sorted_parts():
            self._rows += part.counts["rows"]
            self._kept = [*self._kept, part] if self._keeps(self._rows) else []
            yield part

    def again(self) -> Iterator[AccountRows]:
        self._totalling, done = False, 0

        def told(batches: Callable[[], Iterable[kernels.Rows]]) -> Iterator[kernels.Rows]:
            nonlocal done
            for batch in batches():
                self._progress(0.5 + 0.5 * done / self._rows, "Following cohorts and vintages")
                done += len(batch.days)
                yield batch

        for part in self._kept or self._sorted_parts():
            yield replace(part, batches=partial(told, part.batches))

    def _keeps(self, rows: int) -> bool:
        """A table knows from the start how many there will be."""
        return (len(self._source) if isinstance(self._source, Table) else rows) <= self._most_kept

    def _sorted_parts(self) -> Iterator[AccountRows]:
        source = self._source
        parts = source.parts(self._columns, ACCOUNT.name) if isinstance(source, Table) else source()
        return (
            sort_rows(p, self._same_day, self._name, self._further) for p in self._frames(parts)
        )

    def _frames(self, frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for frame in filter(len, frames):
            if self._totalling:
                self._read += len(frame)
                self._progress(
                    0.5 * self._read / (self._read + self._most_kept), "Totalling accounts"
                )
            yield frame.drop(columns=self._merged, errors="ignore")
