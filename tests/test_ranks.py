"""Runs and observations under mpirun. These need a build with the `mpi` feature."""

import os
import shutil
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pynbody
import pytest
import yt
from support import (
    BINARY,
    KPC,
    ROOT,
    command,
    flags,
    flux,
    image,
    observe,
    particles,
    preloading,
    radiorelic,
    refused,
    summary,
)
from writers import GRID, Cloud, shocked_cloud, write_binary


def has_mpi():
    return shutil.which("mpirun") and b"libmpi" in subprocess.run(["ldd", BINARY], capture_output=True).stdout


pytestmark = pytest.mark.skipif(not has_mpi(), reason="built without MPI; use `make test FEATURES=mpi`")
KEYS = {**GRID, "redshift": 0.2, "pixels": 64, "maps": "temperature", "polarisation": "yes"}
MERGER = """
[setup]
kind = "merger"
gas_particles = 3000
dark_matter_particles = 2000
total_mass = "2e15 Msun"
mass_ratio = 1.75
separation = "2 Mpc"
relative_velocity = "3000 km/s"
[simulation]
end_time = "0.9 Gyr"
snapshot_times = ["0.6 Gyr"]
time_step_factor = 1.5
[[observation]]
name = "all"
pixels = 64
width = "8 Mpc"
polarisation = true
gamma_rays = ["100 MeV", "10 GeV"]
"""
ALL_PHYSICS = ["setup.periodic=true", "setup.mass_contrast=4", "simulation.conduction=0.05", "observation=[]"]
ALL_PHYSICS += [f"cosmic_rays.{key}=true" for key in ["coulomb_losses", "fossil_reacceleration"]]
ALL_PHYSICS += ["cosmic_rays.seed_electrons=1e-4", "cosmic_rays.seed_age=0.1 Gyr", "cosmic_rays.diffusion=1e29 cm2/s"]
ALL_PHYSICS += ["simulation.end_time=0.15 Gyr", "simulation.snapshot_times=[]"]


def launcher(ranks):
    words = [
        "mpirun",
        "-np",
        str(ranks),
        "--oversubscribe",
        "--mca",
        "btl",
        "self,vader",
        "--mca",
        "mpi_yield_when_idle",
        "1",
    ]
    return words + (["--allow-run-as-root"] if os.geteuid() == 0 else [])


def on_ranks(ranks, *arguments, status=0, through=()):
    words = [*launcher(ranks), *through, *command(*arguments)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=300)
    assert done.returncode == status and "panicked" not in done.stderr, done.stderr
    assert done.stderr.count("error:") == (status != 0), done.stderr
    return done


def sets(settings):
    return [f"--set={setting}" for setting in settings]


def assert_same_particles(first, second):
    names = sorted(path.name for path in first.glob("snapshots/*.hdf5"))
    assert len(names) > 1 and names == sorted(path.name for path in second.glob("snapshots/*.hdf5"))
    for name in names:
        with h5py.File(first / "snapshots" / name) as a, h5py.File(second / "snapshots" / name) as b:
            for path in [f"{kind}/{column}" for kind in a if kind.startswith("PartType") for column in a[kind]]:
                assert np.array_equal(a[path], b[path]), f"{name}: {path}"
    assert summary(first)["energy"] == summary(second)["energy"]


def assert_same_maps(first, second, names):
    for name in names:
        expected = image(first, name)
        assert np.nanmax(abs(expected)) > 0
        np.testing.assert_allclose(image(second, name), expected, atol=1e-4 * np.nanmax(abs(expected)))


def run_both(folder, ranks, *arguments):
    radiorelic("run", *arguments, "-o", folder / "alone", "--threads=1")
    on_ranks(ranks, "run", *arguments, "-o", folder / "shared")
    assert_same_particles(folder / "alone", folder / "shared")
    return folder / "shared"


