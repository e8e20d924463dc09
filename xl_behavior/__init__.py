"""Models of what a bank's customers really do: arrays and data frames in, frozen results out.

Import a package, and ask ``help()`` for its map:

- ``deposits``: core balances, decay, deposit rates and replicating portfolios.
- ``term_deposits``: rollover and early withdrawal.
- ``prepayment``: speeds, models fitted to loan histories, and cash flows.
- ``commitments``: drawings on facilities, from their history.
- ``credit_lines``: drawdowns of revolving lines as ratings move.
- ``alco``: a whole balance sheet's liquidity, transfer prices and interest-rate risk.
- ``rates``: curves, shocks, scenarios and simulated paths.
- ``estimation``: regression, the logit and strike distributions.
- ``tables``: reading files.
- ``sample_bank``: made-up data to try them on.

Rates are decimals, and bad input raises ``InputError``.

Example:
    >>> from xl_behavior import deposits, sample_bank
    >>> paid = sample_bank.deposit_rate_history().set_index("Date")["Savings"]
    >>> market = sample_bank.market_rate_history().set_index("Date")["Market rate"]
    >>> fit = deposits.fit_partial_response(paid, market)
    >>> round(fit.model.beta, 1)
    0.4
"""

from xl_behavior.errors import Cancelled, InputError

__all__ = ["Cancelled", "InputError", "__version__"]
__version__ = "1.0.0"
