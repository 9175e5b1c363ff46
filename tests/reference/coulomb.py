"""Gould's (1972) Coulomb losses in a plasma, as −dp/dt in 1/s with p in m c. The density is that of free electrons."""

import numpy as np

from .units import ELECTRON_CHARGE, ELECTRON_MASS, ELECTRON_REST_ENERGY, LIGHT_SPEED, PROTON_MASS, REDUCED_PLANCK


def _plasmon_energy(density: float) -> float:
    return REDUCED_PLANCK * (4 * np.pi * density * ELECTRON_CHARGE**2 / ELECTRON_MASS) ** 0.5


def _stopping_power(density: float, beta: float) -> float:
    """The force, over the Coulomb logarithm."""
    return 4 * np.pi * ELECTRON_CHARGE**4 * density / (ELECTRON_REST_ENERGY * beta**2)


def electron_rate(density: float, momentum: float) -> float:
    gamma = np.hypot(momentum, 1)
    beta = momentum / gamma
    logarithm = np.log(ELECTRON_REST_ENERGY * beta * (gamma - 1) ** 0.5 / _plasmon_energy(density))
    logarithm += 1 / 2 - (beta**2 / 2 + 1 / gamma) * np.log(2) + ((gamma - 1) / (4 * gamma)) ** 2
    return _stopping_power(density, beta) * logarithm / (ELECTRON_MASS * LIGHT_SPEED)


def proton_rate(density: float, momentum: float) -> float:
    beta = momentum / np.hypot(momentum, 1)
    logarithm = np.log(2 * ELECTRON_REST_ENERGY * beta * momentum / _plasmon_energy(density)) - beta**2 / 2
    return _stopping_power(density, beta) * logarithm / (PROTON_MASS * LIGHT_SPEED)
