"""Mergers whose haloes' gas is summed."""

import numpy as np
import pytest
from support import KPC, MSUN, particles, refused, run, summary

MERGER = """
base = "sausage"
observation = []
setup = { gas_overlap = "sum", gas_particles = 2e4, dark_matter_particles = 2e4, impact_parameter = "0 kpc" }
simulation = { end_time = "0 Gyr", snapshot_times = [] }
"""
EQUAL = ["--set=setup.mass_ratio=1", "--set=setup.small.cool_core=false"]


@pytest.fixture(scope="module", params=[1, 8])
def start(request, tmp_path_factory):
    """The gas at the start, and the two haloes, for each contrast of the particles' masses."""
    out = run(tmp_path_factory.mktemp("summed"), MERGER, f"--set=setup.mass_contrast={request.param}")
    return particles(out, 0), [summary(out)["setup"][name] for name in ["small", "large"]]


def density(halo, radius):
    """The paper's β model, in the snapshot's units."""
    shape = (1 + (radius / halo["core_radius_kpc"]) ** 2) ** -1.05 / (1 + (radius / halo["gas_cutoff_kpc"]) ** 3)
    return halo["central_density_g_cm3"] * shape * KPC**3 / (1e10 * MSUN)


def radii(points, halo):
    return np.linalg.norm(points - halo["center_kpc"], axis=1)


def densities(points, haloes):
    return np.array([density(halo, radii(points, halo)) for halo in haloes])


def pressure(halo, radius):
    """Of hydrostatic balance with the paper's NFW halo, in km²/s² times the snapshot's density."""
    r = np.geomspace(1, 1e6, 20_000)
    scaled = r * halo["concentration"] / halo["r200_kpc"]
    dark = np.cumsum(r**3 / (scaled * (1 + scaled) ** 2 * (1 + (r / halo["dark_matter_cutoff_kpc"]) ** 3)))
    gas = np.cumsum(r**3 * density(halo, r))
    dark, gas = (mass / np.interp(halo["r200_kpc"], r, mass) for mass in [dark, gas])
    weight = density(halo, r) * 4.3009e-6 * halo["m200_msun"] * (dark + 0.17 * gas) / 1.17 / r
    return np.interp(radius, r, np.cumsum(weight[::-1])[::-1] * np.log(r[1] / r[0]))


def test_the_densities_add_up_between_the_haloes(start):
    gas, haloes = start
    parts = densities(gas["Coordinates"], haloes)
    between = (parts.min(axis=0) > 0.5 * parts.max(axis=0)) & (np.linalg.norm(gas["Coordinates"], axis=1) < 3000)
    assert np.median(gas["Density"][between] / parts.sum(axis=0)[between]) == pytest.approx(1, abs=0.04)


def test_the_pressures_add_up(start):
    gas, haloes = start
    summed = sum(pressure(halo, radii(gas["Coordinates"], halo)) for halo in haloes)
    expected = 1.5 * summed / densities(gas["Coordinates"], haloes).sum(axis=0)
    np.testing.assert_allclose(gas["InternalEnergy"], expected, rtol=0.01)


def test_the_velocity_is_the_mean_by_density(start):
    gas, haloes = start
    parts = densities(gas["Coordinates"], haloes)
    expected = (parts / parts.sum(axis=0)).T @ [halo["velocity_km_s"] for halo in haloes]
    # The whole is then put at rest.
    assert np.ptp(gas["Velocities"] - expected, axis=0).max() < 0.1


def test_equal_haloes_are_mirror_images(tmp_path):
    out = run(tmp_path, MERGER, *EQUAL)
    for kind in [0, 1]:
        x = particles(out, 0, kind)["Coordinates"][:, 0]
        np.testing.assert_allclose(*(np.percentile(side, [10, 25, 75, 90]) for side in [x, -x]), atol=40)


def test_a_wake_is_refused():
    keys = ["--set=setup.gas_overlap=sum", "--set=setup.wake_opening=2"]
    refused("run", "sausage", "--dry-run", *keys, naming=["wake_opening", "gas_overlap"])
