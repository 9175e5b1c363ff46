"""The named arrays of checkpoints and of a snapshot's group Restart, and the formats before them."""

import re
import shutil
import struct
import zlib

import h5py
import numpy as np
import pytest
from support import ROOT, flux, particles, radiorelic, refused, run, summary

FIXTURES = ROOT / "tests/fixtures"
FIXTURE_GRIDS = "cosmic_rays = { proton_bins_per_decade = 1, electron_bins_per_decade = 4 }"
LATER = "--set=simulation.end_time=205 Myr"
HEAD = len(b"radiorelic check") + 4


def sections_of(checkpoint):
    place = HEAD
    while place < len(checkpoint):
        (length,) = struct.unpack_from("<Q", checkpoint, place)
        place += 12 + length
        yield checkpoint[place - length : place]


def arrays_of(section):
    place = 0
    while place < len(section):
        (letters,) = struct.unpack_from("<H", section, place)
        name, element, width, length = struct.unpack_from(f"<{letters}s2sIQ", section, place + 2)
        place += 16 + letters + length
        yield name.decode(), np.frombuffer(section[place - length : place], f"<{element.decode()}").reshape(-1, width)


def section_of(arrays):
    def packed(name, values):
        element = values.dtype.str[1:].encode()
        heading = struct.pack(f"<H{len(name)}s2sIQ", len(name), name.encode(), element, values.shape[1], values.nbytes)
        return heading + values.tobytes()

    return b"".join(packed(name, values) for name, values in arrays.items())


def with_edited_checkpoint(tube, folder, edit):
    """A copy of the run, in which `edit` has changed the arrays of each block of particles."""
    checkpoint = (shutil.copytree(tube, folder) / "checkpoint.bin").read_bytes()
    progress, whole_run, *blocks = sections_of(checkpoint)
    sections = [progress, whole_run]
    for block in blocks:
        arrays = dict(arrays_of(block))
        edit(arrays)
        sections.append(section_of(arrays))
    body = b"".join(struct.pack("<QI", len(section), zlib.crc32(section)) + section for section in sections)
    (folder / "checkpoint.bin").write_bytes(checkpoint[:HEAD] + body)
    return folder


def resumed_snapshot(folder):
    radiorelic("run", folder / "pipeline.toml", "-o", folder, "--resume", LATER)
    return (folder / "snapshots/snap_003.hdf5").read_bytes()


@pytest.fixture(scope="module")
def unedited(tube, tmp_path_factory):
    return resumed_snapshot(shutil.copytree(tube, tmp_path_factory.mktemp("unedited") / "run"))


def test_a_checkpoint_holds_each_particle_s_fields_by_name(tube):
    blocks = [dict(arrays_of(section)) for section in list(sections_of((tube / "checkpoint.bin").read_bytes()))[1:]]
    units, gas = blocks.pop(0), particles(tube, 2)
    ids, energies = (
        np.vstack([block[name] for block in blocks])[:, 0] for name in ["gas.motion.id", "gas.fluid.internal_energy"]
    )
    in_km2_s2 = energies[ids.argsort()] * (units["run.scales.speed"].item() / 1e5) ** 2
    assert (np.sort(ids) == gas["ParticleIDs"]).all() and in_km2_s2 == pytest.approx(gas["InternalEnergy"], rel=1e-7)


def test_a_checkpoint_s_unknown_array_is_ignored(tube, unedited, tmp_path):
    def add(arrays):
        arrays["gas.fluid.metallicity"] = np.ones((len(arrays["gas.motion.id"]), 9), "i2")

    assert resumed_snapshot(with_edited_checkpoint(tube, tmp_path / "run", add)) == unedited


def test_a_checkpoint_s_missing_array_gets_its_default(tube, unedited, tmp_path):
    def remove(arrays):
        assert not arrays.pop("gas.cosmic_rays.losses.heat", np.zeros(1)).any()
        del arrays["gas.motion.pairs"]

    assert resumed_snapshot(with_edited_checkpoint(tube, tmp_path / "run", remove)) == unedited


