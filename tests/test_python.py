"""The Python package, as a notebook would use it."""

import gc
import os
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import h5py
import nbclient
import nbformat
import numpy as np
import pynbody
import pytest
import support
from astropy import constants
from astropy import units as u
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.table import QTable
from astropy.wcs import WCS
from scipy.stats import chi2
from support import ROOT, SMALL_TUBE, jansky_per_luminosity, power_law_power
from writers import shocked_cloud, write_binary, write_hdf5
from yt.frontends.gadget.api import GadgetHDF5Dataset

import radiorelic

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT / "python")}
VIEW = {"redshift": 0.2, "pixels": 32}


def shocked_gas(**changes):
    gas = radiorelic.Gas(
        positions=[[0, 0, 0], [100, 0, 0], [0, 200, 0]] * u.kpc,
        masses=1e9 * u.Msun,
        densities=1e-27 * u.g / u.cm**3,
        smoothing_lengths=[50, 60, 70] * u.kpc,
        magnetic_fields=[3, 0, 0] * u.uG,
        mach_numbers=[3, 3, 3],
        dissipation=1e33 * u.W,
    )
    return gas | changes


def assert_same(mock, other, tolerance=0):
    assert list(mock.maps) == list(other.maps)
    for name, hdu in mock.maps.items():
        scale = np.nanmax(abs(hdu.data))
        np.testing.assert_allclose(other.maps[name].data, hdu.data, rtol=0, atol=tolerance * scale, err_msg=name)


def test_results_are_those_of_the_command_and_nothing_is_written(tube, tmp_path, monkeypatch):
    flags = {"frequencies": "144MHz,610MHz,1.4GHz", "beam": "60arcsec", "noise": "1uJy", "width": "6Mpc"}
    rest = {"cube": True, "polarisation": True, "maps": "temperature,mach", "regions": "kpc; circle(900,0,500)"}
    files = support.observe(tube, tmp_path / "files", **flags, **rest, ra=337.5)
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    quantities = {"frequencies": [144, 610, 1400] * u.MHz, "beam": 60 * u.arcsec, "noise": 1 * u.uJy / u.beam}
    mock = radiorelic.observe(
        tube, redshift=0.2, pixels=64, width=6 * u.Mpc, ra=22.5 * u.hourangle, **quantities, **rest
    )
    assert not os.listdir()
    for found, suffix in [(mock.maps, "fits"), (mock.tables, "ecsv"), (mock.figures, "png")]:
        assert sorted(found) == sorted(path.stem for path in files.glob(f"*.{suffix}"))
    for name, hdulist in mock.hdulists.items():
        with fits.open(files / f"{name}.fits") as stored:
            np.testing.assert_array_equal(mock.maps[name].data.astype("f4"), stored[0].data, strict=False)
            corner = [3, 3, *(length - 1 for length in reversed(stored[0].data.shape[:-2]))]
            ours, theirs = (WCS(hdus[0].header, hdus).pixel_to_world_values(*corner) for hdus in [hdulist, stored])
            np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    assert all(mock.spectrum == QTable.read(files / "spectrum.ecsv"))
    assert mock.summary["bands"] == support.summary(files)["observations"][0]["bands"]
    assert mock.figures["spectrum"].png == (files / "spectrum.png").read_bytes()
    assert "<img" in mock._repr_html_() and "610 MHz" in repr(mock)
    mock.write(tmp_path / "written")
    assert sorted(os.listdir(tmp_path / "written")) == sorted(os.listdir(files))
    with pytest.raises(ValueError, match="`force`"):
        radiorelic.observe(tube, output=tmp_path / "written")


@pytest.mark.parametrize(
    "keys",
    [
        {"polarisation": True, "axis": [1, 0, 2], "maps": ["mach", "x_cr"], "tracers": "brightest"},
        {"emission": "dissipation", "plasma_beta": 50, "center": [3.5, 0, 0] * u.Mpc, "width": "1 Mpc"},
        {"emission": "shock_finder", "obliquity": True, "histograms": True},
        {"frequencies": [], "maps": ["surface_density"]},
    ],
)
def test_a_loaded_snapshot_gives_what_its_file_gives(tube, keys):
    streamed = radiorelic.observe(tube, **VIEW, **keys, threads=1)
    loaded = radiorelic.observe(radiorelic.load(tube), **VIEW, **keys, threads=3)
    assert loaded.summary == streamed.summary
    assert_same(streamed, loaded)


