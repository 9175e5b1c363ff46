"""Set-ups and whole runs against models, against SWIFT, and in the tools that users have."""

import subprocess
import sys
import warnings

import numpy as np
import pynbody
import pytest
import yt
from astropy.table import Table
from support import DATA, KPC, MSUN, MYR, ROOT, image, needs_data, observe, particles, radiorelic, run, summary
from yt.frontends.gizmo.api import GizmoDataset

START = 'base = "sausage"\nobservation = []\n[simulation]\nend_time = "0 Gyr"\nsnapshot_times = []\n'


@pytest.mark.parametrize("contrast", [1, 8])
def test_the_merger_s_gas_follows_the_published_haloes(tmp_path, contrast):
    counts = ["--set=setup.gas_particles=4e4", "--set=setup.dark_matter_particles=4e4"]
    out = run(tmp_path, START, *counts, f"--set=setup.mass_contrast={contrast}")
    gas, setup = particles(out, 0), summary(out)["setup"]
    assert gas["Masses"].max() / gas["Masses"].min() == pytest.approx(contrast, rel=0.02)
    haloes = [setup["small"], setup["large"]]
    assert [halo["r200_kpc"] for halo in haloes] == pytest.approx([1858, 2239], rel=2e-3)
    assert [halo["core_radius_kpc"] for halo in haloes] == pytest.approx([61.6, 235], rel=3e-3)

    def model(points):
        radii = [np.linalg.norm(points - halo["center_kpc"], axis=1) for halo in haloes]
        densities = [
            halo["central_density_g_cm3"]
            * (1 + (radius / halo["core_radius_kpc"]) ** 2) ** -1.05
            / (1 + (radius / (1.7 * halo["r200_kpc"])) ** 3)
            for halo, radius in zip(haloes, radii, strict=True)
        ]
        return np.max(densities, axis=0) * KPC**3 / (1e10 * MSUN)

    random = np.random.default_rng(4)
    for halo in haloes:
        radius, r200 = np.linalg.norm(gas["Coordinates"] - halo["center_kpc"], axis=1), halo["r200_kpc"]
        measured = (radius < r200) & (radius > gas["SmoothingLength"][radius.argmin()])
        errors = gas["Density"][measured] / model(gas["Coordinates"][measured]) - 1
        assert np.sqrt(np.mean(errors**2)) < 0.05
        radii, directions = np.linspace(0, r200, 400_000), random.normal(size=(400_000, 3))
        points = halo["center_kpc"] + directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
        expected = np.mean(model(points) * 4 * np.pi * radii**2) * r200
        assert gas["Masses"][radius < r200].sum() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("contrast", [1, 4])
def test_the_seed_fixes_a_merger_on_any_number_of_threads(tmp_path, contrast):
    small = [
        f"--set=setup.mass_contrast={contrast}",
        "--set=setup.gas_particles=3000",
        "--set=setup.dark_matter_particles=2000",
        "--set=simulation.end_time=0.3Gyr",
    ]
    variants = [["--threads=1"], ["--threads=3"], ["--set=seed=2"]]
    files = [(run(tmp_path, START, *small, *more) / "snapshots/snap_001.hdf5").read_bytes() for more in variants]
    assert files[0] == files[1] != files[2]


@pytest.mark.parametrize(("count", "seed"), [(1711, 1), (1750, 2), (1800, 3)])
def test_the_field_stays_calm_where_a_kernel_of_the_outskirts_reaches_a_core(tmp_path, count, seed):
    setup = f'kind = "merger"\ngas_particles = {count}\ntotal_mass = "1.5e15 Msun"\nmass_ratio = 2\n'
    setup += 'impact_parameter = "300 kpc"\norbit_energy = 0.6\n'
    out = run(tmp_path, f'seed = {seed}\nobservation = []\n[setup]\n{setup}[simulation]\nend_time = "100 Myr"\n')
    first, last = (np.linalg.norm(particles(out, index)["MagneticField"], axis=1).max() for index in [0, 1])
    assert last < first
    assert abs(summary(out)["energy"]["relative_drift"]) < 1e-3


