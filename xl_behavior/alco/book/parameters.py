"""What a behaviour declares to the book: the positions that it suits, and its assumptions."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

__all__ = ["Parameter"]

LIQUIDITY, RATE_RISK, BOTH = "Liquidity", "Rate risk", "Both"
MATURITY, NO_MATURITY, LIMIT = "maturity", "no maturity", "limit"
ORIGINATION, BULLET, CURVE, FITTED = "origination", "bullet", "curve", "fitted"
"""What a model can need. ``FITTED`` is a table of parameters, or a history to fit one to."""

BETA, LIFE, PREPAYMENT, DRAWDOWN = "Beta", "Deposit life", "Prepayment", "Drawdown"
"""The drivers that the packaged models have."""

Values = Mapping[str, float]
"""A product's assumptions in force, by name."""


@dataclass(frozen=True)
class Parameter:
    """One assumption. If it is neither required nor has a default, others stand in for it.

    Attributes:
        name: As in the column Assumption, such as ``Run-off 1Y``.
        models: Those that take it. Declaring a behaviour fills this in.
        help: What it means, for the reference and for messages.
        required: Whether a product that has no value for it is refused.
        default: Its value where there is no estimate and no approved value. NaN is none.
        low, high: The bounds of a typed value, and of the tornado's moves.
        feeds: The results that it moves, beside transfer prices: Liquidity, Rate risk or Both.
        varied: Whether the tornado moves it. Those with the same text move together, under that
            name.
        reacts: Whether, unless it is 0, it makes the answer depend on interest rates.
        driver: The driver of the reverse stress that scales it, such as Prepayment.
        inverse: Whether it falls as that driver rises, as a decay does with a deposit's life.
    """

    name: str
    models: tuple[str, ...] = ()
    help: str = ""
    required: bool = False
    default: float = math.nan
    low: float = 0.0
    high: float = 1.0
    feeds: str = BOTH
    varied: bool | str = True
    reacts: bool = False
    driver: str = ""
    inverse: bool = False

    @property
    def bar(self) -> str:
        """Its name in the tornado, or empty text."""
        return self.varied if isinstance(self.varied, str) else self.name * self.varied


@dataclass(frozen=True)
class Kind:
    """A family of models, as the reports show it."""

    sheet: str
    effect: str
    """Its step in the bridge between the two ladders."""
    sides: tuple[str, ...]
    needs: tuple[str, ...] = ()


def _no_faults(values: Values) -> Iterable[str]:
    """Where values in force contradict one another. By default, nowhere."""
    return ()


def _no_doubts(values: Values, bases: Mapping[str, str]) -> Iterable[str]:
    """Where values do not act as a committee would expect. By default, nowhere."""
    return ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Declaration:
    """The part of a behaviour that the positions and the register need. See ``Behaviour``."""

    name: str
    kind: Kind
    parameters: tuple[Parameter, ...] = ()
    needs: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    rate_type: str = ""
    sets_rate: bool = False
    inputs: tuple[str, ...] = ()
    stands_in_for: str = ""
    faults: Callable[[Values], Iterable[str]] = _no_faults
    doubts: Callable[[Values, Mapping[str, str]], Iterable[str]] = _no_doubts

    def has(self, need: str) -> bool:
        """Whether it or its kind has a need, such as ``maturity``."""
        return need in (*self.kind.needs, *self.needs)


def needing(models: Mapping[str, Declaration], need: str) -> list[str]:
    return [name for name, model in models.items() if model.has(need)]
