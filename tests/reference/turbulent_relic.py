"""The relic of `validation/turbulent_relic`: a steady plane front, behind which turbulence decays and re-accelerates.

The Fokker–Planck equation of one parcel of gas is solved by finite differences in x = ln p, implicitly in time, with
the fluxes of Scharfetter and Gummel. At each age, D is such that the electrons gain their share of the cascade's power.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import exprel

from .electrons import ELECTRON_RATIO, P_MAX, P_MIN, loss_coefficient, pitch_averaged_kernel
from .plane_relic import DENSITY, FIELD, PRESSURE
from .shock_tube import tube_shock
from .units import ELECTRON_CHARGE, ELECTRON_MASS, ELECTRON_REST_ENERGY, KPC, LIGHT_SPEED, MYR, WATT, Array

MACH, EFFICIENCY = 3, 0.01
SHOCK_TURBULENCE, EDDY_SIZE = 0.2, 100 * KPC
SHORTEST_ACCELERATION_TIME = 100 * MYR
END_TIME = 1200 * MYR


@dataclass(frozen=True)
class TurbulentRelic:
    # The electrons' share of the cascade.
    share: float
    cells: int = 4000
    steps: int = 1500

    @cached_property
    def _solution(self) -> tuple[Array, Array, Array]:
        """The depths, the momenta, and the electrons per volume at each of both."""
        shock = tube_shock(MACH, lambda mach: EFFICIENCY)
        density = DENSITY * shock.compression
        edges = np.geomspace(P_MIN, P_MAX, self.cells + 1)
        momenta = np.sqrt(edges[1:] * edges[:-1])
        width = np.log(edges[1] / edges[0])
        energy = shock.cosmic_ray_energy * PRESSURE * ELECTRON_RATIO / (1 + ELECTRON_RATIO)
        numbers = momenta ** (3 - 4 * shock.mach**2 / (shock.mach**2 - 1))
        numbers *= energy / (ELECTRON_REST_ENERGY * numbers @ momenta)
        first_speed = np.sqrt(2 * SHOCK_TURBULENCE * shock.cosmic_ray_energy * PRESSURE / EFFICIENCY / density)
        ages = END_TIME * np.linspace(0, 1, self.steps + 1) ** 2
        history = [numbers]
        for age, step in zip((ages[1:] + ages[:-1]) / 2, np.diff(ages), strict=True):
            # d(v²/2)/dt = −v³/2L.
            speed = 1 / (1 / first_speed + age / (2 * EDDY_SIZE))
            power = self.share * density * speed**3 / (2 * EDDY_SIZE)
            # The energy that a unit D gives per time. Both ends of the grid reflect.
            fluxes = 1.5 * (numbers[1:] + numbers[:-1]) / width - np.diff(numbers) / width**2
            gain = ELECTRON_REST_ENERGY * fluxes @ np.diff(momenta)
            rate = max(min(power / gain, 1 / (4 * SHORTEST_ACCELERATION_TIME)), 1e-30)
            peclet = (3 - loss_coefficient(FIELD) * edges[1:-1] / rate) * width
            up, down = (step * rate / width**2 / exprel(np.minimum(sign * peclet, 700)) for sign in (-1, 1))
            diagonal = 1 + np.append(up, 0) + np.append(0, down)
            numbers = solve_banded((1, 1), [np.append(0, -down), diagonal, np.append(-up, 0)], numbers)
            history.append(numbers)
        outflow_speed = shock.speed * (PRESSURE / DENSITY) ** 0.5 / shock.compression
        return outflow_speed * ages, momenta, np.array(history)

    def emissivity(self, frequency: float) -> Array:
        _, momenta, numbers = self._solution
        critical = 3 * ELECTRON_CHARGE * FIELD / (4 * np.pi * ELECTRON_MASS * LIGHT_SPEED) * momenta**2
        per_electron = 3**0.5 * ELECTRON_CHARGE**3 * FIELD / ELECTRON_REST_ENERGY
        return per_electron * numbers @ pitch_averaged_kernel(frequency / critical)

    def power(self, frequency: float) -> float:
        """In W/Hz/kpc²."""
        return np.trapezoid(self.emissivity(frequency), self._solution[0]) * KPC**2 / WATT

    def width(self, frequency: float) -> float:
        """The full width at half maximum in kpc."""
        depths = np.linspace(0, self._solution[0][-1], 100_001)
        profile = np.interp(depths, self._solution[0], self.emissivity(frequency))
        return np.ptp(depths[profile >= profile.max() / 2]) / KPC
