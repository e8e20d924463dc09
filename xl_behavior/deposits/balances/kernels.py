"""Compiled passes over account rows, which keep a small state for each account.

Accounts may be mixed in any way, as long as each one's rows come by date, one a day. An overdrawn
account holds no deposit, so it counts as zero.
"""

from typing import Annotated, NamedTuple

import numpy as np

from xl_behavior.compiling import (
    Floats1,
    Integers1,
    Integers2,
    Reads,
    Writes,
    borrowed,
    kernel,
    part,
)

LIFE = np.dtype(
    [(name, np.int64) for name in ("key", "first_day", "last_day")]
    + [(name, float) for name in ("first_balance", "last_balance")]
)
"""What the first pass learns of an account."""
COURSE = np.dtype(
    [
        # Given. Dates are positions in the calendar.
        ("group", np.int32),
        ("kind", np.int32),  # Its group and vintage.
        ("entry", np.int32),
        ("last", np.int32),  # Of its last row.
        ("exit", np.int32),  # The first on which it is out of sight, or the calendar's length.
        # Its latest balance.
        ("start", np.int32),
        ("balance", float),
        # Sums over its month-ends.
        ("month_end", float),
        ("months", float),
        ("weight", float),
        ("closed", float),
        ("changes", float),
        ("squares", float),
    ]
)
"""An account in the last pass."""

Narrow = Annotated[np.ndarray, Reads(np.int32)]
Grid = Annotated[np.ndarray, Writes(float, 3)]


class Rows(NamedTuple):
    """Days count from 1970."""

    owners: Narrow
    days: Narrow
    balances: Floats1


@kernel()
def follow(
    keys: Narrow,
    days: Narrow,
    balances: Floats1,
    numbers: Annotated[np.ndarray, Writes(np.int32)],
    lives: Annotated[np.ndarray, Writes(LIFE)],
    count: int,
    owners: Annotated[np.ndarray, Writes(np.int32)],
    origin: int,
    seen: Annotated[np.ndarray, Writes(bool)],
) -> tuple[int, int, int, int]:
    """Find each row's owner, adding new ones to the ``count`` known, and mark its day as ``seen``.

    ``numbers`` is by key, and counts from 1. Returns the new count, or -1 for a row out of order or
    too far from the ``origin``, and how many balances are overdrawn, positive and unchanged.
    """
    overdrawn = positive = unchanged = 0
    for i in range(len(keys)):
        key, day, balance = np.uint64(keys[i]), days[i], 0.0 if balances[i] < 0 else balances[i]
        if not 0 <= day - origin < len(seen):
            return -1, 0, 0, 0
        if numbers[key]:
            life = lives[np.uint64(numbers[key] - 1)]
            if day <= life["last_day"]:
                return -1, 0, 0, 0
            unchanged += balance == life["last_balance"]
        else:
            life, count = lives[count], count + 1
            numbers[key], life["key"] = count, keys[i]
            life["first_day"], life["first_balance"] = day, balance
        owners[i], life["last_day"], life["last_balance"] = numbers[key] - 1, day, balance
        overdrawn, positive = overdrawn + (balances[i] < 0), positive + (balance != 0)
        seen[np.uint64(day - origin)] = True
    return count, overdrawn, positive, unchanged


@kernel()
def keep_last(
    rows: Rows,
    values: Integers1,
    lives: Annotated[np.ndarray, Reads(LIFE)],
    last: Annotated[np.ndarray, Writes(np.int64)],
    changed: Annotated[np.ndarray, Writes(bool)],
) -> None:
    """Keep each account's ``last`` value of a column, and mark those whose value has changed."""
    for i in range(len(values)):
        owner = np.uint64(rows.owners[i])
        if values[i] != last[owner]:
            changed[owner] |= rows.days[i] > lives[owner]["first_day"]
            last[owner] = values[i]


@kernel()
def add_by_day(
    rows: Rows,
    first_day: int,
    places: Integers1,
    kinds: Integers1,
    before: Annotated[np.ndarray, Writes(float)],
    sums: Grid,
) -> None:
    """Add to ``sums[kind, place of the day]`` the rows, their balances and the moves in those."""
    for i in range(len(rows.owners)):
        owner, balance = np.uint64(rows.owners[i]), rows.balances[i]
        kind, place = (
            np.uint64(kinds[owner]),
            np.uint64(places[np.uint64(rows.days[i] - first_day)]),
        )
        balance = 0.0 if balance < 0 else balance
        sums[kind, place, 0] += 1
        sums[kind, place, 1] += balance
        sums[kind, place, 2] += balance - before[owner]
        before[owner] = balance


