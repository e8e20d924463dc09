"""How much of a deposit balance a few customers hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.errors import InputError

__all__ = ["Concentration", "measure_concentration"]

LARGEST = (1, 10, 20, 100)


@dataclass(frozen=True)
class Concentration:
    customers: int
    """Those with a balance above zero."""
    largest_shares: dict[int, float]
    """The share that the largest 1, 10, 20 and 100 hold."""
    herfindahl: float
    """The sum of squared shares: 1 for a single customer, ``1 / n`` for ``n`` equal ones."""

    def figures(self) -> dict[str, float]:
        return {
            "Customers": self.customers,
            **{f"Largest {count}": share for count, share in self.largest_shares.items()},
            "Herfindahl index": self.herfindahl,
            "Effective customers": 1 / self.herfindahl,
        }


def measure_concentration(balances: ArrayLike) -> Concentration:
    """From one balance a customer. An overdrawn customer holds no deposit."""
    values = np.asarray(balances, dtype=float).ravel()
    held = np.sort(values[values > 0])[::-1]
    if not len(held):
        raise InputError("balances: found none above 0. Give deposits as positive amounts.")
    shares = held / held.sum()
    largest = {count: min(float(shares[:count].sum()), 1.0) for count in LARGEST}
    return Concentration(len(held), largest, float(shares @ shares))
