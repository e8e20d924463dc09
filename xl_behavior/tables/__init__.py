"""Reading users' cells and files into typed columns.

Start with ``read_table`` for a file or a folder, or ``Table.from_frame`` for a data frame. The
models' readers take that ``Table``. To read one yourself, describe each ``Column`` and call
``Table.read``, or take its dated series with ``monthly_series``. ``ReadOptions`` says what a table
cannot tell by itself.

Constants and types:
    DATE: The column that dates an observation.
    DATE_NAMES: Its usual other headers.
    READING_SETTINGS: The help of each setting that ``ReadOptions.with_setting`` takes.
    ColumnKind: text, number, count, rate, share, date or flag.
    Rows: A list of rows, each a list of cell values.

Example:
    >>> from xl_behavior import tables
    >>> cells = [["Loan", "Coupon"], ["A", "4.5%"], ["B", "5%"]]
    >>> loans = tables.Table.from_cells(cells, "loans")
    >>> loans.read([tables.Column("coupon", "rate")])["coupon"].to_dict()
    {2: 0.045, 3: 0.05}
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
