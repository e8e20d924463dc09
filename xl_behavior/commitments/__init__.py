"""Commitments: how much of a limit is used, and when.

Start with ``read_facility_history``, which splits a history into segments, and
``study_commitments``, which runs every analysis and compares them on held-out months.

``METHODS`` holds the five analyses by title: ``fit_static_usage``, ``fit_life_cycle``,
``fit_monthly_cycle``, ``fit_maximum_usage`` and ``fit_drawdown_rate``. Each is a ``Method``: it
takes a segment and a confidence, and gives an expected and a prudent model. A model's ``profile``
says how much of an ``OpenBook``'s undrawn limits is drawn by each month.

Example:
    A made-up facility draws a quarter of what is left, each month.

    >>> from xl_behavior import commitments, tables
    >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31"]]
    >>> rows += [["A", 320, 64, 128, 176]]
    >>> history = commitments.read_facility_history(tables.Table.from_cells(rows, "history"))
    >>> segment = history.segments["All"]
    >>> profile = commitments.fit_drawdown_rate(segment).model.profile(segment.book, months=2)
    >>> profile.drawings.tolist()
    [36.0, 27.0]
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
