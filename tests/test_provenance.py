"""A result notices when what it was made from has changed."""

import os
import shutil

import h5py
import numpy as np
import pytest
from support import ROOT, observe, radiorelic, refused, summary
from test_folders import PINNED
from writers import shocked_cloud, write_hdf5, write_virtual

import radiorelic as package

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
LAST = "snapshots/snap_002.hdf5"


@pytest.fixture
def run(tube, tmp_path):
    return shutil.copytree(tube, tmp_path / "run")


def double_the_field(snapshot):
    """The file keeps its size."""
    with h5py.File(snapshot, "r+") as file:
        file["PartType0/MagneticField"][:] *= 2


def model_flux(mock, image):
    return package.compare(mock, image).summary["mock_model_flux_jy"]


def test_a_stored_mock_refuses_a_snapshot_that_has_changed(run, tube_image, tmp_path):
    mock = observe(run, tmp_path / "mock")
    double_the_field(run / LAST)
    for folder in [mock, run / "relic"]:
        refused("compare", folder, tube_image, "-o", tmp_path / "out", naming=["snap_002.hdf5", "has changed"])


def test_a_stored_mock_notices_a_change_in_a_piece_of_a_virtual_file(tube_image, tmp_path):
    whole = write_hdf5(tmp_path / "whole.hdf5", shocked_cloud(), "swift")
    virtual = write_virtual(tmp_path / "virtual.hdf5", whole, [1000])
    mock = observe(virtual, tmp_path / "mock", field="1uG")
    piece = max(set(tmp_path.glob("*.hdf5")) - {whole, virtual})
    with h5py.File(piece, "r+") as file:
        file["PartType0/Masses"][:] *= 2
    refused("compare", mock, tube_image, naming="has changed")


def test_a_run_that_is_moved_and_touched_is_still_the_same(tube, run, tube_image):
    os.utime(run / LAST)
    assert model_flux(run / "relic", tube_image) == model_flux(tube / "relic", tube_image) > 0


def test_a_mock_of_the_release_has_no_fingerprint_and_still_opens(run, tube, tube_image):
    record = run / "relic/observation.toml"
    lines = record.read_text().splitlines()
    record.write_text("\n".join(line for line in lines if not line.startswith("snapshot_fingerprint")))
    assert len(record.read_text().splitlines()) == len(lines) - 1
    assert model_flux(run / "relic", tube_image) == model_flux(tube / "relic", tube_image)


def as_of_format_2(mock, left_out):
    """Makes a mock's record that of a version whose default was the value of the key that is `left_out`."""
    lines = (mock / "observation.toml").read_text().replace("format_version = 3", "format_version = 2").splitlines()
    (mock / "observation.toml").write_text("\n".join(line for line in lines if not line.startswith(left_out)))


def test_a_mock_of_format_2_keeps_its_centre(tube, tube_image, tmp_path):
    mock = observe(tube, tmp_path, width="1Mpc", center="1500kpc,100kpc,100kpc")
    expected = package.compare(mock, tube_image).maps["model"].data
    as_of_format_2(mock, "center")
    np.testing.assert_array_equal(package.compare(mock, tube_image).maps["model"].data, expected)


def test_a_mock_of_format_2_whose_centre_is_lost_says_so(tube, tube_image, tmp_path):
    as_of_format_2(observe(tube, tmp_path, width="6Mpc"), "center")
    (tmp_path / "summary.json").unlink()
    assert "`center`" in " ".join(package.compare(tmp_path, tube_image).summary["warnings"])


def test_a_mock_of_format_2_keeps_the_default_efficiency(tube, tube_image, tmp_path):
    radiorelic("run", tube / "../tube.toml", "-o", tmp_path / "run", "--set=cosmic_rays.efficiency=ryu19")
    mock = observe(tmp_path / "run", tmp_path / "mock", emission="dissipation", efficiency="kr13")
    expected = model_flux(mock, tube_image)
    as_of_format_2(mock, "efficiency")
    assert model_flux(mock, tube_image) == expected


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_pipeline_warns_if_its_view_has_moved(tmp_path, version):
    text = f'base = "plane_shock"\nformat_version = {version}\nobservation = [{{ width = "1 Mpc" }}]'
    (tmp_path / "stored.toml").write_text(text)
    assert ("`center_kpc`" in radiorelic("run", tmp_path / "stored.toml", "--dry-run").stderr) == (version == 2)