def test_a_checkpoint_that_lacks_an_array_without_a_default_is_refused(tube, tmp_path):
    folder = with_edited_checkpoint(tube, tmp_path / "run", lambda arrays: arrays.pop("gas.fluid.density"))
    refused("run", folder / "pipeline.toml", "-o", folder, "--resume", LATER, naming=["checkpoint.bin", "damaged"])


def from_snapshot(path, end_time, more=""):
    setup = f'setup = {{ kind = "file", path = "{path}", periodic = true }}'
    return f'observation = []\n{setup}\nsimulation = {{ end_time = "{end_time}", gravity = false }}\n{more}'


def with_edited_restart(tube, folder, edit):
    """The pipeline of a short run from a copy of a snapshot, whose group Restart `edit` has changed."""
    folder.mkdir()
    with h5py.File(shutil.copy(tube / "snapshots/snap_001.hdf5", folder / "start.hdf5"), "r+") as file:
        edit(file["Restart"])
    rays = (tube / "pipeline.toml").read_text().split("[cosmic_rays]")[1].split("[[observation]]")[0]
    (folder / "run.toml").write_text(from_snapshot(folder / "start.hdf5", "102 Myr", f"[cosmic_rays]{rays}"))
    return folder / "run.toml"


def continued_snapshot(pipeline):
    radiorelic("run", pipeline, "-o", pipeline.parent / "out")
    assert summary(pipeline.parent / "out")["warnings"] == []
    return (pipeline.parent / "out/snapshots/snap_001.hdf5").read_bytes()


def add_unknown_members(restart):
    restart["Gas0/gas.crossing.upstream.metallicity"] = np.ones(len(restart["Gas0/gas.state.id"]))
    restart["Gas0/note"] = "of a kind that radiorelic does not write"
    restart.create_group("Stars0")


def remove_an_array_with_a_default(restart):
    del restart["Gas0/gas.cosmic_rays.losses.heat"]


@pytest.mark.parametrize("edit", [add_unknown_members, remove_an_array_with_a_default])
def test_restart_may_have_unknown_arrays_and_lack_those_with_defaults(tube, tmp_path, edit):
    expected = continued_snapshot(with_edited_restart(tube, tmp_path / "plain", lambda restart: None))
    assert continued_snapshot(with_edited_restart(tube, tmp_path / "edited", edit)) == expected


@pytest.mark.parametrize("member", ["Run", "Gas0", "Gas0/gas.state.id", "Gas0/gas.crossing.in_shock.arrival"])
def test_restart_that_lacks_what_has_no_default_is_refused(tube, tmp_path, member):
    pipeline = with_edited_restart(tube, tmp_path / "edited", lambda restart: restart.__delitem__(member))
    refused("run", pipeline, "-o", tmp_path / "out", naming=["Restart", "delete"])


def test_restart_with_cosmic_rays_that_are_not_finite_is_refused(tube, tmp_path):
    def spoil(restart):
        restart["Gas0/gas.cosmic_rays.fresh.injections.protons.energy"][:] = np.nan

    pipeline = with_edited_restart(tube, tmp_path / "edited", spoil)
    refused("run", pipeline, "-o", tmp_path / "out", naming=["Restart", "delete"])


# The fixtures are never written again: every later version must resume them and observe them.
def resumed_fixture(name, folder, end_time):
    shutil.copytree(FIXTURES / name, folder)
    radiorelic("run", folder / "pipeline.toml", "-o", folder, "--resume", f"--set=simulation.end_time={end_time}")
    return folder


@pytest.mark.parametrize("fixture", ["format_1", "format_2", "format_3"])
def test_every_format_resumes_and_keeps_its_energy(fixture, tmp_path):
    resumed = summary(resumed_fixture(fixture, tmp_path / "run", "110 Myr"))
    drift = resumed["energy"]["relative_drift"] - summary(FIXTURES / fixture)["energy"]["relative_drift"]
    assert resumed["end_time_gyr"] == pytest.approx(0.11) and abs(drift) < 1e-3


@pytest.mark.parametrize("fixture", ["format_1", "format_2", "format_3"])
def test_every_format_s_snapshot_gives_its_stored_flux(fixture, tmp_path):
    stored = summary(FIXTURES / fixture)["observations"][0]["bands"][0]["flux_density_jy"]
    radiorelic("observe", FIXTURES / fixture / "snapshots/snap_001.hdf5", "-o", tmp_path)
    assert stored > 0 and flux(tmp_path, 144e6) == pytest.approx(stored, rel=1e-4)


