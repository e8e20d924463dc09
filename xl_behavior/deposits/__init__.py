"""Non-maturity deposits: how much stays, for how long and at what rate."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
