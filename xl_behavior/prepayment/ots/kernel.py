"""The compiled table of OTS speeds.

Library calls for the arctangent and the twelfth root would take most of the time, and would keep
the loop from working on several loans at once. Polynomials good to 1e-11 stand in for both.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from xl_behavior.arrays import FloatArray
from xl_behavior.compiling import Floats1, Floats2, kernel, part


def _polynomial(function: Callable[[FloatArray], FloatArray], end: float) -> tuple[float, ...]:
    """Fourteen coefficients, from the constant up, of a close fit from 0 to ``end``."""
    fit = Chebyshev.interpolate(function, 13, [0, end]).convert(kind=Polynomial)
    return tuple(np.real(fit.coef).tolist())


_ARCTAN = _polynomial(lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), 1.0)
_SIXTH_ROOT = _polynomial(lambda gap: -np.expm1(np.log1p(-gap) / 6) / gap, 0.555)


@part(inline="always", fastmath=True)
def _evaluate(c: tuple[float, ...], x: float) -> float:
    """A polynomial by Estrin's scheme, whose short chains the processor runs side by side."""
    x2 = x * x
    x4 = x2 * x2
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2 + (c[4] + c[5] * x + (c[6] + c[7] * x) * x2) * x4
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2 + (c[12] + c[13] * x) * x4
    return low + high * (x4 * x4)


@part(inline="always", fastmath=True)
def arctan(x: float) -> float:
    size = abs(x)
    small = min(size, 1.0) / max(size, 1.0)
    angle = small * _evaluate(_ARCTAN, small * small)
    angle = np.pi / 2 - angle if size > 1 else angle
    return -angle if x < 0 else angle


@part(inline="always", fastmath=True)
def monthly_speed(cpr: float) -> float:
    """``1 - (1 - cpr)^(1/12)`` for a CPR from 0 to 0.8."""
    gap = 1 - np.sqrt(1 - cpr)
    return gap * _evaluate(_SIXTH_ROOT, gap)


@kernel(fastmath=True)
def ots_table(
    coupon: Floats1, age: Floats1, market: Floats2, factors: Floats2, shape: Floats1
) -> FloatArray:
    """The SMM by month, path and loan. ``market`` and ``factors`` are by month and path."""
    k1, k2, k3, k4, per_age = shape[0], shape[1], shape[2], shape[3], 1 / shape[4]
    table = np.empty((*market.shape, len(coupon)))
    for month in range(market.shape[0]):
        for path in range(market.shape[1]):
            smm, per_market, factor = (
                table[month, path],
                1 / market[month, path],
                factors[month, path],
            )
            # Three short loops run faster than one long one.
            for i in range(len(smm)):
                smm[i] = arctan(k3 * (k4 - coupon[i] * per_market))
            for i in range(len(smm)):
                seasoning = min((age[i] + month) * per_age, 1.0)
                smm[i] = max(seasoning * factor * (k1 - k2 * smm[i]), 0.0)
            for i in range(len(smm)):
                smm[i] = monthly_speed(smm[i])
    return table
