"""The logit on 2 million made-up loan-months and 12 drivers, against statsmodels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special

from benchmarks.timing import Result, seconds, show
from xl_behavior.arrays import FloatArray
from xl_behavior.estimation.logit import fit_logit

ROWS = 2_000_000


def loan_months() -> tuple[pd.DataFrame, FloatArray]:
    """Nine correlated drivers of unlike sizes and three flags. About 2% of the rows prepay."""
    random = np.random.default_rng(0)
    scores = random.normal(size=(ROWS, 12)) + 0.5 * random.normal(size=(ROWS, 1))
    scores[:, 9:] = scores[:, 9:] > [0.0, 1.0, 2.0]
    events = random.random(ROWS) < special.expit(scores @ np.linspace(-0.4, 0.5, 12) - 4.5)
    sizes = np.array([40, 60, 0.2, 0.01, 15, 50, 1.5, 2, 0.1, 1, 1, 1])
    centres = np.array([80, 200, 0.7, 0.005, 75, 700, 6, 2, 1, 0, 0, 0])
    names = [f"Driver {number}" for number in range(1, 13)]
    return pd.DataFrame(scores * sizes + centres, columns=names), events.astype(float)


def measure() -> Iterator[Result]:
    drivers, events = loan_months()
    design = sm.add_constant(drivers.to_numpy())

    def ours() -> FloatArray:
        return fit_logit(drivers, events).model.coefficients.to_numpy()

    def theirs() -> FloatArray:
        return np.asarray(sm.Logit(events, design).fit(disp=False).params)

    difference = float(np.abs(ours() - theirs()).max())
    yield Result(
        "Logit on 2 million loan-months and 12 drivers, against statsmodels",
        seconds(theirs, repeats=2) / seconds(ours),
        at_least=4,
    )
    yield Result("Largest difference from its coefficients", difference, "", at_most=1e-7)


if __name__ == "__main__":
    show(measure())
