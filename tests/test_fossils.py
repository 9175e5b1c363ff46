"""Losses to collisions, fossils and their re-acceleration, gamma rays and inverse Compton, through the files."""

import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.table import QTable
from astropy.wcs import WCS
from scipy.integrate import solve_ivp
from scipy.special import gamma, zeta
from support import (
    BOLTZMANN,
    ELECTRON,
    LIGHT,
    MSUN,
    MYR,
    PROTON,
    flux,
    image,
    jansky_per_luminosity,
    observe,
    particles,
    power_law_power,
    radiorelic,
    refused,
    run,
    summary,
)

THOMSON = 6.6524587e-25
CMB = 2.7255
REDSHIFT = 0.1921
CMB_ENERGY = 7.565733e-15 * (CMB * (1 + REDSHIFT)) ** 4
DENSITY = 2e-3
BOX = f"""
observation = []
[setup]
kind = "sine_wave"
density = "{DENSITY} cm-3"
temperature = "1e7 K"
length = "10 Mpc"
amplitude = 0
gas_particles = 1500
[simulation]
end_time = "1 Gyr"
[cosmic_rays]
efficiency = 0
seed_electrons = 1e-3
seed_slope = 4.3
seed_cutoff = 1e5
coulomb_losses = true
"""
TUBE = """
base = "validation/fossil_relic"
setup.gas_particles = 4000
"""


def spectra(folder, index, name="CRElectronNumber"):
    with h5py.File(folder / f"snapshots/snap_{index:03}.hdf5") as file:
        return file[f"PartType0/{name}"][:].astype(float), file["CosmicRays/ElectronMomenta"][:]


def loss_rate(p, cooling):
    """Gould (1972), Blumenthal & Gould (1970) and the CMB."""
    lorentz = np.hypot(1, p)
    beta = p / lorentz
    plasmon = 3.7133e-11 * np.sqrt(DENSITY) / 510998.95
    logarithm = np.log(beta * np.sqrt(lorentz - 1) / plasmon) - (beta**2 / 2 + 1 / lorentz) * np.log(2)
    coulomb = 1.5 * THOMSON * DENSITY * LIGHT / beta**2 * (logarithm + 0.5 + ((lorentz - 1) / (4 * lorentz)) ** 2)
    nuclei = DENSITY * 0.94 / 0.88
    bremsstrahlung = 8 / 137.036 * 2.81794e-13**2 * LIGHT * nuclei * lorentz * (np.log(2 * lorentz) - 1 / 3)
    compton = 4 / 3 * THOMSON * CMB_ENERGY / (ELECTRON * LIGHT) * p**2
    return coulomb + bremsstrahlung + cooling * compton


def first_number_above(p):
    """Per gram, in `BOX`."""
    energy = 3e-3 * BOLTZMANN * 1e7 / (0.6 * PROTON) / (ELECTRON * LIGHT**2)
    return energy * 0.3 / (0.1**-0.3 - 1e5**-0.3) * (np.minimum(p, 1e5) ** -1.3 - 1e5**-1.3) / 1.3


def started_at(edges, cooling):
    def growth(_, ln):
        p = np.exp(np.clip(ln, -3, 14))
        return 1000 * MYR * loss_rate(p, cooling) / p * np.clip(14 - ln, 0, 1)

    return np.exp(solve_ivp(growth, [0, 1], np.log(edges), rtol=1e-10, atol=1e-12, method="DOP853").y[:, -1])


