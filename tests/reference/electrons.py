"""How electrons are injected, cool and radiate. A momentum p is in m c, and its energy is taken as p m c².

A population is its dn/dln p on the `MOMENTA` at which it was injected. Each of these is followed as it cools, so no
spectrum is ever binned, and no cut-off falls between two nodes.
"""

from functools import cache

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

from .units import (
    CMB_TEMPERATURE,
    ELECTRON_CHARGE,
    ELECTRON_MASS,
    ELECTRON_REST_ENERGY,
    LIGHT_SPEED,
    RADIATION_CONSTANT,
    THOMSON_CROSS_SECTION,
    Array,
)

# What all the relics share: the pipelines' defaults, and the Sausage's redshift.
P_MIN, P_MAX = 0.1, 1e6
ELECTRON_RATIO = 0.01
REDSHIFT = 0.1921

# Slower electrons give nothing at these frequencies.
MOMENTA = np.geomspace(100, P_MAX, 161)


def power_integral(power: float | Array, low: float, high: float | Array) -> Array:
    """∫ p^power dln p."""
    return np.asarray((high**power - low**power) / power)


def injected(cosmic_ray_energy: float | Array, mach: float | Array) -> Array:
    """The electrons among the cosmic rays of a shock: f ∝ p^−q, with q = 4M²/(M² − 1)."""
    slope = 4 * mach**2 / (mach**2 - 1)
    energy = cosmic_ray_energy * ELECTRON_RATIO / (1 + ELECTRON_RATIO)
    return energy / (ELECTRON_REST_ENERGY * power_integral(4 - slope, P_MIN, P_MAX)) * MOMENTA ** (3 - slope)


def cmb_energy_density(redshift: float) -> float:
    return RADIATION_CONSTANT * (CMB_TEMPERATURE * (1 + redshift)) ** 4


def loss_coefficient(field: float, redshift: float = REDSHIFT) -> float:
    """β in dp/dt = −β p², of synchrotron and inverse-Compton losses."""
    energy_density = field**2 / (8 * np.pi) + cmb_energy_density(redshift)
    return 4 / 3 * THOMSON_CROSS_SECTION * energy_density / (ELECTRON_MASS * LIGHT_SPEED)


def synchrotron_function(x: Array) -> Array:
    """F(x) = x ∫ₓ^∞ K_5/3, from K_n(x) = ∫ exp(−x cosh t) cosh nt dt."""
    t = np.linspace(0, 25, 501)
    return x * np.trapezoid(np.exp(-x[..., None] * np.cosh(t)) * np.cosh(5 / 3 * t) / np.cosh(t), t)


@cache
def _log_kernel() -> CubicSpline:
    x = np.geomspace(1e-7, 200, 200)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    sines = np.sin(np.pi / 4 * (nodes + 1))
    averaged = synchrotron_function(x[:, None] / sines) * sines**2 @ weights * np.pi / 4
    return CubicSpline(np.log(x), np.log(averaged) + x)


def pitch_averaged_kernel(x: Array) -> Array:
    """∫ sin²θ F(x/sin θ) dθ from 0 to π/2."""
    return np.exp(_log_kernel()(np.log(np.minimum(x, 200))) - x)


def radiated(population: Array, momenta: Array, field: float, frequency: float) -> Array:
    """The power per Hz of a `population` whose electrons have come to these `momenta`, along the last axis."""
    critical = 3 * ELECTRON_CHARGE * field / (4 * np.pi * ELECTRON_MASS * LIGHT_SPEED) * momenta**2
    per_electron = 3**0.5 * ELECTRON_CHARGE**3 * field / ELECTRON_REST_ENERGY
    return per_electron * simpson(population * pitch_averaged_kernel(frequency / critical), x=np.log(MOMENTA))
