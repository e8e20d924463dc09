"""Seeded, made-up data for examples and templates. It describes no real bank.

Most functions give a data frame with the headers of an input sheet, and rates as decimals.
Histories end on ``AS_OF``. Many are drawn from a known model, which a fit should find again. Only
``credit_line_tables`` is not made up: it is published.

- The bank for ALCO, and its histories: ``bank_positions`` and the other ``bank_`` names.
- A smaller bank as raw files of a core system: ``write_extracts``.
- Markets: ``curve_history``, ``market_rate_history``, ``mortgage_rates``.
- Deposits: ``deposit_totals``, ``deposit_accounts``, ``deposit_rate_history``,
  ``term_deposit_history``.
- Loans: ``mortgage_history``, ``mortgage_tape``, ``strike_history``, ``simulate_term_loans``.
- Limits: ``facility_history``, ``credit_line_book``, ``credit_line_history``.

Constants:
    AS_OF: The last day of 2025.
    CURRENCIES: USD, EUR and GBP.
    MORTGAGE_BEHAVIOUR: The OTS model behind ``mortgage_history`` and ``mortgage_cohorts``.
    STRIKE_BEHAVIOUR: The strike model behind ``strike_history``.
    SAVER_STRIKES: The strikes behind ``plan_conversions``.
    LINE_DRAWDOWN: The terms of the credit lines' monthly drawdown rate in ``facility_history``.
    INVESTMENT_CURVE: The life cycle of its investment loans.
    CARD_CYCLE: The monthly cycle of its cards.

Example:
    >>> from xl_behavior import sample_bank
    >>> totals = sample_bank.deposit_totals(years=2, frequency="ME")
    >>> len(totals), totals["Date"].iloc[-1].date() == sample_bank.AS_OF
    (24, True)
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
