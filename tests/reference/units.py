"""Constants of nature, and the model's conventions."""

import numpy as np
from astropy import constants, units
from numpy.typing import NDArray

Array = NDArray[np.float64]

LIGHT_SPEED = constants.c.cgs.value
ELECTRON_CHARGE = constants.e.gauss.value
ELECTRON_MASS = constants.m_e.cgs.value
PROTON_MASS = constants.m_p.cgs.value
BOLTZMANN = constants.k_B.cgs.value
REDUCED_PLANCK = constants.hbar.cgs.value
THOMSON_CROSS_SECTION = constants.sigma_T.cgs.value
RADIATION_CONSTANT = 4 * constants.sigma_sb.cgs.value / LIGHT_SPEED
ELECTRON_REST_ENERGY = ELECTRON_MASS * LIGHT_SPEED**2
KPC = units.kpc.to(units.cm)
MYR = units.Myr.to(units.s)
JANSKY = 1e-23
WATT = 1e7

GAMMA = 5 / 3
MEAN_MOLECULAR_WEIGHT = 0.6
CMB_TEMPERATURE = 2.7255


def pressure_over_density(temperature: float) -> float:
    return BOLTZMANN * temperature / (MEAN_MOLECULAR_WEIGHT * PROTON_MASS)