@pytest.fixture(scope="module")
def merger(tmp_path_factory):
    folder = tmp_path_factory.mktemp("merger")
    (folder / "merger.toml").write_text(MERGER)
    radiorelic("run", folder / "merger.toml", "-o", folder / "alone", "--threads=1")
    return folder / "merger.toml", folder / "alone"


@pytest.mark.parametrize(("ranks", "threads"), [(2, 2), (5, 1)])
def test_a_merger_has_the_bits_and_the_maps_of_one_process(merger, tmp_path, ranks, threads):
    pipeline, alone = merger
    on_ranks(ranks, "run", pipeline, "-o", tmp_path, f"--threads={threads}")
    assert_same_particles(alone, tmp_path)
    assert_same_maps(alone / "all", tmp_path / "all", ["intensity_144MHz", "stokes_q_1400MHz", "gamma_rays"])
    found = summary(tmp_path)
    assert found["ranks"] == ranks and found["orbit"] == summary(alone)["orbit"]
    work = [rank["work"] for rank in found["by_rank"]]
    assert sum(work) == summary(alone)["by_rank"][0]["work"] and max(work) < 1.3 * np.mean(work)
    assert max(rank["most_particles"] for rank in found["by_rank"]) < 2.2 * 5000 / ranks


def test_turbulence_and_its_halo_do_not_depend_on_the_ranks(merger, tmp_path):
    keys = [
        "simulation.shock_turbulence=0.1",
        "cosmic_rays.turbulent_electrons=0.01",
        "cosmic_rays.seed_electrons=1e-4",
    ]
    keys += ["observation.all.secondary_electrons=true", "simulation.end_time=0.7 Gyr"]
    shared = run_both(tmp_path, 3, merger[0], *sets(keys))
    assert_same_maps(tmp_path / "alone/all", shared / "all", ["intensity_144MHz", "stokes_q_1400MHz"])
    alone, on_three = (summary(folder)["observations"][0]["radio_halo"] for folder in [tmp_path / "alone", shared])
    assert on_three["power_w_hz"] == pytest.approx(alone["power_w_hz"], rel=1e-4)


PIECES = "--set=simulation.file_pieces=true"
EARLY_END = sets(["simulation.end_time=0.6 Gyr", "simulation.snapshot_times=[]", "observation=[]"])


@pytest.fixture(scope="module")
def in_pieces(merger, tmp_path_factory):
    """Up to the merger's middle snapshot."""
    folder = tmp_path_factory.mktemp("pieces")
    on_ranks(3, "run", merger[0], "-o", folder, PIECES, *EARLY_END)
    return folder


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_in_pieces_resumes_on_other_ranks_with_the_bits_of_one_process(merger, in_pieces, tmp_path, ranks):
    folder = shutil.copytree(in_pieces, tmp_path / "moved")
    on_ranks(ranks, "run", merger[0], "-o", folder, "--resume", *[PIECES] * (ranks > 1))
    assert_same_particles(merger[1], folder)
    assert_same_maps(merger[1] / "all", folder / "all", ["intensity_144MHz"])
    assert len(list(folder.glob("checkpoint_pieces/*"))) == (0 if ranks == 1 else ranks)


@pytest.mark.parametrize("name", ["snap_001.hdf5", "snapdir_001/snap_001.0.hdf5"])
def test_pieces_open_as_one_snapshot_in_other_tools(merger, in_pieces, name):
    path, masses = in_pieces / "snapshots" / name, particles(merger[1], 1)["Masses"]
    assert (path.parent / "snapdir_001/snap_001.2.hdf5" if name == "snap_001.hdf5" else path).stat().st_size > 2e5
    assert yt.load(path).all_data()["PartType0", "Masses"].d.sum() == pytest.approx(masses.sum())
    assert np.array_equal(pynbody.load(str(path).removesuffix(".0.hdf5")).gas["mass"], masses)


