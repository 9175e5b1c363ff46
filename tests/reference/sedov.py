"""Sedov's blast, from the equations of a spherical flow (Landau & Lifshitz 1987, §106).

With R ∝ t^(2/5) and ξ = r/R, the flow is v = Ṙ V(ξ), ρ = ρ₁ G(ξ) and P = ρ₁ Ṙ² Π(ξ). The equations are integrated
inwards from the front, against s = ln(t/t₀), where t₀ is the time at which the front passed a shell. So the solution
is also the history of any one shell.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import OdeSolution, solve_ivp

from .units import GAMMA, Array

COMPRESSION = (GAMMA + 1) / (GAMMA - 1)
# Of V and of Π at the front.
FRONT_VALUE = 2 / (GAMMA + 1)
# The shells that are older than this hold 7e-5 of the mass.
OLDEST = 8.0


class Shell(NamedTuple):
    """ξ, V, G and Π."""

    radius: Array
    speed: Array
    density: Array
    pressure: Array


def _shell(s: Array, radius: Array, log_density: Array) -> Shell:
    # A shell keeps the entropy of its shock, when Ṙ² was exp(6s/5) times as high.
    density = np.exp(log_density)
    pressure = FRONT_VALUE * np.exp(1.2 * s) * (density / COMPRESSION) ** GAMMA
    # The mass within a shell is the share exp(−6s/5) of the swept-up mass, and by continuity that is G ξ² (ξ − V).
    return Shell(radius, radius - np.exp(-1.2 * s) / (radius**2 * density), density, pressure)


def _rates(s: Array, state: Array) -> list[Array]:
    """The derivatives of ξ and ln G by s, and of the kinetic and thermal energy in 4π ρ₁ R³ Ṙ²."""
    radius, speed, density, pressure = _shell(s, *state[:2])
    lag = speed - radius
    sound_squared = GAMMA * pressure / density
    # Continuity, Euler's equation and the entropy's conservation, solved for dV/dξ.
    force = 1.5 * speed * lag - 3 * pressure / density + 2 * sound_squared * speed / radius
    gradient = force / (lag**2 - sound_squared)
    volume = -0.4 * lag * radius**2
    compression_rate = -0.4 * (gradient + 2 * speed / radius)
    return [0.4 * lag, compression_rate, volume * density * speed**2 / 2, volume * pressure / (GAMMA - 1)]


@cache
def _solution() -> OdeSolution:
    at_front = [1, np.log(COMPRESSION), 0, 0]
    return solve_ivp(_rates, (0, OLDEST), at_front, "DOP853", dense_output=True, rtol=1e-12, atol=1e-14).sol


def shell(s: Array) -> Shell:
    return _shell(s, *_solution()(s)[:2])


def _energies() -> tuple[float, float]:
    """Kinetic and thermal, in 4π ρ₁ R³ Ṙ². The cavity within the oldest shell is at rest, and at one pressure."""
    centre = shell(np.asarray(OLDEST))
    kinetic, thermal = _solution()(OLDEST)[2:]
    return kinetic, thermal + centre.pressure / (GAMMA - 1) * centre.radius**3 / 3


def radius_constant() -> float:
    """R over (E t²/ρ₁)^(1/5)."""
    return (4 * np.pi * 0.4**2 * sum(_energies())) ** -0.2


def kinetic_share() -> float:
    return _energies()[0] / sum(_energies())