@pytest.mark.parametrize("cooling", [True, False])
def test_electrons_at_rest_age_along_their_characteristics(tmp_path, cooling):
    text = BOX + f"cooling = {str(cooling).lower()}\n"
    folder = run(tmp_path, text)
    numbers, edges = spectra(folder, 1)
    exact = -np.diff(first_number_above(started_at(edges, cooling)))
    filled = np.flatnonzero(exact > 0)[:-1]
    assert len(filled) > 60 and numbers.mean(axis=0)[filled] == pytest.approx(exact[filled], rel=0.02)
    assert abs(summary(folder)["energy"]["relative_drift"]) < 1e-5
    if not cooling:
        # Those that pass a momentum lose v dp there, and those that leave the grid come to rest.
        p = np.geomspace(0.1, 1e4, 500)
        passing = first_number_above(p) - first_number_above(started_at(p, cooling))
        heat = np.trapezoid(passing * p / np.hypot(1, p), p) + passing[0] * (np.hypot(1, 0.1) - 1)
        start, end = (summary(folder)["energy"][when] for when in ["start", "end"])
        grams = particles(folder, 0)["Masses"].sum() * 1e10 * MSUN
        gained = sum(end[name] - start[name] for name in ["thermal", "gas_kinetic"])
        assert gained / grams / (ELECTRON * LIGHT**2) == pytest.approx(heat, rel=0.02)

    aged = run(tmp_path, text + 'seed_age = "1 Gyr"\n', "--set=simulation.end_time=0 Gyr")
    assert spectra(aged, 0)[0].mean(axis=0)[filled] == pytest.approx(exact[filled], rel=0.02)


def test_a_cloud_fills_its_ellipsoid_and_wraps_around_the_box(tmp_path):
    cloud = (
        '[[cosmic_rays.clouds]]\ncenter = ["200 kpc", 0, 0]\nradius = ["1 Mpc", "600 kpc", "5 Mpc"]\nelectrons = 0.01\n'
    )
    folder = run(tmp_path, BOX + cloud, "--set=cosmic_rays.clouds.0.cutoff=500", "--set=simulation.end_time=0 Gyr")
    gas = particles(folder, 0)
    with h5py.File(folder / "snapshots/snap_000.hdf5") as file:
        box = file["Header"].attrs["PeriodicBox"]
    offsets = (gas["Coordinates"] - [200, 0, 0] + box / 2) % box - box / 2
    inside = np.linalg.norm(offsets / [1000, 600, 5000], axis=1) <= 1
    ratio = gas["CRElectronPressure"] / (2 / 3 * gas["Density"] * gas["InternalEnergy"])
    assert inside.sum() > 50 and ratio == pytest.approx(1e-3 + 0.01 * inside, rel=1e-4)


@pytest.mark.parametrize(
    ("more", "naming"),
    [
        ('seed_age = "-1 Gyr"', "seed_age"),
        ("p_max = 1e4", "seed_cutoff"),
        ('clouds = [{ center = ["30 Mpc", 0, 0], radius = "1 Mpc", electrons = 0.1 }]', "clouds[0].center"),
        ('clouds = [{ center = [0, 0, 0], radius = "1 Mpc", electrons = 0.1, cutoff = 0.01 }]', "clouds[0].cutoff"),
        ('clouds = [{ center = [0, 0, 0], radius = "1 Mpc" }]', "clouds[0].electrons"),
    ],
)
def test_fossils_that_cannot_be_are_refused_by_their_key(tmp_path, more, naming):
    (tmp_path / "box.toml").write_text(BOX + more)
    refused("run", tmp_path / "box.toml", "-o", tmp_path / "out", naming=[naming, "box.toml"])


def test_fossils_take_no_more_than_a_shock_dissipates(tmp_path):
    folder = run(tmp_path, TUBE + "cosmic_rays = { seed_electrons = 2, cooling = false }\nsetup.mach = 4")
    result = summary(folder)
    assert any("`fossil_reacceleration` is limited" in warning for warning in result["warnings"])
    assert abs(result["energy"]["relative_drift"]) < 2e-3
    start, end = particles(folder, 0), particles(folder, 1)
    entropies = [gas["InternalEnergy"] / gas["Density"] ** (2 / 3) for gas in [start, end]]
    through = (end["CrossingCount"] > 0) & (end["Machnumber"] == 0)
    assert through.sum() > 20 and np.quantile((entropies[1] / entropies[0])[through], 0.05) > 0.95


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    more = "cosmic_rays = { coulomb_losses = true, seed_protons = 1e-3 }\nsimulation.snapshot_times = ['200 Myr']"
    return run(tmp_path_factory.mktemp("fossils"), TUBE + more)


