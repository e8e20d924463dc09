"""The one declaration of a behaviour: under these scenarios, what do these customers do?"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.alco.behaviours.answers import Answer, Leaving, RatesPaid, Reaction, Renewal
from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.shapes import check_shape, check_shares, cpr_table
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import ASSET, COMMITMENT, LIABILITY
from xl_behavior.alco.book.parameters import (
    BULLET,
    LIMIT,
    MATURITY,
    NO_MATURITY,
    ORIGINATION,
    Declaration,
    Kind,
    Parameter,
    Values,
)
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result, readable
from xl_behavior.errors import InputError
from xl_behavior.prepayment.cashflows.loan_speeds import monthly_speed
from xl_behavior.rates import Dials, Market, Scenario
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.terms import NEVER
from xl_behavior.schedules.walk import Speeds, SpeedTable

__all__ = [
    "DEPOSITS", "LIMITS", "LOANS", "TERM_DEPOSITS", "Answer", "Behaviour", "Leaving",
    "Question", "RatesPaid", "Reaction", "Renewal", "behaviour", "declared_behaviours",
]  # fmt: skip

DEPOSITS = Kind("Deposits", "Core deposits", (LIABILITY,), (NO_MATURITY,))
TERM_DEPOSITS = Kind(
    "Term deposits",
    "Term-deposit rollover",
    (LIABILITY,),
    (MATURITY, ORIGINATION, BULLET),
)
LOANS = Kind("Prepayment", "Prepayment", (ASSET,), (MATURITY,))
LIMITS = Kind("Commitments", "Drawings on commitments", (ASSET, COMMITMENT), (LIMIT,))
RATE_CELL = 0.000025
"""Accounts whose rates are this close share a path, that of their mean rate."""

PARAMETERS: dict[str, Parameter] = {}
"""Every behaviour's assumptions, by name."""
_DECLARED: dict[str, Behaviour] = {}
_LIMITS = "Limits: "


@frozen_result("values")
class Question:
    """What a behaviour is asked: what do a cohort's customers do in a market?

    Attributes:
        bank: Gives the timeline, the register and the other cohorts.
        cohort: The positions that are asked about.
        market: A ``rates.Market``: rates in their currency, with one path or several for each
            scenario.
        months: The last month that is asked about, if not all are.
    """

    bank: Bank
    cohort: Cohort
    market: Market
    months: int = NEVER

    @property
    def values(self) -> Values:
        """The product's assumptions in force, by name."""
        return self.cohort.assumptions

    @property
    def today(self) -> Market:
        """The market before any shock."""
        return Market(self.market.curve, [Scenario()])

    def fitted(self, model: str = "") -> Any:
        """What the cohort's model, or another, made of its table of parameters. Or None."""
        key = (self.cohort.product, self.cohort.currency, model or self.cohort.model)
        fits = self.bank.register.fitted
        return next((f.value for f in fits if (f.product, f.currency, f.model) == key), None)

    def by_dials(self, answer: Callable[[Dials], FloatArray]) -> FloatArray:
        """An answer by day for each scenario's dials, as one column a path, or one for all."""
        dials = [scenario.dials for scenario in self.market.scenarios]
        answers = {each: answer(each) for each in dials}
        if len(answers) == 1:
            return answers[dials[0]][:, None]
        return self.market.by_path(np.column_stack([answers[each] for each in dials]))

    def speeds(
        self, cpr: ArrayLike, groups: IntArray | None = None, dial: str = "prepayment"
    ) -> Speeds:
        """The speeds for ``Answer.prepaid``, from a yearly CPR.

        Month 0 is the rest of the as-of date's, and the last month holds from then on.

        Args:
            cpr: Decimals from 0 to 1: one number, or an array by month, path and group, with a
                length of 1 where it does not vary. A flat array is by group if ``groups`` is given.
                If not, it is by month, and is refused if it could be by position or by path.
            groups: For each of the cohort's positions, its place along the last axis, from 0.
                Without it, all have the same speeds.
            dial: The field of ``rates.Dials`` by which each scenario multiplies the CPR:
                ``prepayment``, or ``redemption`` for term deposits.
        """
        sizes = self.cohort.size, self.market.paths
        table, own = cpr_table(f"{self.cohort.product}, cpr", cpr, groups, *sizes)
        smm = monthly_speed(table * self.market.dial(dial)[:, None])
        return Speeds(lambda rows, months: SpeedTable(smm, own[rows]))

    def rate_groups(self, *keys: np.ndarray) -> tuple[IntArray, IntArray, FloatArray]:
        """Positions by rate, floor, cap and other keys: their groups, and each group's first
        position and mean rate."""
        terms = self.cohort.terms
        rates, weights = terms["rate"], terms["balance"] + 1e-300
        groups, firsts = grouped(np.rint(rates / RATE_CELL), terms["floor"], terms["cap"], *keys)
        offsets = np.bincount(groups, weights * (rates - rates[firsts][groups]))
        return groups, firsts, rates[firsts] + offsets / np.bincount(groups, weights)