class Calendar(NamedTuple):
    """How rows become spans of dates. Dates are positions, and one more stands for the end."""

    first_day: int
    places: Integers1
    """By day from the first."""
    snapshots: bool
    next_dates: Integers2
    """By group and date, its next date if a gap counts as zero. Else it has no rows."""
    reach: Integers2
    """By date and horizon, the first start whose window ends on it or later."""
    earliest: Integers1
    """The least of those, by date."""
    months: Integers1
    """By date, the month-ends before it."""


class Moves(NamedTuple):
    """A sum over spans is the running sum of their starts less their ends, which these hold."""

    newcomers: Grid
    """By horizon, group and date."""
    dropouts: Grid
    vintages: Grid
    """By kind and month: the opening and closing balance, and the same for the count."""


@kernel()
def add_spans(
    rows: Rows, calendar: Calendar, courses: Annotated[np.ndarray, Writes(COURSE)], moves: Moves
) -> None:
    """A row ends the span of the one before. An account's last also has its own to the exit."""
    calendar, courses, moves = borrowed((calendar, courses, moves))
    for i in range(len(rows.owners)):
        c = courses[np.uint64(rows.owners[i])]
        date = calendar.places[np.uint64(rows.days[i] - calendar.first_day)]
        if _is_idle(c, date, calendar):
            c["start"], c["balance"] = date, rows.balances[i]
            continue
        for turn in range(date == c["entry"], 1 + (date == c["last"])):
            start, balance = (date, rows.balances[i]) if turn else (c["start"], c["balance"])
            stop = end = c["exit"] if turn else date
            if turn and calendar.snapshots and balance > 0:
                end = start + 1
            elif len(calendar.next_dates):
                end = min(stop, calendar.next_dates[c["group"], start])
            for empty in range(1 + (end < stop)):
                low, high = (end, stop) if empty else (start, end)
                c["balance"] = 0.0 if empty or balance < 0 else balance
                _add_to_windows(c, low, high, calendar, moves)
                _add_to_months(c, low, high, calendar.months, moves.vintages)
        if date < c["last"]:
            c["start"], c["balance"] = date, rows.balances[i]


@part(forceinline=True)
def _is_idle(c: np.void, date: int, calendar: Calendar) -> bool:
    """Whether the span that ends here adds to no sum, as holds for most of a daily history."""
    start = np.uint64(c["start"])
    return bool(
        c["entry"] < date < c["last"]
        and calendar.months[start] == calendar.months[np.uint64(date)]
        and calendar.earliest[start] >= c["entry"]
        and (c["exit"] == len(calendar.reach) - 1 or calendar.earliest[c["exit"]] >= date)
        and not len(calendar.next_dates)
    )


@part(forceinline=True)
def _add_to_windows(c: np.void, start: int, stop: int, calendar: Calendar, moves: Moves) -> None:
    """A newcomer counts in the windows that end in the span and begin before it came. A dropout
    counts in those that begin in the span and end after it has gone."""
    reach, group, balance = calendar.reach, c["group"], c["balance"]
    if calendar.earliest[np.uint64(start)] < c["entry"]:
        for horizon in range(reach.shape[1]):
            low, high = reach[start, horizon], min(reach[stop, horizon], c["entry"])
            if low < high:
                moves.newcomers[horizon, group, low] += balance
                moves.newcomers[horizon, group, high] -= balance
    if c["exit"] < len(reach) - 1 and calendar.earliest[c["exit"]] < stop:
        for horizon in range(reach.shape[1]):
            low = max(start, reach[c["exit"], horizon])
            if low < stop:
                moves.dropouts[horizon, group, low] += balance
                moves.dropouts[horizon, group, stop] -= balance


@part(forceinline=True)
def _add_to_months(c: np.void, start: int, stop: int, months: np.ndarray, sums: np.ndarray) -> None:
    """A step from a month to the next counts if the account is in sight at both ends."""
    low, high = months[np.uint64(start)], months[np.uint64(stop)]
    if low == high:
        return
    balance, kind = c["balance"], c["kind"]
    first, last = low == months[c["entry"]], high == months[c["exit"]]
    is_open = 0.0 if stop == c["exit"] and balance == 0 else 1.0
    for side, begin, end in ((0, low, high - last), (1, low - 1 + first, high - 1)):
        if begin < end:
            sums[kind, begin, side] += balance
            sums[kind, end, side] -= balance
            sums[kind, begin, 2 + side] += is_open
            sums[kind, end, 2 + side] -= is_open
    change = 0.0 if first else balance - c["month_end"]
    c["month_end"], c["closed"] = balance, 1 - is_open
    c["months"] += is_open * (high - low)
    c["weight"] += (high - low) * balance
    c["changes"] += change
    c["squares"] += change * change
