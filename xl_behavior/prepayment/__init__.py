"""Loan prepayment: speeds, cash flows, models and the option's value.

Speeds are decimals: an SMM is monthly, and a CPR yearly. Every name here is at the top, such as
``prepayment.fit_ots``. Start with ``LoanHistory`` and ``pool_speeds`` to measure, with
``compare_models`` to choose a model, and with ``read_tape`` and ``project_tape`` to use one.

- ``speeds``, ``static_speeds``: conversions, and speeds that ignore rates, such as PSA.
- ``history``: from balances to measured speeds, and the back-test that the fits share.
- ``ots``: an S-curve in the incentive, times seasoning and seasonality.
- ``components``: a product or a sum of curves, with multipliers for the loan's ``traits``.
- ``age_curves``: lines and ramps in the loan's age.
- ``pools``: a regression of the pool's speed.
- ``logit``: each loan's chances of a full and of a partial prepayment.
- ``strikes``: borrowers who each refinance at their own gain, so that a pool burns out.
- ``cashflows``: a tape of loans under any ``SpeedModel``.
- ``options``: the value of the options to prepay, under any model, and to borrow.

Example:
    A 30-year loan at 6% that prepays a tenth a year owes 0.9 of its scheduled balance of
    98,771.99 after one year:

    >>> import pandas as pd
    >>> from xl_behavior import prepayment
    >>> tape = pd.DataFrame({"balance": [100_000.0], "coupon": 0.06, "remaining_months": 360})
    >>> flows = prepayment.project_cashflows(tape, prepayment.ConstantSpeed(0.1))
    >>> round(flows.frame["closing"][12])
    88895
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
