"""The Python package in several processes: pickles, forks, and files that vanish."""

import copy
import gc
import multiprocessing
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.wcs import WCS
from test_python import ENVIRONMENT, VIEW, assert_same, shocked_gas
from writers import shocked_cloud, write_binary, write_hdf5, write_virtual

import radiorelic

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
TUBE = {
    "base": "plane_shock",
    "setup": {"gas_particles": 3500},
    "simulation": {"end_time": "60 Myr", "snapshot_times": ["30 Myr"]},
    "observation": [{"name": "relic", "pixels": 16, "time": "all"}],
}


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".radiorelic-files"}


def assert_same_products(first, second):
    assert_same(first, second)
    assert [hdu.header for hdu in first.maps.values()] == [hdu.header for hdu in second.maps.values()]
    assert first.summary == second.summary and repr(first) == repr(second)
    assert first._repr_html_() == second._repr_html_() and dict(first.figures) == dict(second.figures)
    assert list(first.tables) == list(second.tables)
    for name, table in first.tables.items():
        assert table.pformat() == second.tables[name].pformat()


@pytest.fixture(scope="module")
def mock(tube):
    keys = {"frequencies": [144, 610, 1400] * u.MHz, "beam": "30 arcsec", "noise": "10 uJy", "tracers": "brightest"}
    return radiorelic.observe(tube, time=100 * u.Myr, cube=True, **keys, **VIEW)


def test_a_pickled_mock_has_all_its_products(mock):
    other = pickled(mock)
    assert_same_products(mock, other)
    assert other.flux_density(1 * u.GHz) == mock.flux_density(1 * u.GHz)
    cube = other.hdulists["intensity_cube"]
    assert WCS(cube[0].header, cube).naxis == 4


def test_a_pickled_mock_writes_the_same_files(mock, tmp_path):
    mock.write(tmp_path / "first")
    pickled(pickled(mock)).write(tmp_path / "second")
    assert files_in(tmp_path / "first") == files_in(tmp_path / "second")


@pytest.mark.parametrize("kind", ["table", "image"])
def test_a_pickled_mock_is_compared_and_the_comparison_is_pickled(mock, kind):
    observed = "sausage_loi" if kind == "table" else mock.maps["intensity_144MHz"]
    assert_same_products(radiorelic.compare(mock, observed), pickled(radiorelic.compare(pickled(mock), observed)))


def test_a_pickled_mock_shows_its_products_without_its_snapshot(tmp_path):
    path = write_binary(tmp_path / "snap", shocked_cloud())
    mock = radiorelic.observe(path, **VIEW)
    contents = pickle.dumps(mock)
    path.unlink()
    assert_same_products(mock, pickle.loads(contents))
    with pytest.raises(radiorelic.InputError, match="is missing"):
        pickle.loads(contents).write(tmp_path / "out")


def test_a_pickled_mock_refuses_another_snapshot_in_the_place_of_its_own(tmp_path):
    path = write_binary(tmp_path / "snap", shocked_cloud())
    contents = pickle.dumps(radiorelic.observe(path, **VIEW))
    write_binary(path, shocked_cloud(), real="f8")
    with pytest.raises(radiorelic.InputError, match="has changed"):
        pickle.loads(contents).write(tmp_path / "out")


@pytest.mark.parametrize("kind", ["ours", "without densities"])
def test_a_pickled_loaded_snapshot_needs_its_file_no_more(tube, tmp_path, kind):
    path = tmp_path / "snap"
    if kind == "ours":
        shutil.copy(tube / "snapshots/snap_002.hdf5", path)
    else:
        write_binary(path, shocked_cloud(), a=0.5, leave_out=["RHO", "HSML"])
    snapshot = radiorelic.load(path, kernel="wendland_c4")
    path.unlink()
    assert_same(radiorelic.observe(snapshot, **VIEW), radiorelic.observe(pickled(snapshot), **VIEW))


def test_a_mock_of_a_loaded_snapshot_names_its_file_and_leaves_the_gas_behind(tube):
    keys = {"frequencies": [], "maps": "surface_density", **VIEW}
    sizes = [len(pickle.dumps(radiorelic.observe(source, **keys))) for source in [tube, radiorelic.load(tube)]]
    assert sizes[1] < 1.1 * sizes[0]


def test_pickled_arrays_keep_their_values_and_their_assumptions(tmp_path):
    snapshot = radiorelic.load(shocked_gas(), support_factor=2)
    other = pickled(snapshot)
    assert other.info == snapshot.info and repr(pickled(snapshot.info)) == repr(snapshot)
    assert all(np.array_equal(other.gas()[name], values) for name, values in snapshot.gas().items())
    mock = radiorelic.observe(snapshot, **VIEW)
    assert_same(mock, radiorelic.observe(other, **VIEW))
    pickled(mock).write(tmp_path)


