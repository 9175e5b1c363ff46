"""One spectrum of electrons, with no simulation."""

import copy
from typing import Any, Self, TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import QTable

from . import _native
from ._display import Figure
from ._native import InputError
from ._quantities import number_in, plain_entries, values_in
from ._work import warn

Value: TypeAlias = u.Quantity | str


class Spectrum:
    """Electrons in bins of momentum, as each particle of a simulation carries them. In a notebook it plots itself.

    Make one with `power_law` or `from_shock`; the constructor gives an empty one. `compress`, `cool` and
    `reaccelerate` change it in place, and their result does not depend on how a history is cut into steps.

    >>> electrons = Spectrum.from_shock(mach=4, temperature=3e7 * u.K)
    >>> electrons.cool(100 * u.Myr, field=3 * u.uG, redshift=0.2)
    >>> electrons.synchrotron_power([144, 1400] * u.MHz, field=3 * u.uG)

    Parameters
    ----------
    p_min, p_max, bins_per_decade
        The grid of momenta, in units of m c.
    """

    def __init__(self, *, p_min: float = 0.1, p_max: float = 1e6, bins_per_decade: int = 16) -> None:
        if not (isinstance(bins_per_decade, int | np.integer) and 1 <= bins_per_decade <= 256):
            raise InputError(f"`bins_per_decade` is {bins_per_decade!r}, but must be a whole number from 1 to 256")
        self._native = _native.Spectrum(number_in("p_min", p_min, ""), number_in("p_max", p_max, ""), bins_per_decade)
        # Its numbers are in all, per gram or per cm³.
        self._per = u.one
        self._compression = 1.0

    @classmethod
    def power_law(
        cls, slope: float, energy: Value, *, p_min: float = 0.1, p_max: float = 1e6, bins_per_decade: int = 16
    ) -> Self:
        """f ∝ p^-slope over the whole grid. `energy` may be per mass of gas or per volume, as the results then are."""
        spectrum = cls(p_min=p_min, p_max=p_max, bins_per_decade=bins_per_decade)
        try:
            unit = u.Quantity(energy).unit
        except (TypeError, ValueError):
            unit = u.one
        spectrum._per = next((per for per in [u.g**-1, u.cm**-3] if unit.is_equivalent(u.erg * per)), u.one)
        amount = number_in("energy", energy, str(u.erg * spectrum._per))
        spectrum._native.add_power_law(number_in("slope", slope, ""), amount)
        return spectrum

    @classmethod
    def from_shock(
        cls,
        mach: float,
        temperature: Value,
        *,
        efficiency: str | float = "kr13",
        electron_ratio: str | float = 0.01,
        injection_momentum: str | float = 0.1,
        p_min: float = 0.1,
        p_max: float = 1e6,
        bins_per_decade: int = 16,
    ) -> Self:
        """What each gram of gas at this upstream `temperature` receives in a shock. The keys are a pipeline's."""
        spectrum = cls(p_min=p_min, p_max=p_max, bins_per_decade=bins_per_decade)
        spectrum._per = u.g**-1
        model = {"efficiency": efficiency, "electron_ratio": electron_ratio, "injection_momentum": injection_momentum}
        spectrum._native.add_shock(
            number_in("mach", mach, ""), number_in("temperature", temperature, "K"), plain_entries(model)
        )
        return spectrum

    def copy(self) -> Self:
        """One that can be changed without changing this one."""
        return copy.copy(self)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), _native=self._native.copy())
        return other

    def __deepcopy__(self, memo: object) -> Self:
        return self.__copy__()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": self._native.pack()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=_native.Spectrum.unpack(state["_native"]))

    def compress(self, ratio: float) -> None:
        """Multiply the gas's density by `ratio`, and so each momentum by its cube root."""
        ratio = number_in("ratio", ratio, "")
        self._native.compress(ratio)
        self._compression *= ratio

    def cool(self, time: Value, *, field: Value, redshift: float) -> None:
        """Lose energy for `time`, to synchrotron radiation in `field` and to the CMB of `redshift`."""
        self._native.cool(
            number_in("time", time, "s"), number_in("field", field, "G"), number_in("redshift", redshift, "")
        )

    def reaccelerate(
        self, time: Value, *, acceleration_time: Value, field: Value | None = None, redshift: float | None = None
    ) -> None:
        """Diffuse in momentum for `time`, with p²/(4 D_pp) = `acceleration_time`.

        With a `field` and a `redshift` the electrons cool meanwhile, as in `cool`. Without both they lose nothing.
        """
        if (field is None) != (redshift is None):
            raise InputError("give both `field` and `redshift` for the electrons to cool meanwhile, or neither")
        cooling = None if field is None else (number_in("field", field, "G"), number_in("redshift", redshift, ""))
        self._native.reaccelerate(
            number_in("time", time, "s"), number_in("acceleration_time", acceleration_time, "s"), cooling
        )
        if message := self._native.diffusion_warning():
            warn(message)

    def synchrotron_power(self, frequencies: Value, *, field: Value) -> u.Quantity:
        """The power per frequency into all directions, at rest-frame `frequencies`, averaged over pitch angles."""
        hertz = values_in("frequencies", frequencies, "Hz")
        powers = self._native.synchrotron_power(number_in("field", field, "G"), hertz.ravel().tolist())
        return np.reshape(powers, hertz.shape) * self._amount * (u.erg / u.s / u.Hz)

    @property
    def _amount(self) -> u.Quantity:
        """The library follows a fixed mass of gas, of which a cm³ holds more once it is compressed."""
        return (self._compression if self._per == u.cm**-3 else 1.0) * self._per

    @property
    def bins(self) -> QTable:
        """The filled bins: `p_low` and `p_high` in m c, the `number`, the `energy`, and the `slope` q of f ∝ p^-q."""
        table = QTable(self._native.bins())["p_low", "p_high", "number", "energy", "slope"]
        table["number"] = table["number"].value * self._amount
        table["energy"] = table["energy"].value * self._amount * u.erg
        return table

    @property
    def cutoff(self) -> float:
        """The highest momentum in m c; 0 if there are no electrons."""
        return self._native.cutoff()

    @property
    def number(self) -> u.Quantity:
        """The number of electrons on the grid."""
        return sum(self._native.bins()["number"]) * self._amount

    @property
    def energy(self) -> u.Quantity:
        """Their energy, taken as p c for each."""
        return sum(self._native.bins()["energy"]) * self._amount * u.erg

    @property
    def figure(self) -> Figure:
        """The energy by momentum."""
        unit = str(u.erg * self._per).replace(" ", "").replace("cm3", "cm³")
        return Figure("spectrum", *self._native.figure(float(self._amount.value), unit))

    def __repr__(self) -> str:
        return f"<Spectrum of {self.energy:.3g}, up to p = {self.cutoff:.3g} m c>"

    def _repr_png_(self) -> bytes:
        return self.figure.png
