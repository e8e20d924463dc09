"""From a history of rates paid: which model prices each product, and its estimates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from xl_behavior import deposits, tables
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, STALE_DAYS, Evidence, Key, verdict
from xl_behavior.alco.behaviours.pricing_tracks import rate_tracks
from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.columns import ADMINISTERED
from xl_behavior.alco.book.pricing import PRICING_MODEL
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.deposits.pricing.partial_response import PARAMETERS, default_floor, never_moved
from xl_behavior.deposits.pricing.rules import (
    CONSTANT_BETA,
    FEWEST_MONTHS,
    NO_CHANGE,
    PARTIAL_RESPONSE,
    TWO_BETAS,
)
from xl_behavior.deposits.pricing.skill import FEWEST_MONTHS as FEWEST_TO_TEST
from xl_behavior.deposits.pricing.skill import forecasters
from xl_behavior.deposits.pricing.two_beta_fit import hardly_moved
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS, standing_rate
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.backtest import backtest_forecasts
from xl_behavior.tables.series import held_by_month

HISTORY, MARKET = "deposit_rates", "market_rates"
BEST = "best"
BEHAVIOURS = {TWO_BETAS: TWO_BETAS, CONSTANT_BETA: CONSTANT_BETA, PARTIAL_RESPONSE: ADMINISTERED}
"""Each model's name in the register's column Pricing model, and that of its behaviour."""
PAST, NO_FLOOR = "Past market rate", -1.0
MOST_ORIGINS, FAR_FROM_CURVE = 24, 0.015
EXACT = 1e-4
"""A rate that a constant beta explains to within this RMSE is set by formula."""
_MARKS = {"Fast beta": TWO_BETAS, "Speed up": PARTIAL_RESPONSE, "Beta": CONSTANT_BETA}
"""The first of these assumptions that an earlier pack has tells its model."""


@dataclass(frozen=True, eq=False)
class RateHistory:
    """One product's rates beside the market's, and what each model makes of them."""

    rates: pd.Series
    market: pd.Series
    on_target: bool

    @property
    def name(self) -> str:
        return str(self.rates.name)

    @property
    def rules(self) -> deposits.CalibrationRules:
        return deposits.CalibrationRules(start_on_target=self.on_target)

    @property
    def ignores_market(self) -> bool:
        return never_moved(self.rates) and not hardly_moved(self.market)

    @cached_property
    def skill(self) -> deposits.ForecastSkill:
        models = list(BEHAVIOURS)
        return deposits.forecast_skill(self.rates, self.market, models, self.rules, MOST_ORIGINS)

    @cached_property
    def last_year(self) -> pd.Series:
        """Each model's RMSE over the last year, if it can be fitted without that."""
        history = pd.DataFrame({"rate": self.rates, "market": self.market})
        own = forecasters(list(BEHAVIOURS), self.name, self.rules)
        seen = max(len(history) - HOLDOUT_MONTHS, 1)
        test = backtest_forecasts(history, "rate", own, [HOLDOUT_MONTHS], seen, ["market"])
        return test.skill().set_index("Model")["RMSE"].dropna()

    @cached_property
    def exact_beta(self) -> float | None:
        """The constant beta, if it explains every month."""
        try:
            beta = deposits.fit_constant_beta(self.rates, self.market)
        except InputError:
            return None
        return beta if np.std(self.rates - beta * self.market) < EXACT else None

    def proposal(self) -> tuple[str, str]:
        """The model to take, and why."""
        if self.ignores_market:
            return CONSTANT_BETA, "its rate never moved"
        exact = self.exact_beta is not None and len(self.rates) >= FEWEST_MONTHS
        if (best := self.skill.best) and (best == CONSTANT_BETA or not exact):
            return best, f"it tests best, with {self.skill.in_words(best)}"
        if exact:
            return CONSTANT_BETA, "that explains every month's rate to a basis point"
        if len(self.rates) < FEWEST_TO_TEST:
            return TWO_BETAS, f"{len(self.rates)} months are too few to test the models"
        return TWO_BETAS, "rates moved too little to test the models"

    def fit(self, model: str) -> tuple[dict[str, float], tuple[str, ...]]:
        """A model's values by assumption, and the doubts about them."""
        history = (self.rates, self.market)
        floor = {"Rate floor": NO_FLOOR if default_floor(self.rates) is None else 0.0}
        if self.ignores_market:
            return dict.fromkeys(BETA_HEADERS.values() if model == TWO_BETAS else ["Beta"], 0.0), ()
        if model == CONSTANT_BETA:
            return {"Beta": deposits.fit_constant_beta(*history, self.name)} | floor, ()
        if model == TWO_BETAS:
            two = deposits.fit_two_betas(*history, self.name)
            return {BETA_HEADERS[k]: v for k, v in vars(two.model).items()} | floor, two.warnings
        fit = deposits.fit_partial_response(*history, name=self.name)
        values = {PARAMETERS[key]: value for key, value in vars(fit.model).items()} | floor
        return values, fit.warnings

    def back_test(self, model: str, rolling: bool) -> str:
        """From a rolling origin where that is asked for and can be done, or else the last year."""
        if self.ignores_market or hardly_moved(self.market):
            return NOT_TESTED
        if rolling and len(self.skill.ratios(model)):
            return f"{verdict(self.skill.beats_no_change(model))}: {self.skill.in_words(model)}"
        if model not in self.last_year:
            return NOT_TESTED
        own, plain = 1e4 * self.last_year[[model, NO_CHANGE]]
        return f"{verdict(own <= plain)}: RMSE {own:.1f} bp, against {plain:.1f} for no change"