def test_a_resumed_run_is_the_same_bit_for_bit(tube, tmp_path):
    run(tmp_path, (tube / "pipeline.toml").read_text(), "--set=simulation.end_time=200 Myr")
    radiorelic("run", tube / "pipeline.toml", "-o", tmp_path / "out", "--resume", "--threads=1")
    last = "snapshots/snap_002.hdf5"
    assert (tmp_path / "out" / last).read_bytes() == (tube / last).read_bytes()


def test_the_simple_fossils_of_an_observation_give_the_steady_power_law(tube, tmp_path):
    keys = {"emission": "dissipation", "efficiency": 0, "field": "3uG", "fossil_cutoff": 100, "fossil_electrons": 1e-4}
    mock = observe(tube, tmp_path, redshift=REDSHIFT, **keys)
    gas = particles(tube, 2)
    with h5py.File(tube / "snapshots/snap_002.hdf5") as file:
        unit = file["PartType0/EnergyDissipation"].attrs["to_cgs"]
    mach, power = (gas[name][gas["Machnumber"] > 1].astype(float) for name in ["Machnumber", "EnergyDissipation"])
    compression = 4 * mach**2 / (mach**2 + 3)
    entering = 2e-4 * power * unit / ((5 * mach**2 - 1) / (4 * compression) - compression ** (2 / 3))
    norm = entering / (ELECTRON * LIGHT**2) * 0.2 / (0.1**-0.2 - 100**-0.2)
    k = 3 * compression / (compression - 1) - 3
    lifted = norm * (100 ** (k - 1.2) - 0.1 ** (k - 1.2)) / (k - 1.2)
    cooling = 4 / 3 * THOMSON * (CMB_ENERGY + 9e-12 / (8 * np.pi)) / (ELECTRON * LIGHT)
    exact = np.sum(lifted / cooling * power_law_power(k + 2, 3e-6, 144e6 * (1 + REDSHIFT)))
    assert flux(mock, 144e6) / (exact * jansky_per_luminosity(REDSHIFT)) == pytest.approx(1, rel=0.005)
    refused("observe", tube, "-o", tmp_path, "--force", "--fossil-slope=4", naming="fossil-electrons")


