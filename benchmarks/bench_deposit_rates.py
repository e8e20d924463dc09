"""Calibrating deposit rates, and simulating linked products on many paths."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.timing import Result, seconds, show
from xl_behavior import deposits, rates, sample_bank
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import DEFAULT_BOUNDS

PRODUCTS, PATHS, MONTHS = 20, 1000, 360


def scipy_fit(paid: list[float], market: list[float]) -> float:
    """SciPy's search at its default settings, over a loop on plain Python floats."""

    def error(point: FloatArray) -> float:
        intercept, beta, up, down = point.tolist()
        rate, squares = paid[0], 0.0
        for actual, market_rate in zip(paid[1:], market[1:], strict=True):
            gap = max(intercept + beta * market_rate, 0.0) - rate
            rate += (up if gap > 0 else down) * gap
            squares += (rate - actual) ** 2
        return float((squares / (len(paid) - 1)) ** 0.5)

    return float(differential_evolution(error, list(DEFAULT_BOUNDS.values()), seed=0).fun)


def numpy_rates(linked: deposits.LinkedProducts, market: FloatArray) -> FloatArray:
    """Every path at once, month by month, for products that are listed in pricing order."""
    paid = np.empty((len(linked.products), *market.shape))
    for index, product in enumerate(linked.products):
        model, floor = product.model, product.floor
        targets = np.maximum(model.intercept + model.beta * market, floor.lowest)
        if floor.product:
            targets = np.maximum(targets, paid[linked.names.index(floor.product)] + floor.spread)
        rate = targets[0]
        for month, target in enumerate(targets):
            gap = target - rate
            rate = rate + np.where(gap > 0, model.speed_up, model.speed_down) * gap
            paid[index, month] = rate
    return paid


def calibration() -> Iterator[Result]:
    market = sample_bank.market_rate_history()["Market rate"].to_numpy()
    histories = sample_bank.deposit_rate_history().drop(columns="Date").to_numpy().T

    def ours() -> list[float]:
        return [deposits.fit_partial_response(paid, market).rmse for paid in histories]

    def theirs() -> list[float]:
        return [scipy_fit(paid.tolist(), market.tolist()) for paid in histories]

    excess = max(mine - other for mine, other in zip(ours(), theirs(), strict=True))
    yield Result(
        "Calibrating a deposit rate, against SciPy's differential evolution over a Python loop",
        seconds(theirs) / seconds(ours, 20),
        "times faster",
        at_least=50,
    )
    yield Result("Its largest RMSE above SciPy's", excess, "as a decimal", at_most=1e-6)


def simulation() -> Iterator[Result]:
    market = rates.HullWhite(sample_bank.sample_curve()).simulate(MONTHS, PATHS).short_rates
    first = deposits.PartialResponse(-0.002, 0.1, 0.1, 0.5)
    linked = deposits.LinkedProducts(
        [
            deposits.PricedProduct(
                f"Tier {tier}",
                replace(first, beta=0.1 + 0.04 * tier),
                deposits.RateFloor(0.0, f"Tier {tier - 1}" if tier else "", 0.0002),
            )
            for tier in range(PRODUCTS)
        ]
    )
    np.testing.assert_allclose(linked.simulate(market), numpy_rates(linked, market), atol=1e-14)
    yield Result(
        f"{PRODUCTS} linked products on {PATHS:,} paths of {MONTHS} months, against NumPy",
        seconds(lambda: numpy_rates(linked, market), 15)
        / seconds(lambda: linked.simulate(market), 15),
        "times faster",
        at_least=5,
    )


def measure() -> Iterator[Result]:
    yield from calibration()
    yield from simulation()


if __name__ == "__main__":
    show(measure())
