"""Nothing is lost, and bad input is refused before any work."""

import resource
import shutil
import signal
import subprocess
import time

import h5py
import pytest
from support import ROOT, SMALL_TUBE, command, flux, radiorelic, refused, summary

LAST = "snapshots/snap_002.hdf5"
OFTEN = ["--set", "simulation.checkpoint_interval=0 s"]


def start(tube, folder, *arguments):
    """Returns the running process, once it has written a new checkpoint."""
    checkpoint = folder / "checkpoint.bin"
    before = checkpoint.exists() and checkpoint.stat().st_mtime_ns
    arguments = command("run", tube.parent / "tube.toml", "-o", folder, *OFTEN, *arguments)
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while (checkpoint.exists() and checkpoint.stat().st_mtime_ns) == before:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.001)
    return process


def resume(tube, folder, *arguments, **options):
    return radiorelic("run", tube.parent / "tube.toml", "-o", folder, "--resume", *arguments, **options)


def assert_same_snapshots(tube, folder):
    for name in ["snapshots/snap_001.hdf5", LAST]:
        assert (folder / name).read_bytes() == (tube / name).read_bytes()


def test_the_resolved_pipeline_gives_the_same_bytes_on_other_threads(tube, tmp_path):
    radiorelic("run", tube / "pipeline.toml", "-o", tmp_path, "--threads", 3)
    assert_same_snapshots(tube, tmp_path)
    assert (tmp_path / "relic/intensity_144MHz.fits").read_bytes() == (
        tube / "relic/intensity_144MHz.fits"
    ).read_bytes()


def test_kills_at_any_moment_lose_nothing(tube, tmp_path):
    for delay in [0, 0.003, 0.02, 0.007, 0.05]:
        process = start(tube, tmp_path, "--resume")
        time.sleep(delay)
        process.kill()
        process.communicate()
    resume(tube, tmp_path)
    assert_same_snapshots(tube, tmp_path)
    assert {path.name for path in tmp_path.rglob("*")} == {path.name for path in tube.rglob("*")}


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_a_checkpoint(tube, tmp_path, stop):
    process = start(tube, tmp_path)
    process.send_signal(stop)
    assert "--resume" in process.communicate()[1] and process.returncode == 1
    resume(tube, tmp_path)
    assert_same_snapshots(tube, tmp_path)


def test_two_runs_cannot_share_a_folder(tube, tmp_path):
    process = start(tube, tmp_path)
    process.send_signal(signal.SIGSTOP)
    try:
        for flag in ["--force", "--resume"]:
            refused("run", tube.parent / "tube.toml", "-o", tmp_path, flag, naming="another")
    finally:
        process.kill()
        process.communicate()


def test_resuming_takes_new_ends_and_observations_but_no_new_physics(tube, tmp_path):
    folder = shutil.copytree(tube, tmp_path / "run")
    assert "cosmic_rays.efficiency" in resume(tube, folder, "--set", "cosmic_rays.efficiency=kr07", status=2).stderr
    resume(tube, folder, "--set", "observation.relic.field_scale=2")
    steps = [summary(run)["seconds"]["simulation"]["steps"] for run in [tube, folder]]
    assert steps[0] == steps[1] and flux(folder / "relic", 144e6) > 2 * flux(tube / "relic", 144e6)
    resume(tube, folder, "--set", "simulation.end_time=220 Myr")
    assert summary(folder)["end_time_gyr"] == pytest.approx(0.22)
    assert_same_snapshots(tube, folder)


def test_a_write_that_fails_leaves_the_checkpoint_good(tube, tmp_path):
    def cap_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    folder, later = shutil.copytree(tube, tmp_path / "run"), ["--set", "simulation.end_time=220 Myr"]
    for name, more in [("checkpoint.bin", OFTEN), ("snap_003.hdf5", [])]:
        assert name in resume(tube, folder, *later, *more, status=1, preexec_fn=cap_files).stderr
        assert (folder / "checkpoint.bin").read_bytes() == (tube / "checkpoint.bin").read_bytes()
        assert len(list((folder / "snapshots").iterdir())) == 3
    resume(tube, folder, *later)


