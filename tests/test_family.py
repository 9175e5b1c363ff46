"""`family`, and what `fit` says of the runs that it is given."""

import shutil
import signal
import subprocess
import time

import pytest
from support import command, contents, radiorelic, refused, summary
from test_folders import PINNED

TUBES = ["family", "plane_shock", "--set=setup.gas_particles=2000", "--set=simulation.end_time=20Myr"]
BOX = ["validation/expansion", "--vary=seed=1"]


def times(run):
    return [round(1e3 * snapshot["time_gyr"]) for snapshot in summary(run)["snapshots"]]


def test_a_finished_family_is_not_run_again(tmp_path):
    words = [*TUBES, "--vary=setup.mach=2,3", "-o", tmp_path]
    radiorelic(*words)
    written = {path: path.stat().st_mtime_ns for path in contents(tmp_path)}
    assert radiorelic(*words).stderr.count("finished already") == 2
    assert written == {path: path.stat().st_mtime_ns for path in contents(tmp_path)}


def test_a_faulty_value_shows_before_any_run(tmp_path):
    refused(*TUBES, "--vary=setup.mach=2,0.1", "-o", tmp_path / "family", naming="--vary setup.mach")
    assert not (tmp_path / "family").exists()


@pytest.mark.parametrize("key", ["snapshot_interval=10Myr", "snapshot_times=10Myr"])
def test_the_snapshots_that_are_set_are_written(key, tmp_path):
    radiorelic(*TUBES, f"--set=simulation.{key}", "--vary=seed=1", "-o", tmp_path)
    assert times(tmp_path / "seed_1") == [0, 10, 20]


@pytest.mark.parametrize("key", ["setup.mach", "observation.pixels"])
def test_an_override_without_effect_is_reported(key, tmp_path):
    done = radiorelic(*TUBES, f"--set={key}=4", "--vary=setup.mach=3", "-o", tmp_path)
    (warning,) = [line for line in done.stderr.splitlines() if "has no effect" in line]
    assert key.split(".")[1] in warning


def test_a_stopped_family_goes_on_with_the_same_command(tmp_path):
    words = [*TUBES, "--set=simulation.end_time=150Myr", "--vary=seed=1", "-o", tmp_path]
    process = subprocess.Popen(command(*words), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while not (tmp_path / "seed_1/snapshots/snap_000.hdf5").exists():
        assert process.poll() is None
        time.sleep(0.001)
    process.send_signal(signal.SIGINT)
    message = process.communicate()[1]
    assert "the same command" in message and "--resume" not in message
    radiorelic(*words)
    assert times(tmp_path / "seed_1") == [0, 100, 150]


def test_a_cosmological_family_runs_and_a_fit_says_why_it_is_of_no_use(tube_image, tmp_path):
    radiorelic("family", *BOX, "-o", tmp_path / "family")
    message = radiorelic("fit", tmp_path / "family", "--image", tube_image, "-o", tmp_path / "fit", status=2).stderr
    assert "is a cosmological run" in message and "snapshot_interval" not in message


@pytest.mark.parametrize("bounds", ["1Gyr", "1Gyr,2Gyr"])
def test_a_time_beyond_the_run_is_called_that(bounds, tube, tube_image, tmp_path):
    words = ["fit", tube, "--image", tube_image, f"--time={bounds}", "-o", tmp_path]
    refused(*words, naming=["--time lies outside", "from 0 to 0.2 Gyr"])


@pytest.fixture
def killed(tube, tmp_path):
    """A run's summary is the last file that it writes."""
    run = shutil.copytree(tube, tmp_path / "runs/killed")
    (run / "summary.json").unlink()
    return run


def test_a_fit_says_that_its_run_was_killed(killed, tube_image, tmp_path):
    radiorelic("fit", killed, "--image", tube_image, *PINNED, "-o", tmp_path / "fit")
    assert any("is not finished" in warning for warning in summary(tmp_path / "fit")["warnings"])


def test_a_run_that_was_killed_too_early_is_not_called_sparse(killed, tube_image, tmp_path):
    (killed / "snapshots/snap_002.hdf5").unlink()
    message = radiorelic("fit", killed, "--image", tube_image, "-o", tmp_path / "fit", status=2).stderr
    assert "is not finished: it stopped after its snapshot at 0.1 Gyr" in message and "sparse" not in message


def test_a_member_without_snapshots_is_left_out_with_a_warning(killed, tube, tube_image, tmp_path):
    shutil.rmtree(killed / "snapshots")
    shutil.copytree(tube, tmp_path / "runs/whole")
    done = radiorelic("fit", tmp_path / "runs", "--image", tube_image, *PINNED, "-o", tmp_path / "fit")
    assert "before its first snapshot" in done.stderr and "left out" in done.stderr


def test_a_family_refuses_to_vary_an_observation(tmp_path):
    refused(*TUBES, "--vary=observation.beam=1arcmin,2arcmin", "-o", tmp_path, naming="makes no observations")
