"""Background-gas collision rates and vacuum pressure from cold-atom trap survival.

Start with `fit`. The names in ``__all__`` are the public interface, and the modules behind them
may change.

Examples
--------
>>> import glancing
>>> result = glancing.fit([0, 2, 4, 8, 12], [1000, 607, 368, 135, 50], error=[20, 12, 7, 3, 1])
>>> print(f"{result.lifetime_s.value:.1f} s")
4.0 s
"""

import lazy_loader as _lazy

# The names in __init__.pyi are imported on first use, so that a job pays only for what it needs.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
