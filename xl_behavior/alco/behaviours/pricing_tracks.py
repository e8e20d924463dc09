"""What a history of rates paid holds to test each model of an administered rate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import Values
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import PartialResponse
from xl_behavior.deposits.pricing.rules import CONSTANT_BETA, TWO_BETAS
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS, TwoBetas

MONTHS = 3
"""Rates are tested by their moves over so many months, as a bank may reprice a little late."""
SMALLEST_JUMP, TIMES_THE_USUAL = 0.0025, 8.0
_SHAPE = ("Intercept", "Speed up", "Speed down")


def rate_tracks(paid: pd.Series, market: pd.Series, source: str, model: str) -> Iterator[Track]:
    """The model runs from the first month's rate, along the market rates that came."""
    rates, levels = paid.to_numpy(dtype=float), market.to_numpy(dtype=float)

    def moves(values: Values) -> FloatArray:
        floor = min(values["Rate floor"], rates[0])
        if model == TWO_BETAS:
            betas = TwoBetas(*(values[name] for name in BETA_HEADERS.values()))
            path = betas.simulate(levels[1:], rates[0], levels[:1], floor)
        else:
            intercept = values.get("Intercept", rates[0] - values["Beta"] * levels[0])
            speeds = values.get("Speed up", 1), values.get("Speed down", 1)
            response = PartialResponse(intercept, values["Beta"], *speeds)
            path = response.simulate(levels[1:], rates[0], floor)
        path = np.r_[rates[0], path]
        return np.asarray(path[MONTHS:] - path[:-MONTHS])

    yield Track(
        f"Move in the rate paid over {MONTHS} months",
        paid.diff(MONTHS).iloc[MONTHS:],
        moves,
        list(BETA_HEADERS.values()) if model == TWO_BETAS else ["Beta"],
        source,
        also=() if model in (TWO_BETAS, CONSTANT_BETA) else _SHAPE,
        changes=True,
        tolerance=0.2,
        breaks=_jumps(paid, market),
    )


def _jumps(paid: pd.Series, market: pd.Series) -> list[str]:
    """A lasting step in the rate that the market's moves of the last months do not explain."""
    moved = pd.concat([market.diff().shift(lag) for lag in range(MONTHS)], axis=1).fillna(0.0)
    changes, drivers = paid.diff().to_numpy()[1:], moved.to_numpy()[1:]
    if len(changes) < 12:
        return []
    at = int(np.abs(changes - drivers @ np.linalg.lstsq(drivers, changes)[0]).argmax())
    others = np.arange(len(changes)) != at
    misses = changes - drivers @ np.linalg.lstsq(drivers[others], changes[others])[0]
    large = abs(misses[at]) > max(SMALLEST_JUMP, TIMES_THE_USUAL * misses[others].std())
    text = (
        f"The rate steps by {changes[at]:+.2%} in {paid.index[at + 1]:%Y-%m}, which the market "
        "does not explain. Restate the earlier months, or give only the later ones."
    )
    return [text] * bool(large)
