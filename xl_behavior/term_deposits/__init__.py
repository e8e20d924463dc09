"""Term deposits: early withdrawal, withdrawal at maturity and rollover.

Start with ``read_history``, which traces each deposit through daily snapshots, and
``study_term_deposits``, which runs the analyses. One by one, they are:

- What happened: ``rollover_rates``, ``tenor_matrix`` and ``roll_counts``.
- How it moves: ``moving_shares``, ``stability_of``, and on macro series ``fit_drivers``.
- When today's deposits leave: ``maturity_profile``, from a ``TermBehaviour``.

``OUTCOMES`` names the three outcomes, in the order of every array's columns.

Example:
    Of a made-up deposit of 100, 10 leaves early, 30 at maturity, and 60 rolls over.

    >>> from xl_behavior import tables, term_deposits
    >>> rows = [
    ...     ["Date", "Account", "Balance", "Origination", "Maturity"],
    ...     ["2025-01-02", "A", 100, "2025-01-02", "2025-02-02"],
    ...     ["2025-02-01", "A", 90, "2025-01-02", "2025-02-02"],
    ...     ["2025-02-28", "A", 60, "2025-02-02", "2025-03-02"],
    ... ]
    >>> history = term_deposits.read_history(tables.Table.from_cells(rows, "snapshots"))
    >>> term_deposits.rollover_rates(history.outcomes())
      Tenor  Early withdrawal  Withdrawal  Rollover  Balance  Count
    0    1M               0.1         0.3       0.6    100.0      1
    1   All               0.1         0.3       0.6    100.0      1
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
