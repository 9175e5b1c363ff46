"""Comoving runs: their initial conditions, their snapshots and their haloes."""

import re
import shutil

import h5py
import numpy as np
import pynbody
import pytest
import yt
from astropy.cosmology import FlatLambdaCDM
from scipy.spatial import cKDTree
from support import DATA, KPC, MSUN, image, needs_data, particles, radiorelic, refused, run, summary
from writers import lattice

UNIVERSE = FlatLambdaCDM(70, 0.3)
BOX = 20_000.0  # comoving kpc/h
BOX_MASS = 0.3 * UNIVERSE.critical_density0.cgs.value * (BOX * KPC) ** 3 / 0.7**2 / (1e10 * MSUN)  # 1e10 Msun/h
FROM_FILE = """
observation = []
[cosmic_rays]
enabled = false
[simulation]
end_redshift = 9
[setup]
kind = "file"
path = "ics.hdf5"
temperature = "1e4 K"
omega_baryon = 0.045
"""
SMALL_CLUSTER = """
base = "cosmic_cluster"
[setup]
gas_particles = 4096
[simulation]
softening = "200 kpc"
max_physical_softening = "120 kpc"
snapshot_redshifts = []
[[observation]]
name = "cluster"
halo = 1
pixels = 64
maps = ["xray"]
[[observation]]
name = "earlier"
redshift = 0.5
pixels = 64
"""


def write_zoom(path, **header):
    """Fine dark matter in a corner of the box, and around it two types of heavier particles; all at rest at z = 19."""
    fine, coarse = lattice(8, 8, 8) / 16, lattice(8, 8, 8) / 8
    coarse = coarse[coarse.max(axis=1) > 0.5]
    with h5py.File(path, "w") as file:
        kinds = {1: (fine, 16), 2: (coarse[::2], 8), 5: (coarse[1::2], 8)}
        for kind, (points, side) in kinds.items():
            group = file.create_group(f"PartType{kind}")
            group["Coordinates"], group["Velocities"] = points * BOX, 0 * points
            group["Masses"] = np.full(len(points), BOX_MASS / side**3)
            group["ParticleIDs"] = 1000 * kind + np.arange(len(points))
        counts = [len(kinds[kind][0]) if kind in kinds else 0 for kind in range(6)]
        usual = {"Time": 0.05, "Redshift": 19.0, "BoxSize": BOX, "Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": 0.7}
        usual |= {
            "NumPart_ThisFile": counts,
            "NumPart_Total": counts,
            "MassTable": np.zeros(6),
            "NumFilesPerSnapshot": 1,
        }
        file.create_group("Header").attrs.update(usual | header)


def test_a_zoom_without_gas_is_split_and_expands_with_the_universe(tmp_path):
    write_zoom(tmp_path / "ics.hdf5", BoxSize=0.0, Omega0=0.0, OmegaLambda=0.0, HubbleParam=0.0)
    keys = (
        f'box_size = "{BOX / 0.7} kpc"\nomega_matter = 0.3\nhubble_param = 0.7\nseed_field = ["0 nG", "4 nG", "0 nG"]'
    )
    out = run(tmp_path, FROM_FILE + keys)
    first, last, fine, boundary = particles(out, 0), particles(out, 1), particles(out, 1, 1), particles(out, 1, 2)
    assert [len(kind["Masses"]) for kind in (last, fine, boundary)] == [512, 512, 448]
    assert (
        last["Masses"].sum() == pytest.approx(0.15 * BOX_MASS / 8)
        and len({*last["ParticleIDs"], *fine["ParticleIDs"]}) == 1024
    )
    inner = np.all(abs(first["Coordinates"] / BOX - 0.27) < 0.1, axis=1)
    assert np.median(last["InternalEnergy"][inner] / first["InternalEnergy"][inner]) == pytest.approx(0.25, rel=0.02)
    assert np.median(last["MagneticField"][inner, 1]) == pytest.approx(1e-9, rel=0.02)
    assert summary(out)["end_time_gyr"] == pytest.approx(UNIVERSE.age(9).value, rel=1e-4)
    assert not summary(out)["warnings"]


