"""What the models of an administered rate share: a cohort's rule, its floor, and the answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from xl_behavior.alco.behaviours.pricing_history import PAST
from xl_behavior.alco.behaviours.protocol import Answer, Question, RatesPaid
from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.columns import ADMINISTERED, FLOATING
from xl_behavior.alco.book.parameters import RATE_RISK, Parameter
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import PartialResponse
from xl_behavior.deposits.pricing.rules import CONSTANT_BETA, TWO_BETAS
from xl_behavior.deposits.pricing.two_betas import TwoBetas

__all__ = ["pass_through"]

PASS_THROUGH_MONTHS = 12

Pricing = Callable[[FloatArray, FloatArray, FloatArray, FloatArray], FloatArray]
"""From the market by month and path, and each group's start rate, floor and cap: the rate paid by
month, path and group."""


def price_parameter(name: str, help: str, **others: float | bool | str) -> Parameter:
    return Parameter(name, (), help, feeds=RATE_RISK, **others)  # type: ignore[arg-type]


RATE_FLOOR = price_parameter(
    "Rate floor", "The lowest target. Give -1 for none.", default=0, low=-1, high=0.25, varied=False
)


def pass_through(
    response: PartialResponse, floor: float, market_rate: float, shock: float
) -> float:
    """The share of a lasting shock that is paid after 12 months, from rest, within 0 and 1.

    Args:
        response: How the deposit rate follows the market. The rate starts on its target.
        floor: The lowest target, as a yearly decimal.
        market_rate: That before the shock, as a yearly decimal.
        shock: The move of the market rate, up or down and not 0: 200 bp is 0.02.
    """
    at_rest = float(response.targets(market_rate, floor))
    paid = response.simulate(np.full(PASS_THROUGH_MONTHS, market_rate + shock), at_rest, floor)
    return float(np.clip((paid[-1] - at_rest) / shock, 0, 1))


@dataclass(frozen=True)
class DepositRate:
    """A cohort's mean rate from today on. A fixed rate has beta 0, and a floating one beta 1."""

    response: PartialResponse | TwoBetas
    floor: float
    start_rate: float
    past_market_rates: tuple[float, ...] = ()

    @classmethod
    def of(cls, cohort: Cohort, market_rate: float) -> Self:
        values, rate = cohort.assumptions, cohort.rate
        if cohort.pricing == TWO_BETAS:
            betas = TwoBetas(values["Fast beta"], values["Slow beta"])
            past = (values.get(PAST, market_rate), market_rate)
            return cls(betas, min(values["Rate floor"], rate), rate, past)
        if cohort.pricing not in (ADMINISTERED, CONSTANT_BETA):
            beta = float(cohort.rate_type == FLOATING)
            return cls(PartialResponse(rate - beta * market_rate, beta, 1, 1), -np.inf, rate)
        intercept = values.get("Intercept", rate - values["Beta"] * market_rate)
        speeds = values.get("Speed up", 1), values.get("Speed down", 1)
        response = PartialResponse(intercept, values["Beta"], *speeds)
        return cls(response, min(values["Rate floor"], rate), rate)

    def path(
        self, market_rates: FloatArray, linked: FloatArray | float = -np.inf, hard: bool = False
    ) -> FloatArray:
        """``linked`` is a further floor of a partial response, which may be ``hard``."""
        if isinstance(self.response, TwoBetas):
            past = self.past_market_rates
            return self.response.simulate(market_rates, self.start_rate, past, self.floor)
        floors = np.maximum(linked, self.floor)
        return self.response.simulate(market_rates, self.start_rate, floors, hard)

    def pass_through(self, market_rate: float, shock: float) -> float:
        if isinstance(self.response, TwoBetas):
            return self.response.pass_through(market_rate, shock, self.start_rate - self.floor)
        return pass_through(self.response, self.floor, market_rate, shock)


def short_rate(question: Question) -> float:
    return float(question.today.monthly(1)[0, 0])


def rates_paid(question: Question, pricing: Pricing) -> Answer:
    """Each account starts from its own rate. A rate floor above that is lowered to it."""
    terms, floor = question.cohort.terms, question.values["Rate floor"]
    groups, firsts, starts = question.rate_groups()
    floors = np.maximum(np.minimum(floor, terms["rate"]), terms["floor"])

    def changes(months: int) -> FloatArray:
        lowest = np.maximum(np.minimum(floor, starts), terms["floor"][firsts])
        return (
            pricing(question.market.monthly(months), starts, lowest, terms["cap"][firsts]) - starts
        )

    def passed(shock: float) -> float:
        today = short_rate(question)
        return DepositRate.of(question.cohort, today).pass_through(today, shock)

    return Answer(rates=RatesPaid(groups, changes, floors, passed))
