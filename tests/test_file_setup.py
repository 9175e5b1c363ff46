"""Runs that start from other codes' initial conditions."""

import os
import re
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
from support import BOLTZMANN, KPC, PROTON, particles, radiorelic, refused, run, summary
from writers import Cloud, lattice, write_binary, write_hdf5

START = 'observation = []\n[simulation]\nend_time = "5 Myr"\n[setup]\nkind = "file"\npath = "snap"\n'
POINTS = lattice(10, 10, 10) - 5 + np.random.default_rng(1).uniform(-0.1, 0.1, (1000, 3))
BALL = Cloud(POINTS[np.linalg.norm(POINTS, axis=1) < 5] * 60 * KPC, magnetic=(0, 0, 0), box=1e5 * KPC)


def refused_run(folder, naming):
    (folder / "pipeline.toml").write_text(START)
    refused("run", folder / "pipeline.toml", "-o", folder / "out", naming=naming)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_folder_whose_name_is_not_utf_8_is_refused_as_such(tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    write_binary(folder / "snap", BALL)
    (folder / "pipeline.toml").write_text(START)
    refused("run", "pipeline.toml", cwd=folder, naming=["snap", "not UTF-8", "rename"])


@pytest.mark.parametrize("form", ["zeros", "missing", "some"])
def test_gas_without_energy_takes_the_temperature(tmp_path, form):
    energy = np.where(np.arange(BALL.count) % 2 & (form == "some"), 1e15, 0)
    write_binary(tmp_path / "snap", replace(BALL, energy=energy), leave_out=["U"] * (form == "missing"))
    refused_run(tmp_path, "temperature")
    gas = particles(run(tmp_path, START + 'temperature = "1e7 K"'), 0)
    expected = np.where(energy > 0, energy, 1.5 * BOLTZMANN * 1e7 / (0.6 * PROTON))
    assert 1e10 * gas["InternalEnergy"] == pytest.approx(expected, rel=1e-5)


def test_massless_tracers_are_left_out(tmp_path):
    cloud = replace(BALL, mass=np.where(np.arange(BALL.count) < 3, 0, 1e42))
    with h5py.File(write_hdf5(tmp_path / "snap", cloud, "gizmo"), "r+") as file:
        file["PartType3/Coordinates"] = file["PartType1/Coordinates"] = file["PartType1/Velocities"] = np.eye(3)
        file["PartType1/Masses"] = [0.0, 1.0, 0.0]
    out = run(tmp_path, START)
    assert [len(particles(out, 1, kind)["Masses"]) for kind in [0, 1]] == [BALL.count - 3, 1]
    assert any(warning.startswith("8 particles") for warning in summary(out)["warnings"])


def test_the_softening_follows_the_halo_wherever_it_is(tmp_path):
    def softening(*parts):
        write_binary(tmp_path / "snap", Cloud(np.concatenate(parts) % BALL.box, box=BALL.box), real="f8")
        (tmp_path / "pipeline.toml").write_text(START + "periodic = true")
        printed = radiorelic("run", tmp_path / "pipeline.toml", "--dry-run").stdout
        return float(re.search(r"softening_kpc: (.*)", printed)[1])

    halo, middle = BALL.position, 0.5 * BALL.box
    expected = 0.4 * 0.5 ** (1 / 3) * 300 / BALL.count ** (1 / 3)
    assert [softening(halo + middle), softening(halo)] == pytest.approx([expected] * 2, rel=0.03)
    assert softening(halo + 0.4 * middle, lattice(4, 4, 4) * middle / 2) == pytest.approx(expected, rel=0.1)
    assert softening(halo + 0.4 * middle, halo + middle) == pytest.approx(expected, rel=0.15)


def test_coincident_particles_run_or_are_named(tmp_path):
    write_binary(tmp_path / "snap", Cloud([*BALL.position, *np.zeros((5, 3))]))
    refused_run(tmp_path, f"particles {BALL.count + 1} to {BALL.count + 5} lie")
    write_binary(tmp_path / "snap", Cloud([*BALL.position, *np.zeros((2, 3))]))
    out = run(tmp_path, START)
    assert all(np.isfinite(values).all() for values in particles(out, 1).values())
    assert abs(summary(out)["energy"]["relative_drift"]) < 1e-3


def test_repeated_ids_are_made_unique(tmp_path):
    write_binary(tmp_path / "snap", replace(BALL, ids=np.minimum(np.arange(BALL.count), 100) + 5))
    out = run(tmp_path, START)
    gas = particles(out, 0)
    assert len(set(gas["ParticleIDs"])) == BALL.count and "IDs repeat" in str(summary(out)["warnings"])
    assert gas["Coordinates"][gas["ParticleIDs"] == 105][0] == pytest.approx(BALL.position[100] / KPC, rel=1e-5)