@pytest.mark.parametrize(
    ("setting", "naming"),
    [
        ("setup.omega_matter=0.25", ["omega_matter", "0.25", "0.3"]),
        ("setup.hubble_param=0.67", ["hubble_param", "0.67", "0.7"]),
        ("setup.box_size=20 Mpc", ["box_size", "20 Mpc", "28.57"]),
        ("setup.mass_unit=1e9 Msun", ["omega_matter", "0.3", "0.03"]),
        ("setup.periodic=false", ["periodic", "false", "true"]),
        ("setup.start_time=1 Gyr", ["start_time", "1 Gyr", "redshift"]),
        ("simulation.end_time=2 Gyr", ["end_time", "2 Gyr", "end_redshift"]),
        ("simulation.snapshot_times=1 Gyr", ["snapshot_times", "snapshot_redshifts"]),
        ("simulation.snapshot_redshifts=[30]", ["snapshot_redshifts", "30", "19"]),
        ("simulation.end_redshift=25", ["end_redshift", "25", "19"]),
        ("simulation.softening=10 Mpc", ["softening"]),
        ('observation=[{time="0.3 Gyr"}]', ["time", "redshift"]),
    ],
)
def test_what_contradicts_the_universe_is_refused_with_both_values(tmp_path, setting, naming):
    write_zoom(tmp_path / "ics.hdf5")
    (tmp_path / "pipeline.toml").write_text(FROM_FILE)
    refused("run", tmp_path / "pipeline.toml", "--dry-run", f"--set={setting}", naming=naming)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    return run(tmp_path_factory.mktemp("cosmic"), SMALL_CLUSTER, "--threads=1")


def test_a_cluster_forms_keeps_the_cosmic_energy_and_is_found(cluster):
    found = summary(cluster)
    assert [snapshot["redshift"] for snapshot in found["snapshots"]] == [30, 0.5, 0.2]
    assert abs(found["energy"]["relative_drift"]) < 0.02 and found["energy"]["end"]["floor"] < 0
    view, earlier = found["observations"]
    assert (earlier["snapshot"], earlier["redshift"], view["redshift"]) == ("snap_001.hdf5", 0.5, 0.2)
    # One of so few particles can make all the flux of a view, and need not lie on a surface.
    assert view["bands"][0]["flux_density_jy"] > 0
    assert max(each["bands"][0]["sharp_share"] for each in (view, earlier)) > 0.2

    kinds = [particles(cluster, 2, kind) for kind in (0, 1)]
    positions, masses = (np.concatenate([kind[name] for kind in kinds]) for name in ["Coordinates", "Masses"])
    distances = np.linalg.norm(positions / 0.6766 / 1.2 - view["view"]["center_kpc"], axis=1)
    radius = view["halo"]["r200_kpc"]
    mass = masses[distances < radius].sum() * 1e10 / 0.6766
    critical = FlatLambdaCDM(67.66, 0.3111).critical_density(0.2).cgs.value * KPC**3 / MSUN
    assert mass / (4 / 3 * np.pi * radius**3 * critical) == pytest.approx(200, rel=0.03) and mass > 3e14
    xray = image(cluster / "cluster", "xray")
    assert np.all(abs(np.array(np.unravel_index(xray.argmax(), xray.shape)) - 32) < 8)
    refused("observe", cluster, "-o", cluster.parent / "none", "--halo=900", naming=["--halo", "900"])


def test_observing_says_where_it_finds_no_halo_or_no_snapshot(cluster, tmp_path):
    flags = ["--force", "--pixels=32", "--frequencies=none", "--maps=surface_density"]
    said = radiorelic("observe", cluster, "-o", tmp_path, "--halo=1", "--time=all", *flags).stderr
    views = [observation["view"] for observation in summary(tmp_path)["observations"]]
    assert "left out" in said and len(views) == 2 and views[0]["depth_kpc"] == pytest.approx(views[0]["width_kpc"])
    said = radiorelic("observe", cluster, "-o", tmp_path, "--redshift=0.3", *flags).stderr
    assert "matches no snapshot" in said and "30, 0.5, 0.2" in said


SHOCKED_PANCAKE = ["setup.gas_particles=8000", "setup.plane_wave=3", "simulation.end_redshift=0.1"]
SHOCKED_PANCAKE = [f"--set={setting}" for setting in [*SHOCKED_PANCAKE, "simulation.temperature_floor=1e4 K"]]


def test_shocks_that_take_a_hubble_time_to_cross_keep_their_records_and_the_energy(tmp_path):
    base = 'base = "validation/pancake"'
    (tmp_path / "with").mkdir()
    out = run(tmp_path / "with", base, *SHOCKED_PANCAKE, "--set=cosmic_rays.enabled=true")
    gas = particles(out, 1)
    is_shocked = gas["InternalEnergy"] > 100 * gas["InternalEnergy"].min()
    assert 0.7 < is_shocked.mean() < 0.9 and np.array_equal(gas["CrossingCount"] > 0, is_shocked)
    assert gas["CRProtonPressure"][is_shocked].min() > 0
    # The sheet becomes thinner than gravity's softening, so its ledger is off by a per cent or two without cosmic rays.
    without = summary(run(tmp_path, base, *SHOCKED_PANCAKE))["energy"]["relative_drift"]
    assert summary(out)["energy"]["relative_drift"] == pytest.approx(without, abs=0.005) and abs(without) < 0.03


