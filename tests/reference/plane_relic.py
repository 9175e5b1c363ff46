"""The relics of `plane_shock`, `validation/oblique_relic` and `validation/fossil_relic`, at rest-frame frequencies.

Behind a steady plane front the density and the field are constant. So an electron of age t lies v₂ t behind the front,
and has cooled from p to 1/(1/p + β t) (Kardashev 1962).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_simpson, simpson
from scipy.optimize import brentq

from .electrons import MOMENTA, P_MIN, injected, loss_coefficient, power_integral, radiated
from .shock_tube import Shock, no_injection, ryu19, tube_shock
from .units import ELECTRON_REST_ENERGY, KPC, MYR, WATT, Array, pressure_over_density

DENSITY = 2e-28
PRESSURE = DENSITY * pressure_over_density(3e7)
FIELD = 3e-6
END_TIME = 300 * MYR

OBLIQUE_FIELD = 0.3e-6

# The fossils' pressure over the thermal one, their slope q and their cut-off.
FOSSIL_PRESSURE, FOSSIL_SLOPE, FOSSIL_CUTOFF = 1e-4, 4.2, 1e3


@dataclass(frozen=True)
class PlaneRelic:
    shock: Shock
    # Behind the front.
    field: float
    # The electrons per volume with which gas left the front, by its age at `END_TIME`.
    population: Callable[[Array], Array]

    @cached_property
    def outflow_speed(self) -> float:
        return self.shock.speed * (PRESSURE / DENSITY) ** 0.5 / self.shock.compression

    def emissivity(self, frequency: float, depth: float | Array) -> Array:
        age = np.asarray(depth)[..., None] / self.outflow_speed
        momenta = 1 / (1 / MOMENTA + loss_coefficient(self.field) * age)
        return radiated(self.population(age), momenta, self.field, frequency)

    def moment(self, frequency: float, order: int, deepest: float) -> float:
        """∫ depth^order j d(depth), with nodes that crowd at the front."""
        depths = deepest * np.linspace(0, 1, 201) ** 3
        return simpson(depths**order * self.emissivity(frequency, depths), x=depths)

    def power(self, frequency: float) -> float:
        """At `END_TIME`, in W/Hz/kpc²."""
        return self.moment(frequency, 0, self.outflow_speed * END_TIME) * KPC**2 / WATT

    def width(self, frequency: float) -> float:
        """The full width at half maximum in kpc, in a tube that is old enough. The maximum is at the front."""
        half = self.emissivity(frequency, 0) / 2
        return brentq(lambda depth: self.emissivity(frequency, depth * KPC) / half - 1, 0, 1000)

    def mean_depth(self, frequency: float, deepest_kpc: float) -> float:
        """In kpc, weighted by the emissivity."""
        return self.moment(frequency, 1, deepest_kpc * KPC) / self.moment(frequency, 0, deepest_kpc * KPC) / KPC

    def index_at_front(self, low: float, high: float) -> float:
        return np.log(self.emissivity(high, 0) / self.emissivity(low, 0)) / np.log(high / low)


def injecting(nominal_mach: float, upstream_field: float = FIELD, degrees: float = 0) -> PlaneRelic:
    """The front compresses the part of the field that lies across its normal."""
    shock = tube_shock(nominal_mach, ryu19)
    angle = np.radians(degrees)
    field = upstream_field * np.hypot(np.cos(angle), shock.compression * np.sin(angle))
    return PlaneRelic(shock, field, lambda age: injected(shock.cosmic_ray_energy * PRESSURE, shock.mach))


def reaccelerating(
    mach: float, field: float = FIELD, cutoff: float = FOSSIL_CUTOFF, first_age: float = 0
) -> PlaneRelic:
    """Per gram, the front makes dn₂/dln p = (q − 3) p^(3−q) ∫^p p′^(q−3) dn₁ of the fossils (Kang & Ryu 2011)."""
    shock = tube_shock(mach, no_injection)
    power = 4 * mach**2 / (mach**2 - 1) - 3
    energy = 3 * FOSSIL_PRESSURE * PRESSURE
    norm = energy / (ELECTRON_REST_ENERGY * power_integral(4 - FOSSIL_SLOPE, P_MIN, cutoff))

    def population(age: Array) -> Array:
        # The fossils have cooled from their `first` momenta until the front reached them.
        first = np.geomspace(P_MIN, cutoff, 401)
        cooled = 1 / (1 / first + loss_coefficient(field) * (first_age + END_TIME - age))
        moments = cumulative_simpson(cooled**power * first ** (3 - FOSSIL_SLOPE), x=np.log(first), initial=0)
        below = np.array([np.interp(MOMENTA, *row) for row in zip(cooled, moments, strict=True)])
        return shock.compression * power * MOMENTA**-power * norm * below

    return PlaneRelic(shock, field, population)
