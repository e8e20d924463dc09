"""Models of what a bank's customers really do: arrays and data frames in, frozen results out."""

from xl_behavior.errors import Cancelled, InputError

__all__ = ["Cancelled", "InputError", "__version__"]
__version__ = "1.0.0"
