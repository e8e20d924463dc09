"""Estimation that several model families share.

- Linear: ``least_squares``, and over time ``fit_series_regression``, whose ``Term``s ``read_terms``
  reads. ``Seasons`` is the type of the words none, wave and months.
- Chances: ``fit_logit`` and ``fit_multinomial_logit``, judged by a ``Ranking``.
- Tests: ``unit_root_test``, ``cointegration_test``, ``ljung_box`` and ``breusch_godfrey``. Each
  gives a ``Verdict`` at the level ``SIGNIFICANCE``, which is 5%.
- Forecasts: ``backtest_forecasts`` tests them from a rolling origin. ``forecast_errors`` and
  ``compare_forecasts`` score those that are already made.
- Customers' thresholds: ``strikes_from_moments`` and ``strikes_from_opinion``.

Example:
    >>> import pandas as pd
    >>> from xl_behavior import estimation
    >>> fit = estimation.least_squares([1, 3, 5], pd.DataFrame({"x": [0, 1, 2]}))
    >>> fit.coefficients.round(6).to_dict()
    {'Constant': 1.0, 'x': 2.0}
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
