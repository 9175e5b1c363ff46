"""The keywords of `observe`, `load`, `info` and `compare`, which are the flags of the command."""

import difflib
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

from astropy.units import Quantity
from numpy.typing import ArrayLike

from . import _native
from ._quantities import is_single, text_of

Value: TypeAlias = Quantity | str | None
Values: TypeAlias = Quantity | str | Sequence[Quantity | str | float] | None
Number: TypeAlias = float | None
Switch: TypeAlias = bool | str | None
File: TypeAlias = str | os.PathLike[str]


class Assumptions(TypedDict, total=False):
    """How a snapshot is read. `None` leaves a keyword at its default."""

    comoving: Switch
    hubble_param: Number
    h_factors: Switch
    sqrt_a_velocities: Switch
    length_unit: Value
    mass_unit: Value
    velocity_unit: Value
    field_unit: Value
    periodic: Switch
    kernel: str | None
    support_factor: Number
    neighbours: int | None
    p_min: Number
    p_max: Number
    spectrum_factor: Number
    pressure_check: Switch
    keep_star_forming: Switch


class Keywords(Assumptions, total=False):
    """How it is observed. `time` is left to the functions, because it decides what they return."""

    name: str | None
    redshift: Number
    hubble_constant: Quantity | Number
    omega_matter: Number
    frequencies: Values
    spectrum_frequencies: Values
    cube: Switch
    wsclean: Switch
    axis: ArrayLike | None
    north: ArrayLike | None
    inclination: Value | float
    position_angle: Value | float
    center: Values
    halo: int | None
    width: Value
    depth: Value
    pixels: int | None
    pixel_size: Value
    ra: Value | float
    dec: Value | float
    instrument: Sequence[str] | None
    beam: Values
    beam_minor: Values
    beam_angle: Values
    noise: Values
    shortest_baseline: Values
    seed: int | None
    fronts: str | None
    emission: str | None
    efficiency: str | Number
    electron_ratio: str | Number
    injection_momentum: str | Number
    obliquity: Switch
    fossil_electrons: Number
    fossil_slope: Number
    fossil_cutoff: Number
    field: Value
    field_density: Value
    field_power: Number
    plasma_beta: Number
    field_scale: Number
    pitch_angle: str | None
    polarisation: Switch
    faraday_rotation: Switch
    gamma_rays: Values
    gamma_ray_limit: Value
    inverse_compton: Values
    index_threshold: Number
    dynamic_range: Number
    calibration_error: Number
    profile: Values
    profile_width: Value
    regions: File | Sequence[File] | None
    compare: File | None
    table_columns: Sequence[str | int] | None
    table_rows: Sequence[str | int] | None
    maps: Sequence[str] | None
    weighting: str | None
    mach_contours: ArrayLike | None
    histograms: Switch
    tracers: int | str | Sequence[int | str] | None
    axes: str | None
    stretch: str | None
    colour_range: Values
    colour_map: str | None
    index_range: ArrayLike | None
    contours: Values


class ImageKeywords(TypedDict, total=False):
    """How a mock is compared with images."""

    regions: File | Sequence[File] | None
    ra: Value | float
    dec: Value | float
    width: Value
    calibration_error: Number
    stretch: str | None
    colour_range: Values
    colour_map: str | None
    index_range: ArrayLike | None
    beam: Values
    beam_minor: Values
    beam_angle: Values
    frequency: Values
    stokes: str | int | Sequence[str | int] | None
    unit: Sequence[str] | None
    noise: Values


class FitKeywords(TypedDict, total=False):
    """How runs are fitted to images. One value fixes a parameter, and two bound it."""

    regions: File | Sequence[File] | None
    fluxes: File | None
    table_columns: str | None
    table_rows: str | None
    calibration_error: Number
    redshift: Number
    time: Values
    inclination: Values | ArrayLike
    position_angle: Values | ArrayLike
    ra: Values | ArrayLike
    dec: Values | ArrayLike
    field: Values
    electron_ratio: ArrayLike | None
    seed_electrons: ArrayLike | None
    field_model: str | None
    beam: Values
    beam_minor: Values
    beam_angle: Values
    frequency: Values
    stokes: str | int | Sequence[str | int] | None
    unit: Sequence[str] | None
    noise: Values


KEYS = {key.name: key for key in _native.all_keys()}
FIT_KEYS = {key.name: key for key in _native.fit_keys()}
IMAGE_KEYS = {key.name: key for key in _native.image_keys()}
ASSUMPTIONS = {name: key for name, key in KEYS.items() if key.is_assumption}


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(str(name), list(known), 1)
    return f"`{name}` is not a known {kind}; " + (
        f"did you mean `{nearest[0]}`?" if nearest else f"there are {', '.join(known)}"
    )


def as_flags(keywords: Mapping[str, Any], known: Mapping[str, _native.Key]) -> list[tuple[str, str]]:
    flags = []
    for name, value in keywords.items():
        if name not in known:
            raise TypeError(unknown("keyword", name, known))
        if value is not None:
            values = value if known[name].is_repeated and not is_single(value) else [value]
            flags += [(name, text_of(name, value)) for value in values]
    return flags


def described(keys: Mapping[str, _native.Key]) -> str:
    """The end of a docstring."""
    lines = ["Other Parameters", "----------------"]
    for name, key in keys.items():
        lines += [name, *textwrap.wrap(key.help, 100, initial_indent="    ", subsequent_indent="    ")]
    return "\n".join(lines)
