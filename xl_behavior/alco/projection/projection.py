"""The one projection: a cohort's contracts, under its behaviours, in many scenarios at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from xl_behavior.alco.behaviours.protocol import Answer, Question, RatesPaid
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.projection import methods, pools
from xl_behavior.alco.projection.contracts import Contracts, contracts_of, with_margins
from xl_behavior.alco.projection.drawings import Drawn
from xl_behavior.alco.projection.flows import Flows, NewTerms, Repriced
from xl_behavior.alco.projection.indices import fixing_rates
from xl_behavior.alco.projection.methods import MODELLED, STANDARDISED
from xl_behavior.alco.projection.reacting import Holdings, Reacting, RunOff
from xl_behavior.alco.projection.rolling import Rolling
from xl_behavior.alco.projection.successors import SLOT_CELLS, Replacing
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.rates import Curve, Market, Scenario
from xl_behavior.schedules.calendars import grouped, lay_out
from xl_behavior.schedules.terms import (
    INTEREST,
    MARGIN,
    MOVED,
    NEVER,
    SCHEDULED,
    UNFIXED,
)
from xl_behavior.schedules.walk import Walk

__all__ = ["Projection", "project"]

YEAR_MONTHS = 13
"""The calendar months that hold a year's flows, from any day."""
_NO_CURVE = Curve.flat(0.0)


def project(
    bank: Bank, scenarios: Sequence[Scenario] = (Scenario(),), method: str = MODELLED
) -> list["Projection"]:
    """Every cohort of a bank under the scenarios. Nothing is worked out until it is used.

    Args:
        bank: As ``open_bank`` gives it.
        scenarios: Each is applied to each currency's own curve.
        method: Modelled, Standardised or No behaviour.

    Returns:
        One projection for each of ``bank.cohorts``, in their order.

    Example:
        A one-year loan of 100 at 5% pays 105, which is worth ``105 exp(-0.03)`` at 3% and
        ``105 exp(-0.04)`` at 4%.

        >>> import datetime
        >>> from xl_behavior import alco, rates, tables
        >>> rows = [
        ...     ["Side", "Product", "Currency", "Balance", "Rate", "Maturity", "Payment months"],
        ...     ["Asset", "Loan", "USD", 100, "5%", "2026-12-31", 12],
        ... ]
        >>> loan = tables.Table.from_cells(rows, "positions")
        >>> curve = tables.Table.from_cells([["Tenor", "Zero rate"], ["1Y", "3%"]], "curves")
        >>> bank = alco.open_bank(loan, curves=curve, as_of=datetime.date(2025, 12, 31))
        >>> (projected,) = alco.project(bank, [rates.Scenario(), rates.Scenario.parallel(0.01)])
        >>> alco.present_value(projected).round(2).tolist()
        [101.9, 100.88]
    """
    if method not in methods.ALL_METHODS:
        raise InputError(f"method: found {method}. Give Modelled, Standardised or No behaviour.")
    markets = {code: market_of(bank, code, scenarios) for code in bank.currencies}
    return [Projection(bank, cohort, markets[cohort.currency], method) for cohort in bank.cohorts]


def market_of(bank: Bank, currency: str, scenarios: Sequence[Scenario] = (Scenario(),)) -> Market:
    """A currency without a curve has flows, which then do not depend on rates."""
    return Market(bank.curves.get(currency, _NO_CURVE), scenarios)


