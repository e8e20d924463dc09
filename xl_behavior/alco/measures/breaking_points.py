"""Reverse stress: for each limit, the smallest move in one driver that breaches it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.changes import Changes, with_values
from xl_behavior.alco.book.parameters import BETA, LIFE, LIQUIDITY, PREPAYMENT, RATE_RISK, Parameter
from xl_behavior.alco.measures import indicators
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.rate_risk import EVE, NII
from xl_behavior.alco.projection.methods import behaviours_of
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent

__all__ = ["BreakingPoints"]

SHOCK, RUN, TIMES = "Parallel shock", "Uninsured run-off", "Times today's"
SHOCK_STEPS = (100, 200, 300, 400, 600, 1000)
FACTORS = (0.01, 10.0)
"""An assumption is tried from a hundredth of itself to ten times, within its own bounds."""
FASTEST = 0.95
"""Of a yearly CPR or decay. Towards 1, a month's share jumps."""
BREAKS, HOLDS = "Breaks", "Nothing in range breaks it"
RETURNS, STAYS = "In breach today: within from here", "In breach at each value tried"
_OF_THE_POSITIONS = (indicators.BUFFER, indicators.FINANCIAL_FUNDING)
_CLOSE = 1e-6
"""A breach by so little, as a share, is on the limit."""
_STEP = 1e-3
"""Where an indicator moves in steps, the point is found to this share of itself."""


@frozen_result("points")
class BreakingPoints:
    """What ``find_breaking_points`` finds.

    Attributes:
        points: One row a limit and a driver that bears on it: the driver ``Today``, where it
            ``Breaks at``, its ``Unit``, the range searched, and the indicator's ``Value there``.
        assumptions: For each of those points, every value to type in to repeat it in a run.
    """

    points: pd.DataFrame
    assumptions: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Driver:
    """Moved from ``today`` along each of its ``ways``, step by step."""

    name: str
    unit: str
    today: float
    ways: Sequence[Sequence[float]]
    room: Callable[[str, float], float]
    value: Callable[[str, float], float]
    shown: Callable[[float], float] = float
    typed: Callable[[float], list[tuple[Any, ...]]] = lambda x: []


def breaking_points(gauge: Gauge, progress: Progress = silent) -> BreakingPoints:
    names = gauge.names
    scaled, run = _scalings(gauge), _run(gauge)
    rows: list[tuple[Any, ...]] = []
    typed: list[tuple[Any, ...]] = []
    for done, name in enumerate(names):
        progress(done / len(names), "Searching for breaking points")
        of_rates, drivers = name in gauge.rate_limits, []
        if of_rates and name != indicators.EARNINGS_AT_RISK:
            drivers.append(_shock(gauge, name))
        if name not in _OF_THE_POSITIONS:
            apart = LIQUIDITY if of_rates else RATE_RISK
            drivers += [each.driver for each in scaled if each.feeds != {apart}]
            drivers += [] if of_rates or name == indicators.MONTH_GAP else run
        for driver in drivers:
            point, result, reach = _search(driver, name)
            ends = [driver.shown(x) for x in (driver.today, *reach)]
            there = (
                (np.nan,) * 2 if point is None else (driver.shown(point), driver.value(name, point))
            )
            figures = (ends[0], there[0], driver.unit, min(ends), max(ends), there[1])
            rows.append((name, driver.name, *figures, result))
            typed += [
                (name, driver.name, *row) for row in ([] if point is None else driver.typed(point))
            ]
        if not drivers:
            result = STAYS if gauge.room(name) < 0 else HOLDS
            rows.append((name, "None bears on it", *[np.nan] * 2, "", *[np.nan] * 3, result))
    columns = ["Limit", "Driver", "Today", "Breaks at", "Unit", "Tried from", "Tried to"]
    given = ["Limit", "Driver", "Product or stress", "Currency", "Assumption", "Value"]
    return BreakingPoints(
        pd.DataFrame(rows, columns=[*columns, "Value there", "Result"]),
        pd.DataFrame(typed, columns=given),
    )


def _search(driver: _Driver, limit: str) -> tuple[float | None, str, list[float]]:
    """The nearest point where the light changes, just inside the breach, and each way's end."""

    def room(x: float) -> float:
        return driver.room(limit, x) or 1e-300

    within, found, reach = room(driver.today) > 0, [], [way[-1] for way in driver.ways]
    for place, way in enumerate(driver.ways):
        start = driver.today
        # Going on past a breach's end often leads into the opposite one, so that takes short steps.
        short = [start + share * (way[0] - start) for share in (0.1, 0.25, 0.5)] * (not within)
        for step in (*short, *way):
            end = _allowed(room, start, step)
            reach[place] = reach[place] if end == step else end
            if (room(end) > 0) != within:
                found.append(_crossing(room, start, end))
            if (room(end) > 0) != within or end != step:
                break
            start = end
    if not found:
        return None, HOLDS if within else STAYS, reach
    nearest = min(found, key=lambda x: abs(driver.shown(x) - driver.shown(driver.today)))
    return nearest, BREAKS if within else RETURNS, reach


def _allowed(room: Callable[[float], float], start: float, end: float) -> float:
    """A model may refuse a far value, as PSA does a tiny speed. The range then ends before it."""
    for share in (1, 0.9, 0.75, 0.5):
        with suppress(InputError):
            room(point := end if share == 1 else start + share * (end - start))
            return point
    return start


