"""Photons per second and per erg from dn/dp = p^(2−q) between p = 0.1 and a cut-off, by naima (Zabalza 2015)."""

from collections.abc import Callable, Sequence

import numpy as np
from astropy import constants, units
from naima.models import InverseCompton, PionDecay

from .electrons import P_MIN, cmb_energy_density
from .units import CMB_TEMPERATURE, Array


def _per_energy(slope: float, rest_energy: units.Quantity) -> Callable[[units.Quantity], units.Quantity]:
    """dn/dE at the total energy E."""

    def spectrum(energy: units.Quantity) -> units.Quantity:
        gamma = (energy / rest_energy).to_value(1)
        return (gamma**2 - 1) ** ((1 - slope) / 2) * gamma / rest_energy

    return spectrum


def pion_decay(slope: float, cutoff: float, energies_kev: Sequence[float]) -> Array:
    """In 1 cm⁻³ of hydrogen. The integral starts at the threshold of pion production."""
    rest_energy = (constants.m_p * constants.c**2).to("GeV")
    model = PionDecay(_per_energy(slope, rest_energy), nh=1 / units.cm**3, Epmax=np.hypot(cutoff, 1) * rest_energy)
    return model.flux(energies_kev * units.keV, distance=0).to_value("1/(s erg)")


def inverse_compton(slope: float, cutoff: float, redshift: float, energies_kev: Sequence[float]) -> Array:
    """On the CMB of this `redshift`."""
    rest_energy = (constants.m_e * constants.c**2).to("GeV")
    temperature = CMB_TEMPERATURE * (1 + redshift) * units.K
    cmb = ["CMB", temperature, cmb_energy_density(redshift) * units.erg / units.cm**3]
    lowest, highest = np.hypot([P_MIN, cutoff], 1) * rest_energy
    model = InverseCompton(_per_energy(slope, rest_energy), [cmb], Eemin=lowest, Eemax=highest, nEed=300)
    return model.flux(energies_kev * units.keV, distance=0).to_value("1/(s erg)")