@frozen_result("row", "method")
class Projection:
    """A cohort in a market. Each result has one column for each of the market's paths.

    Start with ``flows``, or give it to ``present_value`` or ``income_by_month``. ``project`` makes
    these, and has an example.

    Attributes:
        bank: Gives the timeline and the rules.
        cohort: The positions to project.
        market: Rates in their currency, under each scenario.
        method: Modelled, Standardised or No behaviour.
        months: Contracts are walked up to this calendar month.
        merges: Whether scenarios that leave the cohort's flows alike are walked once.
    """

    bank: Bank
    cohort: Cohort
    market: Market
    method: str = MODELLED
    months: int = NEVER
    merges: bool = True

    @property
    def row(self) -> tuple[str, str, str]:
        """The cohort's side, product and currency."""
        return self.cohort.row

    @cached_property
    def memory(self) -> dict[object, FloatArray]:
        """For a measure that is asked twice."""
        return {}

    @cached_property
    def contracts(self) -> Contracts:
        """The cohort's terms and payment calendars, which no scenario changes."""
        return contracts_of(self.bank, self.cohort)

    @cached_property
    def follows_rates(self) -> bool:
        """Whether its flows depend on interest rates."""
        reacts = self.method == MODELLED and methods.reacts(self.cohort)
        return bool(self.cohort.resets or reacts or self.cohort.is_callable)

    @cached_property
    def _distinct(self) -> tuple[Market, IntArray]:
        if not self.merges:
            return self.market, np.arange(self.market.paths)
        return self.market.distinct(self.follows_rates)

    def _widened(self, narrow: FloatArray) -> FloatArray:
        """From the distinct paths, or from one for all, to all."""
        columns = self._distinct[1]
        return narrow[..., columns] if narrow.shape[-1] > 1 else narrow[..., 0 * columns]

    @cached_property
    def _question(self) -> Question:
        return Question(self.bank, self.cohort, self._distinct[0], self.months)

    @cached_property
    def answer(self) -> Answer:
        """On the distinct paths. Only in the modelled method do customers see the shocks."""
        market = self._distinct[0]
        if self.method == MODELLED:
            return methods.modelled(self._question)
        calm = [Scenario(dials=each.dials) for each in market.scenarios for _ in range(each.paths)]
        question = replace(self._question, market=Market(market.curve, calm))
        if self.method == STANDARDISED:
            return methods.standardised(question)
        return methods.asked(question, pricing_only=True)

    @property
    def rates_paid(self) -> RatesPaid | None:
        """How the bank will set the rates, where the method lets it."""
        return self.answer.rates if self.method == MODELLED else None

    @cached_property
    def _overnight(self) -> FloatArray | None:
        """By position and path, the early withdrawal that the standardised method takes at once."""
        if self.method != STANDARDISED or self.answer.renewal is None:
            return None
        return np.minimum(
            np.outer(self.answer.renewal.early, self._distinct[0].dial("redemption")), 1
        )

    def _walk(self, income_months: int = 0) -> Walk:
        market, schedules = self._distinct[0], self.contracts.schedules
        last_month = min(self.months, income_months + 1 if income_months else NEVER)
        for_income = income_months > 0
        volatility = market.by_path(
            [each.volatility * (not for_income) for each in market.scenarios]
        )
        if self.rates_paid and self.cohort.resets:
            # The rate paid stands in for an index, with the whole of today's gap as the margin.
            terms, short = schedules.terms, Market(market.curve, [Scenario()]).monthly(1)[0, 0]
            schedules = lay_out(replace(terms, index=self.rates_paid.groups), self.bank.timeline)
            schedules = with_margins(schedules, terms.margin, terms.rate - short)
            month = self.bank.timeline.month_of_day.take(
                schedules.fixings.start_day + 1, mode="clip"
            )
            month = np.minimum(month, last_month)
            changes = self.rates_paid.changes(int(month.max()) + 1)
            fixings = short + changes[month, :, schedules.fixings.index_row]
            volatility = 0 * volatility
        else:
            fixings = np.zeros((len(schedules.fixings.years), market.paths))
            due = schedules.fixings.start_day <= 31 * (last_month + 1)
            own = schedules.fixings.take(due)
            fixings[due] = fixing_rates(own, self.contracts.indices, market, for_income)
        held = None if self._overnight is None else 1 - self._overnight
        return Walk(
            schedules, fixings, volatility, self.answer.prepaid, held, last_month=last_month
        )

    def mean_rates(self, months: int) -> FloatArray:
        """The rate on today's balances by month and path, where the bank sets it."""
        return self._widened(self._mean_rates(months))

    def _mean_rates(self, months: int) -> FloatArray:
        cohort, paid = self.cohort, self.rates_paid
        if paid is None:
            return np.full((months, 1), cohort.rate)
        weights = np.bincount(paid.groups, cohort.terms["balance"]) / (cohort.balance or 1.0)
        return cohort.rate + paid.changes(months) @ weights

    @cached_property
    def _run_off(self) -> RunOff | None:
        answer = self.answer
        return RunOff.of(self._question, answer) if answer.leaving and answer.reaction else None

    def holdings(self, months: int = 0) -> Holdings | None:
        """Where the spread takes a balance without a maturity. None if it does not react.

        That is as it runs off, or for so many ``months`` on a constant balance sheet.
        """
        if not (self.answer.leaving and self.answer.reaction):
            return None
        if not months and self._run_off:
            return self._run_off.reacting.holdings(self._widened)
        constant = Reacting(self._question, self.answer, np.ones((months + 1, 1)))
        return constant.holdings(self._widened)

    @property
    def own_balance(self) -> FloatArray:
        """``flows.balance``, without what has moved to other products."""
        if self._run_off:
            return self._widened(self._run_off.left(self.cohort.product))
        return self.flows.balance

    @cached_property
    def flows(self) -> Flows:
        """Principal, prepayment and interest, with floors and caps at the scenario's volatility."""
        timeline, terms = self.bank.timeline, self.contracts.terms
        if self._run_off:
            return Flows.of(self._widened(self._run_off.amounts(self.cohort.balance)))
        if self.answer.leaving:
            principal = self.cohort.balance * pools.outflows(self.answer.leaving.gone)
            months = timeline.month_of_day[np.flatnonzero(principal.any(axis=1)).max(initial=0)] + 1
            margin = terms.margin @ terms.balance / (self.cohort.balance or 1.0)
            amounts = pools.pool_amounts(timeline, principal, self._mean_rates(months), margin)
            return Flows.of(self._widened(amounts))
        ledger = self._walk().ledger()
        # Each field lies in one piece, as it is then worked on alone.
        amounts = np.zeros((MOVED + 2, timeline.undated + 1, ledger.amounts.shape[2]))
        amounts = amounts.swapaxes(0, 1)
        np.add.at(amounts, ledger.days, ledger.amounts[:, : MOVED + 2])
        if self._overnight is not None:
            parts = np.array([terms.balance * each for each in (1, terms.rate, terms.margin)])
            balance, interest, margin = parts @ self._overnight
            amounts[1, SCHEDULED] += balance
            amounts[timeline.month_ends[0], INTEREST] += interest * timeline.years[1]
            amounts[timeline.month_ends[0], MARGIN] += margin * timeline.years[1]
        return self._as_flows(amounts)

    def _as_flows(self, amounts: FloatArray) -> Flows:
        """A cap or floor is its payoff alone."""
        if self.cohort.is_option:
            amounts[:, UNFIXED] -= amounts[:, MARGIN]
            amounts[:, [SCHEDULED, MOVED, MARGIN]] = 0.0
        whole = np.array_equal(self._distinct[1], np.arange(amounts.shape[-1]))
        return Flows.of(amounts if whole else self._widened(amounts))

    def by_contract(self, rows: IntArray) -> Iterator[tuple[int, IntArray, Flows]]:
        """For some places among the cohort's positions: each place, its days and its flows."""
        walk = self._walk()
        size = max(SLOT_CELLS // ((walk.months + 1) * len(walk.volatility)), 1)
        for part in (rows[start : start + size] for start in range(0, len(rows), size)):
            amounts, days, bins = walk.ledger(part, part)
            slots, firsts = grouped(bins, days)
            merged = np.zeros((len(firsts), *amounts.shape[1:]))
            np.add.at(merged, slots, amounts)
            order = np.lexsort((days[firsts], bins[firsts]))
            merged, days, bins = merged[order], days[firsts[order]], bins[firsts[order]]
            for own in np.split(np.arange(len(bins)), np.flatnonzero(np.diff(bins)) + 1):
                if len(own):
                    yield int(bins[own[0]]), days[own], self._as_flows(merged[own])

    def weighted(self, weights: FloatArray) -> Flows:
        """One row a position and one column for each of ``weights[day]``: the sums of its flows
        on the first path, each times its day's weight."""
        market = Market(self.market.curve, [self.market.scenarios[0]] * weights.shape[1])
        walk = replace(self, market=market, merges=False)._walk()
        return Flows.of(walk.weighted(weights, np.arange(self.cohort.size)))

    @cached_property
    def rolling(self) -> Rolling | None:
        """How term deposits roll from term to term, or None for any other cohort."""
        return None if self.answer.renewal is None else Rolling.of(self._question, self.answer)

    @cached_property
    def gone(self) -> FloatArray:
        """The principal that has moved by each day. The last row adds what has no date."""
        cohort, market, timeline = self.cohort, self._distinct[0], self.bank.timeline
        never = timeline.by_day(timeline.undated, cohort.balance)[:, None]
        if self.answer.leaving:
            uninsured = cohort.column("uninsured").sum() / (cohort.balance or 1.0)
            gone = self.answer.leaving.gone
            if self._run_off:
                gone = 1 - self._run_off.left() / (cohort.balance or 1.0)
            shares = pools.in_flight(gone, market, uninsured)
            return self._widened(np.maximum(cohort.balance * shares, never))
        if self.rolling:
            return self._widened(self.rolling.by_day(cohort.terms["balance"]).cumsum(axis=0))
        if cohort.undated or not cohort.balance:
            return self._widened(never)
        stays = self.market.dial("in_a_run") * (not cohort.repays_in_a_run)
        return np.where(stays > 0, never, self.flows.repaid.cumsum(axis=0))

    @property
    def leaving(self) -> FloatArray:
        """The same by the day on which it moves."""
        return np.diff(self.gone, axis=0, prepend=0.0)

    @cached_property
    def _drawn(self) -> Drawn:
        share = np.zeros((1, 1)) if self.answer.drawn is None else self.answer.drawn
        return Drawn.of(self.bank.timeline, self.cohort, self.market, self._widened(share))

    @property
    def drawings(self) -> tuple[FloatArray, FloatArray]:
        """What is drawn on the undrawn limits by day, until they expire, and when it comes back."""
        return self._drawn.by_day()

    @property
    def net_so_far(self) -> FloatArray:
        """What principal and drawings have brought in by each day.

        It is not a sum of days, so that even in its last digit more run-off never leaves more.
        """
        if self.answer.drawn is None:
            return self.cohort.sign * self.gone
        on_open, on_expired, repays = self._drawn
        return self.cohort.sign * self.gone - on_open - on_expired * (1 - repays)

    def repriced(
        self,
        at_first_reset: bool,
        call_days: IntArray | None = None,
        months: int = 12,
        new: NewTerms = NewTerms(),
    ) -> Iterator[Repriced]:
        """What ends or changes within so many ``months``, in parts, and its ``new`` terms.

        Floors and caps count as they bind. With ``at_first_reset``, a contract is replaced when
        its rate is first set again. ``call_days`` are by position and path.
        """
        for part in self._repriced(self.replacing(months, new), at_first_reset, call_days):
            if part.amount.shape[1] > 1:
                amount, replaced = map(self._widened, (part.amount, part.replaced))
                part = part._replace(amount=amount, replaced=replaced)
            yield part

    def replacing(self, months: int = 12, new: NewTerms = NewTerms()) -> Replacing:
        """How principal is replaced within so many ``months``, if on ``new`` terms."""
        contracts, paid, margins = self.contracts, self.answer.rates, None
        if new.margin is not None:
            margins = new.margin + contracts.above_curve(self._question.today)
        floors = contracts.terms.floor if paid is None else paid.floors
        return Replacing(self.cohort, contracts.schedules, floors, months, new.months, margins)

    def _repriced(
        self, replacing: Replacing, at_first_reset: bool, call_days: IntArray | None
    ) -> Iterator[Repriced]:
        balances = self.contracts.terms.balance[:, None]
        if self.answer.leaving:
            for months, gone in self.answer.leaving.tranches.items():
                yield replacing.pool(balances, gone, months)
            return
        if self._overnight is not None:
            at_once = np.minimum(np.arange(self.bank.timeline.undated + 1.0), 1)[:, None]
            yield replacing.pool(balances * self._overnight, at_once, 1)
        walk = self._walk(replacing.horizon)
        if call_days is not None:
            firsts = np.unique(self._distinct[1], return_index=True)[1]
            walk = replace(walk, call_days=np.ascontiguousarray(call_days[:, firsts]))
        yield from replacing.contracts(walk, at_first_reset)
