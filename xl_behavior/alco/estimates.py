"""Estimates for the register, one history at a time, and the assumptions that they can fill."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from xl_behavior import credit_lines
from xl_behavior.alco.behaviours import partial_response, protocol
from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.display import readable
from xl_behavior.errors import Problems
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.rates import Curve
from xl_behavior.tables import Table

__all__ = ["PARAMETERS", "Estimation"]

protocol.declared_behaviours()
PARAMETERS = protocol.PARAMETERS
"""By name. The model ``Administered`` stands for a position with that rate type."""


@readable("estimates", "warnings")
@dataclass(eq=False)
class Estimation(Evidence):
    """Gathers estimates and warnings. Each history goes to every behaviour that reads it.

    A history finds its product by name, with or without the currency's code. Make one in the
    ``estimator`` of ``open_bank``, and return its ``estimates``.

    Attributes:
        positions: Those whose products the histories describe.
        history_years: Of deposit totals and rates, use only so many last years.
        estimates: Each an ``Estimate`` or a ``Fitted``, as found so far.
        warnings: On histories that are doubtful, old or not used.
    """

    def gather(
        self,
        given: Mapping[str, Any],
        curves: Mapping[str, Curve],
        problems: Problems,
        progress: Progress = silent,
        **settings: Any,
    ) -> None:
        """Let every behaviour read the inputs that are ``given``. Faults go to ``problems``."""
        models = protocol.declared_behaviours().values()
        self.offer(models, given, curves, problems, progress, **settings)
        if settings.get("start_on_target"):
            held = self.products(partial_response.NAME)
            self.add(held, {partial_response.ON_TARGET: 1}, "The setting start_on_target")

    @takes_frames
    def run_off(self, table: Table, detrend: bool = False) -> None:
        """Estimate core deposits' run-off from totals, or from balances by account."""
        self._read({"deposit_balances": table}, detrend=detrend)

    @takes_frames
    def deposit_rates(self, table: Table, market_table: Table) -> None:
        """Fit each column of rates paid to the market rate of its currency."""
        self._read({"deposit_rates": table, "market_rates": market_table})

    @takes_frames
    def rollover(self, table: Table) -> None:
        """Estimate term deposits' rollover from snapshots or outcomes, pooled by balance."""
        self._read({"term_deposits": table})

    @takes_frames
    def prepayment(
        self, table: Table, market_table: Table, curves: Mapping[str, Curve], product: str
    ) -> None:
        """Fit loans' prepayment to a history and the market's rate on new loans.

        The history is that of its column Product, or else of the ``product`` named, or else of the
        only one that it could be.
        """
        given = {"loan_history": table, "mortgage_rates": market_table}
        self._read(given, curves, loan_product=product)

    @takes_frames
    def drawdowns(self, table: Table) -> None:
        """Estimate drawings net of repayments, with each month at its mean or at its 99% rate."""
        self._read({"facilities": table})

    def credit_lines(
        self, model: "credit_lines.CreditLineModel", book: "credit_lines.Book", seed: int = 0
    ) -> None:
        """The simulated book's mean and 99% quantile serve every product with this model."""
        self._read({"book": (model, book)}, seed=seed)

    def _read(
        self, given: Mapping[str, Any], curves: Mapping[str, Curve] | None = None, **settings: Any
    ) -> None:
        problems = Problems()
        self.gather(given, curves or {}, problems, **settings)
        problems.raise_any()
