"""The relic of `validation/blast_relic`, at observed frequencies.

Each shell of Sedov's blast gets the electrons of the Mach number at which the front passed it. They expand with the
shell, and cool and radiate in a uniform field.
"""

from functools import cache

import numpy as np
from astropy.cosmology import Planck18
from scipy.integrate import cumulative_simpson, simpson

from . import sedov
from .electrons import MOMENTA, REDSHIFT, injected, loss_coefficient, radiated
from .units import GAMMA, JANSKY, KPC, MYR, Array, pressure_over_density

ENERGY = 2.35e63
DENSITY = 2e-28
TEMPERATURE = 1e5
END_TIME = 300 * MYR
EFFICIENCY = 0.002
FIELD = 1e-6

# ln(t/t₀) of the shells, which crowd at the front.
AGES = sedov.OLDEST * np.linspace(0, 1, 2001) ** 3


def radius() -> float:
    return sedov.radius_constant() * (ENERGY * END_TIME**2 / DENSITY) ** 0.2


@cache
def _flux_per_age(frequency: float) -> Array:
    """dS/ds in Jy."""
    shock_time = END_TIME * np.exp(-AGES)
    speed = 0.4 * radius() / END_TIME * np.exp(0.6 * AGES)
    mach = speed / (GAMMA * pressure_over_density(TEMPERATURE)) ** 0.5
    dissipated = 2 * (speed / (GAMMA + 1)) ** 2
    population = injected(EFFICIENCY * dissipated[:, None], mach[:, None])
    # With the adiabatic gain g = (ρ/ρ₂)^(1/3), d(g/p)/dt = β g.
    gain = np.cbrt(sedov.shell(AGES).density / sedov.COMPRESSION)
    loss = loss_coefficient(FIELD) * shock_time * cumulative_simpson(gain * np.exp(AGES), x=AGES, initial=0)
    momenta = gain[:, None] / (1 / MOMENTA + loss[:, None])
    mass = 4 / 3 * np.pi * radius() ** 3 * DENSITY * 1.2 * np.exp(-1.2 * AGES)
    luminosity = mass * radiated(population, momenta, FIELD, (1 + REDSHIFT) * frequency)
    return (1 + REDSHIFT) * luminosity / (4 * np.pi * Planck18.luminosity_distance(REDSHIFT).cgs.value ** 2) / JANSKY


def flux(frequency: float) -> float:
    """In Jy."""
    return simpson(_flux_per_age(frequency), x=AGES)


def flux_within(frequency: float, projected_kpc: Array) -> Array:
    """In Jy. Of a thin shell of radius r, the share √(1 − b²/r²) lies beyond the projected radius b."""
    ratio = projected_kpc[:, None] * KPC / (radius() * sedov.shell(AGES).radius)
    return simpson(_flux_per_age(frequency) * (1 - np.sqrt(1 - np.minimum(ratio, 1) ** 2)), x=AGES)


def ring(frequency: float, annulus_kpc: float) -> tuple[float, float]:
    """In kpc: the middle of the brightest annulus, and the full width at half maximum, linear between the middles."""
    edges = np.arange(0, radius() / KPC + 2 * annulus_kpc, annulus_kpc)
    middles = (edges[1:] + edges[:-1]) / 2
    brightness = np.diff(flux_within(frequency, edges)) / np.diff(edges**2)
    peak = brightness.argmax()
    inner = np.interp(brightness[peak] / 2, brightness[: peak + 1], middles[: peak + 1])
    outer = np.interp(-brightness[peak] / 2, -brightness[peak:], middles[peak:])
    return middles[peak], outer - inner
