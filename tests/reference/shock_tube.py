"""The Riemann problem of `plane_shock`: gas at rest, with a driver eight times as dense, and no magnetic force.

The upstream density and pressure are the units. Cosmic rays have γ = 4/3, and get a share η of the dissipated energy.
"""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq

from .units import GAMMA

DRIVER_DENSITY = 8

Efficiency = Callable[[float], float]


def no_injection(mach: float) -> float:
    return 0


def ryu19(mach: float) -> float:
    """Ryu, Kang & Ha (2019), as Böss et al. (2023) fit it from Mach 2.25 to 34."""
    return sum(b * (mach - 1) ** n for n, b in enumerate([-1.5255, 2.4026, -1.2534, 0.2215, 0.0336])) / mach**4


@dataclass(frozen=True)
class Shock:
    mach: float
    compression: float
    # Behind the front: the total pressure, and the cosmic rays' energy per volume.
    pressure: float
    cosmic_ray_energy: float

    @property
    def speed(self) -> float:
        return self.mach * GAMMA**0.5

    @property
    def gas_speed(self) -> float:
        return self.speed * (1 - 1 / self.compression)


def jump(mach: float, efficiency: float) -> Shock:
    """Solves the conservation of mass, momentum and energy."""
    speed_squared = GAMMA * mach**2

    def behind(compression: float) -> Shock:
        pressure = 1 + speed_squared * (1 - 1 / compression)
        # The pressure beyond the adiabatic one is that of the dissipated energy, as heat and as cosmic rays.
        dissipated = (pressure - compression**GAMMA) / ((GAMMA - 1) * (1 - efficiency) + efficiency / 3)
        return Shock(mach, compression, pressure, efficiency * dissipated)

    def energy_excess(compression: float) -> float:
        shock = behind(compression)
        thermal_pressure = shock.pressure - shock.cosmic_ray_energy / 3
        enthalpy = (thermal_pressure / (GAMMA - 1) + shock.cosmic_ray_energy + shock.pressure) / compression
        return enthalpy - GAMMA / (GAMMA - 1) - speed_squared / 2 * (1 - compression**-2)

    return behind(brentq(energy_excess, 1.01, 7))


def rarefaction_speed(driver_pressure: float, pressure: float) -> float:
    """The speed of the driver's gas, once it has expanded to this `pressure`."""
    sound_speed = (GAMMA * driver_pressure / DRIVER_DENSITY) ** 0.5
    return 2 * sound_speed / (GAMMA - 1) * (1 - (pressure / driver_pressure) ** ((GAMMA - 1) / (2 * GAMMA)))


def tube_shock(nominal_mach: float, efficiency: Efficiency) -> Shock:
    """The shock of the driver that would give `nominal_mach` without cosmic rays."""
    plain = jump(nominal_mach, 0)
    driver = brentq(lambda driver: rarefaction_speed(driver, plain.pressure) - plain.gas_speed, plain.pressure, 1e7)

    def speed_excess(mach: float) -> float:
        shock = jump(mach, efficiency(mach))
        return shock.gas_speed - rarefaction_speed(driver, shock.pressure)

    mach = brentq(speed_excess, 0.9 * nominal_mach, 1.1 * nominal_mach)
    return jump(mach, efficiency(mach))
