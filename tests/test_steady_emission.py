"""Emission without spectra on our own runs, whose model of acceleration is the default."""

import shutil

import h5py
import pytest
from support import ROOT, flux, observe, run, summary

RUN = """
base = "plane_shock"
setup = { gas_particles = 3500, magnetic_field = ["2 uG", "3 uG", "0 uG"] }
simulation.end_time = "100 Myr"
observation = []
[cosmic_rays]
efficiency = "ryu19"
electron_ratio = 0.02
injection_momentum = 0.5
obliquity = true
critical_angle = "50 deg"
slope = "nldsa"
compression = "measured"
p_max = 3e6
"""
STEADY = {"emission": "dissipation", "pixels": 8, "fronts": "smooth"}


@pytest.fixture(scope="module")
def own_run(tmp_path_factory):
    return run(tmp_path_factory.mktemp("own_run"), RUN)


def emission(folder):
    return summary(folder)["observations"][0]["emission"]


def edited(own_run, folder, **attributes):
    """The last snapshot alone, as if its run had had other settings."""
    path = shutil.copy(own_run / "snapshots/snap_001.hdf5", folder / "alone.hdf5")
    with h5py.File(path, "r+") as file:
        file["CosmicRays/Acceleration"].attrs.update(attributes)
    return path


@pytest.mark.parametrize("way", ["dissipation", "shock_finder"])
def test_a_snapshot_out_of_its_folder_knows_all_its_runs_settings(own_run, tmp_path, way):
    described = emission(observe(edited(own_run, tmp_path), tmp_path / "out", **STEADY | {"emission": way}))
    model = "efficiency ryu19, electron_ratio 0.02, injection_momentum 0.5, obliquity true, critical_angle 50 deg"
    assert f"({model}, slope nldsa, compression measured, p up to 3e6)" in described


def test_the_default_flux_is_that_of_the_runs_own_keys(own_run, tmp_path):
    keys = {"efficiency": "ryu19", "electron_ratio": 0.02, "injection_momentum": 0.5, "obliquity": "yes"}
    default, given = (flux(observe(own_run, tmp_path, **STEADY, **more), 144e6) for more in ({}, keys))
    assert default == given > 0


def test_a_key_overrides_its_own_setting_alone(own_run, tmp_path):
    default, more = (flux(observe(own_run, tmp_path, **STEADY, **keys), 144e6) for keys in ({}, {"electron_ratio": 1}))
    assert more / default == pytest.approx((1 / 2) / (0.02 / 1.02), rel=1e-9)


def test_the_runs_nonlinear_slope_steepens_the_spectrum(own_run, tmp_path):
    def index(slope):
        out = observe(edited(own_run, tmp_path, slope=slope), tmp_path / "out", **STEADY)
        return summary(out)["observations"][0]["integrated_index"]["index"]

    assert index("nldsa") < index("dsa") - 0.01


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_snapshot_has_the_settings_of_its_runs_folder(tmp_path, version):
    folder = shutil.copytree(ROOT / f"tests/fixtures/format_{version}", tmp_path / "run")
    pipeline = folder / "pipeline.toml"
    pipeline.write_text(pipeline.read_text().replace('electron_ratio = "0.01"', 'electron_ratio = "0.03"'))
    for path in [folder, folder / "snapshots/snap_001.hdf5"]:
        assert "efficiency ryu19, electron_ratio 0.03" in emission(observe(path, tmp_path / "out", **STEADY))


def test_an_earlier_snapshot_out_of_its_folder_says_that_the_settings_are_unknown(tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/format_2/snapshots/snap_001.hdf5", tmp_path)
    warnings = summary(observe(path, tmp_path / "out", **STEADY))["warnings"]
    assert any("does not record its run's" in warning for warning in warnings)


def test_fossils_that_the_run_had_are_missed_with_a_warning(tmp_path):
    warnings = summary(observe(ROOT / "tests/fixtures/format_2", tmp_path, **STEADY))["warnings"]
    assert any("re-accelerated fossils" in warning for warning in warnings)
