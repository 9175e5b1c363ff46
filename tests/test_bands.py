"""X-rays and Compton's y, polarisation for a paper, and spectral diagnostics."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from scipy.integrate import quad
from scipy.special import k0
from support import BOLTZMANN, KPC, PROTON, flags, image, observe, particles, radiorelic, refused, run, summary

import radiorelic as package

TUBE = """
base = "plane_shock"
observation = []
setup = { mach = 3, length = "12 Mpc", gas_particles = 8000, magnetic_field = ["0 uG", "0 uG", "0 uG"] }
simulation.end_time = "800 Myr"
cosmic_rays.efficiency = 0.001
"""
# The shock from the tube's middle has come to x = 8040 kpc.
RELIC = {"redshift": 0.1921, "center": "7950kpc,300kpc,300kpc", "width": "1.2Mpc", "pixels": 150, "field": "3uG"}
# Of an isotropic field behind a Mach 3 shock, seen edge-on (Enßlin et al. 1998, eq. 22).
EDGE_ON_FRACTION = (3.5 + 1) / (3.5 + 7 / 3) * 8 / 10

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return run(tmp_path_factory.mktemp("plane"), TUBE)


def blobs(kelvin, densities, **keys):
    """Particles of 1e42 g, one behind another."""
    gas = dict(
        positions=np.outer(np.arange(len(kelvin)), [0, 0, 100]) * u.kpc,
        masses=np.full(len(kelvin), 1e42) * u.g,
        densities=densities * u.g / u.cm**3,
        smoothing_lengths=np.full(len(kelvin), 50) * u.kpc,
        internal_energies=1.5 * BOLTZMANN * np.array(kelvin) / (0.6 * PROTON) * u.erg / u.g,
    )
    mock = package.observe(gas, frequencies=[], width=200 * u.kpc, pixels=50, **keys)
    return {name: hdu.data.astype(float) for name, hdu in mock.maps.items()}


def test_compton_y_adds_up_to_the_electrons_energy():
    electrons = 0.88 * 1e42 / PROTON
    exact = (constants.sigma_T * constants.k_B * 1e8 * u.K * electrons / (constants.m_e * constants.c**2)).cgs.value
    assert blobs([1e8], [1e-27], maps="compton_y")["compton_y"].sum() * (4 * KPC) ** 2 == pytest.approx(exact, rel=1e-4)


def test_the_spectroscopic_temperature_weighs_by_mazzotta_s_rule_and_leaves_out_cold_gas():
    kelvin, densities = np.array([1e8, 2e7, 1e4]), np.array([1e-27, 2e-27, 1e-24])
    seen = blobs(kelvin, densities, maps="spectroscopic_temperature")["spectroscopic_temperature"][25, 25]
    assert seen == pytest.approx(np.average(kelvin[:2], weights=(densities * kelvin**-0.75)[:2]), rel=1e-4)


@pytest.mark.parametrize(("kelvin", "redshift"), [(1e8, 0.2), (2e7, 0.9)])
def test_a_band_of_x_rays_is_redshifted_and_dimmed(kelvin, redshift):
    maps = blobs([kelvin], [1e-27], maps="xray", xray_band=[0.5, 2] * u.keV, redshift=redshift)
    ends = np.array([0.5, 2]) * u.keV.to("erg") * (1 + redshift) / (BOLTZMANN * kelvin)
    share = quad(lambda x: np.exp(-x / 2) * k0(x / 2), *ends)[0] / 2
    per_arcsec2 = u.arcsec.to("rad") ** 2 / (4 * np.pi * (1 + redshift) ** 4)
    assert maps["xray_band"].sum() == pytest.approx(maps["xray"].sum() * share * per_arcsec2, rel=1e-4)


@pytest.fixture(scope="module")
def edges(plane, tmp_path_factory):
    return observe(plane, tmp_path_factory.mktemp("edges"), **RELIC, gas_fronts="sharp", maps="mach,thermal_pressure")


def test_an_x_ray_observer_finds_the_mach_number_of_a_plane_shock_seen_edge_on(edges):
    found = summary(edges)["observations"][0]
    assert found["xray_mach"] == pytest.approx(3, rel=0.05) and found["true_mach"] == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize("name", ["mach", "thermal_pressure", "xray", "spectroscopic_temperature"])
def test_a_map_of_the_gas_jumps_where_the_relic_begins(edges, name):
    steepest = [np.diff(image(edges, each)[75]).argmin() for each in (name, "intensity_1400MHz")]
    assert abs(steepest[0] - steepest[1]) <= 2


def test_sharp_edges_keep_the_mass_from_any_side(plane, tmp_path):
    keys = {"frequencies": "none", "maps": "surface_density", "axis": "1,2,3", "width": "16Mpc"}
    sharp, smooth = (
        image(observe(plane, tmp_path, **keys, gas_fronts=each), "surface_density") for each in ("sharp", "smooth")
    )
    assert sharp.sum() == pytest.approx(smooth.sum(), rel=1e-4) and sharp.min() > -1e-6 * sharp.max()


def test_another_code_s_shock_gets_an_edge_too(plane, tmp_path):
    gas = particles(plane, 1)
    arrays = dict(
        positions=gas["Coordinates"] * u.kpc,
        masses=gas["Masses"] * 1e10 * u.Msun,
        internal_energies=gas["InternalEnergy"] * (u.km / u.s) ** 2,
        mach_numbers=gas["Machnumber"],
        box_size=np.r_[12000, np.ptp(gas["Coordinates"][:, 1:], axis=0)] * u.kpc,
    )
    view = {"frequencies": [], "maps": "compton_y", "center": RELIC["center"], "width": "1.2Mpc", "pixels": 150}
    sharp, smooth = (
        package.observe(arrays, **view, gas_fronts=each).maps["compton_y"].data[75] for each in ("sharp", "smooth")
    )
    assert np.diff(sharp).min() < 5 * np.diff(smooth).min()


@pytest.mark.parametrize(
    "model",
    [
        {"field": "3uG"},
        {"field": "3uG", "field_density": "5e-28g/cm3"},
        {"plasma_beta": 50},
        {"field": "3uG", "emission": "shock_finder"},
    ],
)
def test_a_modelled_field_is_polarised_as_a_compressed_one(plane, tmp_path, model):
    view = {key: value for key, value in RELIC.items() if key != "field"}
    folder = observe(plane, tmp_path, **view, **model, polarisation="yes")
    total, q, stokes_u = (image(folder, f"stokes_{part}_1400MHz").sum() for part in "iqu")
    # The electric vector lies along the normal, which points west.
    assert (q / total, stokes_u / total) == pytest.approx((-EDGE_ON_FRACTION, 0), abs=0.03)


def test_the_unresolved_field_depolarises_long_waves_only_if_asked(plane, tmp_path):
    def fractions(**keys):
        folder = observe(
            plane, tmp_path, **RELIC | {"pixels": 40}, polarisation="yes", frequencies="144MHz,20GHz", **keys
        )
        return [band["polarised_fraction"] for band in summary(folder)["observations"][0]["bands"]]

    assert fractions() == pytest.approx([EDGE_ON_FRACTION] * 2, abs=0.05)
    assert fractions(coherence_length="10kpc") == pytest.approx([0, EDGE_ON_FRACTION], abs=0.05)


@pytest.mark.parametrize(
    "megahertz", [np.arange(1000, 2000, 50), 1000 + np.arange(20) ** 2 * 2.5], ids=["even", "uneven"]
)
def test_rm_tools_finds_the_rotation_measure_of_a_cube(plane, tmp_path, megahertz):
    keys = {
        "frequencies": ",".join(f"{each}MHz" for each in megahertz),
        "galactic_rotation_measure": -73,
        "beam": "90arcsec",
    }
    folder = observe(
        plane, tmp_path, **RELIC | {"pixels": 16}, **keys, polarisation="yes", cube="yes", spectrum_frequencies="none"
    )
    tools = Path(sys.executable).parent
    for command in [
        [tools / "rmsynth3d", "cube_stokes_q.fits", "cube_stokes_u.fits", "frequencies.txt", "-l", "300", "-d", "0.5"],
        ["fitsverify", "-e", "cube_stokes_q.fits"],
    ]:
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    brightest = image(folder, "cube_stokes_i")[0].argmax()
    assert fits.getdata(folder / "FDF_peakRM.fits").flat[brightest] == pytest.approx(-73, rel=0.02)
    assert image(folder, "rotation_measure").flat[brightest] == pytest.approx(-73)


THREE = {"frequencies": "144MHz,610MHz,3GHz", "index_pairs": "144MHz,610MHz,3GHz,610MHz"}
PAIRS = ["144MHz_610MHz", "610MHz_3000MHz"]


@pytest.fixture(scope="module")
def colours(plane, tmp_path_factory):
    return observe(plane, tmp_path_factory.mktemp("colours"), **RELIC, **THREE, beam="8arcsec")


def test_each_pair_has_its_own_index_map(colours):
    index, low, high = (
        image(colours, name) for name in [f"spectral_index_{PAIRS[1]}", "intensity_610MHz", "intensity_3000MHz"]
    )
    shown = np.isfinite(index)
    assert shown.sum() > 500 and index[shown] == pytest.approx(
        np.log(high[shown] / low[shown]) / np.log(3000 / 610), abs=1e-4
    )


def test_an_ageing_relic_starts_on_the_diagonal_and_falls_below_it(colours):
    points = Table.read(colours / "colour_colour.ecsv")
    low, high = (points[f"index_{pair}"] for pair in PAIRS)
    assert (low.max(), high.max()) == pytest.approx((-0.75, -0.75), abs=0.1)
    assert np.median(high - low) < -0.3 and (colours / "colour_colour.png").exists()


def test_real_images_get_the_same_diagram_as_their_mock(colours, tmp_path):
    images = [colours / f"intensity_{band}MHz.fits" for band in (144, 610, 3000)]
    radiorelic(
        "compare", colours, *images, "-o", tmp_path, "--index-pairs=145MHz,610MHz,610MHz,3GHz", "--noise=1e-5uJy"
    )
    observed, mock = (image(tmp_path, f"spectral_index_{kind}_{PAIRS[0]}") for kind in ("observed", "mock"))
    assert np.nanmedian(abs(observed - mock)) < 0.01 and len(Table.read(tmp_path / "colour_colour_observed.ecsv")) > 100


@pytest.mark.parametrize(
    "keys",
    [
        {"index_pairs": "144MHz"},
        {"index_pairs": "144MHz,610MHz"},
        {"index_pairs": "144MHz,144MHz"},
        {"xray_band": "2keV,1keV"},
        {"xray_band": "2keV"},
    ],
)
def test_a_bad_pair_or_band_is_refused(plane, tmp_path, keys):
    refused("observe", plane, "-o", tmp_path, *flags(field="1uG", **keys), naming=next(iter(keys)).replace("_", "-"))
