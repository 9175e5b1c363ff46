"""From a galaxy-cluster merger to the radio image that a telescope would see.

>>> import astropy.units as u, radiorelic
>>> run = radiorelic.run("sausage")
>>> mock = radiorelic.observe(run, frequencies=[144, 610] * u.MHz, width=8 * u.Mpc)
>>> mock.maps["intensity_610MHz"]  # an HDU with its WCS
>>> mock.spectrum  # a QTable

Quantities or strings go in, and nothing is written unless `output` names a folder.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION, InputError, RunError

__version__: str = VERSION
__all__ = [
    "Comparison",
    "Figure",
    "Fit",
    "Gas",
    "Info",
    "InputError",
    "Mock",
    "RadiorelicWarning",
    "Run",
    "RunError",
    "Snapshot",
    "Spectrum",
    "compare",
    "fit",
    "info",
    "load",
    "observe",
    "run",
]

if TYPE_CHECKING:
    from ._arrays import Gas
    from ._commands import compare, info, load, observe, run
    from ._display import Figure
    from ._fit import Fit, fit
    from ._results import Comparison, Info, Mock, Run, Snapshot
    from ._spectrum import Spectrum
    from ._work import RadiorelicWarning
else:
    # The command starts through this package too, and should not wait for Astropy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'radiorelic' has no attribute {name!r}")
        parts = ["._work", "._display", "._arrays", "._spectrum", "._results", "._commands", "._fit"]
        modules = (import_module(part, __name__) for part in parts)
        return next(getattr(module, name) for module in modules if hasattr(module, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
