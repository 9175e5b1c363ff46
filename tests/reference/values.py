"""The list of exact values."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import blast_relic, coulomb, evrard, photons, secondaries, sedov, uneven_gas
from .electrons import cmb_energy_density, loss_coefficient
from .plane_relic import OBLIQUE_FIELD, injecting, reaccelerating
from .turbulent_relic import TurbulentRelic
from .units import KPC, MYR

BANDS = [144e6, 1.4e9]
REST_FREQUENCIES = [50e6, 144e6, 610e6, 1.4e9, 5e9, 16e9]
PLANE_DEPTH = 400
ANNULUS = 10
PION_KEV = [3e4, 1e5, 3e5, 1e6, 1e7, 3e7]
COMPTON_KEV = [0.1, 1, 10, 30, 80, 200]

# By the name of the constant in the Rust source, with its numbers in the same order.
NAMED: dict[str, Callable[[], ArrayLike]] = {
    "PLANAR_RELICS": lambda: [list(map(injecting(mach).power, REST_FREQUENCIES)) for mach in (4.6, 3)],
    "OBLIQUE_POWERS": lambda: [
        [degrees, *map(injecting(4.6, OBLIQUE_FIELD, degrees).power, BANDS)] for degrees in (0, 45, 90)
    ],
    "POWERS": lambda: [[mach, *map(reaccelerating(mach).power, BANDS)] for mach in (3, 2, 4)],
    "OTHER_FIELD_POWERS": lambda: [
        [mach, cutoff, age, *map(reaccelerating(mach, 5e-6, cutoff, age * MYR).power, BANDS)]
        for mach, cutoff, age in [(2.5, 1e6, 300), (2, 1e6, 300), (2, 1e3, 0), (2.5, 5e3, 0)]
    ],
    "TURBULENT_RELICS": lambda: [
        [relic.share, *map(relic.power, BANDS), *map(relic.width, BANDS)]
        for relic in map(TurbulentRelic, (1e-3, 3e-4, 3e-3))
    ],
    "SECONDARY_POWERS": lambda: [
        [slope, microgauss, *secondaries.powers(slope, 1e-6 * microgauss, BANDS)]
        for slope, microgauss in [(4.1, 1), (4.4, 10), (4.8, 3)]
    ],
    "EVRARD_VIRIAL_EXCESS": evrard.virial_excess,
    "PLANE_WIDTHS": lambda: list(map(injecting(4.6).width, BANDS)),
    "PLANE_MEAN_DEPTHS": lambda: [injecting(4.6).mean_depth(band, PLANE_DEPTH) for band in BANDS],
    "PLANE_INDEX": lambda: injecting(4.6).index_at_front(*BANDS),
    "SCATTER_FACTORS": lambda: [
        [*case, *(uneven_gas.factor(*case, band) for band in BANDS)]
        for case in [(4.6, 0.4, 0.5), (3, 0.3, 0), (3, 0, 0.6)]
    ],
    "BLAST_RADIUS": lambda: blast_relic.radius() / KPC,
    "BLAST_FLUXES": lambda: list(map(blast_relic.flux, BANDS)),
    "RING_RADII": lambda: [blast_relic.ring(band, ANNULUS)[0] for band in BANDS],
    "RING_WIDTHS": lambda: [blast_relic.ring(band, ANNULUS)[1] for band in BANDS],
    "ELECTRON_RATES": lambda: [
        [density, p, coulomb.electron_rate(density, p)] for density in (1e-4, 1e-2) for p in np.logspace(-1, 4, 6)
    ],
    "PROTON_RATES": lambda: [[1e-4, p, coulomb.proton_rate(1e-4, p)] for p in (0.1, 1, 10)],
    "PION_DECAY": lambda: [
        [slope, cutoff, 0, *photons.pion_decay(slope, cutoff, PION_KEV)]
        for slope, cutoff in [(4.1, 1e6), (4.8, 1e6), (4.3, 1e2)]
    ],
    "INVERSE_COMPTON": lambda: [
        [*case, *photons.inverse_compton(*case, COMPTON_KEV)]
        for case in [(4.1, 1e6, 0), (5.5, 1e6, 1), (4.5, 5e3, 0.2)]
    ],
}

# Numbers that stand within a check.
UNNAMED: dict[str, Callable[[], ArrayLike]] = {
    "Sedov's radius over (E t²/ρ)^(1/5)": sedov.radius_constant,
    "Sedov's kinetic share": sedov.kinetic_share,
    "the cooling time at p = 1000 in today's CMB, in Gyr": lambda: 1 / (loss_coefficient(0, 0) * 1e3) / (1e3 * MYR),
    "the field that cools as today's CMB does": lambda: (8 * np.pi * cmb_energy_density(0)) ** 0.5,
}