def test_yt_and_pynbody_open_a_snapshot_as_it_is(tmp_path):
    out = run(tmp_path, START, "--set=setup.gas_particles=3000", "--set=setup.dark_matter_particles=2000")
    path, gas = str(out / "snapshots/snap_000.hdf5"), particles(out, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # yt's data keep only a weak reference to their dataset.
        datasets = [yt.load(path), GizmoDataset(path)]
        everything, snapshot = datasets[0].all_data(), pynbody.load(path)
        masses = [everything["PartType0", "Masses"].to("Msun").sum(), snapshot.gas["mass"].in_units("Msol").sum()]
        with_unit = datasets[1].all_data()["gas", "magnetic_field_x"]
        fields = [everything["PartType0", "MagneticField"][:, 0].value, with_unit.to_value("G")]
        extents = [
            np.ptp(everything["PartType0", "Coordinates"].to("kpc")),
            np.ptp(snapshot.gas["pos"].in_units("kpc")),
        ]
    assert [float(mass) for mass in masses] == pytest.approx([1e10 * gas["Masses"].sum()] * 2, rel=1e-3)
    assert [float(extent) for extent in extents] == pytest.approx([np.ptp(gas["Coordinates"])] * 2, rel=1e-3)
    assert np.abs(gas["MagneticField"]).max() > 1e-7
    for found in fields:
        assert np.sort(found) == pytest.approx(np.sort(gas["MagneticField"][:, 0]), rel=1e-6)
    assert len(snapshot.dm) == len(everything["PartType1", "Masses"]) == 2000


def test_a_tube_too_short_to_forget_its_start_says_how_many_particles_it_needs(tube):
    def warning(*settings):
        return radiorelic("run", "plane_shock", "--dry-run", *(f"--set={setting}" for setting in settings)).stderr

    (told,) = (text for text in summary(tube)["warnings"] if "sweeps only" in text)
    start = particles(tube, 0)
    support = np.median(start["SmoothingLength"][start["Density"] < 1.1 * start["Density"].min()])
    swept_kpc = 3815e5 * 200 * MYR / KPC
    assert float(told.split()[4]) == pytest.approx(swept_kpc / support, rel=0.05)
    assert "sweeps only" not in warning()

    needed = int(warning("setup.mach=3").split("`setup.gas_particles` = ")[1].split()[0])
    assert "sweeps only" not in warning("setup.mach=3", f"setup.gas_particles={needed}")
    assert "sweeps only" in warning("setup.mach=3", f"setup.gas_particles={needed - 1000}")


def test_diagnostics_follow_a_run_through_time(tube, resolved_tube, tmp_path):
    keys = {"maps": "mach,x_cr,proton_pressure", "mach_contours": 3, "histograms": "yes", "tracers": "brightest"}
    out = observe(resolved_tube, tmp_path / "last", **keys, pixels=256)
    assert image(out, "mach").max() == pytest.approx(4.6, rel=0.05)
    thin = observe(resolved_tube, tmp_path / "thin", maps="mach", depth="5kpc", pixels=256)
    assert image(thin, "mach").max() == pytest.approx(4.6, rel=0.05)
    assert (out / "shock_histograms.png").exists() and len(list(out.glob("tracer_*.png"))) == 1
    series = summary(observe(tube, tmp_path / "all", time="all"))["observations"]
    fluxes = [observation["bands"][0]["flux_density_jy"] for observation in series]
    assert fluxes[0] == 0 < fluxes[1] < fluxes[2]


def test_the_log_names_only_the_snapshot_that_is_observed(tube, tmp_path):
    log = radiorelic("observe", tube, "--time=0Gyr", "--pixels=8", "-o", tmp_path / "mock").stderr
    assert log.count("snap_") == log.count("snap_000") == 2


def test_diffusion_leaves_a_uniform_density_of_cosmic_rays_alone(tmp_path):
    text = 'base = "validation/diffusion"\nsetup = { amplitude = 0.3, wave = "temperature" }\n'
    gas = particles(
        run(tmp_path, text, "--set=cosmic_rays.seed_width=1Gpc", "--set=cosmic_rays.diffusion=1e31cm2/s"), 1
    )
    assert gas["Density"].std() > 0.15 * gas["Density"].mean()
    assert gas["CRProtonPressure"].std() < 0.02 * gas["CRProtonPressure"].mean()


def test_the_examples_run(tube, tmp_path):
    for source in (ROOT / "examples").glob("*.rs"):
        program = ROOT / "target/release/examples" / source.stem
        assert subprocess.run([program], cwd=tmp_path, capture_output=True, check=True).stdout
    subprocess.run([sys.executable, ROOT / "examples/plot.py", tube / "relic", tmp_path / "plot.png"], check=True)
    assert (tmp_path / "plot.png").stat().st_size > 10_000


@needs_data
def test_toycluster_s_merger_runs_as_in_swift(tmp_path):
    text = f"""
        observation = []
        setup = {{ kind = "file", path = "{DATA}/toycluster/sausage_80k" }}
        simulation = {{ end_time = "2.25 Gyr", snapshot_times = "1.96 Gyr", softening = "25 kpc", magnetic = false }}
        cosmic_rays.enabled = false
    """
    out, middle = run(tmp_path, text), np.full(3, 6968.0)
    assert abs(summary(out)["energy"]["relative_drift"]) < 0.01
    first = particles(out, 0, 1)["Coordinates"] - middle
    cores = [np.linalg.norm(first - [x, 0, 0], axis=1).argsort()[:200] for x in (-2347, 1341)]
    for index, swift in enumerate(Table.read(ROOT / "tests/reference/merger_swift.csv"), 1):
        gas, dark = particles(out, index), particles(out, index, 1)["Coordinates"] - middle
        energy, place = gas["Masses"] * 1e20 * MSUN, gas["Coordinates"] - middle
        assert energy @ gas["InternalEnergy"] == pytest.approx(swift["thermal_energy_erg"], rel=0.03)
        assert energy @ (gas["Velocities"] ** 2).sum(1) / 2 == pytest.approx(swift["gas_kinetic_energy_erg"], rel=0.06)
        is_hot = (gas["InternalEnergy"] * 48.459 > 1e8) & (np.hypot(place[:, 1], place[:, 2]) < 600)
        extent = np.percentile(place[is_hot, 0], [1, 99])
        assert extent == pytest.approx([swift["hot_left_kpc"], swift["hot_right_kpc"]], abs=150)
        found = [np.median(dark[core, 0]) for core in cores]
        assert found == pytest.approx([swift["small_core_kpc"], swift["large_core_kpc"]], abs=80)
        orbit = summary(out)["orbit"]["snapshots"][index]
        assert orbit["separation_kpc"] == pytest.approx(swift["small_core_kpc"] - swift["large_core_kpc"], abs=80)
    # SWIFT's flow converges most near -3700 and 1700 kpc.
    assert orbit["relic_distance_kpc"] == pytest.approx(5400, abs=400)
