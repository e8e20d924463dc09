"""Walking contracts through the kernel, in blocks and on threads, and adding up their flows."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.schedules import kernel, steady_kernel
from xl_behavior.schedules.calendars import Schedules, grouped
from xl_behavior.schedules.terms import ENDED_MARGIN, NEVER, STATE, UNFIXED, Paths, Sums

CELLS_A_BLOCK = 8_000_000
"""Contracts times months times paths, which bounds a block's table of speeds."""
STRANDS = 2
"""Large books are summed in so many parts on any machine, so that the last digits agree."""
THREADS_FROM = 500
"""Rows times paths. Fewer are done before a thread has started."""
STEADY_FROM = 200
"""A smaller block is not worth loading the second kernel for."""
_STEP = "Projecting cash flows"


class SpeedTable(NamedTuple):
    """The prepayment of some contracts: ``smm[month, path, group]``, and each contract's group.

    Month 0 is the rest of the as-of date's, and the last month holds from then on.
    """

    smm: FloatArray
    groups: IntArray
    fill: Callable[[int, FloatArray, FloatArray], None] | None = None
    """If given, it writes each month's row when that month comes, and sees what is owed and the
    rate, by contract and path."""
    payoffs: FloatArray = np.zeros((0, 1, 1))
    """The part of ``smm`` that ends the loan, which matters where the rest shortens its term."""
    prorated: bool = True
    """Whether a short first period takes only its share of the month's speed."""
    paid: Callable[[int, FloatArray], None] = lambda month, exposure: None
    """With ``fill``: told after each month what could prepay in it."""


@dataclass(frozen=True, eq=False)
class Speeds:
    """Prepayment, as a table for any rows of the contracts and a last month."""

    table: Callable[[IntArray, int], SpeedTable]
    likeness: np.ndarray | None = None
    """Contracts that are close in this share a block, and so rows of its table."""
    at_once: bool = False
    """Whether the table needs all contracts in one block."""


class Ledger(NamedTuple):
    """Flows by slot, field and path, with each slot's day and bin."""

    amounts: FloatArray
    days: IntArray
    bins: IntArray


