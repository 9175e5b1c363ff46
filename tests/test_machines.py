"""File systems without locks, Slurm's tasks, and other versions of HDF5."""

import fcntl
import os
import re
import sys

import h5py
import numpy as np
import pytest
from support import KPC, MSUN, SMALL_TUBE, image, info, preloading, radiorelic, refused, summary
from writers import Cloud, lattice, write_hdf5, write_virtual

BLOCK = Cloud(lattice(6, 6, 6) * 50 * KPC, support=120 * KPC)
MASS = BLOCK.mass.sum() / MSUN
GAS_MAP = ["--frequencies=none", "--maps=surface_density", "--pixels=16", "--redshift=0.2"]


@pytest.fixture(params=[37, 524], ids=["ENOLCK", "ENOTSUPP"])
def no_locks(request, tmp_path, monkeypatch):
    """The environment of a process to which no file system gives a lock."""
    if sys.platform != "linux":
        pytest.skip("needs LD_PRELOAD")
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    source = f"#include <errno.h>\nint flock(int file, int operation) {{ errno = {request.param}; return -1; }}"
    return preloading(source, tmp_path)


def test_a_run_without_locks_writes_resumes_and_observes(tube, tmp_path, no_locks):
    (tmp_path / "tube.toml").write_text(SMALL_TUBE)
    words = ["run", tmp_path / "tube.toml", "-o", tmp_path / "run"]
    radiorelic(*words, "--set=simulation.end_time=100 Myr", "--set=observation=[]", env=no_locks)
    radiorelic(*words, "--resume", env=no_locks)
    assert summary(tmp_path / "run")["observations"] == summary(tube)["observations"]


@pytest.mark.parametrize("form", ["virtual", "interleaved", "linked"])
def test_files_that_a_snapshot_points_to_are_read_without_locks(tmp_path, no_locks, form):
    whole = write_hdf5(tmp_path / "whole.hdf5", BLOCK, "swift")
    path = write_virtual(tmp_path / "snap.hdf5", whole, [100])
    with h5py.File(path, "r+") as file:
        if form != "virtual":
            del file["PartType0/Masses"]
        if form == "linked":
            file["PartType0/Masses"] = h5py.ExternalLink(whole.name, "PartType0/Masses")
        elif form == "interleaved":
            source = h5py.VirtualSource(whole.name, "PartType0/Masses", (BLOCK.count,))
            layout = h5py.VirtualLayout((BLOCK.count,), float)
            layout[::2], layout[1::2] = source[::2], source[1::2]
            file.create_virtual_dataset("PartType0/Masses", layout)
    radiorelic("observe", path, "-o", tmp_path / "without", *GAS_MAP, env=no_locks)
    radiorelic("observe", whole, "-o", tmp_path / "with", *GAS_MAP)
    found, expected = (image(tmp_path / name, "surface_density") for name in ["without", "with"])
    assert found == pytest.approx(expected, rel=1e-5) and expected.max() > 0


def test_a_snapshot_that_its_writer_still_holds_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    with open(write_hdf5(tmp_path / "snap.hdf5", BLOCK, "swift")) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        refused("info", file.name, naming="another program holds its lock")


@pytest.mark.parametrize("task", [0, 1])
def test_each_of_slurms_tasks_does_its_work_without_mpi(tmp_path, task):
    environment = os.environ | {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": str(task)}
    path = write_hdf5(tmp_path / "snap.hdf5", BLOCK, "swift")
    radiorelic("observe", path, "-o", tmp_path / "out", *GAS_MAP, env=environment)
    assert image(tmp_path / "out", "surface_density").max() > 0
    assert "216 particles" in radiorelic("info", path, env=environment).stdout
    refused("info", path, "--no-such-flag", naming="--no-such-flag", env=environment)


def write_newest(path):
    """Compressed chunks in the newest layout that h5py's library has."""
    original = write_hdf5(path.with_name("old.hdf5"), BLOCK, "swift")
    with h5py.File(original) as old, h5py.File(path, "w", libver="latest") as new:
        for name, group in old.items():
            new.create_group(name).attrs.update(group.attrs)
        for data in old["PartType0"].values():
            new.create_dataset(data.name, data=data, compression="gzip").attrs.update(data.attrs)
    return path


@pytest.mark.parametrize("is_virtual", [False, True])
def test_the_newest_layout_is_read_or_the_librarys_version_is_named(tmp_path, is_virtual):
    path = write_newest(tmp_path / "new.hdf5")
    if is_virtual:
        path = write_virtual(tmp_path / "snap.hdf5", tmp_path / "old.hdf5", [])
        os.replace(tmp_path / "new.hdf5", tmp_path / "snap.0.hdf5")
    done = radiorelic("info", path, status=None)
    if done.returncode == 0:
        assert info(path)["gas_mass_msun"] == pytest.approx(MASS)
    else:
        assert re.search(r"newer than the HDF5 library.* version \d\.\d+\.\d+.*h5repack", done.stderr), done.stderr
        assert "damaged" not in done.stderr


def test_a_later_superblock_names_the_librarys_version(tmp_path):
    contents = bytearray(write_newest(tmp_path / "snap.hdf5").read_bytes())
    contents[8] = 9
    (tmp_path / "snap.hdf5").write_bytes(contents)
    refused("info", tmp_path / "snap.hdf5", naming="newer than the HDF5 library")


def test_damage_to_the_newest_layout_is_still_called_so(tmp_path):
    with h5py.File(path := write_newest(tmp_path / "snap.hdf5")) as file:
        place = h5py.h5o.get_info(file["PartType0/Coordinates"].id).addr
    contents = np.fromfile(path, "u1")
    contents[place + 30] ^= 0xFF
    contents.tofile(path)
    refused("info", path, naming="is damaged")