def test_a_loaded_snapshot_needs_its_file_no_more(tmp_path):
    cloud = shocked_cloud()
    snapshot = radiorelic.load(write_binary(tmp_path / "snap", cloud, a=0.5), kernel="wendland_c4")
    (tmp_path / "snap").unlink()
    mock = radiorelic.observe(snapshot, frequencies=[], maps="surface_density")
    header = mock.maps["surface_density"].header
    mass = mock.maps["surface_density"].data.sum() * u.Unit(header["BUNIT"]) * (header["PIXKPC"] * u.kpc) ** 2
    assert mass.to_value("g") == pytest.approx(cloud.mass.sum(), rel=1e-4)
    with pytest.raises(ValueError, match="`kernel`"):
        radiorelic.observe(snapshot, kernel="wendland_c6")


def test_arrays_with_spectra_give_the_analytic_flux():
    s, edges, per_gram = 2.4, np.geomspace(1, 1e8, 33), 1e19
    numbers = per_gram * -np.diff(edges ** (1 - s)) / (s - 1)
    spectra = {"momenta": edges, "electron_numbers": numbers / u.g, "electron_slopes": np.full((3, 32), s + 2)}
    mock = radiorelic.observe(shocked_gas(**spectra), **VIEW)
    luminosity = (3e9 * u.Msun).to_value("g") * per_gram * power_law_power(s, 3e-6, 1.2 * 144e6)
    assert mock.flux_density(144 * u.MHz).to_value("Jy") == pytest.approx(luminosity * jansky_per_luminosity(0.2), 1e-3)


def test_a_particle_of_an_array_lands_at_its_place_on_the_sky():
    gas = shocked_gas(dissipation=[0, 0, 1e33] * u.W)
    mock = radiorelic.observe(gas, redshift=0.2, center=[0, 0, 0] * u.kpc, width=1 * u.Mpc, dec=53 * u.deg)
    hdu = mock.maps["intensity_144MHz"]
    rows, columns = np.indices(hdu.data.shape[2:])
    centroid = [np.average(axis, weights=hdu.data[0, 0]) for axis in [columns, rows]]
    place = WCS(hdu.header).celestial.pixel_to_world(*centroid)
    north = 200 * u.kpc * Planck18.arcsec_per_kpc_proper(0.2)
    assert abs(place.dec - 53 * u.deg - north) < 0.05 * u.arcsec and abs(place.ra - 180 * u.deg) < 0.05 * u.arcsec


def test_what_yt_loads_gives_the_flux_of_its_file(tmp_path):
    path = write_hdf5(tmp_path / "snap.hdf5", shocked_cloud(), "gizmo", a=0.8)
    units = {"length": (1, "kpccm/h"), "mass": (1e10, "Msun/h"), "velocity": (0.8**0.5, "km/s")}
    with h5py.File(path, "a") as file:
        file["Header"].attrs["NumPart_ThisFile"] = file["Header"].attrs["NumPart_Total"] = [2304, 0, 0, 0, 0, 0]
        file["Header"].attrs["MassTable"] = np.zeros(6)
    data = GadgetHDF5Dataset(str(path), unit_base=units).all_data()
    names = {"positions": "Coordinates", "masses": "Masses", "densities": "Density", "velocities": "Velocities"}
    names |= {"smoothing_lengths": "SmoothingLength", "internal_energies": "InternalEnergy"}
    keys = {"redshift": 0.25, "field": 1 * u.uG, "center": [1.4, 1.16, 1.16] * u.Mpc, "width": 2 * u.Mpc, "pixels": 32}
    arrays = {name: data["PartType0", column] for name, column in names.items()}
    arrays["velocities"] += arrays["positions"] * data.ds.cosmology.hubble_parameter(0.25)
    from_arrays = radiorelic.observe(arrays, **keys)
    from_file = radiorelic.observe(path, **keys)
    assert from_file.flux_density("144 MHz") > 0
    assert u.isclose(from_arrays.flux_density("144 MHz"), from_file.flux_density("144 MHz"), rtol=2e-3)


@pytest.mark.filterwarnings("ignore")
def test_what_pynbody_loads_gives_the_maps_of_its_file(tube):
    gas = pynbody.load(str(tube / "snapshots/snap_002.hdf5")).gas
    arrays = {"positions": gas["pos"], "masses": gas["mass"], "densities": gas["rho"], "internal_energies": gas["u"]}
    keys = {"frequencies": [], "maps": ["surface_density", "temperature"], "pixels": 32, "neighbours": 60}
    keys |= {"center": [2.6, 0.2, 0] * u.Mpc, "width": 200 * u.kpc}
    box = radiorelic.info(tube)["periodic_box_kpc"] * u.kpc
    assert_same(radiorelic.observe(tube, **keys), radiorelic.observe(arrays | {"box_size": box}, **keys), 1e-3)


