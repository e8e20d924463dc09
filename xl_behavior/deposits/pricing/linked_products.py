"""Deposit products whose floors are one another's rates, simulated together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import PartialResponse, default_floor
from xl_behavior.errors import InputError, listed
from xl_behavior.rates import ramp

__all__ = ["LinkedProducts", "PricedProduct", "RateFloor"]

MOST_RATES = 200_000_000
ROUNDING = 1e-12


@dataclass(frozen=True)
class RateFloor:
    """The higher of a level and another product's rate in the same month plus a spread.

    Attributes:
        level: A decimal rate, or None for no level. ``"auto"`` is 0, but none in a fit to a history
            that has a negative rate.
        product: The other product's name, or empty.
        spread: Added to that product's rate.
        hard: Whether the floor holds for the rate paid, and not only for the target.
    """

    level: float | Literal["auto"] | None = "auto"
    product: str = ""
    spread: float = 0.0
    hard: bool = False

    @property
    def lowest(self) -> float:
        """The level as a number."""
        if self.level is None:
            return -np.inf
        return 0.0 if isinstance(self.level, str) else self.level

    def level_for(self, rates: ArrayLike) -> float | None:
        """The level for a product that has paid these rates."""
        return default_floor(rates) if isinstance(self.level, str) else self.level


@dataclass(frozen=True)
class PricedProduct:
    """A product's pricing rule.

    Attributes:
        name: By which another product's floor refers to it.
        model: How its rate follows the market.
        floor: The lowest target.
        start_rate: The rate of the month before the first. By default it is the first target.
    """

    name: str
    model: PartialResponse
    floor: RateFloor = field(default_factory=RateFloor)
    start_rate: float | None = None


@dataclass(frozen=True)
class LinkedProducts:
    """Products that are simulated together, each after the product that is its floor.

    Attributes:
        products: In any order, each under its own name. Their floors may form no cycle.

    Example:
        >>> from xl_behavior import deposits
        >>> savings = deposits.PricedProduct("Savings", deposits.PartialResponse(0, 0.5, 1, 1))
        >>> above = deposits.RateFloor(product="Savings", spread=0.001)
        >>> bonus = deposits.PricedProduct("Bonus", deposits.PartialResponse(0, 0.2, 1, 1), above)
        >>> deposits.LinkedProducts([savings, bonus]).simulate([0.04]).round(4).tolist()
        [[0.02], [0.021]]
    """

    products: Sequence[PricedProduct]

    def __post_init__(self) -> None:
        if not self.products or len(set(self.names)) < len(self.products):
            raise InputError("products: give at least one product, and each under its own name.")
        self._order()

    @property
    def names(self) -> list[str]:
        """In the order of ``products``, which is that of every result."""
        return [product.name for product in self.products]

    def starting_from(self, start_rates: Sequence[float]) -> LinkedProducts:
        """The same products from other start rates, given in their order."""
        if len(start_rates) != len(self.products):
            raise InputError(
                f"start_rates: found {len(start_rates)} for {len(self.products)} products. Give "
                "one for each."
            )
        pairs = zip(self.products, start_rates, strict=True)
        return LinkedProducts([replace(product, start_rate=rate) for product, rate in pairs])

    def on_target(self, market_rate: float) -> LinkedProducts:
        """With the intercepts at which each start rate is the target at this market rate."""
        return LinkedProducts(
            [
                p
                if p.start_rate is None
                else replace(p, model=p.model.on_target(p.start_rate, market_rate))
                for p in self.products
            ]
        )

    def simulate(self, market_rates: ArrayLike) -> FloatArray:
        """The rates paid: for each product, an array in the shape of the market rates.

        Months run down, and a block has one scenario a column.
        """
        from xl_behavior.deposits.pricing.kernels import simulate_linked

        market = np.ascontiguousarray(market_rates, dtype=float)
        if market.ndim > 2 or not market.size or not np.isfinite(market).all():
            raise InputError("market_rates: give a rate for every month, one scenario a column.")
        size = market.size * len(self.products)
        limits.check_limit("Products times months times paths", size, MOST_RATES, "Give fewer.")
        block = market.reshape(len(market), -1)
        rates = np.empty((len(self.products), *block.shape))
        terms = [
            (*astuple(p.model), p.floor.lowest, p.floor.spread, p.start_rate) for p in self.products
        ]
        places = {name: index for index, name in enumerate(self.names)}
        simulate_linked(
            rates,
            block,
            np.array(terms, dtype=float),
            np.array([places[name] for name in self._order()]),
            np.array([places.get(product.floor.product, -1) for product in self.products]),
            np.array([bool(product.floor.hard) for product in self.products]),
        )
        return rates.reshape(len(rates), *market.shape)

    def breaches(self, rates: FloatArray) -> pd.DataFrame:
        """How often each linked product pays less than its floor product plus the spread.

        ``rates`` is as ``simulate`` gives it. Every month of every path counts once.
        """
        paid, rows = dict(zip(self.names, rates, strict=True)), []
        for product in self.products:
            if other := product.floor.product:
                short = paid[other] + product.floor.spread - paid[product.name]
                count = int((short > ROUNDING).sum())
                largest = float(short.max()) if count else 0.0
                rows.append((product.name, other, short.size, count, count / short.size, largest))
        headers = ["Product", "Floor product", "Months", "Breaches", "Share", "Largest shortfall"]
        return pd.DataFrame(rows, columns=headers)

    def pass_through(
        self, market_rates: FloatArray, shocks: Mapping[str, float], ramp_months: int = 0
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """How much of each shock has reached the rates paid by the last month.

        Args:
            market_rates: One rate a month, before any shock.
            shocks: Parallel shifts by name: 0.02 is 200 basis points. One may be 0.
            ramp_months: The month in which a shock is whole, as in ``rates.ramp``.

        Returns:
            The last month's rates paid, by product and shock. And for each shock but 0, the change
            that it made to them over the change in that month's market rate.
        """
        shifts = np.column_stack([ramp(s, ramp_months, len(market_rates)) for s in shocks.values()])
        last = self.simulate(market_rates[:, None] + shifts)[:, -1]
        paid = pd.DataFrame(last, self.names, list(shocks))
        passed = paid.sub(self.simulate(market_rates)[:, -1], axis=0).div(shifts[-1])
        return paid, passed.loc[:, shifts[-1] != 0]

    def _order(self) -> list[str]:
        return pricing_order({product.name: product.floor for product in self.products})


def pricing_order(floors: Mapping[str, RateFloor]) -> list[str]:
    """The products, each after its floor product. A cycle is refused by name."""
    for name, floor in floors.items():
        if floor.product and floor.product not in floors:
            raise InputError(
                f"{name}: its floor product {floor.product} is not among the products "
                f"({listed(floors)}). Correct the name, or add that product."
            )
    needs = {name: [floor.product] if floor.product else [] for name, floor in floors.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = " > ".join(reversed(error.args[1]))
        raise InputError(
            f"The floors form a cycle: {cycle}. Clear the floor product of one of them."
        ) from None
