import pandas as pd
import pytest

from udfs.registry import commands
from xl_behavior import InputError, deposits, sample_bank
from xl_behavior.tables import Table


def test_sums_equal_pandas_totals():
    accounts = sample_bank.deposit_accounts()
    frame = accounts.filter(regex="Date|Account|Balance")
    (portfolio,) = deposits.read_totals(Table.from_frame(frame, "balances"), add_rows=True)
    assert portfolio.balances.tolist() == pytest.approx(
        frame.groupby("Date").Balance.sum().tolist()
    )


def test_a_snapshot_given_twice_is_refused():
    accounts = sample_bank.deposit_accounts()
    twice = pd.concat([accounts, accounts[accounts.Date == accounts.Date.max()]])
    with pytest.raises(InputError, match=r"2025-12-31 has .* rows, against"):
        commands()["core-deposits"].run({"balances": twice}, {"layout": "sums"})
