"""Each cohort's value and income, worked out once for all the variants of a bank."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.migration import SHARE, targets
from xl_behavior.alco.book.rate_paths import parallel
from xl_behavior.alco.book.shocks import BASE, BASIS_POINT, PARALLEL
from xl_behavior.alco.measures.earnings_at_risk import simulated_changes
from xl_behavior.alco.measures.path_values import added_by_paths
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.rate_risk import EVE, NII, RateRisk
from xl_behavior.alco.projection.methods import MODELLED, reacts
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.rates import Market, Scenario

Found = TypeVar("Found")
Case = str | float
"""The base case, a supervisory scenario, or a parallel shock in basis points."""


class Tally:
    """For banks with the model's date, curves and rules. Value and NII are by its method."""

    def __init__(self, model: RateModel) -> None:
        self.model = model
        self._known: dict[Hashable, Any] = {}
        self._markets: dict[Hashable, Market] = {}
        self._held: dict[int, object] = {}
        """Keeps alive what the keys know by its identity."""

    @classmethod
    def after(cls, risk: RateRisk) -> "Tally":
        """Knowing what has been measured already."""
        tally, bank = cls(risk.model), risk.model.bank
        keys = [tally._key(bank, cohort) for cohort in bank.rate_sensitive]
        rows = risk.levels[risk.levels["Method"] == risk.model.method]
        for place, case, value, income in rows[["Cohort", "Scenario", EVE, NII]].to_numpy():
            tally._known |= {(keys[place], EVE, case): value, (keys[place], NII, case): income}
        return tally

    def _key(self, bank: Bank, cohort: Cohort) -> Hashable:
        """All that its answer rests on: itself, and the products that it moves to or follows."""
        moves = targets(bank.register) if cohort.assumptions.get(SHARE) else {}
        linked = bool(moves) or any(
            each.follows and each.product == cohort.product for each in bank.register.fitted
        )
        others = [c for c in bank.cohorts if c.currency == cohort.currency] if linked else []
        self._held |= {id(c.memory): c.memory for c in (cohort, *others)}
        own = [
            (id(c.memory), c.model, c.pricing, *sorted(c.assumptions.items()))
            for c in (cohort, *others)
        ]
        return (bank.timeline, *own, *moves.items())

    def once(
        self, work: Callable[..., Found], bank: Bank, cohort: Cohort, *given: Hashable
    ) -> Found:
        if (key := (self._key(bank, cohort), work, *given)) not in self._known:
            self._known[key] = work(bank, cohort, *given)
        return cast(Found, self._known[key])

    def _named(self, currency: str, case: Case) -> Case:
        if isinstance(case, str) or not case:
            return case or BASE
        rules, name = self.model.bank.rules, PARALLEL[int(case < 0)]
        with suppress(InputError):  # A currency may have no supervisory shock.
            if case == rules.sizes(currency).parallel * rules[f"{name}: weight of parallel shock"]:
                return name
        return case

    def _scenario(self, currency: str, case: Case) -> Scenario:
        """Any parallel shock leans on behaviour as the supervisory one in its direction does."""
        model = self.model
        if isinstance(case, str):
            return model.scenario(currency, model.method, case)
        like = model.scenario(currency, model.method, PARALLEL[int(case < 0)])
        return replace(like, shock=parallel(model.bank.rules, case * BASIS_POINT))

    def levels(self, bank: Bank, cohort: Cohort, measure: str, cases: Sequence[Case]) -> FloatArray:
        """EVE or NII in each case."""
        model, key, code = self.model, self._key(bank, cohort), cohort.currency
        cases = [self._named(code, case) for case in cases]
        if new := tuple(c for c in dict.fromkeys(cases) if (key, measure, c) not in self._known):
            scenarios = [self._scenario(code, case) for case in new]
            market = self._markets.setdefault((code, new), Market(bank.curves[code], scenarios))
            projection = Projection(bank, cohort, market, model.method)
            found = (model.values if measure == EVE else model.incomes)(projection)
            on_paths = model.simulation.option_paths and model.method == MODELLED
            if measure == EVE and on_paths and reacts(cohort):
                given = (scenarios, model.simulation, model.margins_in_value)
                found = found + added_by_paths(bank, cohort, *given).mean(axis=1)
            self._known |= {(key, measure, c): each for c, each in zip(new, found, strict=True)}
        return np.array([self._known[key, measure, case] for case in cases])

    def simulated(self, bank: Bank, cohort: Cohort) -> FloatArray:
        """The change in a year's modelled income on each Hull-White path."""
        return self.once(simulated_changes, bank, cohort, self.model.simulation)
