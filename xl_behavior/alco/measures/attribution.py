"""Why each figure moved since last month: its inputs become today's one at a time."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import declared_behaviours
from xl_behavior.alco.book.bank import Bank, Cohort, timeline_of
from xl_behavior.alco.book.closing import Assumed
from xl_behavior.alco.book.migration import MOVES_TO, SHARE
from xl_behavior.alco.book.pricing import pricing_models
from xl_behavior.alco.book.register import Register
from xl_behavior.alco.measures.comparison import ASSUMPTION, HEADLINE, INDICATOR, KeyFigures
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.month_end import MonthEnd
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent

TIME, POSITIONS, CURVES, FX = "Time", "Positions", "Curves", "Exchange rates"
TIER1, RULES = "Tier 1", "Rules and stresses"
TABLES, RELEASE = "Assumptions: tables of parameters", "Corrections in this release"
TOGETHER = "Time, positions, curves and rules together"
_DUST = 1e-9

Step = tuple[str, MonthEnd | None]
"""A step's name, and the state after it, or None if it changes nothing."""


def attribution(
    gauge: Gauge, now: MonthEnd, before: MonthEnd, progress: Progress = silent
) -> pd.DataFrame:
    """``Measure``, ``Step``, ``Change``, and the figure ``After`` that step.

    A pack keeps no tables of parameters. So last month is first measured again with today's, and
    what that changes is a step of its own.
    """
    if before.as_of > now.as_of or before.reporting_currency != now.reporting_currency:
        raise InputError(
            f"previous: found {before.as_of} in {before.reporting_currency}, and today is "
            f"{now.as_of} in {now.reporting_currency}. Give an earlier month in that currency."
        )
    start = replace(
        before,
        curves={**now.curves, **before.curves},
        indices={**now.indices, **before.indices},
        fx_rates={**now.fx_rates, **before.fx_rates},
        assumed=before.assumed.over(now.assumed),
    )
    first = TABLES if before.tables != now.tables else RELEASE
    return _walk(gauge, now, before.figures, [(first, start), *_steps(start, now)], progress)


def partial_attribution(
    gauge: Gauge, now: MonthEnd, before: KeyFigures, progress: Progress = silent
) -> pd.DataFrame:
    """From a pack's key figures alone, only the assumptions can be told from the rest."""
    known, models, values = before.section(ASSUMPTION).to_dict(), declared_behaviours(), {}
    for product, currency, name in now.assumed.values:
        labels = {p: f"{product} {currency}: {p.name}" for p in models[name].parameters}
        if all(label in known for p, label in labels.items() if p.required):
            own = {p.name: known.get(label, p.default) for p, label in labels.items()}
            today = now.assumed.values[product, currency, name]
            own |= {SHARE: today[SHARE]} if SHARE in today else {}
            if set(labels.values()) & set(known):
                values[product, currency, name] = {k: v for k, v in own.items() if not np.isnan(v)}
    start = replace(now, assumed=replace(now.assumed, values={**now.assumed.values, **values}))
    figures = {**before.section(HEADLINE), **before.section(INDICATOR)}
    found = _walk(gauge, now, figures, [(TOGETHER, start), *_of_models(start, now)], progress)
    return found[found["Measure"].isin(figures)].reset_index(drop=True)


def _steps(state: MonthEnd, now: MonthEnd) -> Iterator[Step]:
    same = state.book.digest == now.book.digest
    if same:
        state = replace(state, book=now.book)
    if state.as_of != now.as_of:
        book = state.book if same else state.book.aged(state.as_of, now.as_of)
        yield TIME, (state := replace(state, as_of=now.as_of, book=book))
    else:
        yield TIME, None
    yield POSITIONS, None if same else (state := replace(state, book=now.book))
    moved = _market(state, now) != _market(now, now)
    state = replace(state, curves=now.curves, indices=now.indices)
    yield CURVES, state if moved else None
    moved = any(state.fx_rates[code] != rate for code, rate in now.fx_rates.items())
    state = replace(state, fx_rates=now.fx_rates)
    yield from [(FX, state)] * moved
    yield from _of_models(state, now)
    state = replace(state, assumed=now.assumed)
    if state.tier1 != now.tier1:
        yield TIER1, (state := replace(state, tier1=now.tier1))
    yield RULES, now if state.basis != now.basis else None


def _market(state: MonthEnd, now: MonthEnd) -> str:
    nodes = [
        np.r_[c.times_years, c.zero_rates].tolist() for c in map(state.curves.get, now.curves) if c
    ]
    return repr([nodes, [list(map(float, vars(state.indices[k]).values())) for k in now.indices]])