@pytest.mark.parametrize("name", ["snap_001.hdf5", "snapdir_001/snap_001.1.hdf5"])
def test_a_run_starts_from_pieces_as_from_one_file(merger, in_pieces, tmp_path, name):
    pipeline = tmp_path / "on.toml"
    for label, path in [("whole", merger[1] / "snapshots/snap_001.hdf5"), ("pieces", in_pieces / "snapshots" / name)]:
        pipeline.write_text(
            f'observation = []\nsetup = {{ kind = "file", path = "{path}" }}\nsimulation.end_time = "0.62 Gyr"'
        )
        radiorelic("run", pipeline, "-o", tmp_path / label)
    assert_same_particles(tmp_path / "whole", tmp_path / "pieces")


@pytest.mark.parametrize("pattern", ["checkpoint_pieces/?.1.bin", "snapshots/snapdir_001/snap_001.1.hdf5"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: os.truncate(path, 9000)], ids=["lost", "cut"])
def test_a_lost_or_damaged_piece_is_named(merger, in_pieces, tmp_path, pattern, damage):
    folder = shutil.copytree(in_pieces, tmp_path / "copy")
    [piece] = folder.glob(pattern)
    damage(piece)
    refused("run", merger[0], "-o", folder, "--resume", naming=piece.name)


def test_starting_anew_removes_the_pieces(merger, in_pieces, tmp_path):
    folder = shutil.copytree(in_pieces, tmp_path / "copy")
    radiorelic("run", merger[0], "-o", folder, "--force", *EARLY_END, "--set=simulation.end_time=1 Myr")
    assert not list(folder.glob("checkpoint_pieces")) + list(folder.glob("snapshots/snapdir*/*.hdf5"))


def test_structure_and_sharp_edges_do_not_depend_on_the_ranks(merger, tmp_path):
    keys = flags(width="6Mpc", pixels=64, density_scatter=0.3, scatter_scale="1Mpc", gas_fronts="sharp", maps="mach")
    radiorelic("observe", merger[1], "-o", tmp_path / "alone", *keys)
    on_ranks(3, "observe", merger[1], "-o", tmp_path / "shared", *keys)
    assert_same_maps(tmp_path / "alone", tmp_path / "shared", ["intensity_144MHz", "xray"])
    alone, shared = (image(tmp_path / name, "mach") for name in ["alone", "shared"])
    assert (alone > 0).sum() > 500
    np.testing.assert_allclose(shared, alone, rtol=1e-4)


def test_all_the_physics_has_the_bits_of_one_process(merger, tmp_path):
    run_both(tmp_path, 3, merger[0], *sets(ALL_PHYSICS))


@pytest.mark.parametrize(
    ("name", "particles", "end"), [("plane_shock", 3000, "40 Myr"), ("validation/evrard", 700, "5 Myr")]
)
def test_other_set_ups_have_the_bits_of_one_process(tmp_path, name, particles, end):
    settings = [f"setup.gas_particles={particles}", f"simulation.end_time={end}", "simulation.snapshot_times=[]"]
    run_both(tmp_path, 3, name, *sets([*settings, "observation=[]"]))


def test_a_cosmic_box_has_the_bits_and_the_halo_of_one_process(tmp_path):
    settings = ["setup.gas_particles=2744", "simulation.softening=300 kpc", "simulation.snapshot_redshifts=[]"]
    shared = run_both(tmp_path, 3, "cosmic_cluster", *sets([*settings, "observation.pixels=64"]))
    assert summary(shared)["observations"][0]["halo"] == summary(tmp_path / "alone")["observations"][0]["halo"]


def test_ranks_start_from_our_own_snapshot_and_from_a_file_with_repeated_ids(merger, tmp_path):
    cloud = shocked_cloud()
    repeats = write_binary(tmp_path / "snap", replace(cloud, ids=np.arange(cloud.count) % 900), pieces=4)
    for name, path, end in [("own", merger[1] / "snapshots/snap_001.hdf5", 0.65), ("other", repeats, 0.002)]:
        text = f'observation = []\n[setup]\nkind = "file"\npath = "{path}"\n[simulation]\nend_time = "{end} Gyr"'
        (tmp_path / f"{name}.toml").write_text(text)
        shared = run_both(tmp_path / name, 3, tmp_path / f"{name}.toml")
        assert ("IDs repeat" in str(summary(shared)["warnings"])) == (name == "other")


