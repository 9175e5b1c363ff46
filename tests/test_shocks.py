"""The records of crossings, the unresolved field, unequal masses, and runs that go on from a snapshot."""

import shutil

import h5py
import numpy as np
import pytest
from astropy.table import Table
from support import KPC, MSUN, MYR, flux, image, observe, particles, refused, run, summary

# Kernels of 425 kpc. Cosmic rays are too few to change the flow, so the gas's jump conditions are exact.
OBLIQUE = """
base = "validation/oblique_relic"
setup = { length = "12 Mpc", gas_particles = 8000, magnetic_field = ["0.3 uG", "0.4 uG", "0 uG"] }
simulation = { end_time = "600 Myr", snapshot_times = ["540 Myr"] }
cosmic_rays.efficiency = 0.001
"""
MACH, SOUND_SPEED, DENSITY = 4.6, 829.4, 2e-28
COMPRESSION = 4 * MACH**2 / (MACH**2 + 3)
HEATING = (5 * MACH**2 - 1) / (4 * COMPRESSION)
UPSTREAM_ENERGY = 0.9 * SOUND_SPEED**2
DISSIPATED = UPSTREAM_ENERGY * (HEATING - COMPRESSION ** (2 / 3))
AMPLIFIED_FIELD = np.sqrt(8 * np.pi * 0.01 * COMPRESSION * DENSITY * DISSIPATED * 1e10)
MIDDLE = "snapshots/snap_001.hdf5"
DENSITY_UNIT = 1e10 * MSUN / KPC**3


@pytest.fixture(scope="module")
def oblique(tmp_path_factory):
    return run(tmp_path_factory.mktemp("oblique"), OBLIQUE)


def from_file(path, end_time, more=""):
    return f"""
        observation = []
        setup = {{ kind = "file", path = "{path}", periodic = true }}
        simulation = {{ end_time = "{end_time}", gravity = false }}
        {more}
    """


def swept(folder):
    """The gas that the shock from the tube's middle has crossed, clear of the start and of the front."""
    start, end = particles(folder, 0), particles(folder, 2)
    distance = start["Coordinates"][:, 0] - 6000
    chosen = (distance > 1400) & (distance < 2000)
    return distance[chosen], {name: values[chosen] for name, values in end.items()}


def test_a_record_has_the_exact_front_s_place_time_and_normal(oblique):
    distance, gas = swept(oblique)
    assert (gas["CrossingCount"] == 1).all() and (particles(oblique, 0)["CrossingCount"] == 0).all()
    assert gas["CrossingPosition"][:, 0] - 6000 == pytest.approx(distance, abs=10)
    assert gas["CrossingTime"] * MACH * SOUND_SPEED == pytest.approx(distance, abs=0.25 * 425)
    assert gas["CrossingNormal"].mean(0) == pytest.approx([1, 0, 0], abs=0.01)


def test_a_record_has_the_exact_jumps(oblique):
    _, gas = swept(oblique)
    speed = MACH * SOUND_SPEED
    expected = {
        "CrossingSpeed": speed,
        "CrossingDissipatedEnergy": DISSIPATED,
        "UpstreamDensity": DENSITY / DENSITY_UNIT,
        "UpstreamInternalEnergy": UPSTREAM_ENERGY,
        "DownstreamDensity": COMPRESSION * DENSITY / DENSITY_UNIT,
        "DownstreamInternalEnergy": HEATING * UPSTREAM_ENERGY,
    }
    assert {name: gas[name].mean() for name in expected} == pytest.approx(expected, rel=0.03)
    assert gas["UpstreamMagneticField"].mean(0) * 1e6 == pytest.approx([0.3, 0.4, 0], abs=0.015)
    assert gas["DownstreamMagneticField"].mean(0) * 1e6 == pytest.approx([0.3, 0.4 * COMPRESSION, 0], abs=0.04)
    velocity_jump = (gas["DownstreamVelocity"] - gas["UpstreamVelocity"]).mean(0)
    assert velocity_jump == pytest.approx([speed * (1 - 1 / COMPRESSION), 0, 0], abs=60)


@pytest.fixture(scope="module")
def merger(tmp_path_factory):
    """Its core is where fronts meet at all angles."""
    small = "setup = { gas_particles = 4000, dark_matter_particles = 4000 }\n"
    small += 'simulation = { end_time = "1.6 Gyr", snapshot_times = "1.5 Gyr", softening = "70 kpc" }\n'
    return run(tmp_path_factory.mktemp("merger"), 'base = "sausage"\nobservation = []\n' + small)