def _of_models(state: MonthEnd, now: MonthEnd) -> Iterator[Step]:
    models = declared_behaviours()
    labels = {model.name: label for label, model in pricing_models(models).items()}
    held = {place[2] for place in now.assumed.values}
    for name in [*sorted(held, key=lambda name: labels.get(name, name)), ""]:
        assumed = state.assumed.taking(now.assumed, name)
        moved, state = assumed != state.assumed, replace(state, assumed=assumed)
        if name or moved:
            yield f"Assumptions: {labels.get(name, name) or 'none now'}", state if moved else None


def _walk(
    gauge: Gauge, now: MonthEnd, start: Mapping[str, float], steps: list[Step], progress: Progress
) -> pd.DataFrame:
    """The last step that changes anything ends on today's own figures."""
    last = max(place for place, (_, state) in enumerate(steps) if state)
    states, levels = _States(gauge, now), []
    for place, (name, state) in enumerate(steps):
        progress(place / len(steps), f"Attributing the move: {name}")
        levels.append(now.figures if place >= last else states.figures(state) if state else {})
    frame = pd.DataFrame([start, *levels], columns=list(now.figures), dtype=float).ffill()
    frame = frame.loc[:, frame.iloc[1].notna()].bfill()
    names = [name for name, _ in steps]
    if np.allclose(frame.iloc[0], frame.iloc[1], rtol=_DUST, atol=0) and names[0] != TOGETHER:
        frame.iloc[0] = frame.iloc[1]
        frame, names = frame.iloc[1:], names[1:]
    index = pd.MultiIndex.from_product([frame.columns, names], names=["Measure", "Step"])
    figures = {"Change": frame.diff().iloc[1:], "After": frame.iloc[1:]}
    return pd.DataFrame(
        {k: v.to_numpy().T.ravel() for k, v in figures.items()}, index
    ).reset_index()


class _States:
    """Measures states in turn, and keeps from one to the next what they share."""

    def __init__(self, gauge: Gauge, now: MonthEnd) -> None:
        self.gauge, self.now, self.fitted = gauge, now, gauge.bank.register.fitted
        self.held: tuple[Hashable, tuple[Cohort, ...]] = (None, ())

    def _cohorts(self, state: MonthEnd) -> tuple[Cohort, ...]:
        def key(own: MonthEnd) -> Hashable:
            chosen = own.assumed.choices
            known = self.now.assumed.choices if own.book is self.now.book else chosen
            return own.book, own.as_of, id(own.fx_rates), *(chosen[place] for place in known)

        if key(state) == key(self.now):
            return self.gauge.bank.cohorts
        if key(state) != self.held[0]:
            given = (state.assumed.choices, state.fx_rates, declared_behaviours(), self.fitted)
            self.held = key(state), state.book.cohorts(state.as_of, *given)
        return self.held[1]

    def figures(self, state: MonthEnd) -> dict[str, float]:
        basis, now = state.basis, self.now
        cohorts = tuple(c.assuming(state.assumed.of_cohort(c)) for c in self._cohorts(state))
        bank = Bank(
            timeline_of(state.as_of, cohorts),
            state.reporting_currency,
            cohorts,
            self._register(state.assumed, cohorts),
            state.curves,
            fx_rates=state.fx_rates,
            rules=basis.rules,
            given_tier1=state.tier1,
            indices=state.indices,
        )
        tally = self.gauge.tally
        if not (state.curves is now.curves and state.as_of == now.as_of and basis == now.basis):
            own = RateModel(bank, basis.method, basis.margins_in_value, simulation=basis.simulation)
            tally = Tally(own)
        gauge = Gauge(tally, bank, basis.stresses, self.gauge.limits, basis.held_still)
        return gauge.values() | gauge.amounts()

    def _register(self, assumed: Assumed, cohorts: tuple[Cohort, ...]) -> Register:
        """Behaviours ask it only for their tables, and for where money moves."""
        held, rows = {cohort.row[1:] for cohort in cohorts if cohort.balance > 0}, []
        for cohort in (c for c in cohorts if c.assumptions.get(SHARE)):
            target = assumed.moves.get(cohort.row[1:], "")
            if (target, cohort.currency) in held:
                rows.append((*cohort.row[1:], target))
            else:  # It was to a product that is not held in this state.
                vars(cohort)["assumptions"] = {**cohort.assumptions, SHARE: 0.0}
        return Register(
            pd.DataFrame(rows, columns=["Product", "Currency", MOVES_TO]), (), self.fitted
        )