def test_yt_and_pynbody_read_its_redshift_and_its_units(cluster):
    path = str(cluster / "snapshots/snap_002.hdf5")
    gas = particles(cluster, 2)
    density = float(gas["Density"].max()) * 1e10 * MSUN / KPC**3 * 0.6766**2 * 1.2**3
    speed = abs(gas["Velocities"]).max() / np.sqrt(1.2)
    dataset = yt.load(path)
    data = dataset.all_data()
    assert dataset.current_redshift == pytest.approx(0.2) and dataset.domain_width.to_value("Mpc") == pytest.approx(
        [50] * 3, rel=1e-3
    )
    assert data["PartType0", "Density"].to_value("g/cm**3").max() == pytest.approx(density, rel=2e-3)
    assert abs(data["PartType0", "Velocities"].to_value("km/s")).max() == pytest.approx(speed, rel=1e-3)
    snapshot = pynbody.load(path)
    assert snapshot.properties["z"] == pytest.approx(0.2) and snapshot.gas["pos"].in_units(
        "Mpc"
    ).max() == pytest.approx(50, rel=0.01)
    assert snapshot.gas["rho"].in_units("g cm**-3").max() == pytest.approx(density, rel=2e-3)
    assert abs(snapshot.gas["vel"].in_units("km s**-1")).max() == pytest.approx(speed, rel=1e-3)


PHYSICAL_UNITS = {
    "kpc": "kpc",
    "km/s": "km s**-1",
    "(km/s)**2": "km**2 s**-2",
    "1e10 Msun": "1.989e43 g",
    "1e10 Msun/kpc**3": "1.989e43 g kpc**-3",
    "1e10 Msun/kpc**3 (km/s)**2": "1.989e43 g kpc**-3 km**2 s**-2",
    "1e10 Msun (km/s)**3/kpc": "1.989e43 g km**3 s**-3 kpc**-1",
    "kpc/(km/s)": "kpc s km**-1",
}
PYNBODY_NAMES = {"Coordinates": "pos", "Velocities": "vel", "Masses": "mass", "ParticleIDs": "iord"}
PYNBODY_NAMES |= {"InternalEnergy": "u", "Density": "rho", "SmoothingLength": "smooth"}


@pytest.fixture(params=["cluster", "tube"])
def last_snapshot(request):
    return request.getfixturevalue(request.param) / "snapshots/snap_002.hdf5"


def physical_datasets(path):
    """Each dataset's type, name, values and unit, by its attribute `unit` alone."""
    with h5py.File(path) as file:
        factors = {"a": 1 / (1 + file["Header"].attrs["Redshift"]), "h": file["Header"].attrs["HubbleParam"]}
        for kind in [name for name in file if name.startswith("PartType")]:
            # h5py holds its lock while `items` is iterated, and pynbody's threads may need that.
            for name, data in list(file[kind].items()):
                unit, *powers = re.split(r" (?=[ah]\*\*)", data.attrs["unit"].decode())
                scale = np.prod([factors[power[0]] ** float(power[3:]) for power in powers])
                yield kind, name, data[:].astype(float) * scale, unit


def test_pynbody_gives_every_dataset_in_physical_units(last_snapshot):
    snapshot = pynbody.load(str(last_snapshot))
    for kind, name, values, unit in physical_datasets(last_snapshot):
        found = (snapshot.gas if kind == "PartType0" else snapshot.dm)[PYNBODY_NAMES.get(name, name)].astype(float)
        if unit in PHYSICAL_UNITS:
            found = found.in_units(PHYSICAL_UNITS[unit])
        elif name != "ParticleIDs":
            assert found.units == 1, name
        np.testing.assert_allclose(np.asarray(found), values, rtol=1e-5, err_msg=name)


def test_pynbody_gives_the_internal_energy_and_the_time_of_the_run(last_snapshot):
    snapshot, found = pynbody.load(str(last_snapshot)), summary(last_snapshot.parents[1])
    snapshot.physical_units()
    heat = (snapshot.gas["mass"].astype(float) * snapshot.gas["u"].astype(float)).sum().in_units("erg")
    assert float(heat) == pytest.approx(found["energy"]["end"]["thermal"], rel=1e-3)
    assert snapshot.properties["time"].in_units("Gyr") == pytest.approx(found["end_time_gyr"])