def estimate_pricing(evidence: Evidence, tabled: Sequence[Key] = ()) -> None:
    """For all the models of an administered rate at once, but not for the ``tabled`` products."""
    evidence.once(estimate_pricing, lambda: _from_history(evidence, tabled))


def past_market_rate(market: pd.Series, today: pd.Timestamp) -> tuple[float, pd.Index] | None:
    """That of the unbroken months before today's, with those months. None if there are none."""
    past = market.loc[: today - pd.offsets.MonthEnd()]
    past = past.loc[: past.last_valid_index()]
    past = past[~past.isna()[::-1].cummax()[::-1]]
    return (standing_rate(past), past.index) if len(past) else None


def _from_history(evidence: Evidence, tabled: Sequence[Key]) -> None:
    held = {key: model for model, name in BEHAVIOURS.items() for key in evidence.products(name)}
    if held and (table := evidence.table(HISTORY)) is not None:
        paid = tables.monthly_series(table, "rate")
        for place, keys in evidence.matches(HISTORY, [(name, "") for name in paid]):
            for model, name in BEHAVIOURS.items():
                make = partial(_tracks, evidence, table, paid.iloc[:, place], keys, model)
                evidence.track(keys, name, make)
            if keys := [key for key in keys if key in held and key not in tabled]:
                history = _history(evidence, table, paid.iloc[:, place], keys)
                held |= {key: _estimate(evidence, history, key, held[key]) for key in keys}
    for key in (key for key, model in held.items() if model == TWO_BETAS):
        if evidence.table(MARKET) is not None:
            evidence.markets(HISTORY)  # A fault in it is refused, and a lacking currency is not.
        with suppress(InputError):
            given, market = evidence.market(key[1], evidence.table(HISTORY), HISTORY)
            if past := past_market_rate(held_by_month(given, market), evidence.today):
                evidence.add([key], {PAST: past[0]}, evidence.source(given, past[1]))


def _tracks(
    evidence: Evidence, table: tables.Table, paid: pd.Series, keys: list[Key], model: str
) -> Iterator[Track]:
    history = _history(evidence, table, paid, keys)
    source = evidence.source(table, history.rates.index)
    return rate_tracks(history.rates, history.market, source, model)