def test_photons_come_in_absolute_units_as_maps_spectra_and_a_limit(tmp_path):
    keys = ["simulation.end_time=0 Gyr", "cosmic_rays.seed_protons=0.01", "cosmic_rays.seed_slope=4.1"]
    folder = run(tmp_path, BOX.replace("seed_cutoff = 1e5\n", ""), *(f"--set={key}" for key in keys))
    bands = {"gamma_rays": "500MeV,5GeV", "inverse_compton": "20keV,80keV", "gamma_ray_limit": "2e-9 ph/cm2/s"}
    mock = observe(folder, tmp_path / "mock", redshift=1, frequencies="none", **bands)
    gas = particles(folder, 0)
    thermal = gas["Masses"].sum() * 1e10 * MSUN * BOLTZMANN * 1e7 / (0.6 * PROTON)
    per_norm = (0.1**-0.1 - 1e6**-0.1) / 0.1
    sphere = 4 * np.pi * Planck18.luminosity_distance(1).to_value("cm") ** 2
    found = summary(mock)["observations"][0]

    # Rybicki & Lightman (1979, eq. 7.31), for dN/dγ = γ^-2.1.
    planck, radius, s = 6.62607e-27, 2.81794e-13, 2.1
    shape = 2 ** (s + 3) * (s * s + 4 * s + 11) / ((s + 3) ** 2 * (s + 5) * (s + 1)) * gamma(3.55) * zeta(3.55)
    factor = 8 * np.pi**2 * radius**2 / (planck**3 * LIGHT**2) * (2 * BOLTZMANN * CMB) ** 3.55 * shape
    low, high = ([40, 160] * u.keV).to_value("erg")
    luminosity = 3e-3 * thermal / (ELECTRON * LIGHT**2) / per_norm * factor * (high**0.45 - low**0.45) / 0.45
    assert found["inverse_compton"]["energy_flux_erg_cm2_s"] / (luminosity / sphere) == pytest.approx(1, rel=0.02)

    # naima gives 8.4588e-14 photons/s/erg at 1 GeV, for dN/dp = p^-2.1 in 1 cm⁻³ of hydrogen.
    spectrum = QTable.read(mock / "gamma_rays_spectrum.ecsv")
    energies, photons = spectrum["energy"].to_value("erg"), spectrum["photon_flux"].to_value("1/(cm2 s erg)")

    def photons_at(energy):
        return np.exp(np.interp(np.log(energy), np.log(energies), np.log(photons)))

    emitted = 0.03 * thermal / (PROTON * LIGHT**2) / per_norm * DENSITY * 0.76 / 0.88 * 8.4588e-14
    assert photons_at((0.5 * u.GeV).to_value("erg")) / (4 * emitted / sphere) == pytest.approx(1, rel=0.02)
    in_band = np.geomspace(0.5, 5, 300) * u.GeV.to("erg")
    gamma_rays = found["gamma_rays"]
    assert gamma_rays["photon_flux_cm2_s"] / np.trapezoid(photons_at(in_band), in_band) == pytest.approx(1, rel=0.01)
    assert gamma_rays["flux_over_limit"] == pytest.approx(gamma_rays["photon_flux_cm2_s"] / 2e-9)
    assert "Observed upper limit" in (mock / "report.html").read_text()

    # A map sums to the flux in view, also where the view cuts through the gas.
    half = observe(folder, tmp_path / "half", redshift=1, frequencies="none", width="5 Mpc", depth="1 Mpc", **bands)
    for name, key in [("gamma_rays", "photon_flux_cm2_s"), ("inverse_compton", "energy_flux_erg_cm2_s")]:
        for view in [mock, half]:
            assert image(view, name).sum() / summary(view)["observations"][0][name][key] == pytest.approx(1, rel=1e-5)
        header = fits.getheader(mock / f"{name}.fits")
        assert WCS(header).has_celestial and u.Unit(header["BUNIT"], format="fits") is not None


def test_a_band_that_the_grid_cannot_supply_is_named(tube, tmp_path):
    start = ["observe", tube, "-o", tmp_path, "--force", "--pixels=16", "--frequencies=none"]
    refused(*start, "--gamma-rays=20TeV,100TeV", naming=["gamma-rays", "p_max"])
    refused(*start, "--inverse-compton=1GeV,2GeV", naming=["inverse-compton", "p_max"])
    refused(*start, "--inverse-compton=80keV,20keV", naming="inverse-compton")
    assert "`gamma_rays`" in radiorelic(*start, "--gamma-rays=1GeV,100TeV").stderr


def test_what_one_shock_makes_is_fossils_for_the_next(tmp_path):
    """Where two Mach 3 shocks have met, the gas has crossed one of them and then a reflected, weaker one."""
    text = 'base = "validation/collision"\nsetup.gas_particles = 6000\ncosmic_rays.efficiency = 0.001\n'
    energies = []
    for is_on in ["false", "true"]:
        gas = particles(run(tmp_path, text, f"--set=cosmic_rays.fossil_reacceleration={is_on}"), 1)
        twice = (gas["CrossingCount"] == 2) & (gas["Machnumber"] == 0)
        energies.append(np.median((3 * gas["CRProtonPressure"] / gas["Density"])[twice]))
    ratio = np.median((gas["DownstreamDensity"] / gas["UpstreamDensity"])[twice])
    slope = 3 * ratio / (ratio - 1)
    injected = 0.001 / 1.01 * np.median(gas["CrossingDissipatedEnergy"][twice])
    gain = (slope - 3) / (slope - 4) / ratio ** (1 / 3)
    assert twice.sum() > 100 and (energies[1] - injected) / (energies[0] - injected) == pytest.approx(gain, rel=0.05)