def checked(answer: Answer, question: Question, model: str) -> Answer:
    """The answer, unless an array in it has the wrong shape or holds no shares."""
    place = f"{question.cohort.product}, {model}"
    by_day = {"day": question.bank.timeline.undated + 1, "path": question.market.paths}
    if not isinstance(answer, Answer) or not isinstance(answer.prepaid, Speeds | None):
        raise InputError(f"{place}: return an Answer, with any CPR as question.speeds(cpr).")
    if answer.drawn is not None:
        check_shape(f"{place}, drawn", answer.drawn, **by_day)
        check_shares(f"{place}, drawn", answer.drawn, low=-1.0)
    if answer.leaving is not None:
        check_shares(f"{place}, stable_share", answer.leaving.stable_share)
        for gone in answer.leaving.tranches.values():
            check_shape(f"{place}, tranches", gone, **by_day)
            check_shares(f"{place}, tranches", gone)
    if answer.renewal is not None:
        for name, shares in (("early", answer.renewal.early), ("rolled", answer.renewal.rolled)):
            check_shape(f"{place}, {name}", shares, deposit=question.cohort.size)
            check_shares(f"{place}, {name}", shares)
    if answer.reaction is not None:
        check_shares(f"{place}, sensitivity", answer.reaction.sensitivity)
        check_shares(f"{place}, moved_share", answer.reaction.moved_share)
        target = (LIABILITY, answer.reaction.moves_to, question.cohort.currency)
        held = {each.row for each in question.bank.rate_sensitive}
        if answer.reaction.moved_share and target not in held:
            raise InputError(
                f"{place}, moves_to: found {target[1] or 'none'}. Name a liability in {target[2]}."
            )
    return answer


class ModelTable(NamedTuple):
    """An input that holds a model's parameters, and its title in the report that wrote it."""

    help: str
    title: str = "Parameters"


def _no_estimates(evidence: Evidence) -> None:
    """Read the model's inputs and add estimates. By default, there are none."""


def _no_adjustment(before: Values, after: dict[str, float], market: float) -> None:
    """Adjust other assumptions once the tornado has moved one. By default, they stay."""


@readable("name", "help", "inputs", "reacts")
@dataclass(frozen=True, eq=False, kw_only=True)
class Behaviour(Declaration):
    """A model of customers. ``behaviour`` declares one.

    Attributes:
        name: As the positions give it in their column Model.
        kind: Its family, such as ``LOANS``, which says the sides and terms that it suits.
        parameters: Its assumptions in the register.
        needs: What it needs beyond its kind, such as ``origination`` or ``curve``.
        synonyms: Other names that the column Model may give it.
        rate_type: If given, it prices the positions of that rate type, and is not named in the
            column Model.
        sets_rate: Whether its answer covers the rate paid, so that no other model prices its
            positions.
        inputs: The names of the tables and histories from which it is estimated.
        stands_in_for: A model whose products it may take over, so that it reads its inputs even if
            no position names it.
        faults: From the values in force, gives messages where they contradict one another.
        doubts: From the values and the basis of each, gives warnings where they do not act as a
            committee would expect.
        help: What it does, in a sentence for the reports.
        method: How it is estimated, for its chapter of the validation.
        limits: What it does not do, likewise.
        history: The input on which it is tested. Its ``estimate`` says how, by ``Evidence.track``.
        answer: From a ``Question``, gives the ``Answer``.
        reacts: Whether its answer depends on interest rates.
        estimate: Reads its ``inputs``, and adds estimates with their back-tests.
        tables: Those of its inputs that are tables of parameters. Every ALCO command takes them.
        varied: Adjusts other assumptions once the tornado has moved one, at today's one-month rate.
    """

    help: str
    answer: Callable[[Question], Answer]
    reacts: bool = False
    estimate: Callable[[Evidence], None] = _no_estimates
    tables: Mapping[str, ModelTable] = field(default_factory=dict)
    varied: Callable[[Values, dict[str, float], float], None] = _no_adjustment
    method: str = ""
    limits: str = ""
    history: str = ""


def behaviour(
    name: str, kind: Kind, *parameters: Parameter, **others: Any
) -> Callable[[Callable[[Question], Answer]], Behaviour]:
    """Declare a model by the function that gives its answer.

    Positions can then name it in their column Model. Its assumptions are in the register and the
    tornado, its flows in every measure, and it has a chapter in the validation. The docstring's
    first paragraph is its help, one that starts "Limits:" its limits, and the rest its method.

    Args:
        name: As the positions will give it.
        kind: ``DEPOSITS``, ``TERM_DEPOSITS``, ``LOANS`` or ``LIMITS``, or a kind of its own.
        parameters: Its assumptions, which it then finds in ``Question.values``.
        others: Further fields of ``Behaviour``, such as ``reacts``.
    """

    def declare(answer: Callable[[Question], Answer]) -> Behaviour:
        help, *told = (" ".join(part.split()) for part in (answer.__doc__ or name).split("\n\n"))
        limits = [part for part in told if part.startswith(_LIMITS)]
        others.setdefault("method", " ".join(part for part in told if part not in limits))
        others.setdefault("limits", " ".join(part.removeprefix(_LIMITS) for part in limits))
        own = tuple(replace(each, models=(name,)) for each in parameters)
        inputs = (*others.get("tables", ()), *others.pop("inputs", ()))
        _DECLARED[name] = Behaviour(
            name=name, kind=kind, parameters=own, inputs=inputs, help=help, answer=answer, **others
        )
        for each in own:
            known = PARAMETERS.get(each.name, each)
            PARAMETERS[each.name] = replace(known, models=(*dict.fromkeys([*known.models, name]),))
        return _DECLARED[name]

    return declare


def declared_behaviours() -> dict[str, Behaviour]:
    """Every behaviour by name: those in this package, then any that a program has declared."""
    _import_all()
    return dict(_DECLARED)


def declared_kinds() -> list[Kind]:
    """The behaviours' kinds, in the order in which reports show them."""
    declared = [model.kind for model in declared_behaviours().values()]
    return list(dict.fromkeys([DEPOSITS, TERM_DEPOSITS, LOANS, LIMITS, *declared]))


@cache
def _import_all() -> None:
    package = importlib.import_module(__package__)
    for module in pkgutil.iter_modules(package.__path__, f"{__package__}."):
        importlib.import_module(module.name)