def test_every_finished_crossing_in_a_merger_is_a_compression(merger):
    gas = particles(merger, 2)
    finished = (gas["CrossingCount"] > 0) & (gas["Machnumber"] == 0)
    assert finished.any() and (gas["DownstreamDensity"][finished] > 1.1 * gas["UpstreamDensity"][finished]).all()


def test_a_merger_s_shocks_only_compress_its_unresolved_field(merger):
    start, gas = particles(merger, 0), particles(merger, 2)
    first = np.hypot(start["UnresolvedField"], np.linalg.norm(start["MagneticField"], axis=1))
    over_compression = gas["UnresolvedField"] / (first * (gas["Density"] / start["Density"]) ** (2 / 3))
    assert np.percentile(over_compression, 99) < 3 and over_compression.max() < 10


def test_a_merger_goes_on_from_its_snapshot_with_its_softening_and_its_flux(merger, tmp_path):
    text = f'observation = []\nsetup = {{ kind = "file", path = "{merger}/snapshots/snap_001.hdf5" }}\n'
    again = run(tmp_path, text + 'simulation.end_time = "1.6 Gyr"\n')
    assert 'softening = "70 kpc"' in (again / "pipeline.toml").read_text()
    fluxes = [flux(observe(folder, tmp_path / "mock"), 144e6) for folder in (merger, again)]
    assert fluxes[1] == pytest.approx(fluxes[0], rel=0.03)


def test_the_field_s_unit_scales_all_parts_of_the_field(merger, tmp_path):
    keys = [{"field_unit": "2G"}, {"field_scale": 2}]
    by_unit, by_scale = (flux(observe(merger, tmp_path, **key, fronts="smooth"), 144e6) for key in keys)
    assert by_unit == pytest.approx(by_scale, rel=1e-5)


def test_every_model_of_the_field_sees_the_gas_behind_the_front(oblique, tmp_path):
    field = np.hypot(0.3, 0.4 * COMPRESSION)
    pressure = 2 / 3 * COMPRESSION * DENSITY * HEATING * UPSTREAM_ENERGY * 1e10
    models = [
        {},
        {"plasma_beta": 8 * np.pi * pressure / (field * 1e-6) ** 2},
        {"field": f"{field}uG", "field_density": f"{COMPRESSION * DENSITY}g/cm3", "field_power": 1},
        {"emission": "dissipation", "efficiency": 0.001},
    ]
    constant = flux(observe(oblique, tmp_path, field=f"{field}uG", redshift=0.1921), 1.4e9)
    fluxes = [flux(observe(oblique, tmp_path, redshift=0.1921, **keys), 1.4e9) for keys in models]
    assert fluxes == pytest.approx([constant] * len(models), rel=0.06)


def fluxes_of(folder, mock):
    observe(folder, mock)
    return [flux(mock, 144e6), flux(mock, 1.4e9)]


def continued(snapshot, folder, end_time, *arguments):
    return run(folder, from_file(snapshot, end_time, "cosmic_rays.efficiency = 0.001"), *arguments)


def test_a_run_from_a_snapshot_goes_on_with_its_crossings(oblique, tmp_path):
    out = continued(oblique / MIDDLE, tmp_path, "600 Myr")
    assert summary(out)["warnings"] == []
    assert fluxes_of(out, tmp_path / "mock") == pytest.approx(fluxes_of(oblique, tmp_path / "mock"), rel=0.01)


def test_a_later_start_time_postpones_the_crossings(oblique, tmp_path):
    out = continued(oblique / MIDDLE, tmp_path, "1060 Myr", "--set=setup.start_time=1 Gyr")
    gas, later = particles(oblique, 2), particles(out, 1)
    delays = (later["CrossingTime"] - gas["CrossingTime"])[gas["CrossingCount"] > 0] * KPC / 1e5 / MYR
    assert np.median(delays) == pytest.approx(460, abs=0.1)
    assert fluxes_of(out, tmp_path / "mock") == pytest.approx(fluxes_of(oblique, tmp_path / "mock"), rel=0.01)


def test_another_efficiency_leaves_the_snapshot_s_cosmic_rays_alone(oblique, tmp_path):
    out = continued(oblique / MIDDLE, tmp_path, "540.1 Myr", "--set=cosmic_rays.efficiency=0.1")
    assert "another model" in summary(out)["warnings"][0]
    assert fluxes_of(out, tmp_path / "mock")[0] < 1.1 * fluxes_of(oblique, tmp_path / "mock")[0]