def _history(
    evidence: Evidence, table: tables.Table, paid: pd.Series, keys: list[Key]
) -> RateHistory:
    """A column of rates paid, on the market rate of its currency."""
    if len(codes := {currency for _, currency in keys}) > 1:
        raise InputError(
            f"{table.name}, column {paid.name}: the product is in {listed(sorted(codes))}. Put the "
            f"currency in the header, as in {' '.join(keys[0])}."
        )
    market = evidence.market(codes.pop(), table, HISTORY)
    try:
        rates, market = tables.common_months((table, evidence.recent(table, paid)), market)
    except InputError as error:
        raise InputError(
            f"{error} Or leave {paid.name} out of {table.name}, and type its Beta in the "
            "assumptions."
        ) from None
    curve, month = evidence.curves.get(keys[0][1]), market.index[-1]
    if curve and (evidence.today - month).days < STALE_DAYS:
        short = float(curve.zero(1 / 12))
        if abs(market.iloc[-1] - short) > FAR_FROM_CURVE:
            evidence.warnings.append(
                f"{MARKET}: {keys[0][1]} ends at {market.iloc[-1]:.2%}, and the curve starts at "
                f"{short:.2%}. Rates paid would move to close that gap. Give a one-month rate."
            )
    on_target = bool(evidence.settings.get("start_on_target"))
    return RateHistory(rates.rename(f"{table.name}, {paid.name}"), market, on_target)


def _estimate(evidence: Evidence, history: RateHistory, key: Key, model: str) -> str:
    """Add the estimates of the model that is pinned, or else of one that suits. Returns which."""
    place, pinned = " in ".join(key), evidence.positions.pinned
    choosing, why = evidence.settings.get("deposit_pricing") == BEST, ""
    if key not in pinned and (last := _last_model(evidence, key)):
        model = last
    elif key not in pinned and choosing:
        model, why = history.proposal()
    try:
        try:
            values, doubts = history.fit(model)
        except InputError as error:
            if key in pinned or model == TWO_BETAS:
                raise
            reason = str(error).removeprefix(f"{history.name}: ").partition(". ")[0]
            model, why = TWO_BETAS, f"the model {model} cannot be fitted ({reason})"
            values, doubts = history.fit(model)
    except InputError as error:
        if not pinned.get(key):
            needed = "Fast beta and Slow beta" if key in pinned and model == TWO_BETAS else "Beta"
            raise InputError(f"{error} Or type its {needed} in the assumptions.") from None
        evidence.warnings.append(f"{place}: kept the typed values, with no new estimate. {error}")
        return model
    source = evidence.source(evidence.table(HISTORY), history.rates.index)
    source += ", in which the rate never moved" * history.ignores_market
    source += ": the prior, as the market hardly moved" * hardly_moved(history.market)
    rolling = choosing or model != PARTIAL_RESPONSE
    evidence.add([key], values, source, history.back_test(model, rolling), BEHAVIOURS[model])
    evidence.warnings += [*_on_the_choice(history, place, model, why, rolling), *doubts]
    return model


def _last_model(evidence: Evidence, key: Key) -> str:
    last = evidence.settings.get("last_assumptions", ())
    return next((m for name, m in _MARKS.items() if f"{' '.join(key)}: {name}" in last), "")


def _on_the_choice(
    history: RateHistory, place: str, model: str, why: str, rolling: bool
) -> list[str]:
    """Why a model was newly taken, or which would do better than the one that stays."""
    if history.ignores_market:
        return []
    if why:
        told = (
            f"{place}: took the model {model}, as {why}. It stays once this pack is given as "
            f"assumptions or as previous, or once you name it under {PRICING_MODEL}."
        )
        if model == TWO_BETAS and history.exact_beta is not None:
            told += f" A Beta of {history.exact_beta:.3f} would explain every month: type it if so."
        return [told]
    # The rolling test takes time, so a partial response that won the last year is spared it.
    if not rolling and (history.last_year.empty or history.last_year.idxmin() == model):
        return []
    tested = history.skill
    if tested.best in ("", model) or tested.ratios(model).empty:
        return []
    return [
        f"{place}: kept the model {model}, which has {tested.in_words(model)}. {tested.best} "
        f"tests better, with {tested.in_words(tested.best)}. To change, name it under "
        f"{PRICING_MODEL} in the assumptions."
    ]