def test_a_damaged_checkpoint_is_refused(tube, tmp_path):
    folder = shutil.copytree(tube, tmp_path / "run")
    damaged = bytearray((folder / "checkpoint.bin").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (folder / "checkpoint.bin").write_bytes(damaged)
    assert "damaged" in resume(tube, folder, status=2).stderr


def test_results_give_way_only_to_force_which_spares_other_files(tube, tmp_path):
    folder = shutil.copytree(tube, tmp_path / "run")
    (folder / "relic/notes.txt").write_text("mine")
    arguments = ["run", "plane_shock", "-o", folder, "--set=setup.gas_particles=2000", "--set=simulation.end_time=1Myr"]
    refused(*arguments, naming="--force")
    assert_same_snapshots(tube, folder)
    radiorelic(*arguments, "--force")
    assert (folder / "relic/notes.txt").read_text() == "mine" and not (folder / LAST).exists()


def test_a_run_that_drifts_stops_and_keeps_its_state(tube, tmp_path):
    arguments = ["run", tube.parent / "tube.toml", "-o", tmp_path, "--set", "simulation.max_energy_drift=1e-9"]
    refused(*arguments, naming=["max_energy_drift", "Particle", "failed.hdf5"], status=1)
    with h5py.File(tmp_path / "failed.hdf5") as file:
        assert len(file["PartType0/Density"]) > 3000


@pytest.mark.parametrize(
    ("setting", "naming"),
    [
        ("setup.total_mass=-1 Msun", ["total_mass", "1e12"]),
        ("setup.total_mass=1e15", ["total_mass", "unit"]),
        ("setup.gas_particles=100", ["gas_particles", "neighbours"]),
        ("setup.gas_particles=4e8", ["gas_particles", "memory"]),
        ("setup.gas_particles=1e12", "gas_particles"),
        ("setup.gas_particels=1e5", "gas_particles"),
        ("cosmic_rays.p_min=1e7", "p_m"),
        ("cosmic_rays.efficiency=1.5", "efficiency"),
        ("cosmic_rays.electron_bins_per_decade=1e6", "electron_bins_per_decade"),
        ("observation.north.pixels=1e6", "pixels"),
        ("observation.north.time=3 Gyr", "end_time"),
        ("observation.north.frequencies=" + ",".join(f"{mhz}MHz" for mhz in range(100, 3100)), "frequencies"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_impossible_requests_are_refused_at_once(tmp_path, setting, naming):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    refused("run", "sausage", "-o", tmp_path / "out", "--threads=1", "--set", setting, naming=naming, preexec_fn=cap)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_odd_encodings_and_paths(tube, tmp_path, encoding):
    folder = tmp_path / "données (2) [a]"
    folder.mkdir()
    shutil.copy(tube / LAST, folder / "état 1.hdf5")
    lines = ["[setup]", 'kind = "file"', 'path = "état 1.hdf5"', "periodic = true", "[simulation]", "gravity = false"]
    lines += ['end_time = "201 Myr"', "[[observation]]", 'name = "é"', "pixels = 6.4e1", 'frequencies = "0.144 ghz"']
    (folder / "run.toml").write_bytes("\r\n".join(lines).encode(encoding))
    radiorelic("run", folder / "run.toml", "-o", folder / "out [1]")
    assert flux(folder / "out [1]/é", 144e6) == pytest.approx(flux(tube / "relic", 144e6), rel=0.05)


def test_an_unknown_key_is_named_with_its_line_and_the_nearest(tmp_path):
    (tmp_path / "bad.toml").write_text(SMALL_TUBE.replace("end_time", "endtime"))
    refused("run", tmp_path / "bad.toml", "--dry-run", naming=["bad.toml", "line 6", "`end_time`"])


def test_every_built_in_pipeline_is_listed_and_sound(tmp_path):
    names = [line.split()[0] for line in radiorelic("init").stdout.splitlines()]
    files = (ROOT / "pipelines").rglob("*.toml")
    assert sorted(names) == sorted(str(path.relative_to(ROOT / "pipelines").with_suffix("")) for path in files)
    for name in names:
        radiorelic("init", name, "-o", tmp_path / "copy.toml", "--force")
        assert "memory" in radiorelic("run", tmp_path / "copy.toml", "--dry-run").stdout
