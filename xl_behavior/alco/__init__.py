"""From behaviour to liquidity, transfer prices and interest-rate risk.

Start with ``open_bank``. Then ask ``study_liquidity``, ``study_rate_risk`` (of a ``RateModel``),
``price_transfers`` or ``trace_position``, or ``project`` the flows under scenarios of your own.
``study_earnings``, ``try_trades``, ``find_breaking_points`` and ``attribute_move`` say what the
bank will earn, what to do, what breaks it and why it moved. Amounts are in the reporting currency,
and rates are yearly decimals. EVE is the economic value of equity, and NII net interest income.

Subpackages:
    book: The positions, the register of assumptions, and the supervisors' rules and shocks.
    behaviours: One module a model of customers. ``behaviour`` declares another.
    projection: A cohort's flows, under its behaviours, in many scenarios at once.
    measures: Ladders, survival, value, income and transfer prices, from those flows.
    validation: Each model in force, tested on its history. Start with ``validate_models``.

Constants and types:
    SCENARIOS: The names of the six supervisory rate shocks.
    METHODS: Modelled and Standardised, the two ways to measure rate risk.
    REGIMES: The ``Regime`` of Basel and that of the EU, by name.
    STARTING_STRESSES: Three liquidity stresses to start from. No supervisor prescribes them.
    PARAMETERS: Every behaviour's assumptions, by name.
    DEPOSITS, TERM_DEPOSITS, LOANS, LIMITS: The kinds of behaviour, by the positions they suit.
    Estimator: A function from the positions, the curves and the problems found so far to estimates,
        as ``open_bank`` takes one.

Example:
    The made-up bank's balance sheet balances.

    >>> from xl_behavior import alco, sample_bank, tables
    >>> bank = alco.open_bank(
    ...     tables.Table.from_frame(sample_bank.bank_positions(), "positions"),
    ...     tables.Table.from_frame(sample_bank.bank_assumptions(), "assumptions"),
    ...     tables.Table.from_frame(sample_bank.bank_curves(), "curves"),
    ...     tables.Table.from_frame(sample_bank.bank_fx_rates(), "fx_rates"),
    ... )
    >>> assets, funding = bank.sides()
    >>> bank.currencies, round(assets - funding), round(bank.tier1)
    (['USD', 'EUR', 'GBP'], 0, 760000000)
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
