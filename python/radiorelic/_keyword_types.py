"""The types of the keywords. `make reference` writes this file from the declared keys."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

from astropy.units import Quantity
from numpy.typing import ArrayLike

Number: TypeAlias = float | Quantity | str
Value: TypeAlias = Quantity | str
Values: TypeAlias = Quantity | ArrayLike | Sequence[Quantity | str | float]
Listing: TypeAlias = Sequence[str | int]
Switch: TypeAlias = bool | str
File: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = File | Sequence[File]
Tables: TypeAlias = Sequence[Mapping[str, object]]


class Assumptions(TypedDict, total=False):
    """How a snapshot is read."""

    comoving: Switch | None
    hubble_param: Number | None
    h_factors: Switch | None
    sqrt_a_velocities: Switch | None
    length_unit: Value | None
    mass_unit: Value | None
    velocity_unit: Value | None
    field_unit: Value | None
    periodic: Switch | None
    kernel: str | None
    support_factor: Number | None
    neighbours: Number | None
    p_min: Number | None
    p_max: Number | None
    spectrum_factor: Number | None
    pressure_check: Switch | None
    keep_star_forming: Switch | None


class Keywords(Assumptions, total=False):
    """How it is observed."""

    name: str | None
    redshift: Number | None
    hubble_constant: Number | None
    omega_matter: Number | None
    frequencies: Values | None
    spectrum_frequencies: Values | None
    cube: Switch | None
    wsclean: Switch | None
    axis: Values | None
    north: Values | None
    inclination: Number | None
    position_angle: Number | None
    center: Values | None
    halo: Number | None
    width: Value | None
    depth: Value | None
    pixels: Number | None
    pixel_size: Value | None
    ra: Number | None
    dec: Number | None
    instrument: Values | None
    beam: Values | None
    beam_minor: Values | None
    beam_angle: Values | None
    noise: Values | None
    shortest_baseline: Values | None
    seed: Number | None
    fronts: str | None
    emission: str | None
    secondary_electrons: Switch | None
    efficiency: Number | None
    electron_ratio: Number | None
    injection_momentum: Number | None
    obliquity: Switch | None
    fossil_electrons: Number | None
    fossil_slope: Number | None
    fossil_cutoff: Number | None
    field: Value | None
    field_density: Value | None
    field_power: Number | None
    plasma_beta: Number | None
    field_scale: Number | None
    fitted_patches: Tables | None
    pitch_angle: str | None
    polarisation: Switch | None
    faraday_rotation: Switch | None
    galactic_rotation_measure: Number | None
    coherence_length: Value | None
    density_scatter: Number | None
    field_scatter: Number | None
    scatter_scale: Value | None
    gamma_rays: Values | None
    gamma_ray_limit: Value | None
    inverse_compton: Values | None
    index_pairs: Values | None
    index_threshold: Number | None
    dynamic_range: Number | None
    calibration_error: Number | None
    profile: Values | None
    profile_width: Value | None
    regions: Files | None
    compare: File | None
    maps: Values | None
    gas_fronts: str | None
    xray_band: Values | None
    weighting: str | None
    mach_contours: Values | None
    histograms: Switch | None
    tracers: Values | None
    axes: str | None
    stretch: str | None
    colour_range: Values | None
    colour_map: str | None
    index_range: Values | None
    contours: Values | None
    array: Values | None
    observing_time: Values | None
    bandwidth: Values | None
    sefd: Values | None
    elevation_limit: Values | None
    integration_time: Values | None
    channels: Number | None
    longest_baseline: Values | None
    primary_beam: Switch | None
    dish_diameter: Values | None
    add_to_data: Switch | None
    sources: File | None
    confusion: Value | None
    robust: Values | None
    taper: Values | None
    inner_cut: Number | None
    table_columns: Listing | None
    table_rows: Listing | None


class CompareKeywords(TypedDict, total=False):
    """How a mock is compared with real data."""

    table_columns: Listing | None
    table_rows: Listing | None
    regions: Files | None
    ra: Number | None
    dec: Number | None
    width: Value | None
    calibration_error: Number | None
    stretch: str | None
    colour_range: Values | None
    colour_map: str | None
    index_range: Values | None
    index_pairs: Values | None
    beam: Values | None
    beam_minor: Values | None
    beam_angle: Values | None
    frequency: Values | None
    stokes: Values | None
    unit: Values | None
    noise: Values | None


class FitKeywords(TypedDict, total=False):
    """How runs are fitted to images."""

    regions: Files | None
    fluxes: File | None
    cluster: File | None
    calibration_error: Number | None
    redshift: Number | None
    time: Values | None
    inclination: Values | None
    position_angle: Values | None
    ra: Values | None
    dec: Values | None
    field: Values | None
    electron_ratio: Values | None
    seed_electrons: Values | None
    density_scatter: Values | None
    field_model: str | None
    table_columns: Listing | None
    table_rows: Listing | None
    beam: Values | None
    beam_minor: Values | None
    beam_angle: Values | None
    frequency: Values | None
    stokes: Values | None
    unit: Values | None
    noise: Values | None
