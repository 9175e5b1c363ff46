"""Gas as arrays, on its way into the library and out of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Required, TypedDict, cast

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike, NDArray

from ._keywords import unknown
from ._native import InputError
from ._quantities import values_in


class Gas(TypedDict, total=False):
    """Gas particles as a dictionary of arrays, which `observe`, `load` and `info` take in place of a file.

    Each array has a row for each particle; a single value stands for all of them. Values are physical, not comoving.
    They carry their units as Astropy's quantities do, or as the arrays of yt, swiftsimio and pynbody.

    Attributes
    ----------
    positions, masses
        These two are needed. Positions have three columns.
    densities
        Without them, they are computed from the neighbours.
    smoothing_lengths
        The radii at which the kernels end. If yours are a fraction of that, as SWIFT's are, give the
        keyword `support_factor`. Without them, they follow from the densities.
    velocities, internal_energies
        With both, the shock finder can make the emission. Energies are per mass, and velocities
        are physical ones: to a cosmological snapshot's, add the Hubble flow.
    magnetic_fields
        Without them, radio maps need the keyword `field` or `plasma_beta`.
    unresolved_fields
        The rms of an isotropic field below the resolution, which adds to `magnetic_fields`.
    mach_numbers, dissipation
        With both, each shocked particle gets a steady-state spectrum. Dissipation is a power.
    star_forming
        1 for gas that forms stars, and 0 for the rest. Such gas counts only in the surface density.
    momenta, electron_numbers, electron_slopes
        Spectra: the bins' edges in m c, evenly spaced in the logarithm; and for each particle and bin, the electrons
        per mass of gas, and the slope q of f ∝ p^-q.
    electron_floors, electron_cutoffs
        The momenta in m c between which each spectrum is filled, if not between the first edge and the last.
    ids
        Without them, the particles count from 1.
    box_size
        The side, or the three sides, of a periodic box that has a corner at the origin.
    """

    positions: Required[ArrayLike]
    masses: Required[ArrayLike]
    densities: ArrayLike
    smoothing_lengths: ArrayLike
    velocities: ArrayLike
    internal_energies: ArrayLike
    magnetic_fields: ArrayLike
    unresolved_fields: ArrayLike
    mach_numbers: ArrayLike
    dissipation: ArrayLike
    star_forming: ArrayLike
    momenta: ArrayLike
    electron_numbers: ArrayLike
    electron_slopes: ArrayLike
    electron_floors: ArrayLike
    electron_cutoffs: ArrayLike
    ids: ArrayLike
    box_size: ArrayLike


@dataclass(frozen=True)
class Layout:
    """How the library takes an array, and the unit in which it is handed back."""

    cgs: str = ""
    shown: str = ""
    holds: Literal["scalars", "vectors", "spectra", "edges", "sides"] = "scalars"
    dtype: str = "f8"

    def shape(self, rows: int, bins: int) -> tuple[int, ...]:
        shapes = {
            "scalars": (rows,),
            "vectors": (rows, 3),
            "spectra": (rows, bins),
            "edges": (bins + 1,),
            "sides": (3,),
        }
        return shapes[self.holds]


LAYOUTS = {
    "positions": Layout("cm", "kpc", "vectors"),
    "masses": Layout("g", "Msun"),
    "densities": Layout("g / cm3", "g / cm3"),
    "smoothing_lengths": Layout("cm", "kpc"),
    "velocities": Layout("cm / s", "km / s", "vectors"),
    "internal_energies": Layout("erg / g", "erg / g"),
    "magnetic_fields": Layout("G", "uG", "vectors"),
    "unresolved_fields": Layout("G", "uG"),
    "mach_numbers": Layout(),
    "dissipation": Layout("erg / s", "erg / s"),
    "star_forming": Layout(),
    "momenta": Layout(holds="edges"),
    "electron_numbers": Layout("1 / g", "1 / g", "spectra", "f4"),
    "electron_slopes": Layout(holds="spectra", dtype="f4"),
    "electron_floors": Layout(),
    "electron_cutoffs": Layout(),
    "ids": Layout(dtype="u8"),
    "box_size": Layout("cm", "kpc", "sides"),
}

# The library's messages name the columns of a file.
NAMES_IN_MESSAGES = {
    "Coordinates": "`positions`",
    "Masses": "`masses`",
    "Density": "`densities`",
    "SmoothingLength": "`smoothing_lengths`",
    "Velocities": "`velocities`",
    "InternalEnergy": "`internal_energies`",
    "MagneticField": "`magnetic_fields`",
    "Machnumber": "`mach_numbers`",
    "EnergyDissipation": "`dissipation`",
    "StarFormationRate": "`star_forming`",
    "CRElectronNumber": "`electron_numbers`",
    "CRElectronSlope": "`electron_slopes`",
    "CRESCENDO's blocks": "`momenta`, `electron_numbers` and `electron_slopes`",
}


def ids_of(values: Any) -> NDArray[np.uint64]:
    ids = np.asarray(values)
    # yt gives them as floating-point numbers.
    if ids.dtype.kind not in "iuf" or not np.all((ids >= 0) & (ids < 2**64) & (ids == np.floor(ids))):
        raise InputError("`ids` must be whole numbers that are not negative")
    return ids.astype(np.uint64)


def flattened(gas: Any) -> dict[str, NDArray[Any]]:
    """Every array as the library takes it: flat, in cgs, and empty if it is not given. `gas` may be a table."""
    arrays: dict[str, NDArray[Any]] = {}
    for name, values in dict(gas).items():
        if name not in LAYOUTS:
            raise InputError(unknown("array", name, LAYOUTS))
        if values is not None:
            arrays[name] = ids_of(values) if name == "ids" else values_in(name, values, LAYOUTS[name].cgs)
    positions = arrays.get("positions", np.empty(0))
    if positions.ndim != 2 or positions.shape[1] != 3:
        raise InputError("`positions` is needed, with a row for each particle and three columns")
    if "momenta" not in arrays and ("electron_numbers" in arrays or "electron_slopes" in arrays):
        raise InputError("`momenta` is missing; spectra need the edges of their bins")
    bins = arrays.get("momenta", np.empty(1)).size - 1
    flat = {name: np.empty(0, layout.dtype) for name, layout in LAYOUTS.items()}
    for name, values in arrays.items():
        shape = LAYOUTS[name].shape(len(positions), bins)
        stands_for_all = values.shape == shape[1:] and name != "ids"
        if values.shape != shape and not stands_for_all:
            raise InputError(f"`{name}` has the shape {values.shape}, but must have {shape} to match `positions`")
        # What overflows becomes infinite, and is refused by name.
        with np.errstate(over="ignore"):
            flat[name] = np.require(np.broadcast_to(values, shape), LAYOUTS[name].dtype, ["C", "A"]).ravel()
    return flat


def with_units(flat: Mapping[str, NDArray[Any]]) -> Gas:
    """The way back."""
    rows, bins = flat["masses"].size, flat["momenta"].size - 1
    gas = {}
    for name, layout in LAYOUTS.items():
        if flat[name].size:
            values = flat[name].reshape(layout.shape(rows, bins))
            gas[name] = (values << u.Unit(layout.cgs)).to(layout.shown, copy=False) if layout.cgs else values
    return cast(Gas, gas)
