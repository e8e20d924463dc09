"""Strike balances: customers stop saving in an account once rates pass their own strike."""

import numpy as np

from xl_behavior import deposits
from xl_behavior.alco.behaviours.decay import DECAY_PARAMETERS, decaying, offer_tracks
from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.protocol import DEPOSITS, Answer, ModelTable, Question, behaviour
from xl_behavior.alco.behaviours.run_off import HISTORY, RUNOFF
from xl_behavior.alco.book.parameters import CURVE, FITTED
from xl_behavior.errors import InputError
from xl_behavior.tables import Column

NAME, TABLE = "Strike balances", "strike_balance_parameters"
LONG_MONTHS = 120
"""The slope is the rate of this tenor less that of one month."""
COLUMNS = (
    Column("target", "number", low=0),
    Column("speed", "number", low=0, high=1),
    Column("inflow", "number"),
    Column("distribution", "text"),
    Column("strike_mean", "number", low=-1, high=1),
    Column("strike_deviation", "number", low=0, high=1),
    Column("start_balance", "number", low=1e-9),
    Column("slope_mean", "number", required=False),
    Column("slope_deviation", "number", required=False),
)


def _estimate(evidence: Evidence) -> None:
    offer_tracks(evidence, NAME)
    for table, keys in evidence.by_product(TABLE, NAME):
        rows = table.read(COLUMNS)
        if len(rows) > 1:
            raise InputError(f"{table.name}: found {len(rows)} rows. Give one for each Product.")
        row = rows.iloc[0]
        strikes = deposits.deposit_strikes(
            *row[["distribution", "strike_mean", "strike_deviation"]]
        )
        slope = deposits.slope_strikes(row.get("slope_mean"), row.get("slope_deviation"))
        model = deposits.StrikeBalances(row["target"], row["speed"], row["inflow"], strikes, slope)
        shown = rows.rename(columns={column.name: column.header for column in COLUMNS})
        evidence.fit(keys, NAME, (model, row["start_balance"]), shown, table.name)


@behaviour(
    NAME,
    DEPOSITS,
    *DECAY_PARAMETERS,
    needs=(CURVE, FITTED),
    reacts=True,
    tables={TABLE: ModelTable("The table Parameters of strike-balances.")},
    inputs=(HISTORY,),
    estimate=_estimate,
    doubts=RUNOFF.doubts,
)
def strike_balances(question: Question) -> Answer:
    """Accounts close by decay, and the mean account's balance falls as rates pass its strikes.

    What it gains again is new money, so today's balance never rises. The strikes come from
    the command strike-balances, and the decay from balances by account.

    Limits: Only the decay and the run-off are tested here. The report of strike-balances has the
    back-test of the strikes.
    """
    (model, start), timeline = question.fitted(), question.bank.timeline
    short = question.market.monthly(timeline.months)
    slopes = model.slope_strikes and question.market.monthly(timeline.months, LONG_MONTHS) - short
    shares = np.vstack([np.ones(short.shape[1]), model.simulate(short, start, slopes) / start])
    shares = np.minimum.accumulate(np.maximum(shares, 0.0))
    ends, month = np.r_[0, timeline.month_ends], timeline.month_of_day
    passed = np.minimum((np.arange(len(month)) - ends[month]) / np.diff(ends)[month], 1.0)[:, None]
    return Answer(
        leaving=decaying(question, shares[month] + passed * np.diff(shares, axis=0)[month])
    )
