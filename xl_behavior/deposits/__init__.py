"""Non-maturity deposits: how much stays, for how long and at what rate.

 balances     What stays: ``core_ratio``, ``study_core``, and ``choose_arima`` for a forecast.
 pricing      The rate paid: ``TwoBetas``, ``PartialResponse``, and ``forecast_skill`` to choose.
 replication  The tenors to invest in: ``study_replication``.
 strikes      Balances that follow rates, and their worth: ``StrikeBalances``, ``value_deposits``.

Every public name is here at the top. ``ACCOUNT_COLUMNS`` are the columns of a history by account,
and ``SHORTEST_REPLICATION_MONTHS`` is the fewest months on which a replicating portfolio is fitted.

Example:
    >>> import pandas as pd
    >>> from xl_behavior import deposits
    >>> balances = pd.Series([100, 90, 99], pd.date_range("2022-12-31", periods=3, freq="YE"))
    >>> round(deposits.core_ratio(balances), 4)  # The only fall over a year is 10%.
    0.9
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
