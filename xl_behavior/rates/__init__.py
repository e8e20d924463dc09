"""Yield curves, shocks and simulated rate paths.

Start with ``Curve``, or ``read_curve`` for a table. ``scenario_rates`` gives its monthly forwards
under a shock, and ``HullWhite`` gives random paths that return the curve. A ``Scenario`` is a path
of whole curves, and a ``Market`` is one curve under several of them. Rates are yearly decimals.

Example:
    >>> from xl_behavior import rates
    >>> curve = rates.Curve.from_annual_zero([1, 2], [0.04, 0.05])
    >>> round(float(curve.discount(2)), 4)  # 1 / 1.05^2
    0.907
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