def test_yt_gives_gadgets_datasets_in_physical_units_and_the_rest_as_they_are(last_snapshot, tmp_path):
    # It writes an index beside the file.
    dataset = yt.load(shutil.copy(last_snapshot, tmp_path))
    data = dataset.all_data()
    for kind, name, values, unit in physical_datasets(last_snapshot):
        if name in PYNBODY_NAMES:
            # yt takes its own solar mass, which is 3e-4 less than Gadget's.
            found = data[kind, name].to_value(unit.replace(" ", "*"))
            np.testing.assert_allclose(np.sort(found, axis=None), np.sort(values, axis=None), rtol=1e-5, err_msg=name)
        elif values.ndim == 1:
            assert data[kind, name].units.is_dimensionless, name


def test_it_resumes_bit_for_bit_and_goes_on_from_its_own_snapshot(cluster, tmp_path):
    pipeline = cluster.parent / "pipeline.toml"
    radiorelic("run", pipeline, "-o", tmp_path / "parts", "--set=simulation.end_redshift=0.5", "--set=observation=[]")
    radiorelic("run", pipeline, "-o", tmp_path / "parts", "--resume")
    name = "snapshots/snap_002.hdf5"
    assert (tmp_path / "parts" / name).read_bytes() == (cluster / name).read_bytes()
    assert summary(tmp_path / "parts")["energy"] == summary(cluster)["energy"]
    earlier = "--set=simulation.end_redshift=0.5"
    refused("run", pipeline, "-o", tmp_path / "parts", "--resume", earlier, naming=["end_redshift", "z = 0.2"])

    text = f'[setup]\nkind = "file"\npath = "{cluster}/snapshots/snap_001.hdf5"\n[simulation]\nend_redshift = 0.2\n'
    again = summary(run(tmp_path, text + 'temperature_floor = "1e4 K"\nmax_physical_softening = "120 kpc"'))
    assert "anew" not in str(again["warnings"])
    for energy in ["thermal", "protons", "magnetic"]:
        assert again["energy"]["end"][energy] == pytest.approx(summary(cluster)["energy"]["end"][energy], rel=0.03)


def test_a_comoving_run_books_its_turbulence_and_what_that_gives_the_cosmic_rays(cluster, tmp_path):
    keys = ["simulation.shock_turbulence=0.3", "cosmic_rays.turbulent_protons=0.3", "observation=[]"]
    stirred = summary(run(tmp_path, SMALL_CLUSTER, *(f"--set={key}" for key in keys)))["energy"]
    plain = summary(cluster)["energy"]
    assert stirred["relative_drift"] == pytest.approx(plain["relative_drift"], abs=2e-3)
    assert stirred["end"]["protons"] > 1.2 * plain["end"]["protons"]
    assert 0 < stirred["end"]["turbulence"] < 0.2 * stirred["end"]["thermal"]


@needs_data
def test_gadgets_example_ends_as_in_gadget_4(tmp_path):
    text = f"""
    observation = []
    [setup]
    kind = "file"
    path = "{DATA}/gadget2/lcdm_gas_littleendian.dat"
    box_size = "{50 / 0.7} Mpc"
    omega_matter = 0.3
    hubble_param = 0.7
    temperature = "1000 K"
    [simulation]
    end_redshift = 0
    snapshot_redshifts = [5.0401, 2.0201]
    softening = "{600 / 0.7} kpc"
    neighbours = 64
    [cosmic_rays]
    enabled = false
    """
    out = run(tmp_path, text)
    assert abs(summary(out)["energy"]["relative_drift"]) < 0.02
    # From a public run of Gadget-4 (github.com/andygarciaserra/tsn-hyd_sims).
    gadget = [
        (5.0401, None, 184.55, 189.11, 34.237),
        (2.0201, 1796.8, 260.48, 272.58, 49.922),
        (0, 16299, 305.95, 358.29, 172.72),
    ]
    for index, (redshift, energy, *speeds, neighbours) in enumerate(gadget, 1):
        gas, dark = particles(out, index), particles(out, index, 1)
        rms = [np.sqrt(3 * np.mean(kind["Velocities"] ** 2) / (1 + redshift)) for kind in (gas, dark)]
        assert rms == pytest.approx(speeds, rel=0.05)
        assert energy is None or gas["InternalEnergy"].mean() == pytest.approx(energy, rel=0.15)
        tree = cKDTree(dark["Coordinates"] % 50_000, boxsize=50_000)
        assert tree.count_neighbors(tree, 3000) / tree.n == pytest.approx(neighbours, rel=0.1)
