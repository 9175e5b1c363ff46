"""A weak spherical shock in a cluster's falling gas, against a Lagrangian code of 8,000 shells."""

import h5py
import numpy as np
import pytest
from support import flux, observe, particles, run

CLUSTER = """
observation = []
simulation.end_time = "0.001 Myr"
[setup]
kind = "cluster"
total_mass = "1.3e15 Msun"
halo.gas_ratio = 0.02
field = "none"
gas_particles = 30000
"""
# At 400 Myr, in kpc, km/s and Jy.
RADIUS, MACH, SPEED = 1302, 2.223, 2167
FLUXES = {144e6: 1.236e-7, 1.4e9: 7.36e-9}


@pytest.fixture(scope="module")
def infall(tmp_path_factory):
    start = run(tmp_path_factory.mktemp("cluster"), CLUSTER) / "snapshots/snap_000.hdf5"
    with h5py.File(start, "r+") as file:
        del file["Restart"]
        gas = file["PartType0"]
        position = gas["Coordinates"][:]
        radius = np.linalg.norm(position, axis=1)
        gas["InternalEnergy"][:] *= 1 + 4 * np.exp(-((radius / 500) ** 2))
        gas["Velocities"][:] = -2000 * position * (radius / (radius**2 + 700**2))[:, None]
    pipeline = f"""
        observation = []
        setup = {{ kind = "file", path = "{start}" }}
        simulation.end_time = "400 Myr"
        cosmic_rays.efficiency = 0.001
    """
    return run(tmp_path_factory.mktemp("infall"), pipeline)


def at_the_front(gas, values):
    is_near = abs(np.linalg.norm(gas["Coordinates"], axis=1) / RADIUS - 1) < 0.4
    return np.average(values, weights=gas["EnergyDissipation"].astype(float) * is_near)


def test_the_heating_of_an_infall_does_not_raise_the_mach_number(infall):
    gas = particles(infall, 1)
    assert at_the_front(gas, gas["Machnumber"]) == pytest.approx(MACH, rel=0.025)


def test_a_front_in_an_infall_has_its_speed_in_the_cluster_s_frame(infall):
    gas = particles(infall, 1)
    speed = gas["ShockSpeed"] + (gas["UpstreamVelocity"] * gas["CrossingNormal"]).sum(1)
    assert at_the_front(gas, speed) == pytest.approx(SPEED, rel=0.05)


def test_a_weak_shock_in_an_infall_has_its_flux_to_a_factor_of_two(infall, tmp_path):
    view = {"field": "1uG", "redshift": 0.1921, "width": "9Mpc", "center": "0,0,0"}
    observe(infall / "snapshots/snap_001.hdf5", tmp_path, spectrum_frequencies="144MHz,1.4GHz", **view)
    for frequency, expected in FLUXES.items():
        assert 0.5 < flux(tmp_path, frequency) / expected < 2
