"""Python's values as those of a pipeline, and as plain numbers in a given unit."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from ._native import InputError

Plain: TypeAlias = bool | int | float | str | list["Plain"] | dict[str, "Plain"]

# Units that the library reads. A quantity in another is converted to the first of its kind.
SPELLINGS = "kpc Mpc km m Msun Myr Gyr km/s g/cm3 cm-3 K uG G MHz GHz Hz mJy uJy Jy deg arcmin arcsec erg keV eV cm2/s"
UNITS = {u.Unit(spelling): spelling for spelling in SPELLINGS.split()}
UNITS |= {u.Unit(spelling): spelling for spelling in ["MeV", "GeV", "TeV", "cm-2 s-1", "h", "min", "s"]}


def plain_quantity(key: str, quantity: u.Quantity) -> str | float:
    """A number if it needs no unit, and else as a pipeline spells it."""
    quantity = u.Quantity(quantity, dtype=float)
    if quantity.unit.is_equivalent(u.Jy / u.beam):
        quantity = quantity * u.beam
    if quantity.unit.is_equivalent(u.photon / u.cm**2 / u.s):
        quantity = quantity / u.photon
    if key.endswith("hubble_constant") and quantity.unit.is_equivalent(u.Hz):
        return float(quantity.to_value(u.km / u.s / u.Mpc))
    if quantity.unit.is_equivalent(u.one):
        return float(quantity.to_value(u.one))
    alike = [unit for unit in UNITS if unit == quantity.unit] or list(filter(quantity.unit.is_equivalent, UNITS))
    if alike:
        return f"{float(quantity.to_value(alike[0]))!r} {UNITS[alike[0]]}"
    # The library refuses it, and says which units the key takes.
    return str(quantity)


def as_astropy(key: str, value: Any) -> Any:
    """Another package's array would lose its unit if it were taken as a list of numbers."""
    if hasattr(value, "in_units"):
        raise TypeError(f"`{key}` has the units of another package; give an Astropy Quantity, or a string")
    return value.quantity if hasattr(value, "quantity") and value.unit is not None else value


def is_single(value: object) -> bool:
    return isinstance(value, str | os.PathLike) or not np.iterable(value)


def plain_value(key: str, value: Any) -> Plain:
    """As it would stand in a pipeline. A mapping's entries that are `None` are left out."""
    value = as_astropy(key, value)
    if isinstance(value, Mapping):
        return dict(plain_entries(value, f"{key}."))
    if isinstance(value, set | frozenset | bytes):
        raise TypeError(f"`{key}` cannot take a {type(value).__name__}; give a list")
    if not is_single(value):
        return [plain_value(key, item) for item in value]
    if isinstance(value, u.Quantity):
        return plain_quantity(key, value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.item()
    if isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise TypeError(f"`{key}` cannot take a {type(value).__name__}; give a Quantity, a number, a string or a list")


def plain_entries(table: Mapping[str, Any], prefix: str = "") -> list[tuple[str, Plain]]:
    return [(str(key), plain_value(f"{prefix}{key}", value)) for key, value in table.items() if value is not None]


def values_in(name: str, values: Any, unit: str) -> NDArray[np.float64]:
    """Takes Astropy's quantities, strings, and the arrays of yt, swiftsimio and pynbody. `unit` may be empty."""
    if np.ma.is_masked(values) or np.any(getattr(values, "mask", False)):
        raise InputError(f"`{name}` has masked values; leave those particles out")
    if np.iscomplexobj(values) if isinstance(values, np.ndarray) else isinstance(values, complex):
        raise InputError(f"`{name}` is complex; give real numbers")
    try:
        if hasattr(values, "in_units"):
            return foreign_values_in(values, unit)
        quantity = u.Quantity(values, dtype=float)
        return np.asarray(quantity.to_value(unit, u.temperature_energy() if unit == "K" else []))
    # Each package has errors of its own.
    except Exception as error:
        wanted = f"a Quantity in {unit}, or in another unit of that kind" if unit else "plain numbers"
        raise InputError(f"`{name}` must be {wanted} ({error})") from None


def foreign_values_in(values: Any, unit: str) -> NDArray[np.float64]:
    is_unyt = hasattr(values, "to_astropy")
    if not unit and not is_unyt and type(values.units).__name__ == "NoUnit":
        return np.asarray(values, dtype=float)
    # In single precision, a mass in grams overflows.
    values = values.astype(float)
    if hasattr(values, "to_physical"):
        values = values.to_physical()
    target = u.Unit(unit)
    factors = [f"{base}**{power}" for base, power in zip(target.bases, target.powers, strict=True)]
    return np.asarray(values.in_units(("*" if is_unyt else " ").join(factors) or "1"))


def number_in(name: str, value: Any, unit: str) -> float:
    values = values_in(name, value, unit)
    if values.ndim != 0:
        raise InputError(f"`{name}` takes one value, but is given {values.size}")
    return float(values)