def _crossing(room: Callable[[float], float], start: float, end: float) -> float:
    """By the secant through the last two points, or else by halves, always within the bracket."""
    tried = [(x, room(x)) for x in (start, end)]
    (breach, over), (within, _) = sorted(tried, key=lambda point: point[1])
    while over < -2 * _CLOSE and len(tried) < 60:
        in_steps = len({left for _, left in tried}) < len(tried) - 2
        if abs(within - breach) < (_STEP if in_steps else _CLOSE) * abs(breach):
            break
        (old, before), (last, now) = tried[-2:]
        x = last - (now + _CLOSE) * (last - old) / ((now - before) or np.nan)
        if not min(breach, within) < x < max(breach, within) or len(tried) % 5 == 0:
            x = np.sqrt(breach * within) if min(breach, within) > 0 else (breach + within) / 2
        tried.append((x, room(x)))
        if tried[-1][1] < 0:
            breach, over = tried[-1]
        else:
            within = x
    return float(breach)


def _shock(gauge: Gauge, limit: str) -> _Driver:
    """A limit for one shock is searched in that shock's direction."""
    own = indicators.shock_limit(limit)
    signs = (np.sign(own.bp),) if own and own.bp else (1, -1)
    ways = [[float(sign * bp) for bp in SHOCK_STEPS] for sign in signs]
    if not own or own.on_value:
        measure = NII if limit == indicators.NII_LOSS else EVE
        with suppress(InputError):  # The search then finds which of them a model refuses.
            gauge.prepare(measure, [bp for way in ways for bp in way])
    return _Driver(SHOCK, "bp", 0.0, ways, gauge.room, gauge.value)


def _moving(name: str, unit: str, today: float, ways: Any, at: Callable[[float], Gauge]) -> _Driver:
    at = cache(at)
    return _Driver(name, unit, today, ways, lambda n, x: at(x).room(n), lambda n, x: at(x).value(n))


def _run(gauge: Gauge) -> list[_Driver]:
    """Today's is that of the harshest stress. Every stress gains as much."""
    if not any(c.category and c.positions["uninsured"].any() for c in gauge.bank.cohorts):
        return []
    today = next(s for s in gauge.stresses if s.name == gauge.harshest).uninsured_run_off

    def at(share: float) -> Gauge:
        shares = (np.clip(s.uninsured_run_off + share - today, 0, 1) for s in gauge.stresses)
        pairs = zip(gauge.stresses, shares, strict=True)
        return replace(gauge, stresses=[replace(s, uninsured_run_off=float(x)) for s, x in pairs])

    def typed(share: float) -> list[tuple[Any, ...]]:
        return [(s.name, "", RUN, s.uninsured_run_off) for s in at(share).stresses]

    return [replace(_moving(RUN, "Share in 30 days", today, [[1.0], [0.0]], at), typed=typed)]


@dataclass(frozen=True, eq=False)
class _Scaling:
    """All the assumptions of one driver, times one factor."""

    gauge: Gauge
    name: str
    held: Sequence[tuple[Cohort, Parameter]]

    @property
    def feeds(self) -> set[str]:
        return {parameter.feeds for _, parameter in self.held}

    def changes(self, factor: float) -> Changes:
        found: dict[tuple[str, str], dict[str, float]] = {}
        for cohort in dict.fromkeys(cohort for cohort, _ in self.held):
            own, times, before = (
                [p for c, p in self.held if c is cohort],
                factor,
                cohort.assumptions,
            )
            if self.name == BETA:  # No product passes on more than the whole move.
                times = min(factor, max(1 / abs(sum(before[p.name] for p in own)), 1))
            after = dict(before)
            for each in own:
                value = before[each.name] * (1 / times if each.inverse else times)
                is_speed = each.high == 1 and self.name in (LIFE, PREPAYMENT)
                high = max(FASTEST, before[each.name]) if is_speed else each.high
                after[each.name] = min(max(value, each.low), high)
            for model in (m for m in behaviours_of(cohort) if set(own) & set(m.parameters)):
                model.varied(before, after, self.gauge.tally.model.short_rate(cohort.currency))
            changed = {name: value for name, value in after.items() if value != before[name]}
            found.setdefault(cohort.row[1:], {}).update(changed)
        return found

    def mean(self, factor: float) -> float:
        """Weighted by balance. A product's betas add up."""
        changes = self.changes(factor)
        sizes = {cohort: cohort.balance + cohort.undrawn for cohort, _ in self.held}
        return sum(
            sizes[c] * changes[c.row[1:]].get(p.name, c.assumptions[p.name]) for c, p in self.held
        ) / sum(sizes.values())

    def _typed(self, factor: float) -> list[tuple[Any, ...]]:
        return [(*key, *pair) for key, own in self.changes(factor).items() for pair in own.items()]

    @cached_property
    def driver(self) -> _Driver:
        """In the assumption's own unit if all products have the same one."""

        def at(factor: float) -> Gauge:
            return self.gauge.of(with_values(self.gauge.bank, self.changes(factor)))

        ways = [[0.5, FACTORS[0]], [2.0, FACTORS[1]]]
        driver = replace(_moving(self.name, TIMES, 1.0, ways, at), typed=self._typed)
        names = {BETA} if self.name == BETA else {parameter.name for _, parameter in self.held}
        return replace(driver, unit=min(names), shown=self.mean) if len(names) == 1 else driver


def _scalings(gauge: Gauge) -> list[_Scaling]:
    found: dict[str, list[tuple[Cohort, Parameter]]] = {}
    for cohort, parameter in _driven(gauge.bank.cohorts):
        found.setdefault(parameter.driver, []).append((cohort, parameter))
    return [_Scaling(gauge, name, found[name]) for name in sorted(found)]


def _driven(cohorts: Sequence[Cohort]) -> Iterator[tuple[Cohort, Parameter]]:
    for cohort in (each for each in cohorts if each.balance + each.undrawn > 0):
        for parameter in (each for model in behaviours_of(cohort) for each in model.parameters):
            if parameter.driver and cohort.assumptions.get(parameter.name):
                yield cohort, parameter
