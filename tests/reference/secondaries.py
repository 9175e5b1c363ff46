"""The radio power of the secondaries of dn/dp = p^(2−q) protons in 1e-4 cm⁻³ of hydrogen, by aafragpy.

The gamma rays are its Kafexhiu et al. (2014) with Pythia 8, and that paper's factor for heavier nuclei. The electrons
and positrons are as many for each gamma ray of their energy as its AAfrag tables give (Koldobskiy et al. 2021).
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from aafragpy import Kafexhiu2014, get_cross_section
from scipy.integrate import cumulative_trapezoid

from .electrons import P_MAX, loss_coefficient, pitch_averaged_kernel
from .units import ELECTRON_CHARGE, ELECTRON_MASS, ELECTRON_REST_ENERGY, LIGHT_SPEED, Array

HYDROGEN = 1e-4
MILLIBARN, GEV, PROTON_GEV = 1e-27, 1.602176634e-3, 0.938272

PROTONS = np.geomspace(0.8, P_MAX, 200)
KINETIC = PROTON_GEV * (np.hypot(PROTONS, 1) - 1)
# In GeV.
ENERGIES = np.geomspace(0.05, 1e4, 120)


@cache
def _cross_sections() -> dict[str, Array]:
    """In mb/GeV, by proton and by secondary."""
    aafrag = {
        kind: get_cross_section(kind, "p-p", KINETIC + PROTON_GEV, ENERGIES, outside_bounds="zeros")[0]
        for kind in ("gam", "el", "posi")
    }
    with np.errstate(all="ignore"):
        rows = [Kafexhiu2014.F_gamma_Kafexhiu2014(kinetic, ENERGIES, "PYTHIA") + 0 * ENERGIES for kinetic in KINETIC]
    inelastic = np.vectorize(Kafexhiu2014.s_total_inelastic)(np.maximum(KINETIC, 1))
    growth = 1 + np.log(np.maximum(inelastic / Kafexhiu2014.s_total_inelastic(1e3), 1))
    nuclei = 1.37 + 0.39 * 10 * np.pi * growth / inelastic
    return aafrag | {"kafexhiu": np.nan_to_num(rows) * nuclei[:, None]}


def powers(slope: float, field: float, frequencies: Sequence[float]) -> list[float]:
    """In erg/s/Hz. Only radiation cools them."""
    made = {
        kind: np.trapezoid(table * PROTONS[:, None] ** (3 - slope), np.log(PROTONS), axis=0)
        for kind, table in _cross_sections().items()
    }
    source = HYDROGEN * LIGHT_SPEED * MILLIBARN * made["kafexhiu"] * (made["el"] + made["posi"]) / made["gam"]
    above = -cumulative_trapezoid((source * ENERGIES)[::-1], np.log(ENERGIES)[::-1], initial=0)[::-1]
    momenta = ENERGIES * GEV / ELECTRON_REST_ENERGY
    population = above / (loss_coefficient(field) * momenta)
    critical = 3 * ELECTRON_CHARGE * field / (4 * np.pi * ELECTRON_MASS * LIGHT_SPEED) * momenta**2
    per_electron = 3**0.5 * ELECTRON_CHARGE**3 * field / ELECTRON_REST_ENERGY
    return [
        per_electron * np.trapezoid(population * pitch_averaged_kernel(frequency / critical), np.log(momenta))
        for frequency in frequencies
    ]
