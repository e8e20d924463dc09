"""The replicating portfolio: a deposit behaves as a mix of rolling tenors."""

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.horizons import horizon_years
from xl_behavior.alco.behaviours.protocol import (
    DEPOSITS,
    Answer,
    Leaving,
    ModelTable,
    Question,
    behaviour,
)
from xl_behavior.alco.book.parameters import FITTED, Parameter
from xl_behavior.errors import InputError
from xl_behavior.tables import Column

NAME, TABLE, INVESTED = "Replicating portfolio", "replicating_weights", "Invested share"
COLUMNS = (Column("months", "count", low=1, high=360), Column("weight", "share"))
ROUNDING = 0.002


def _estimate(evidence: Evidence) -> None:
    for table, keys in evidence.by_product(TABLE, NAME):
        weights = table.read(COLUMNS).groupby("months")["weight"].sum()
        if abs(weights.sum() - 1) > ROUNDING:
            raise InputError(
                f"{table.name}: the weights sum to {weights.sum():.1%}. Give shares that sum to 1."
            )
        weights = (weights / weights.sum()).rename(int)
        shown = pd.DataFrame({"Months": weights.index, "Weight": weights.to_numpy()})
        evidence.fit(keys, NAME, weights, shown, table.name)


@behaviour(
    NAME,
    DEPOSITS,
    Parameter(
        INVESTED, help="The share that follows the weights. The rest is due in a month.", default=1
    ),
    synonyms=("replication",),
    needs=(FITTED,),
    sets_rate=True,
    tables={TABLE: ModelTable("The table Weights of replicating-portfolio.", "Weights")},
    estimate=_estimate,
)
def replicating_portfolio(question: Question) -> Answer:
    """Each tenor's share keeps today's rate, and runs off evenly over that tenor.

    In income it is renewed for the same tenor, at the market's rate then. The weights come from
    the command replicating-portfolio, which finds the mix whose margin is steadiest.

    Limits: The weights describe an investment policy, and forecast nothing that customers do. The
    report of replicating-portfolio has their back-test.
    """
    share = question.values[INVESTED]
    weights = (question.fitted() * share).add(pd.Series({1: 1 - share}), fill_value=0.0)
    months = 12 * horizon_years(question.bank.timeline)[:, None]
    tranches = {tenor: w * np.minimum(months / tenor, 1.0) for tenor, w in weights.items() if w > 0}
    longer = weights[weights.index > 1]
    years = float(longer @ longer.index.to_numpy() / 24 / (longer.sum() or 1.0))
    return Answer(leaving=Leaving(tranches, float(longer.sum()), years))