def test_edited_particles_start_their_crossings_anew_with_a_warning(oblique, tmp_path):
    edited = shutil.copy(oblique / MIDDLE, tmp_path / "edited.hdf5")
    with h5py.File(edited, "r+") as file:
        file["PartType0/Velocities"][:, 1] += 500
    assert "has been edited" in summary(continued(edited, tmp_path, "541 Myr"))["warnings"][0]


@pytest.fixture(scope="module")
def amplified(tmp_path_factory):
    return run(tmp_path_factory.mktemp("amplified"), OBLIQUE, "--set=simulation.field_amplification=0.01")


def test_a_shock_gives_the_unresolved_field_its_share(amplified):
    _, gas = swept(amplified)
    assert gas["DownstreamUnresolvedField"].mean() == pytest.approx(AMPLIFIED_FIELD, rel=0.02)
    adiabatic = AMPLIFIED_FIELD * (gas["Density"] / gas["DownstreamDensity"]) ** (2 / 3)
    assert (gas["UnresolvedField"] / adiabatic)[gas["Machnumber"] == 0].mean() == pytest.approx(1, rel=0.02)


def test_the_ledger_counts_the_amplified_field_and_keeps_its_total(oblique, amplified):
    gas, ledger = particles(amplified, 2), Table.read(amplified / "energy.ecsv")
    volumes = gas["Masses"] / gas["Density"] * KPC**3
    energy = (gas["UnresolvedField"].astype(float) ** 2 / (8 * np.pi) * volumes).sum()
    assert ledger["unresolved_field"][-1] == pytest.approx(energy, rel=1e-4)
    assert abs(ledger["total"][-1] - Table.read(oblique / "energy.ecsv")["total"][-1]) < 0.05 * energy


@pytest.fixture(scope="module")
def mocks(oblique, amplified):
    """Without the amplified field, and with it."""
    keys = {"polarisation": "yes", "faraday_rotation": "no", "maps": "magnetic_field", "frequencies": "1.4GHz"}
    return [observe(folder, folder.parent / "polarised", **keys) for folder in (oblique, amplified)]


def test_electrons_cool_and_radiate_in_the_amplified_field(mocks):
    """At this Mach number α = -1.1, and the CMB cools as a field of 4.6 µG does."""
    ordered = np.hypot(0.3, 0.4 * COMPRESSION)
    total = np.hypot(ordered, AMPLIFIED_FIELD * 1e6)
    gain = (total / ordered) ** 2.1 * (ordered**2 + 4.6**2) / (total**2 + 4.6**2)
    assert flux(mocks[1], 1.4e9) / flux(mocks[0], 1.4e9) == pytest.approx(gain, rel=0.06)
    assert np.nanmax(image(mocks[1], "magnetic_field")) == pytest.approx(total * 1e-6, rel=0.1)


def test_the_amplified_field_is_polarised_as_a_compressed_isotropic_one(mocks):
    shares = [image(mock, "stokes_q_1400MHz").sum() / image(mock, "stokes_i_1400MHz").sum() for mock in mocks]
    plain = np.array([0.3, 0.4 * COMPRESSION]) ** 2
    fed = plain + np.array([1, COMPRESSION**2]) * (AMPLIFIED_FIELD * 1e6) ** 2 / (1 + 2 * COMPRESSION**2)
    polarised = [np.diff(squares)[0] / squares.sum() for squares in (plain, fed)]
    assert shares[1] / shares[0] == pytest.approx(polarised[1] / polarised[0], rel=0.03)


@pytest.mark.parametrize(
    ("share", "other", "naming"),
    [
        (0.9, "cosmic_rays.efficiency=0.001", "0.5"),
        (0.5, "cosmic_rays.efficiency=0.6", "efficiency"),
        (0.01, "simulation.magnetic=false", "magnetic"),
    ],
)
def test_an_impossible_amplification_is_refused(share, other, naming):
    settings = [f"--set=simulation.field_amplification={share}", f"--set={other}"]
    refused("run", "validation/oblique_relic", "--dry-run", *settings, naming=["field_amplification", naming])