def test_a_snapshot_hands_out_the_gas_that_its_file_holds(tube):
    snapshot = radiorelic.load(tube, time=100 * u.Myr)
    with pytest.warns(radiorelic.RadiorelicWarning, match="observe the snapshot itself"):
        gas = snapshot.gas()
    with h5py.File(tube / "snapshots/snap_001.hdf5") as file:
        stored = file["PartType0"]
        np.testing.assert_allclose(gas["unresolved_fields"].to_value("G"), stored["UnresolvedField"], rtol=1e-6)
        np.testing.assert_allclose(gas["positions"].to_value("kpc"), stored["Coordinates"], rtol=1e-6)
        np.testing.assert_allclose(gas["magnetic_fields"].to_value("G"), stored["MagneticField"], rtol=1e-6)
        np.testing.assert_allclose(gas["electron_numbers"].to_value("1/g"), stored["CRElectronNumber"], rtol=1e-5)
    assert snapshot.info == support.info(tube / "snapshots/snap_001.hdf5")
    assert radiorelic.info(gas)["emission"] == ["spectra", "dissipation", "shock_finder"]


@pytest.mark.parametrize(
    ("changes", "naming"),
    [
        ({"masses": [1, 2] * u.Msun}, "`masses` has the shape"),
        ({"masses": [1.0, 2.0, 3.0]}, "`masses` must be a Quantity"),
        ({"densities": 1 * u.kpc}, "`densities` must be a Quantity"),
        ({"positions": np.zeros((3, 2)) * u.kpc}, "`positions`"),
        ({"positions": np.full((3, 3), np.nan) * u.kpc}, "`positions` holds NaN in row 0"),
        ({"smoothing_lengths": [1, 0, 1] * u.kpc}, "`smoothing_lengths` holds 0e0 in row 1"),
        ({"mach_numbers": np.ma.array([3, 3, 3], mask=[0, 1, 0])}, "`mach_numbers` has masked"),
        ({"masses": None}, "`masses` is missing"),
        ({"dissipation": None}, "`dissipation`"),
        ({"magnetic_fields": None}, "`field` is needed"),
        ({"position": 1}, "did you mean `positions`"),
        ({"ids": [1, 2.5, 3]}, "`ids`"),
        ({"momenta": [1, 2, 10], "electron_numbers": [1, 1] / u.g, "electron_slopes": [4, 4]}, "`momenta` must"),
        ({"momenta": [1, 10], "electron_numbers": [1] / u.g}, "`electron_slopes` is missing"),
    ],
)
def test_bad_arrays_are_refused_by_name(changes, naming):
    with pytest.raises(radiorelic.InputError, match=naming):
        radiorelic.observe(shocked_gas(**changes), **VIEW)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("width", 2 * u.s),
        ("width", 2),
        ("width", np.nan * u.Mpc),
        ("width", [1, 2] * u.Mpc),
        ("frequencies", [2] * u.m),
        ("frequencies", [144, np.inf] * u.MHz),
        ("redshift", np.nan),
        ("redshift", 0.2 * u.kpc),
        ("pixels", 2.5),
        ("pixels", 10**9),
        ("axis", [0, np.nan, 1]),
        ("maps", {"xray"}),
        ("beam", object()),
        ("length_unit", "1 Mpc"),
        ("threads", -1),
        ("force", True),
        ("frequency", "144 MHz"),
    ],
)
def test_bad_keywords_are_refused_by_name(key, value):
    with pytest.raises((radiorelic.InputError, TypeError), match=f"`{key}"):
        radiorelic.observe(shocked_gas(), **VIEW | {key: value})


def test_warnings_are_python_warnings_at_the_caller_s_line():
    with pytest.warns(radiorelic.RadiorelicWarning, match="`weighting` has no effect") as caught:
        mock = radiorelic.observe(shocked_gas(), **VIEW, weighting="volume")
    assert caught[0].filename == __file__ and str(caught[0].message) in mock.summary["warnings"]
    with warnings.catch_warnings(action="error"), pytest.raises(radiorelic.RadiorelicWarning):
        radiorelic.observe(shocked_gas(), **VIEW, weighting="volume")