@dataclass(frozen=True, eq=False)
class Walk:
    """Contracts with what happens to them on each path."""

    schedules: Schedules
    fixings: FloatArray
    """The index for each of the schedules' fixings, by path."""
    volatility: FloatArray
    speeds: Speeds | None = None
    held: FloatArray | None = None
    """By contract and path, the share of the balance to walk. By default all of it."""
    call_days: IntArray | None = None
    last_month: int = NEVER
    compiled: bool = True
    progress: Progress = field(default=silent, repr=False)

    @cached_property
    def months(self) -> int:
        return min(int(self.schedules.contracts["last_month"].max()), self.last_month)

    def ledger(
        self, rows: IntArray | None = None, bins: IntArray | None = None, earnings: bool = False
    ) -> Ledger:
        """The flows of some rows, kept apart by ``bins``. A day may have several slots."""
        contracts, calendars = self.schedules.contracts, self.schedules.calendars
        rows = np.arange(len(contracts)) if rows is None else rows
        bins = np.zeros(len(rows), np.int64) if bins is None else bins
        calendar, first_reset = contracts["calendar"][rows], contracts["first_reset"][rows]
        months, resets = self.months + 1, self.months + 2 if earnings else 1
        line, lines = grouped(bins, calendar)
        floats = np.flatnonzero(first_reset)
        reset_line, reset_lines = grouped(bins[floats], first_reset[floats])
        slots = np.column_stack([line * months, np.zeros_like(line)])
        slots[floats, 1] = len(lines) * months + reset_line * resets
        places = first_reset[floats[reset_lines], None] + np.arange(resets)
        reset_days = calendars.reset_days.take(places, mode="clip")
        days = np.r_[calendars.days[calendar[lines], :months].ravel(), reset_days.ravel()]
        labels = np.r_[bins[lines].repeat(months), bins[floats[reset_lines]].repeat(resets)]
        zeros = self._zeros(len(days), ENDED_MARGIN if earnings else UNFIXED)
        amounts = self._walk(rows, slots, Sums(zeros, 1, np.ones((1, zeros.shape[2])), earnings))
        used = np.flatnonzero(amounts.any(axis=(1, 2)))
        return Ledger(amounts[used], days[used], labels[used])

    def weighted(self, weights: FloatArray, rows: IntArray) -> FloatArray:
        """By row, field and path: the sum of the flows, each times ``weights[day, path]``."""
        slots = np.arange(len(rows)).repeat(2).reshape(-1, 2)
        sums = Sums(self._zeros(len(rows)), 0, np.ascontiguousarray(weights), False)
        return self._walk(rows, slots, sums)

    def _zeros(self, slots: int, last_field: int = UNFIXED) -> FloatArray:
        return np.zeros((slots, last_field + 1, len(self.volatility)))

    def _steady(self, rows: IntArray) -> BoolArray:
        """Which rows the faster kernel can take."""
        terms, fits = self.schedules.terms, self.compiled and self.call_days is None
        plain = (terms.payment_months == 1) & ~terms.resets & ~terms.shortens
        plain &= ~self.schedules.contracts["exact_split"]
        return plain[rows] & fits

    def _blocks(self, rows: IntArray, runs: IntArray, steady: BoolArray) -> list[IntArray]:
        """Places among the rows. Loans of like term go together, and then end together."""
        speeds, ends = self.speeds, self.schedules.contracts["last_month"][rows]
        if speeds and speeds.at_once:
            return [np.lexsort((ends, runs))]
        size = min(max(CELLS_A_BLOCK // ((self.months + 1) * len(self.volatility)), 1), 8192)
        likeness = ends if speeds is None or speeds.likeness is None else speeds.likeness[rows]
        order, blocks = np.argsort(likeness), []
        keys = runs.astype(np.int64) * steady * (self.months + 1) + np.minimum(ends, self.months)
        for alike in (order[steady[order]], order[~steady[order]]):
            count = -(-len(alike) // size)
            for block in np.array_split(alike, count) if count > 1 else [alike] * count:
                blocks.append(block[np.argsort(keys[block])])
        return blocks

    def _walk(self, rows: IntArray, slots: IntArray, sums: Sums) -> FloatArray:
        """Each strand has sums of its own, unless each row has. The first tells the progress."""
        steady, stopped = self._steady(rows), Event()
        runs = slots[:, 0] if sums.stride else self.schedules.contracts["calendar"][rows]
        blocks = self._blocks(rows, runs, steady)
        advance = kernel.advance if self.compiled else kernel.advance.plain

        def strand(number: int) -> Sums:
            own = (
                sums._replace(amounts=np.zeros(sums.amounts.shape))
                if number * sums.stride
                else sums
            )
            for done in range(number, len(blocks), STRANDS):
                step = stage(self.progress, done / len(blocks), (done + 1) / len(blocks))
                if not stopped.is_set():
                    block = blocks[done]
                    given = (rows[block], slots[block], steady[block].all(), own)
                    self._block(advance, *given, silent if number else step)
            return own

        strands = range(min(STRANDS, len(blocks)))
        if len(rows) * len(self.volatility) < THREADS_FROM:
            parts = list(map(strand, strands))
        else:
            with ThreadPoolExecutor() as pool:
                others = [pool.submit(strand, number) for number in strands[1:]]
                try:
                    strand(0)
                    parts = [other.result() for other in others]
                finally:
                    stopped.set()
        return sum((part.amounts for part in parts if part is not sums), sums.amounts)

    def _block(
        self,
        advance: Callable[..., None],
        rows: IntArray,
        slots: IntArray,
        steady: bool | np.bool_,
        sums: Sums,
        progress: Progress,
    ) -> None:
        schedules, width = self.schedules, len(self.volatility)
        contracts, states = schedules.contracts.take(rows), np.zeros((len(rows), width), STATE)
        months = min(int(contracts["last_month"].max()), self.last_month)
        still = SpeedTable(np.zeros((1, width, 1)), np.zeros(len(rows), np.int64))
        table = self.speeds.table(rows, months) if self.speeds else still
        contracts["group"] = table.groups
        contracts["payment_slot"], contracts["reset_slot"] = slots.T
        held = 1.0 if self.held is None else self.held[rows]
        states["owed"] = schedules.terms.balance[rows, None] * held
        states["instalment"] = schedules.instalment[rows, None] * held
        states["rate"] = schedules.terms.rate[rows, None]
        paths = Paths(
            np.ascontiguousarray(self.fixings, dtype=float),
            np.ascontiguousarray(self.volatility, dtype=float),
            np.ascontiguousarray(table.smm, dtype=float),
            table.payoffs,
            table.prorated,
            np.zeros((0, width), np.int64) if self.call_days is None else self.call_days[rows],
        )
        given = (contracts, states, schedules.calendars, paths, sums)
        progress(0.0, _STEP)
        if table.fill is None and steady and len(rows) >= STEADY_FROM:
            advance(0, 1, True, *given)
            steady_kernel.advance_steadily(
                2, months, contracts, states, schedules.calendars, paths.smm, sums
            )
            return
        if table.fill is None:
            advance(0, months, True, *given)
            return
        floats = contracts["first_reset"].any()
        for month in range(int(schedules.calendars.month_ends[0] == 0), months + 1):
            if month % 12 == 11:
                progress(month / months, _STEP)
            if floats:
                advance(month, month, False, *given)
            table.fill(month, states["owed"], states["rate"])
            advance(month, month, True, *given)
            table.paid(month, states["exposure"])
