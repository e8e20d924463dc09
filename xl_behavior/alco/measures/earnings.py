"""Earnings at risk: the modelled year's income on simulated rate paths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco import behaviour
from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.bank import ALL_CURRENCIES, Cohort
from xl_behavior.alco.measures.rate_model import MODELLED, RateModel
from xl_behavior.alco.measures.rate_risk import NII, RateRisk
from xl_behavior.alco.repricing import joined
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.rates.hull_white import HullWhite
from xl_behavior.schedules.timeline import YEAR_DAYS

__all__ = ["Simulation"]

MONTHS = 12
COUPON_BAND = 0.0025

Surprise = Callable[[int], FloatArray]
"""For a tenor in months: each path's rate less the forward, at months 0 to 12 (rows)."""


@dataclass(frozen=True)
class Simulation:
    paths: int = 2000
    seed: int = 0
    mean_reversion: float = 0.05
    volatility: float = 0.01
    confidence: float = 0.95


def earnings_at_risk(risk: RateRisk, simulation: Simulation) -> pd.DataFrame:
    """By currency: the base case's income less that at the low quantile of Hull-White paths.

    The last row adds the currencies, with no credit for diversification.
    """
    rows: list[tuple[Any, ...]] = []
    for currency, base in risk.base(NII, MODELLED).items():
        incomes = base + _income_changes(risk, currency, simulation)
        low, high = np.quantile(incomes, [1 - simulation.confidence, simulation.confidence])
        rows.append((currency, base, incomes.mean(), low, high, max(base - low, 0.0)))
    rows.sort(key=lambda row: risk.model.bank.currencies.index(row[0]))
    rows.append((ALL_CURRENCIES, *np.sum([row[1:] for row in rows], axis=0)))
    columns = ["Currency", "Base NII", "Mean", "Low quantile", "High quantile", "Earnings at risk"]
    return pd.DataFrame(rows, columns=columns)


def _income_changes(risk: RateRisk, currency: str, simulation: Simulation) -> FloatArray:
    model, curve = risk.model, risk.model.bank.curves[currency]
    rates = HullWhite(curve, simulation.mean_reversion, simulation.volatility)
    paths = rates.simulate(MONTHS + 1, simulation.paths, simulation.seed)

    @cache
    def surprise(tenor_months: int) -> FloatArray:
        forwards = model.curve(currency).monthly(MONTHS + 1, tenor_months)
        return 12 * np.log1p(paths.term_rates(tenor_months) / 12) - forwards[:, None]

    changes, renewals = np.zeros(simulation.paths), []
    for cohort, renewed in zip(model.cohorts, risk.renewals, strict=True):
        if cohort.currency == currency:
            renewals.append(renewed.times(cohort.sign))
            if cohort.model == words.CORE_DEPOSIT:
                changes -= _deposit_cost(model, cohort, surprise)
            if cohort.model == words.OTS:
                changes += _prepayment_effect(model, cohort, surprise)
    days, terms, amounts, _ = joined(renewals)
    for months in np.unique(terms).tolist():
        rows = terms == months
        changes += _exposure(days[rows], amounts[rows], months) @ surprise(months)
    return changes


def _exposure(days: IntArray, amounts: FloatArray, months: int) -> FloatArray:
    """Balance-years that earn the rate set at each month's start, as the term rolls on."""
    starts = days[:, None] / YEAR_DAYS + np.arange(0, MONTHS, months) / 12
    years = np.clip(1 - starts, 0, months / 12) * amounts[:, None]
    set_at = np.minimum(np.round(12 * starts), MONTHS).astype(np.int64)
    return np.bincount(set_at.ravel(), years.ravel(), MONTHS + 1).astype(float)


def _deposit_cost(model: RateModel, cohort: Cohort, surprise: Surprise) -> FloatArray:
    deposit, forwards = model.deposit_rate(cohort), model.curve(cohort.currency).monthly(MONTHS)
    paid = deposit.path(forwards[:, None] + surprise(1)[:MONTHS]).mean(axis=0)
    return cohort.balance * (paid - deposit.path(forwards).mean())


def _prepayment_effect(model: RateModel, cohort: Cohort, surprise: Surprise) -> FloatArray:
    """Prepayment beyond the base case's, lent again at the path's rate. Loans pool by coupon."""
    values, curve = cohort.assumptions, model.curve(cohort.currency)
    ots, months = behaviour.ots_model(values), np.arange(1, MONTHS + 1)[:, None]
    base = behaviour.mortgage_rates(values, curve, curve, MONTHS)[1:, None]
    moved = surprise(behaviour.MORTGAGE_TENOR_MONTHS)[np.maximum(months[:, 0] - ots.lag_months, 0)]
    market = np.maximum(np.hstack([base, base + moved]), behaviour.LOWEST_MORTGAGE_RATE)
    calendar_months = (model.bank.timeline.as_of.month + months - 1) % 12 + 1
    loans = cohort.positions[cohort.positions["reset_day"] > YEAR_DAYS].query("balance > 0")
    effect = np.zeros(moved.shape[1])
    for _, pool in loans.groupby((loans["rate"] / COUPON_BAND).round()):
        terms = pool[["rate", "margin", "age_months", "renewal_months"]]
        coupon, margin, age, term = np.average(terms, axis=0, weights=pool["balance"])
        cpr = ots.cpr(coupon, market, age + months, calendar_months)
        left = np.cumprod(1 - cpr_to_smm(np.minimum(cpr * values["Prepayment multiplier"], 1)), 0)
        prepaid = -np.diff(left, axis=0, prepend=1.0) * pool["balance"].sum()
        rates = (curve.monthly(MONTHS + 1, round(term))[:, None] + surprise(round(term)))[1:]
        gain = (rates + margin - coupon) * (1 - months / MONTHS)
        effect += ((prepaid[:, 1:] - prepaid[:, :1]) * gain).sum(axis=0)
    return effect
