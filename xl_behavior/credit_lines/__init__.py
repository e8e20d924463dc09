"""Revolving credit lines: drawdowns as customers' ratings move.

Start with ``read_credit_line_model``, give the model its industries from ``read_industries``, and
``read_book`` on both, as in the first example. Then, by subpackage:

- ``simulation``: ``simulate_drawdowns`` gives the mean and the tail, and ``simulate_sensitivity``
  how they answer to usage and draw probabilities. The first simulation after installing compiles
  its code, and so takes much longer than later ones.
- ``exact``: ``expected_drawdowns`` gives the mean without random numbers.
- ``estimation``: ``fit_history`` and ``fit_rating_actions`` give the model's tables.
- ``matrices``: rating scales, transition matrices and their monthly roots.

``LETTER_SCALE`` runs from AAA to CCC and D. ``LETTER_GROUPS`` has its grades repay in three groups:
AAA to A, BBB to B, and CCC.

Example:
    The sample bank's book, ready for ``simulate_drawdowns(model, book)``:

    >>> from dataclasses import replace
    >>> from xl_behavior import credit_lines, sample_bank
    >>> given = sample_bank.credit_line_tables()
    >>> model = credit_lines.read_credit_line_model(
    ...     given["annual_matrix"], given["by_rating"], given["return_table"]
    ... )
    >>> model = replace(model, industries=credit_lines.read_industries(given["correlation"]))
    >>> book = credit_lines.read_book(sample_bank.credit_line_book(), model.scale, model.industries)
    >>> len(credit_lines.expected_drawdowns(model, book, months=12))
    12

    In its first month, a made-up line has an even chance of a drawing of 40%.

    >>> from xl_behavior import tables
    >>> matrix = [["From", "BBB", "D"], ["BBB", 1, 0]]
    >>> draws = [["Rating", "Draw probability", "Usage", "Group"], ["BBB", 0.5, 0.4, 1]]
    >>> returns = [["Group", "Start bucket", "Return bucket", "Cumulative"], [1, 1, 1, 0.9]]
    >>> given = [tables.Table.from_cells(rows, "example") for rows in (matrix, draws, returns)]
    >>> model = credit_lines.read_credit_line_model(*given)
    >>> line = credit_lines.Book.of_one_line(grade=0, tenor_months=12)
    >>> credit_lines.expected_drawdowns(model, line, months=1)["drawn"].round(6).tolist()
    [0.2]
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
