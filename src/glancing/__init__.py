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

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from glancing.api.forward import predict, simulate, transfer
    from glancing.api.functions import combine, fit, lifetime, scatter
    from glancing.api.gauge import calibrate
    from glancing.api.results import Combined, Result, Results
    from glancing.errors import GlancingError
    from glancing.inference.results.model import Parameter
    from glancing.inference.results.values import Value
    from glancing.settings.keys import Settings
    from glancing.stages.simulate import Design
    from glancing.storage.netcdf import load

__all__ = [
    "Combined",
    "Design",
    "GlancingError",
    "Parameter",
    "Result",
    "Results",
    "Settings",
    "Value",
    "calibrate",
    "combine",
    "fit",
    "lifetime",
    "load",
    "predict",
    "scatter",
    "simulate",
    "transfer",
]

_HOMES = {
    "api.forward": ("predict", "simulate", "transfer"),
    "api.functions": ("combine", "fit", "lifetime", "scatter"),
    "api.results": ("Combined", "Result", "Results"),
    "api.gauge": ("calibrate",),
    "errors": ("GlancingError",),
    "inference.results.model": ("Parameter",),
    "inference.results.values": ("Value",),
    "settings.keys": ("Settings",),
    "stages.simulate": ("Design",),
    "storage.netcdf": ("load",),
}


def __getattr__(name: str) -> _typing.Any:
    """Import on first use, so that a job pays only for the libraries that it needs."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_importlib.import_module(f"glancing.{module}"), name)
    raise AttributeError(f"module 'glancing' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
