import numpy as np
import pandas as pd
from statsmodels.duration.survfunc import SurvfuncRight

import udfs
from tests.term_deposits.histories import as_frame, deposit, sample, sample_history, snapshots
from xl_behavior import term_deposits

CHAINS = snapshots(
    deposit("ends at once", "2024-02-01", "2024-03-01", 10),
    deposit("rolls twice", "2024-02-01", "2024-03-01", 30),
    deposit("rolls twice", "2024-03-01", "2024-04-01", 30),
    deposit("rolls twice", "2024-04-01", "2024-05-01", 30),
    deposit("still open", "2024-02-01", "2024-03-01", 20),
    deposit("still open", "2024-03-01", "2025-03-01", 20),
    deposit("start unknown", "2024-01-05", "2024-02-05", 20),
    deposit("start unknown", "2024-02-05", "2024-05-05", 20),
)


def test_open_chains_are_censored():
    counts = as_frame(udfs.ROLLOVER_COUNTS(CHAINS))
    assert counts.iloc[:, :5].to_numpy().tolist() == [
        [0, 3, 0, 1, 2], [1, 2, 1, 0, 1], [2, 1, 0, 1, 0],
    ]  # fmt: skip
    np.testing.assert_allclose(counts["Share reaching"], [1, 2 / 3, 2 / 3])
    np.testing.assert_allclose(counts["Share ending"], [1 / 3, 0, 2 / 3])


def test_roll_counts_agree_with_statsmodels_on_the_planted_chains():
    deposits = sample().deposits
    surely_new = sample_history().calendar[0] + pd.Timedelta(days=7)
    new = deposits[(deposits["rolls"] == 0) & (deposits["origination_date"] > surely_new)]
    known = deposits[deposits["chain"].isin(new["chain"]) & deposits["complete"]]
    last = known.sort_values("rolls").groupby("chain").last()
    oracle = SurvfuncRight(last["rolls"], last["rolled"] == 0)
    counts = term_deposits.roll_counts(sample_history())
    beyond = (counts["Share reaching"] - counts["Share ending"])[oracle.surv_times]
    np.testing.assert_allclose(beyond, oracle.surv_prob, atol=1e-12)


def test_the_matrix_weighs_what_rolled():
    assert udfs.ROLLOVER_MATRIX(CHAINS) == [["Old tenor", "1M", "3M", "1Y"], ["1M", 0.6, 0.2, 0.2]]
    assert udfs.ROLLOVER_MATRIX(CHAINS, "count")[1] == ["1M", 0.5, 0.25, 0.25]


def test_the_matrix_is_that_of_the_planted_changes():
    deposits = sample().deposits.sort_values("rolls")
    old = deposits.assign(new=deposits.groupby("chain")["tenor"].shift(-1)).query("complete")
    expected = pd.crosstab(old["tenor"], old["new"], old["rolled"], aggfunc="sum", normalize=0)
    found = term_deposits.tenor_matrix(sample_history())
    np.testing.assert_allclose(found, expected.loc[found.index, found.columns], atol=1e-12)