def test_threads_can_share_a_snapshot(tube):
    snapshot = radiorelic.load(tube)
    with ThreadPoolExecutor(3) as pool:
        mocks = list(pool.map(lambda scale: radiorelic.observe(snapshot, **VIEW, field_scale=scale), [1, 2, 1]))
    assert_same(mocks[0], mocks[2])
    assert mocks[1].flux_density("1 GHz") > 2 * mocks[0].flux_density("1 GHz")


def test_a_run_without_a_folder_gives_the_command_s_results_and_leaves_nothing(tube, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    pipeline = {"base": "plane_shock", "observation": [{"name": "relic", "pixels": 64}]}
    times = {"end_time": 200 * u.Myr, "snapshot_times": [100] * u.Myr}
    run = radiorelic.run(pipeline, set={"setup.gas_particles": 3500, "simulation": times})
    assert run.summary["observations"] == support.summary(tube)["observations"]
    assert all(run.energy == QTable.read(tube / "energy.ecsv"))
    assert run._repr_html_().count("<img") == 2
    history = radiorelic.observe(run, time="all", pixels=16)
    assert [mock.summary["time_gyr"] for mock in history] == pytest.approx([0, 0.1, 0.2])
    del run, history
    gc.collect()
    assert not os.listdir()
    with pytest.raises(radiorelic.InputError, match="^`setup.gas_particle` is not a known key"):
        radiorelic.run("plane_shock", set={"setup.gas_particle": 100})


def test_ctrl_c_stops_a_run_which_then_resumes(tube, tmp_path):
    """The signal comes from a Python thread, which could not send it if the run held the GIL."""
    (tmp_path / "tube.toml").write_text(SMALL_TUBE)
    out = tmp_path / "out"

    def interrupt():
        while not (out / "snapshots/snap_000.hdf5").exists():
            time.sleep(0.005)
        os.kill(os.getpid(), signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        radiorelic.run(tmp_path / "tube.toml", output=out, threads=1)
    signal.signal(signal.SIGINT, handler)
    assert (out / "checkpoint.bin").exists() and not (out / "snapshots/snap_002.hdf5").exists()
    run = radiorelic.run(tmp_path / "tube.toml", output=out, resume=True)
    assert run.summary["observations"] == support.summary(tube)["observations"] == support.summary(out)["observations"]


def test_a_mock_is_compared_with_astropy_s_tables_and_images(tube, tmp_path):
    mock = radiorelic.observe(tube, pixels=128, beam=40 * u.arcsec, noise=1 * u.uJy)
    frequencies = [144, 1400] * u.MHz
    fluxes = mock.flux_density(frequencies)
    table = QTable({"frequency": frequencies, "flux_density": (2 * fluxes).to("mJy"), "error": 0.5 * fluxes})
    comparison = radiorelic.compare(mock, table)
    assert comparison.summary["best_scale"] == pytest.approx(2)
    assert comparison.summary["probability"] == pytest.approx(chi2.sf(8, 2))
    assert u.allclose(comparison.table["mock"], fluxes) and "<img" in comparison._repr_html_()
    with pytest.raises(radiorelic.InputError, match="`observed`.*unit"):
        radiorelic.compare(mock, QTable({"frequency": [1.0], "flux": [1.0], "error": [1.0]}))

    image = mock.maps["intensity_144MHz"]
    again = radiorelic.compare(mock, image, output=tmp_path)
    assert again.summary["mock_model_flux_jy"] == pytest.approx(fluxes[0].to_value("Jy"), rel=1e-6)
    np.testing.assert_allclose(again.maps["mock"].data, image.data, atol=1e-5)
    assert support.summary(tmp_path)["comparison"].items() <= again.summary.items()
    keys = {"regions": ["kpc; circle(0,0,2000)"], "frequency": [144, 1400] * u.MHz, "colour_map": "magma"}
    both = radiorelic.compare(mock, [image, image], **keys)
    assert both.tables["regions"]["observed"][0].to_value("Jy") == both.summary["regions"][0]["observed_flux_jy"]
    assert np.nanmax(abs(both.maps["spectral_index_observed"].data)) < 1e-6
    both.figures["spectral_index"].save(tmp_path / "index.svg")
    assert "Declination" in (tmp_path / "index.svg").read_text()
    assert radiorelic.compare(tube, "sausage_loi").summary["detections"] == 4


def test_a_part_of_a_table_is_chosen_by_keywords(tube):
    columns = {"Relic": ["RN", "RS"], "nu": [144, 144], "S": [3, 9] * u.mJy, "dS": [1, 2] * u.mJy}
    chosen = radiorelic.compare(tube, QTable(columns), table_columns=["nu[MHz]", 3], table_rows="Relic=RS").table
    assert chosen["observed"].to_value("mJy") == pytest.approx([9])


def test_star_forming_gas_in_arrays_is_dark():
    def flux(**changes):
        return radiorelic.observe(shocked_gas(**changes), **VIEW).flux_density("144 MHz").value

    assert flux(star_forming=[0, 1, 0]) == pytest.approx(2 / 3 * flux(), rel=1e-4)


def test_a_merger_has_its_orbit():
    setup = {"kind": "merger", "total_mass": "1e15 Msun", "gas_particles": 2000, "separation": "3 Mpc"}
    run = radiorelic.run({"setup": setup, "simulation": {"end_time": "10 Myr"}, "observation": []})
    assert run.orbit["separation"][0].to_value("Mpc") == pytest.approx(3, rel=0.05)
    assert run.summary["orbit"]["core_passage_gyr"] is None and run._repr_html_().count("<img") == 2


def test_a_spectrum_is_compressed_cools_and_radiates():
    rest_energy, s = (constants.m_e * constants.c**2).cgs, 2.5
    # dn/dp = p^-s per cm³.
    energy = rest_energy * (1 - 1e8 ** (2 - s)) / (s - 2) / u.cm**3
    electrons = radiorelic.Spectrum.power_law(s + 2, energy, p_min=1, p_max=1e8)
    fresh = electrons.synchrotron_power(1.4 * u.GHz, field=3 * u.uG)
    assert fresh.to_value("erg / (s Hz cm3)") == pytest.approx(power_law_power(s, 3e-6, 1.4e9), rel=1e-3, abs=0)

    squeezed = electrons.copy()
    squeezed.compress(8)
    assert u.isclose(squeezed.synchrotron_power(1.4 * u.GHz, field=3 * u.uG), fresh * 8 ** ((s + 2) / 3), rtol=1e-3)

    electrons.cool(100 * u.Myr, field="3 uG", redshift=0.2)
    density = (3 * u.uG) ** 2 / (2 * constants.mu0) + 4 * constants.sigma_sb / constants.c * Planck18.Tcmb(0.2) ** 4
    loss = (4 / 3 * constants.sigma_T * density / (constants.m_e * constants.c) * 100 * u.Myr).to_value(u.one)
    assert electrons.cutoff == pytest.approx(1 / (1e-8 + loss), rel=1e-5)
    assert electrons.bins["p_high"][-1] == pytest.approx(electrons.cutoff) and electrons._repr_png_()[1:4] == b"PNG"
    with pytest.raises(ValueError, match="`time`"):
        electrons.cool(1 * u.kpc, field=3 * u.uG, redshift=0.2)

    shocked = radiorelic.Spectrum.from_shock(3, 3 * u.keV)
    assert shocked.bins["slope"] == pytest.approx(4.5) and shocked.energy.unit == u.erg / u.g


def test_every_flag_of_observe_is_in_its_docstring():
    usage = subprocess.run([support.BINARY, "observe", "-h"], capture_output=True, text=True).stdout
    flags = set(re.findall(r"^ +--([a-z-]+)", usage, re.MULTILINE)) - {"help"}
    assert len(flags) > 80
    assert [flag for flag in flags if f"\n{flag.replace('-', '_')}\n" not in radiorelic.observe.__doc__] == []


def test_every_public_name_has_a_docstring():
    assert all(getattr(radiorelic, name).__doc__ for name in radiorelic.__all__)


def test_the_reference_and_the_keywords_types_are_those_of_the_declared_keys():
    script = [sys.executable, support.ROOT / "docs/reference/generate.py", "--check"]
    done = subprocess.run(script, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_package_holds_the_command(tube):
    command = [sys.executable, "-m", "radiorelic", "info"]
    found, missing = (
        subprocess.run([*command, path], env=ENVIRONMENT, capture_output=True, text=True)
        for path in [tube / "snapshots/snap_000.hdf5", tube / "nothing"]
    )
    assert found.stdout == support.radiorelic("info", tube / "snapshots/snap_000.hdf5").stdout
    assert missing.returncode == 2 and "no such snapshot" in missing.stderr


def test_the_notebook_runs_and_is_stored_without_outputs(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "examples/merger.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
    messages = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            messages.append(message["content"].get("data", {}))
            return super().process_message(message, *rest)

    Client(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    pages = [message.get("text/html", "") for message in messages]
    assert any("<progress value=" in page for page in pages) and any("<img" in page for page in pages)
    assert any("image/png" in output.get("data", {}) for output in notebook.cells[-1].outputs)
    assert not os.listdir(tmp_path)