def test_format_1_resumes_on_ranks(tmp_path):
    alone, shared = (shutil.copytree(ROOT / "tests/fixtures/format_1", tmp_path / name) for name in "ab")
    later = ["--resume", "--set=simulation.end_time=110 Myr"]
    radiorelic("run", alone / "pipeline.toml", "-o", alone, *later)
    on_ranks(3, "run", shared / "pipeline.toml", "-o", shared, *later)
    assert_same_particles(alone, shared)


def start(pipeline, folder, ranks):
    """Returns mpirun and its ranks, once they have written a checkpoint of their own."""
    checkpoint = folder / "checkpoint.bin"
    earlier = checkpoint.exists() and checkpoint.stat().st_mtime_ns
    arguments = command("run", pipeline, "-o", folder, "--resume", "--set=simulation.checkpoint_interval=0 s")
    process = subprocess.Popen(launcher(ranks) + arguments, stderr=subprocess.PIPE, text=True)
    while earlier == (checkpoint.exists() and checkpoint.stat().st_mtime_ns):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    children = subprocess.run(["ps", "-o", "pid=", "--ppid", str(process.pid)], capture_output=True, text=True)
    return process, [int(pid) for pid in children.stdout.split()]


def test_a_run_that_is_stopped_and_killed_goes_on_with_other_ranks(merger, tmp_path):
    pipeline, alone = merger
    process, ranks = start(pipeline, tmp_path, 3)
    os.kill(ranks[1], signal.SIGTERM)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and message.count("go on with --resume") == 1, message
    for count, victim in [(2, 0), (4, 2)]:
        process, ranks = start(pipeline, tmp_path, count)
        os.kill(ranks[victim], signal.SIGKILL)
        process.communicate(timeout=60)
        assert process.returncode != 0
    radiorelic("run", pipeline, "-o", tmp_path, "--resume")
    assert_same_particles(alone, tmp_path)


def test_an_error_on_any_rank_ends_all_with_one_message(merger, tmp_path):
    pipeline, alone = merger
    assert "--no-such-flag" in on_ranks(3, "run", pipeline, "--no-such-flag", status=2).stderr
    assert "mass_ratio" in on_ranks(3, "run", pipeline, "--set=setup.mass_ratio=0", status=2).stderr
    assert "--force" in on_ranks(3, "run", pipeline, "-o", alone, status=2).stderr
    drifting = on_ranks(
        3, "run", pipeline, "-o", tmp_path / "drift", "--set=simulation.max_energy_drift=1e-9", status=1
    )
    assert "failed.hdf5" in drifting.stderr
    with h5py.File(tmp_path / "drift/failed.hdf5") as file:
        assert np.array_equal(file["PartType0/ParticleIDs"], np.arange(1, 3001))

    # The first rank cannot write, while the others are waiting to give it their particles.
    (tmp_path / "blocked/.checkpoint.bin.partial/full").mkdir(parents=True)
    blocked = on_ranks(
        3, "run", pipeline, "-o", tmp_path / "blocked", "--set=simulation.checkpoint_interval=0 s", status=1
    )
    assert "cannot write" in blocked.stderr

    broken = cloud()
    broken.position[600, 0] = np.nan
    snapshot = write_binary(tmp_path / "snap", broken, pieces=4, spectra=True)
    assert "601" in on_ranks(3, "observe", snapshot, "-o", tmp_path / "out", *flags(**KEYS), status=2).stderr
    assert not list(tmp_path.glob("out/*.fits"))


