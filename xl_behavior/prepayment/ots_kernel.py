"""The compiled projection under the OTS model.

Library calls for the arctangent and the twelfth root would take most of the time, and would keep
the loop from working on several loans at once. Polynomials good to 1e-11 stand in for both.
"""

from collections.abc import Callable

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from xl_behavior.arrays import FloatArray

_CACHE_LOANS = 512
_OPTIONS = {"cache": True, "fastmath": True, "error_model": "numpy", "nogil": True}


def _polynomial(function: Callable[[FloatArray], FloatArray], end: float) -> tuple[float, ...]:
    """Fourteen coefficients, from the constant up, of a close fit from 0 to ``end``."""
    fit = Chebyshev.interpolate(function, 13, [0, end]).convert(kind=Polynomial)
    return tuple(np.real(fit.coef).tolist())


_ARCTAN = _polynomial(lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), 1.0)
_SIXTH_ROOT = _polynomial(lambda gap: -np.expm1(np.log1p(-gap) / 6) / gap, 0.555)


@numba.njit(inline="always", **_OPTIONS)
def _evaluate(c: tuple[float, ...], x: float) -> float:
    """A polynomial by Estrin's scheme, whose short chains the processor runs side by side."""
    x2 = x * x
    x4 = x2 * x2
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2 + (c[4] + c[5] * x + (c[6] + c[7] * x) * x2) * x4
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2 + (c[12] + c[13] * x) * x4
    return low + high * (x4 * x4)


@numba.njit(inline="always", **_OPTIONS)
def arctan(x: float) -> float:
    size = abs(x)
    small = min(size, 1.0) / max(size, 1.0)
    angle = small * _evaluate(_ARCTAN, small * small)
    angle = np.pi / 2 - angle if size > 1 else angle
    return -angle if x < 0 else angle


@numba.njit(inline="always", **_OPTIONS)
def monthly_speed(cpr: float) -> float:
    """``1 - (1 - cpr)^(1/12)`` for a CPR from 0 to 0.8."""
    gap = 1 - np.sqrt(1 - cpr)
    return gap * _evaluate(_SIXTH_ROOT, gap)


@numba.njit(**_OPTIONS)
def _pay(
    owed: FloatArray,
    due: FloatArray,
    smm: FloatArray,
    coupon: FloatArray,
    term: FloatArray,
    growth: FloatArray,
    shortens: FloatArray,
    month: float,
    sums: FloatArray,
) -> None:
    """Move ``owed`` and ``due`` on by a month, and add its flows to ``sums``."""
    interest, scheduled, prepaid, closing = 0.0, 0.0, 0.0, 0.0
    for i in range(len(owed)):
        opening, asked, speed, grows, keeps = owed[i], due[i], smm[i], growth[i], shortens[i]
        paid = min(max(asked, opening * (term[i] <= month)), opening)
        early, left = (opening - paid) * speed, (opening - paid) * (1 - speed)
        interest += opening * coupon[i]
        scheduled += paid
        prepaid += early
        closing += left
        due[i] = asked * (1 + grows) * (1 - speed * (1 - keeps)) + keeps * grows * early
        owed[i] = left
    sums[0] += interest / 12
    sums[1] += scheduled
    sums[2] += prepaid
    sums[3] += closing


@numba.njit(**_OPTIONS)
def project_ots(
    balance: FloatArray,
    coupon: FloatArray,
    term: FloatArray,
    age: FloatArray,
    due: FloatArray,
    growth: FloatArray,
    shortens: FloatArray,
    market: FloatArray,
    seasonality: FloatArray,
    shape: FloatArray,
) -> FloatArray:
    """Rows of interest, scheduled principal, prepayment and closing balance, by month."""
    k1, k2, k3, k4, per_age = shape[0], shape[1], shape[2], shape[3], 1 / shape[4]
    sums = np.zeros((len(market), 4))
    smm = np.empty(_CACHE_LOANS)
    for start in range(0, len(balance), _CACHE_LOANS):
        part = slice(start, start + _CACHE_LOANS)
        owed, next_due = balance[part].copy(), due[part].copy()
        rate, left, months_old = coupon[part], term[part], age[part]
        grows, keeps_instalment = growth[part], shortens[part]
        for row in range(int(left.max())):
            month, per_market, season = row + 1.0, 1 / market[row], seasonality[row]
            # Three short loops run faster than one long one.
            for i in range(len(owed)):
                smm[i] = arctan(k3 * (k4 - rate[i] * per_market))
            for i in range(len(owed)):
                refinancing = k1 - k2 * smm[i]
                seasoning = min((months_old[i] + month) * per_age, 1.0)
                smm[i] = max(seasoning * season * refinancing, 0.0)
            for i in range(len(owed)):
                smm[i] = monthly_speed(smm[i])
            _pay(owed, next_due, smm, rate, left, grows, keeps_instalment, month, sums[row])
    return sums.T
