"""How much of a deposit balance a few customers hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.display import readable
from xl_behavior.errors import InputError

__all__ = ["Concentration", "measure_concentration"]

LARGEST = (1, 10, 20, 100)


@readable()
@dataclass(frozen=True)
class Concentration:
    """How much of a balance its largest customers hold.

    Attributes:
        customers: How many have a balance above zero.
        largest_shares: The share that the largest 1, 10, 20 and 100 hold.
        herfindahl: The sum of squared shares: 1 for a single customer, ``1 / n`` for ``n`` equal
            ones.
    """

    customers: int
    largest_shares: dict[int, float]
    herfindahl: float

    def figures(self) -> dict[str, float]:
        """All of these by label, with the number of equal customers that is as concentrated."""
        return {
            "Customers": self.customers,
            **{f"Largest {count}": share for count, share in self.largest_shares.items()},
            "Herfindahl index": self.herfindahl,
            "Effective customers": 1 / self.herfindahl,
        }


def measure_concentration(balances: ArrayLike) -> Concentration:
    """The shares of the largest customers, and the Herfindahl index.

    Args:
        balances: One a customer. An overdrawn customer holds no deposit.
    """
    values = np.asarray(balances, dtype=float).ravel()
    held = np.sort(values[values > 0])[::-1]
    if not len(held):
        raise InputError("balances: found none above 0. Give deposits as positive amounts.")
    shares = held / held.sum()
    largest = {count: min(float(shares[:count].sum()), 1.0) for count in LARGEST}
    return Concentration(len(held), largest, float(shares @ shares))