def cloud():
    random = np.random.default_rng(3)
    return Cloud(random.normal(0, 200, (2000, 3)) * KPC, magnetic=random.normal(0, 1e-6, (2000, 3)))


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_give_the_maps_of_one_process(tmp_path, ranks):
    snapshot = write_binary(tmp_path / "snap", cloud(), pieces=4, spectra=True)
    alone = observe(snapshot, tmp_path / "alone", **KEYS)
    on_ranks(ranks, "observe", snapshot, "-o", tmp_path / "shared", *flags(**KEYS))
    assert flux(tmp_path / "shared", 1.4e9) == pytest.approx(flux(alone, 1.4e9), rel=1e-9)
    assert_same_maps(alone, tmp_path / "shared", ["intensity_144MHz", "temperature", "stokes_q_1400MHz"])


def test_ranks_share_the_shock_finder_its_sharp_fronts_and_missing_densities(tmp_path):
    snapshot = write_binary(tmp_path / "snap", shocked_cloud(), pieces=4, leave_out=["RHO", "HSML"])
    keys = {"redshift": 0.2, "pixels": 64, "emission": "shock_finder", "fronts": "sharp"}
    alone = observe(snapshot, tmp_path / "alone", **keys)
    on_ranks(3, "observe", snapshot, "-o", tmp_path / "shared", *flags(**keys))
    assert_same_maps(alone, tmp_path / "shared", ["intensity_144MHz"])


SHORT_MESSAGES = """
#include <mpi.h>
#include <stdlib.h>
int MPI_Send(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm world) {
    if (count > 1000) abort();
    return PMPI_Send(data, count, type, to, tag, world);
}
int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm world, MPI_Request *request) {
    if (count > 1000) abort();
    return PMPI_Isend(data, count, type, to, tag, world, request);
}
"""


def test_no_message_is_longer_than_mpi_can_count(merger, tmp_path):
    """This MPI counts only to 1000."""
    pipeline, alone = merger
    library = preloading(SHORT_MESSAGES, tmp_path, "mpicc")["LD_PRELOAD"]
    limited = ["env", f"LD_PRELOAD={library}", "RADIORELIC_LONGEST_MESSAGE=1000"]
    words = ["run", pipeline, *sets(["simulation.end_time=0.6 Gyr", "simulation.snapshot_times=[]"])]
    on_ranks(3, *words, "-o", tmp_path / "shared", through=limited)
    assert np.array_equal(particles(alone, 1)["Coordinates"], particles(tmp_path / "shared", 1)["Coordinates"])
    keys = flags(redshift=0.2, pixels=64, width="8Mpc")
    on_ranks(3, "observe", alone, "-o", tmp_path / "view", *keys, through=limited)
    assert_same_maps(observe(alone, tmp_path / "one", width="8Mpc"), tmp_path / "view", ["intensity_144MHz"])
    unlimited = subprocess.run(
        [*launcher(2), *limited[:2], *command(*words, "-o", tmp_path / "no")], capture_output=True
    )
    assert unlimited.returncode != 0


def as_slurm_tasks(script):
    """As `srun --mpi=pmix` starts them: with PMIx, and without the variables of `mpirun`."""
    start = "unset OMPI_COMM_WORLD_SIZE; export SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=$PMIX_RANK"
    return ["sh", "-c", f"{start}; {script}", "sh"]


def test_slurms_tasks_with_one_command_are_ranks(tmp_path):
    settings = sets(["setup.gas_particles=3500", "simulation.end_time=5 Myr", "observation=[]"])
    on_ranks(2, "run", "plane_shock", "-o", tmp_path, *settings, through=as_slurm_tasks('"$@"'))
    assert summary(tmp_path)["ranks"] == 2


def test_slurms_tasks_with_commands_of_their_own_each_do_theirs(tmp_path):
    path = write_binary(tmp_path / "snap", shocked_cloud())
    script = f'"$@" -o {tmp_path}/task_$SLURM_PROCID --pixels $((16 + SLURM_PROCID))'
    on_ranks(2, "observe", path, "--redshift=0.2", through=as_slurm_tasks(script))
    assert [len(image(tmp_path / f"task_{task}", "intensity_144MHz")) for task in (0, 1)] == [16, 17]