def test_a_mock_in_memory_refuses_a_snapshot_that_has_changed(run, tube_image, tmp_path):
    mock = package.observe(run, pixels=16)
    double_the_field(run / LAST)
    mock.write(tmp_path / "late")
    for stale in [mock, tmp_path / "late"]:
        with pytest.raises(package.InputError, match="has changed"):
            package.compare(stale, tube_image)


def test_a_mock_in_memory_takes_a_snapshot_that_is_written_again_as_it_was(tube, run, tube_image):
    mock = package.observe(run, pixels=16)
    before = model_flux(mock, tube_image)
    shutil.copy(tube / LAST, run / LAST)
    assert model_flux(mock, tube_image) == before


def test_a_mock_keeps_its_snapshot_when_the_working_folder_changes(tube, run, tube_image, tmp_path, monkeypatch):
    double_the_field(shutil.copytree(tube, tmp_path / "elsewhere/run") / LAST)
    monkeypatch.chdir(tmp_path)
    mock = package.observe("run", pixels=16)
    before = model_flux(mock, tube_image)
    monkeypatch.chdir(tmp_path / "elsewhere")
    mock.write("mock")
    assert model_flux(mock, tube_image) == model_flux("mock", tube_image) == before


def test_a_loaded_snapshot_outlives_its_file(run, tube_image):
    mock = package.observe(package.load(run), pixels=16)
    before = model_flux(mock, tube_image)
    double_the_field(run / LAST)
    assert model_flux(mock, tube_image) == before


def test_neither_a_fit_nor_a_resumed_run_takes_a_snapshot_that_is_not_the_runs(run, tube_image, tmp_path):
    double_the_field(run / LAST)
    naming = ["snap_002.hdf5", "has changed"]
    refused("fit", run, "--image", tube_image, *PINNED, "-o", tmp_path / "fit", naming=naming)
    refused("run", run / "pipeline.toml", "-o", run, "--resume", naming=naming)


def test_a_fit_records_the_snapshots_of_its_model(tube, tube_image, tmp_path):
    radiorelic("fit", tube, "--image", tube_image, *PINNED, "-o", tmp_path)
    fingerprint = summary(tube)["snapshots"][2]["fingerprint"]
    assert summary(tmp_path)["fit"]["snapshots"] == [{"file": str(tube / LAST), "fingerprint": fingerprint}]


@pytest.fixture
def family(tube, tmp_path):
    """The words of a finished family of one, whose initial conditions have changed since."""
    start = shutil.copy(tube / LAST, tmp_path / "start.hdf5")
    lines = ["[setup]", 'kind = "file"', 'path = "start.hdf5"', "periodic = true", "[simulation]", "gravity = false"]
    (tmp_path / "file.toml").write_text(
        "\n".join([*lines, 'end_time = "201 Myr"', '[cosmic_rays]\nefficiency = "ryu19"'])
    )
    words = ["family", tmp_path / "file.toml", "--vary=seed=1", "-o", tmp_path / "family"]
    radiorelic(*words)
    assert "finished already" in radiorelic(*words).stderr
    double_the_field(start)
    return words


def test_a_family_notices_new_initial_conditions(family, tmp_path):
    refused(*family, naming=["initial conditions have changed", "--force"])
    before = (tmp_path / "family/seed_1/snapshots/snap_000.hdf5").read_bytes()
    radiorelic(*family, "--force")
    assert (tmp_path / "family/seed_1/snapshots/snap_000.hdf5").read_bytes() != before


def test_a_fit_and_its_pipeline_warn_of_new_initial_conditions(family, tube_image, tmp_path):
    fitted = radiorelic("fit", tmp_path / "family", "--image", tube_image, *PINNED, "-o", tmp_path / "fit")
    assert "start.hdf5 has changed" in fitted.stderr
    again = radiorelic("run", tmp_path / "fit/pipeline.toml", "--dry-run", "--set=simulation.end_time=201Myr")
    assert "start.hdf5 is not the file that `fingerprint` records" in again.stderr


def test_a_member_that_the_release_finished_is_not_run_again(tmp_path):
    member = shutil.copytree(ROOT / "tests/fixtures/format_2", tmp_path / "family/seed_1")
    pipeline = (member / "pipeline.toml").read_text().split("[[observation]]")[0]
    (member / "pipeline.toml").write_text("observation = []\n" + pipeline)
    times = "--set=simulation.snapshot_times=[]"
    done = radiorelic("family", member / "pipeline.toml", "--vary=seed=1", times, "-o", member.parent)
    assert "finished already" in done.stderr
