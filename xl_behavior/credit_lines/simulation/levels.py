"""The levels of quantiles, and their names in tables. This loads no SciPy."""

LEVELS = (0.75, 0.9, 0.95, 0.975, 0.995, 0.9995)
"""The quantiles that a simulation reports unless others are asked for."""


def level_name(level: float) -> str:
    return f"{100 * level:.8g}%"
