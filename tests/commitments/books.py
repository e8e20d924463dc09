"""Small histories for the tests."""

import numpy as np
import pandas as pd

from xl_behavior import commitments
from xl_behavior.tables import Table


def history_of(frame, *arguments, **options):
    return commitments.read_facility_history(
        Table.from_frame(frame, "history"), *arguments, **options
    )


def segment_of(frame):
    (segment,) = history_of(frame, ["none"]).segments.values()
    return segment


def long_form(drawn, limits=100.0, dates=None, **by_facility):
    """From one row of balances a facility. A NaN is no observation."""
    drawn = np.atleast_2d(np.asarray(drawn, dtype=float))
    count, length = drawn.shape
    dates = pd.date_range("2025-01-31", periods=length, freq="ME") if dates is None else dates
    frame = pd.DataFrame(
        {
            "Observation Date": np.tile(dates, count),
            "Facility Code": np.repeat([f"F{n}" for n in range(count)], length),
            "Total Limit": np.broadcast_to(limits, drawn.shape).ravel(),
            "Drawdown Amount": drawn.ravel(),
            **{name: np.repeat(values, length) for name, values in by_facility.items()},
        }
    )
    return frame.dropna(subset="Drawdown Amount", ignore_index=True)


def as_frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])
