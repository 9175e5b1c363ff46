"""What a summary says of its own reliability: the fluxes' uncertainties, the Mach numbers, and the list of relics."""

import shutil

import h5py
import numpy as np
import pytest
from astropy.table import Table
from support import ROOT, image, observe, radiorelic, run, summary

import radiorelic as package

CLUSTER = """
base = "validation/stratified_shock"
setup.gas_particles = 3e4
simulation.end_time = "0.001 Myr"
"""
VIEW = {"field": "1uG", "redshift": 0.1921, "width": "5Mpc", "center": "0,0,0"}
# In Jy at 144 MHz and 1.4 GHz, from a Lagrangian code of 8,000 shells, whose shock has Mach 2.223.
EXACT_FLUXES = [1.236e-7, 7.36e-9]


def observation(folder):
    return summary(folder)["observations"][0]


@pytest.fixture(scope="module")
def infall(tmp_path_factory):
    """A weak shock that is brightening fast, with few particles."""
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


@pytest.fixture(scope="module")
def weak(infall, tmp_path_factory):
    return observe(infall, tmp_path_factory.mktemp("weak"), **VIEW, regions="image; box(16,32,32,64,0)")


def test_a_poorly_resolved_weak_shock_states_about_the_factor_by_which_it_is_wrong(weak):
    """The factor holds nine cases in ten, and this is the hardest of them."""
    for band, exact in zip(observation(weak)["bands"], EXACT_FLUXES, strict=True):
        error, stated = np.log(band["flux_density_jy"] / exact), np.log(band["uncertainty_factor"])
        assert stated == pytest.approx(abs(error), rel=0.25)
    assert any("uncertain by a factor" in warning for warning in summary(weak)["warnings"])


def test_a_plane_shock_s_flux_is_certain_to_a_tenth(resolved_tube):
    assert all(1.05 < band["uncertainty_factor"] < 1.1 for band in observation(resolved_tube)["bands"])


def test_the_table_the_report_and_python_have_the_summary_s_uncertainty(infall, weak):
    factor = observation(weak)["bands"][1]["uncertainty_factor"]
    spectrum = Table.read(weak / "spectrum.ecsv")
    assert spectrum["uncertainty_factor"][spectrum["frequency"] == 1.4e9][0] == pytest.approx(factor)
    assert f"{factor:.3f}"[:4] in (weak / "report.html").read_text()
    with pytest.warns(package.RadiorelicWarning):
        mock = package.observe(infall, **VIEW, pixels=64, quiet=True)
    assert mock.flux_uncertainty("1.4 GHz") == pytest.approx(factor)


def test_half_of_a_sphere_has_the_uncertainty_and_the_mach_number_of_the_whole(weak):
    whole = observation(weak)
    (half,) = whole["regions"]
    assert half["true_mach"] == pytest.approx(whole["true_mach"], rel=0.005)
    np.testing.assert_allclose(
        np.log(half["uncertainty_factor"]), [np.log(band["uncertainty_factor"]) for band in whole["bands"]], rtol=0.15
    )


def test_an_earlier_format_states_no_uncertainty(tmp_path):
    observe(ROOT / "tests/fixtures/format_2", tmp_path)
    assert all(band["uncertainty_factor"] is None for band in observation(tmp_path)["bands"])
    assert Table.read(tmp_path / "spectrum.ecsv").colnames == ["frequency", "flux_density"]


def test_a_brightening_shock_s_index_implies_no_mach_number(weak):
    found = observation(weak)
    assert found["true_mach"] == pytest.approx(2.223, rel=0.08)
    square = found["true_mach"] ** 2
    assert found["steady_index"] == pytest.approx(-(square + 1) / (square - 1), abs=0.005)
    assert found["integrated_index"]["index"] > found["steady_index"] + 0.15
    assert found["mach_from_integrated_index"] is None


def test_a_steady_shock_s_index_implies_its_true_mach_number(resolved_tube, tmp_path):
    flags = ["--frequencies=1.4GHz,3GHz", "--pixels=64"]
    printed = radiorelic("observe", resolved_tube, "-o", tmp_path, *flags).stdout
    found = observation(tmp_path)
    assert found["true_mach"] == pytest.approx(4.6, rel=0.01)
    assert found["mach_from_integrated_index"] == pytest.approx(4.6, rel=0.15)
    assert "the shocks that emit have Mach 4." in printed and "±" not in printed


def test_the_relics_fluxes_add_up_to_the_map_s(resolved_tube, tmp_path):
    found = observation(observe(resolved_tube, tmp_path, pixels=256))
    assert sum(relic["flux_density_jy"][1] for relic in found["relics"]) == pytest.approx(
        found["bands"][1]["flux_density_jy"]
    )


def test_a_bright_blob_is_no_relic_and_gives_no_index(resolved_tube, tmp_path):
    """One particle far from the fronts gets the spectrum of the brightest one, many times over."""
    path = shutil.copy(resolved_tube / "snapshots/snap_001.hdf5", tmp_path)
    before = observation(observe(path, tmp_path / "before", pixels=256))
    with h5py.File(path, "r+") as file:
        gas = file["PartType0"]
        source = gas["CRElectronEnergy"][:, -20].argmax()
        target = abs(gas["Coordinates"][:, 0] - 1300).argmin()
        for name in ["Number", "Energy", "Pressure", "Slope", "Floor", "Cutoff"]:
            gas[f"CRElectron{name}"][target] = gas[f"CRElectron{name}"][source] * (
                1e4 if name in "Number Energy Pressure" else 1
            )
    after = observation(observe(path, tmp_path / "after", pixels=256))
    assert (
        image(tmp_path / "after", "intensity_1400MHz").max() > 3 * image(tmp_path / "before", "intensity_1400MHz").max()
    )
    assert [relic["middle_kpc"][0] for relic in after["relics"]] == pytest.approx(
        [relic["middle_kpc"][0] for relic in before["relics"]]
    )
    assert after["injection_index"] == pytest.approx(before["injection_index"], abs=0.01)
