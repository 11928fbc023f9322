"""Background-gas collision rates and vacuum pressure from cold-atom trap survival.

The names in ``__all__`` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from glancing.api import fit, scatter
    from glancing.errors import GlancingError
    from glancing.experiment import Design, predict, simulate
    from glancing.files.netcdf import load
    from glancing.inference.calibration import calibrate
    from glancing.settings import Settings

__all__ = [
    "Design",
    "GlancingError",
    "Settings",
    "calibrate",
    "fit",
    "load",
    "predict",
    "scatter",
    "simulate",
]

_HOMES = ("errors", "settings", "inference.calibration", "files.netcdf", "api", "experiment")


def __getattr__(name: str) -> Any:
    """Import on first use, so that a job pays only for the libraries that it needs."""
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"glancing.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'glancing' has no attribute {name!r}")
