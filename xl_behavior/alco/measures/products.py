"""Liquidity profiles by product: average lives, the balance that remains, and drawings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.parameters import LIMIT, Kind
from xl_behavior.alco.book.stresses import Stress
from xl_behavior.alco.measures.profiles import Profile
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result

__all__ = ["ProductProfile"]

Basis = Literal["contractual", "behavioural"]


@frozen_result("name", "currency", "balance", "undrawn")
class ProductProfile:
    """When a product's principal comes back or leaves. ``LiquidityStudy.products`` gives these.

    Amounts are in the reporting currency. A ``basis`` is ``contractual`` or ``behavioural``.

    Attributes:
        bank: Whose timeline gives the days.
        name: The product's, as in the positions.
        currency: That in which it is held.
        profiles: Those of its cohorts, without stress.
    """

    bank: Bank
    name: str
    currency: str
    profiles: Sequence[Profile]

    @classmethod
    def together(cls, products: Sequence[Self]) -> Self:
        """Several products of a bank as one."""
        return cls(products[0].bank, "All", "", [p for each in products for p in each.profiles])

    @property
    def label(self) -> str:
        """Its name and currency."""
        return f"{self.name} {self.currency}"

    @property
    def balance(self) -> float:
        """Today's principal."""
        return sum(profile.cohort.balance for profile in self.profiles)

    @property
    def undrawn(self) -> float:
        """What can still be drawn on its limits today."""
        return sum(profile.cohort.undrawn for profile in self.profiles)

    def _sum(self, part: str) -> FloatArray:
        return np.asarray(np.sum([getattr(profile, part) for profile in self.profiles], axis=0))

    def average_life(self, basis: Basis = "behavioural") -> float:
        """The years until its principal moves, weighted by amount."""
        flows = self._sum(basis)
        return float(flows @ self.bank.timeline.years / flows.sum())

    def remaining(self, basis: Basis = "behavioural") -> FloatArray:
        """The share of today's balance that is left at the end of each day."""
        flows = self._sum(basis)
        return np.asarray(np.maximum(1 - flows.cumsum() / flows.sum(), 0))

    def drawn_so_far(self) -> FloatArray:
        """What has been drawn on its undrawn limits by each day."""
        return self._sum("drawn").cumsum()

    def under(self, stress: Stress) -> Self:
        """With the behavioural flows of a stress."""
        return replace(self, profiles=[each.under(self.bank, stress) for each in self.profiles])

    def mean_loan(self) -> tuple[float, float]:
        """The yearly rate and the age in months, by balance, of the positions that have an age."""
        terms = ["rate", "age_months"]
        loans = pd.concat(p.cohort.positions[[*terms, "balance"]] for p in self.profiles)
        loans = loans.dropna(subset="age_months")
        rate, age_months = np.average(loans[terms], axis=0, weights=loans["balance"])
        return rate, age_months


def product_profiles(bank: Bank, profiles: Sequence[Profile], kind: Kind) -> list[ProductProfile]:
    groups: dict[tuple[str, str], list[Profile]] = {}
    for profile in profiles:
        cohort = profile.cohort
        size = cohort.undrawn if LIMIT in kind.needs else cohort.balance
        if profile.behaviour and profile.behaviour.kind == kind and size > 0:
            groups.setdefault((cohort.product, cohort.currency), []).append(profile)
    products = [ProductProfile(bank, *key, own) for key, own in groups.items()]
    return sorted(products, key=lambda product: -product.balance - product.undrawn)
