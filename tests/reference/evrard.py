"""Evrard's collapse in Lagrangian shells, with the viscosity of von Neumann & Richtmyer (1950). G = M = R = 1."""

import numpy as np

SHELLS = 400
END_TIME = 3.0


def virial_excess() -> float:
    """2 (kinetic + thermal energy)/|potential energy| − 1 at the end. The sphere still expands, so that is not 0."""
    radius = np.linspace(0, 1, SHELLS + 1) ** 0.75
    enclosed = radius**2
    mass = np.diff(enclosed)
    edge_mass = 0.5 * (mass + np.append(mass[1:], 0))
    density = mass / (4 / 3 * np.pi * np.diff(radius**3))
    energy = np.full(SHELLS, 0.05)
    velocity = np.zeros(SHELLS + 1)
    time = 0.0
    while time < END_TIME:
        sound = np.sqrt(10 / 9 * energy)
        closing = np.maximum(-np.diff(velocity), 0) * (np.diff(radius**2 * velocity) < 0)
        viscous = density * closing * (2 * closing + 0.3 * sound)
        pressure = 2 / 3 * density * energy
        step = min(0.4 * np.min(np.diff(radius) / (sound + 4 * closing)), 1e-3)
        push = -4 * np.pi * radius[1:] ** 2 * np.diff(np.append(pressure + viscous, 0)) / edge_mass
        velocity[1:] += step * (push - enclosed[1:] / radius[1:] ** 2)
        radius = radius + step * velocity
        new_density = mass / (4 / 3 * np.pi * np.diff(radius**3))
        expansion = 1 / new_density - 1 / density
        energy = (energy - (0.5 * pressure + viscous) * expansion) / (1 + new_density * expansion / 3)
        density = new_density
        time += step
    kinetic = 0.5 * np.sum(edge_mass * velocity[1:] ** 2)
    return float(2 * (kinetic + np.sum(mass * energy)) / np.sum(edge_mass * enclosed[1:] / radius[1:]) - 1)