def test_a_pickled_spectrum_goes_on_as_the_original_does():
    spectrum = radiorelic.Spectrum.power_law(4.2, 1e-12 * u.erg / u.cm**3)
    spectrum.compress(2)
    both = [spectrum, pickled(spectrum)]
    for each in both:
        each.cool(100 * u.Myr, field=3 * u.uG, redshift=0.2)
    assert all(both[0].bins == both[1].bins)


def test_errors_warnings_and_functions_are_pickled():
    for kind in [radiorelic.InputError, radiorelic.RunError, radiorelic.RadiorelicWarning]:
        assert repr(pickled(kind("why"))) == repr(kind("why"))
    assert all(pickled(getattr(radiorelic, name)) is getattr(radiorelic, name) for name in radiorelic.__all__)


def test_a_pickle_of_another_version_is_refused():
    contents = pickle.dumps(radiorelic.Spectrum()).replace(f"{radiorelic.__version__}\n".encode(), b"9.9.9\n")
    with pytest.raises(radiorelic.InputError, match="version"):
        pickle.loads(contents)


def test_a_temporary_run_outlives_the_spawned_process_that_made_it(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = pool.submit(radiorelic.run, TUBE).result()
        seen_there = pool.submit(radiorelic.observe, run, **VIEW).result()
    here = radiorelic.run(TUBE)
    assert run.summary["observations"] == here.summary["observations"] and all(run.energy == here.energy)
    assert run._repr_html_().count("<img") == 2 and run.orbit is None
    assert_same(run.histories["relic"][1], here.histories["relic"][1])
    assert_same(radiorelic.observe(run, **VIEW), seen_there)
    assert (
        radiorelic.compare(copy.deepcopy(run), "sausage_loi").summary == radiorelic.compare(here, "sausage_loi").summary
    )
    del run, here, seen_there
    gc.collect()
    assert not list(tmp_path.glob("radiorelic-*"))


def test_a_pickled_run_holds_each_temporary_snapshot_once(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    run = radiorelic.run(TUBE)
    assert pickle.dumps(run).count(b"\x89HDF\r\n") == len(run.snapshots) == 3


FORKING = f"""
import multiprocessing, os, sys, radiorelic
run = radiorelic.run({TUBE})

def work(_):
    mock = radiorelic.observe(run, pixels=16)
    power = radiorelic.Spectrum.power_law(4.2, "1 erg").synchrotron_power("1 GHz", field="1 uG")
    return mock.summary, mock._repr_html_(), power, radiorelic.compare(mock, "sausage_loi").figure, radiorelic.info(run)

expected = work(0)
if os.fork() == 0:
    sys.exit(work(0) != expected)
assert os.wait()[1] == 0
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map(work, [0]) == [expected]
assert work(0) == expected
"""


def test_a_forked_child_works_and_leaves_its_parents_temporary_run(tmp_path):
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", FORKING], env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.iterdir())


def write_linked(folder):
    path, whole = folder / "snap.hdf5", write_hdf5(folder / "whole.hdf5", shocked_cloud(), "gizmo")
    with h5py.File(shutil.copy(whole, path), "r+") as file:
        del file["PartType0/Density"]
        file["PartType0/Density"] = h5py.ExternalLink(whole.name, "PartType0/Density")
    return path, whole


def write_joined(folder):
    whole = write_hdf5(folder / "whole.hdf5", shocked_cloud(), "gizmo")
    return write_virtual(folder / "snap.hdf5", whole, [100]), folder / "snap.1.hdf5"


WRITERS = {
    "hdf5": lambda folder: [write_hdf5(folder / "snap.hdf5", shocked_cloud(), "gizmo")] * 2,
    "piece": lambda folder: [write_binary(folder / "snap", shocked_cloud(), pieces=2), folder / "snap.1"],
    "virtual": write_joined,
    "linked": write_linked,
}


@pytest.mark.parametrize("loss", ["file", "folder", "file for folder", "folder for file", "broken link"])
@pytest.mark.parametrize("form", WRITERS)
def test_a_snapshot_that_has_vanished_is_called_missing(tmp_path, form, loss):
    (folder := tmp_path / "run").mkdir()
    path, lost = WRITERS[form](folder)
    mock = radiorelic.observe(path, beam="30 arcsec", **VIEW)
    shutil.rmtree(folder) if loss in ["folder", "file for folder"] else lost.unlink()
    if loss == "file for folder":
        folder.touch()
    elif loss == "folder for file":
        lost.mkdir()
    elif loss == "broken link":
        lost.symlink_to("nowhere")
    with pytest.raises(radiorelic.InputError, match="missing") as caught:
        radiorelic.compare(mock, mock.maps["intensity_144MHz"])
    assert "damaged" not in str(caught.value).replace(str(tmp_path), "")