def assert_as_stored(fixture, gas, names):
    for name, stored in particles(FIXTURES / fixture, 1).items():
        if name.startswith(names):
            assert np.abs(gas[name] - stored).sum() <= 1e-3 * np.abs(stored).sum(), name


@pytest.mark.parametrize("fixture", ["format_2", "format_3"])
def test_a_fixture_resumes_with_the_state_of_its_particles(fixture, tmp_path):
    gas = particles(resumed_fixture(fixture, tmp_path / "run", "100.0001 Myr"), 2)
    assert_as_stored(
        fixture, gas, ("Coordinates", "Velocities", "Masses", "Density", "InternalEnergy", "MagneticField")
    )
    assert_as_stored(
        fixture, gas, ("UnresolvedField", "Upstream", "CrossingNormal", "CrossingCount", "CRElectronCutoff")
    )


def test_format_3_resumes_with_its_turbulence(tmp_path):
    resumed, stored = (
        particles(resumed_fixture("format_3", tmp_path / "run", "100.0001 Myr"), 2),
        particles(FIXTURES / "format_3", 1),
    )
    goes_on = (resumed["Machnumber"] > 0) == (stored["Machnumber"] > 0)
    change = abs(resumed["TurbulentEnergy"] - stored["TurbulentEnergy"])[goes_on]
    assert (
        change.sum() < 0.01 * stored["TurbulentEnergy"].sum()
        and np.median(change) < 1e-5 * stored["TurbulentEnergy"].mean()
    )


@pytest.mark.parametrize(
    ("fixture", "keys"), [("format_2", []), ("format_3", ["--set=simulation.shock_turbulence=0.05"])]
)
def test_a_run_from_a_fixture_s_snapshot_has_its_crossings_and_fresh_electrons(fixture, keys, tmp_path):
    rays = (FIXTURES / fixture / "pipeline.toml").read_text().split("[cosmic_rays]")[1].split("[[")[0]
    rays = re.sub(r"(?m)^seed_.*", "", rays)
    out = run(
        tmp_path,
        from_snapshot(FIXTURES / fixture / "snapshots/snap_001.hdf5", "100 Myr", f"[cosmic_rays]{rays}"),
        *keys,
    )
    assert summary(out)["warnings"] == []
    assert_as_stored(
        fixture, particles(out, 0), ("Crossing", "Upstream", "Downstream", "Machnumber", "CRElectronFresh")
    )


@pytest.fixture(scope="module")
def format_1(tmp_path_factory):
    return resumed_fixture("format_1", tmp_path_factory.mktemp("format_1") / "run", "101 Myr")


def test_resuming_format_1_warns(format_1):
    assert any("format 1" in warning for warning in summary(format_1)["warnings"])


def test_format_1_resumes_with_its_crossings(format_1):
    before, after = particles(FIXTURES / "format_1", 1), particles(format_1, 2)
    was_in_shock = before["Machnumber"] > 0
    assert was_in_shock.sum() > 20 and (after["CrossingCount"][was_in_shock] >= 1).all()
    upstream, heated = after["UpstreamInternalEnergy"][was_in_shock], before["InternalEnergy"][was_in_shock]
    assert np.median(upstream) < 0.5 * np.median(heated)


def test_format_1_resumes_with_its_cosmic_rays(format_1, tmp_path):
    """Format 1 gave this shock too low a Mach number. The crossings that are under way make up for that."""
    radiorelic("run", format_1 / "pipeline.toml", "-o", tmp_path)
    stages = [(FIXTURES / "format_1", 1), (format_1, 2), (tmp_path, 1)]
    stored, resumed, from_the_start = (particles(*stage)["CRProtonPressure"].sum() for stage in stages)
    assert stored < resumed < from_the_start


def test_a_run_from_a_snapshot_of_format_1_warns_that_its_crossings_are_lost(tmp_path):
    out = run(tmp_path, from_snapshot(FIXTURES / "format_1/snapshots/snap_001.hdf5", "101 Myr", FIXTURE_GRIDS))
    assert "--resume" in summary(out)["warnings"][0]
