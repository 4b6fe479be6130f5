"""Fast, trustworthy compartmental epidemic models."""

import lazy_loader as _lazy_loader

from epiflux import _released

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

_released.install()
