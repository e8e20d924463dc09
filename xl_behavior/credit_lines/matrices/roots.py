"""From an annual transition matrix to a monthly one, and on to asset-return thresholds."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.limits import check_limit

__all__ = ["RootError", "matrix_root", "rating_thresholds", "root_error"]

MOST_STATES_FOR_BEST = 40
_SEARCH_STEPS = 1_500
_RANDOM_STARTS = 4


@dataclass(frozen=True)
class RootError:
    """How far a root's power is from the matrix, in probability.

    Attributes:
        largest: The absolute error in the worst cell.
        frobenius: The root of the sum of all cells' squared errors.
    """

    largest: float
    frobenius: float


def root_error(annual: FloatArray, monthly: FloatArray, periods: int = 12) -> RootError:
    """How far so many steps of a monthly matrix are from the annual one.

    Args:
        annual: A transition matrix.
        monthly: Its root, with the same states in the same order.
        periods: The steps in a year.
    """
    gap = np.linalg.matrix_power(monthly, periods) - annual
    return RootError(float(np.abs(gap).max()), float(np.linalg.norm(gap)))


def matrix_root(annual: FloatArray, periods: int = 12, method: str = "qom") -> FloatArray:
    """A stochastic matrix whose power ``periods`` is close to ``annual``.

    ``qom`` moves each row of the principal root to the nearest point of the simplex.
    ``generator`` is exp(G / periods), for the valid generator G nearest to the logarithm.
    ``best`` minimises the Frobenius error of the power, from both of those and other starts.
    A state that is never left stays so.

    Args:
        annual: A square transition matrix. Each row is first divided by its sum.
        periods: The steps in a year: 12 for months, 4 for quarters.
        method: ``qom``, ``generator`` or ``best``. Only the last takes a matrix without a real
            root.

    Example:
        Surviving two half-years at 90% each gives 81%.

        >>> import numpy as np
        >>> from xl_behavior import credit_lines
        >>> credit_lines.matrix_root(np.array([[0.81, 0.19], [0, 1]]), periods=2).round(6).tolist()
        [[0.9, 0.1], [0.0, 1.0]]
    """
    methods = {"qom": _projected_root, "generator": _generator_root, "best": _best_root}
    if method not in methods:
        raise InputError(f"method: found {method!r}. Use one of {', '.join(methods)}.")
    annual = annual / annual.sum(axis=1, keepdims=True)
    if periods == 1 and method != "generator":
        return annual
    if method != "best" and (eigenvalue := _barring_eigenvalue(annual)) is not None:
        raise InputError(
            f"The matrix has no real root, as it has the eigenvalue {eigenvalue:.4g}. Use the "
            'method "best", which finds the closest monthly matrix.'
        )
    return _keep_absorbing(methods[method](annual, periods), annual)


def rating_thresholds(monthly: FloatArray) -> FloatArray:
    """``z[r, s]``: a customer of grade r whose standard normal return is below it ends the month
    in grade s or worse. It is infinite where that is certain or impossible.

    Args:
        monthly: The one-month transition matrix, from the best grade down to default.
    """
    worse = np.cumsum(monthly[:, ::-1], axis=1)[:, ::-1]
    better = np.cumsum(monthly, axis=1) - monthly
    # The smaller tail is free of the rounding in a sum near 1.
    return np.where(worse < 0.5, special.ndtri(worse), -special.ndtri(better))


def _barring_eigenvalue(matrix: FloatArray) -> float | None:
    """An eigenvalue at or below zero, which rules out a real principal root."""
    values = np.linalg.eigvals(matrix)
    barring = values.real[(np.abs(values.imag) < 1e-7) & (values.real < 1e-9)]
    return round(float(barring.min()), 8) + 0.0 if len(barring) else None


def _real(matrix: np.ndarray) -> FloatArray:
    if not np.abs(np.imag(matrix)).max() < 1e-9:
        raise InputError('The matrix has no real root. Use the method "best".')
    return np.where(np.abs(matrix) < 1e-15, 0.0, np.real(matrix))


def _keep_absorbing(root: FloatArray, annual: FloatArray) -> FloatArray:
    return np.where((np.diag(annual) == 1)[:, None], np.eye(len(annual)), root)


def _onto_simplex(rows: FloatArray) -> FloatArray:
    """Each row's nearest vector that has no negative entry and sums to 1."""
    excess = np.cumsum(-np.sort(-rows, axis=1), axis=1) - 1
    shift = (excess / np.arange(1, rows.shape[1] + 1)).max(axis=1, keepdims=True)
    nearest = np.where(rows - shift > 1e-15, rows - shift, 0.0)
    return nearest / nearest.sum(axis=1, keepdims=True)


def _projected_root(annual: FloatArray, periods: int) -> FloatArray:
    return _onto_simplex(_real(linalg.fractional_matrix_power(annual, 1 / periods)))


def _generator_root(annual: FloatArray, periods: int) -> FloatArray:
    logarithm = _real(linalg.logm(annual))
    diagonal = np.eye(len(annual), dtype=bool)
    # As onto the simplex, but the sum is 0 and the diagonal, which may be negative, always counts.
    order = np.argsort(np.where(diagonal, -np.inf, -logarithm), axis=1)
    sums = np.cumsum(np.take_along_axis(logarithm, order, axis=1), axis=1)
    shifted = logarithm - (sums / np.arange(1, len(annual) + 1)).max(axis=1, keepdims=True)
    generator = np.where(diagonal, shifted, np.maximum(shifted, 0))
    return _onto_simplex(linalg.expm(generator / periods))


def _best_root(annual: FloatArray, periods: int) -> FloatArray:
    size = len(annual)
    check_limit("States for the method best", size, MOST_STATES_FOR_BEST, 'Use "qom".')
    starts = [np.eye(size) + (annual - np.eye(size)) / periods]
    if _barring_eigenvalue(annual) is None:
        starts = [_projected_root(annual, periods), _generator_root(annual, periods), *starts]
    else:
        scattered = np.random.default_rng(0).dirichlet(np.full(size, 0.3), (_RANDOM_STARTS, size))
        starts += [annual, *scattered]
    found = [_descend(_keep_absorbing(start, annual), annual, periods) for start in starts]
    return min(found, key=lambda root: root_error(annual, root, periods).frobenius)


def _descend(root: FloatArray, annual: FloatArray, periods: int) -> FloatArray:
    """Projected gradient descent with Barzilai-Borwein steps. No step raises the error."""
    size = len(annual)

    def error_and_slope(matrix: FloatArray) -> tuple[float, FloatArray]:
        gap = np.linalg.matrix_power(matrix, periods) - annual
        # The corner of this block matrix's power is the derivative of the power along the gap.
        block = np.kron(np.eye(2), matrix.T)
        block[:size, size:] = gap
        return float((gap**2).sum()) / 2, np.linalg.matrix_power(block, periods)[:size, size:]

    error, slope = error_and_slope(root)
    step, recent = 1 / periods**2, deque([np.inf], maxlen=40)
    for _ in range(_SEARCH_STEPS):
        recent.append(error)
        trial = _keep_absorbing(_onto_simplex(root - step * slope), annual)
        move = trial - root
        if np.abs(move).max() < 1e-12 or error < 1e-26 or error > recent[0] * (1 - 1e-7):
            break
        trial_error, trial_slope = error_and_slope(trial)
        if trial_error >= error:
            step /= 4
            continue
        curvature = float((move * (trial_slope - slope)).sum())
        step = min(float((move**2).sum()) / curvature if curvature > 0 else 2 * step, 1e6)
        root, error, slope = trial, trial_error, trial_slope
    return root