def test_a_field_that_resistivity_erases_keeps_its_energy_behind_a_shock(oblique, tmp_path):
    turning = shutil.copy(oblique / "snapshots/snap_000.hdf5", tmp_path / "turning.hdf5")
    with h5py.File(turning, "r+") as file:
        phase = 2 * np.pi * file["PartType0/Coordinates"][:, 0] / 2000
        file["PartType0/MagneticField"][:] = 0.4e-6 * np.column_stack([0 * phase, np.cos(phase), np.sin(phase)])
    out = run(tmp_path, from_file(turning, "600 Myr"), "--set=simulation.snapshot_times=540 Myr")
    _, gas = swept(out)
    gas = {name: values[gas["Machnumber"] == 0] for name, values in gas.items()}
    frozen = (0.4e-6 * gas["Density"] * DENSITY_UNIT / DENSITY) ** 2
    resolved = (gas["MagneticField"] ** 2).sum(1) / frozen
    assert resolved.mean() < 0.7
    assert (resolved + gas["UnresolvedField"] ** 2 / frozen).mean() == pytest.approx(1, abs=0.15)


def test_gas_at_rest_with_a_step_in_particle_mass_stays_at_rest(tmp_path):
    """Two glasses that were made apart meet, with one density and masses of 8 to 1."""
    cube = 'observation = []\nsimulation.end_time = "0 Myr"\n[setup]\nkind = "blast"\nenergy = "1 erg"\n'
    cube += 'density = "2e-28 g/cm3"\ntemperature = "3e7 K"\nlength = "1 Mpc"\ngas_particles = 8000\n'
    light = particles(run(tmp_path, cube), 0)
    tile = (light["Coordinates"] < 500).all(1)
    places = np.vstack([2 * light["Coordinates"][tile], light["Coordinates"] + [1000, 0, 0]])
    with h5py.File(tmp_path / "step.hdf5", "w") as file:
        counts = [len(places), 0, 0, 0, 0, 0]
        header = {"NumPart_ThisFile": counts, "NumPart_Total": counts, "MassTable": [0.0] * 6, "Time": 0.0}
        file.create_group("Header").attrs.update(header, RadiorelicFormatVersion=2, PeriodicBox=[2000.0, 1000, 1000])
        file["Header"].attrs["BoxSize"] = 2000.0
        file["PartType0/Coordinates"], file["PartType0/Velocities"] = places, 0 * places
        file["PartType0/Masses"] = np.r_[8 * light["Masses"][tile], light["Masses"]]
        file["PartType0/InternalEnergy"] = np.full(len(places), UPSTREAM_ENERGY)
    out = run(tmp_path, from_file(tmp_path / "step.hdf5", "600 Myr"), "--set=simulation.snapshot_interval=100 Myr")
    speeds = [np.linalg.norm(particles(out, index)["Velocities"], axis=1).max() for index in range(7)]
    assert max(speeds) < 0.05 * SOUND_SPEED


def test_a_cluster_without_a_field_starts_without_one_even_if_shocks_will_make_one(tmp_path):
    setup = 'setup = { kind = "cluster", total_mass = "1e15 Msun", gas_particles = 2000, field = "none" }'
    simulation = 'simulation = { end_time = "0 Gyr", field_amplification = 0.01 }'
    gas = particles(run(tmp_path, f"observation = []\n{setup}\n{simulation}"), 0)
    assert not gas["MagneticField"].any() and not gas["UnresolvedField"].any()


def test_keys_of_radio_maps_are_not_silently_ignored_without_frequencies(oblique, tmp_path):
    keys = {"frequencies": "none", "maps": "surface_density", "pixels": 16, "calibration_error": 0.1}
    assert "`calibration_error` has no effect" in str(summary(observe(oblique, tmp_path, **keys))["warnings"])


def test_a_number_in_place_of_a_name_is_refused_in_plain_words():
    refused("run", "plane_shock", "--dry-run", "--set=simulation.kernel=3", naming=["kernel", "a word in quotes"])


def test_two_outputs_close_together_leave_the_crossings_alone(tmp_path_factory):
    def electrons(*times):
        pipeline = f"""
            base = "plane_shock"
            observation = []
            setup.gas_particles = 3500
            simulation = {{ end_time = "300 Myr", snapshot_times = {list(times)} }}
        """
        gas = particles(run(tmp_path_factory.mktemp("outputs"), pipeline), len(times) + 1)
        return gas["CRElectronPressure"], gas["Machnumber"] > 0

    (usual, is_crossing), (pressure, is_still_crossing) = electrons("270 Myr"), electrons("270 Myr", "270.0001 Myr")
    # A crossing takes some five steps, and any change of them moves those that end in the last one past the output.
    alike = is_crossing == is_still_crossing
    assert pressure == pytest.approx(usual, abs=0.15 * float(usual.max()))
    assert (~alike).sum() < is_crossing.sum() / 5 and pressure.sum() == pytest.approx(usual.sum(), rel=0.003)
    assert pressure[alike] == pytest.approx(usual[alike], abs=0.03 * float(usual.max()))
