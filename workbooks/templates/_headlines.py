"""Numbers in live sentences. The format text of TEXT is read by the locale, so it is never used."""


def fixed(value: str, decimals: int = 0) -> str:
    """The part of a formula that shows a number, with the reader's own marks."""
    return f"FIXED({value},{decimals})"


def percent(value: str, decimals: int = 0) -> str:
    return f'FIXED(100*{value},{decimals})&"%"'
