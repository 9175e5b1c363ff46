"""By how much log-normal scatters of the Mach number and of the field raise the flux of a steady plane shock.

The gas ahead has an even pressure, so what a volume of it dissipates depends on the Mach number alone.
"""

import numpy as np

from .electrons import MOMENTA, injected, loss_coefficient, radiated
from .plane_relic import FIELD
from .shock_tube import ryu19, tube_shock

# In standard deviations.
NODES = np.linspace(-5, 7, 241)


def steady_flux(mach: float, field: float, frequency: float) -> float:
    """In any unit. The electrons that were injected above p pass through it at the rate β p²."""
    compression = 4 * mach**2 / (mach**2 + 3)
    dissipated = (5 * mach**2 - 1) / 4 / compression - compression ** (2 / 3)
    if mach <= 1 or ryu19(mach) == 0:
        return 0.0
    above = injected(ryu19(mach) * dissipated, mach) / (4 * mach**2 / (mach**2 - 1) - 3)
    return float(radiated(above / (loss_coefficient(field) * MOMENTA), MOMENTA, field, frequency))


def factor(nominal_mach: float, density_scatter: float, field_scatter: float, frequency: float) -> float:
    mach = tube_shock(nominal_mach, ryu19).mach
    mach_nodes = NODES if density_scatter else np.zeros(1)
    field_nodes = NODES[::20] if field_scatter else np.zeros(1)
    fluxes = [
        [
            steady_flux(mach * np.exp(x * density_scatter / 3), FIELD * np.exp(y * field_scatter), frequency)
            for y in field_nodes
        ]
        for x in mach_nodes
    ]
    weights = np.exp(-0.5 * (mach_nodes[:, None] ** 2 + field_nodes**2))
    return float(np.average(fluxes, weights=weights)) / steady_flux(mach, FIELD, frequency)
