"""Other codes' conventions, and the faults that users of other tools report."""

from functools import partial

import h5py
import numpy as np
import pytest
from support import (
    CHARGE,
    DATA,
    ELECTRON,
    KPC,
    LIGHT,
    MSUN,
    constants,
    flags,
    flux,
    image,
    info,
    jansky_per_luminosity,
    map_mass,
    needs_data,
    observe,
    power_law_power,
    radiorelic,
    refused,
    summary,
)
from writers import GRID, Cloud, comoving, shocked_cloud, write_binary, write_hdf5

CLOUD = shocked_cloud()
CONVENTIONS = {
    "format 1": partial(write_binary, version=1),
    "format 1, big-endian, double": partial(write_binary, version=1, order=">", real="f8"),
    "format 2, big-endian, long IDs": partial(write_binary, order=">", ids="u8"),
    "format 2, pieces, table mass": partial(write_binary, pieces=3, mass_table=True),
    **{code: partial(write_hdf5, code=code) for code in ["gadget4", "arepo", "tng", "gizmo", "swift", "eagle"]},
}


def shock_flux(path, folder, **keys):
    return flux(observe(path, folder, emission="shock_finder", periodic="no", pixels=16, **keys), 1.4e9)


@pytest.fixture(scope="module")
def physical_flux(tmp_path_factory):
    folder = tmp_path_factory.mktemp("physical")
    return shock_flux(write_binary(folder / "snap", CLOUD, real="f8"), folder / "out")


@pytest.mark.parametrize("a", [1.0, 0.5])
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_one_cloud_gives_one_flux_in_every_convention(tmp_path, physical_flux, convention, a):
    path = CONVENTIONS[convention](tmp_path / "snap", comoving(CLOUD, a), a=a)
    found = info(path)
    assert found["gas_mass_msun"] == pytest.approx(CLOUD.mass.sum() / MSUN, rel=1e-6)
    assert found["redshift"] == pytest.approx(1 / a - 1)
    model = {} if "MagneticField" in found["fields"] else {"field": f"{5**0.5}uG"}
    assert physical_flux > 0
    assert shock_flux(path, tmp_path / "out", **model) == pytest.approx(physical_flux, rel=1e-4)


@pytest.mark.parametrize("a", [None, 0.5])
def test_opengadget_spectra_give_the_analytic_flux(tmp_path, a):
    cloud = Cloud([2000 * KPC] * 3)
    out = observe(write_binary(tmp_path / "snap", cloud, a, spectra=True), tmp_path / "out", **GRID)
    number = cloud.electrons[0] * cloud.mass[0] / cloud.density[0]
    for frequency in [144e6, 1.4e9]:
        expected = number * power_law_power(cloud.s, 3e-6, 1.2 * frequency) * jansky_per_luminosity(0.2)
        assert flux(out, frequency) == pytest.approx(expected, rel=1e-4)


def test_the_momentum_range_is_asked_for_and_checked(tmp_path):
    path = write_binary(tmp_path / "snap", Cloud([0, 0, 0]), spectra=True)
    arguments = ["observe", path, "-o", tmp_path / "out", "--redshift=0.2"]
    refused(*arguments, naming="--p-min")
    refused(*arguments, "--p-min=0.1", "--p-max=1e6", naming=["CReP", "--p-min"])


@pytest.mark.parametrize(("code", "a"), [("arepo", 0.5), ("tng", 1.0), ("tng", 0.5)])
def test_dissipation_gives_hoeft_and_brueggens_flux(tmp_path, code, a):
    cloud = Cloud([2000 * KPC] * 3, mach=3, dissipation=1e43)
    path = write_hdf5(tmp_path / "snap.hdf5", cloud, code, a)
    out = observe(path, tmp_path / "out", efficiency=0.1, electron_ratio=0.01, injection_momentum=10)
    s, radiation = 2.5, 4 * constants.sigma_sb.cgs.value / LIGHT * (2.7255 * 1.2) ** 4
    thomson = 8 * np.pi / 3 * (CHARGE**2 / (ELECTRON * LIGHT**2)) ** 2
    beta = 4 / 3 * thomson * (radiation + 9e-12 / (8 * np.pi)) / (ELECTRON * LIGHT)
    rate = 1e43 * 0.1 * 0.01 / 1.01 / (ELECTRON * LIGHT**2) * (s - 2) / (10 ** (2 - s) - 1e6 ** (2 - s))
    expected = rate / ((s - 1) * beta) * power_law_power(s + 1, 3e-6, 1.2 * 144e6) * jansky_per_luminosity(0.2)
    assert flux(out, 144e6) == pytest.approx(expected, rel=3e-3)


def test_a_field_is_never_invented(tmp_path):
    path = write_binary(tmp_path / "snap", CLOUD, version=1)
    refused("observe", path, "-o", tmp_path / "out", "--redshift=0.2", naming=["--field", "--plasma-beta"])
    refused("observe", path, "-o", tmp_path / "out", "--field=1uG", naming="redshift")


def test_assumptions_are_stated_and_can_be_overridden(tmp_path):
    path = write_binary(tmp_path / "snap", CLOUD, 0.5)
    assert any("--comoving" in line for line in info(path)["assumed"])
    mass = info(path)["gas_mass_msun"]
    assert info(path, comoving="no")["gas_mass_msun"] == pytest.approx(0.7 * mass)
    assert info(path, mass_unit="1Msun")["gas_mass_msun"] == pytest.approx(1e-10 * mass)


def test_any_piece_names_the_snapshot(tmp_path):
    path = write_binary(tmp_path / "snap_010", CLOUD, pieces=3)
    assert [info(name)["gas_particles"] for name in [path, f"{path}.0", f"{path}.2"]] == [CLOUD.count] * 3


def test_long_ids_survive_a_run(tmp_path):
    cloud = Cloud(CLOUD.position, ids=2**47 + np.arange(CLOUD.count, dtype="u8"))
    write_binary(tmp_path / "snap", cloud, ids="u8")
    (tmp_path / "run.toml").write_text('[setup]\nkind = "file"\npath = "snap"\n[simulation]\nend_time = "1 Myr"\n')
    radiorelic("run", tmp_path / "run.toml", "-o", tmp_path / "out")
    with h5py.File(tmp_path / "out/snapshots/snap_001.hdf5") as file:
        assert np.array_equal(file["PartType0/ParticleIDs"], cloud.ids)


def surface(path, folder, **keys):
    return observe(path, folder, frequencies="none", maps="surface_density", **keys)


@pytest.mark.parametrize("leave_out", [[], ["HSML"], ["RHO", "HSML"]])
def test_the_map_holds_all_mass_with_or_without_smoothing_lengths(tmp_path, leave_out):
    out = surface(write_binary(tmp_path / "snap", CLOUD, leave_out=leave_out), tmp_path / "out")
    assert map_mass(out) == pytest.approx(CLOUD.mass.sum(), rel=1e-5)


@pytest.mark.parametrize("code", ["gizmo", "swift", "gadget4"])
def test_a_kernel_ends_at_its_support_radius(tmp_path, code):
    path = write_hdf5(tmp_path / "snap.hdf5", Cloud([2000 * KPC] * 3, support=100 * KPC), code, 0.5)
    column = image(surface(path, tmp_path / "out", width="400kpc", pixels=200), "surface_density").sum(0)
    variance = np.average((np.arange(200) * 2.0 - 199) ** 2, weights=column)
    assert variance == pytest.approx(100**2 / 15, rel=0.01)


def test_slabs_share_a_particle_by_its_kernel(tmp_path):
    path = write_binary(tmp_path / "snap", Cloud([0, 0, 0]))
    for height, share in [(100, 0.5), (0, 1.0), (160, 0.0)]:
        out = surface(path, tmp_path / "out", center=f"0,0,{height}kpc", width="300kpc", depth="200kpc")
        assert map_mass(out) / 1e42 == pytest.approx(share, abs=1e-5)


def test_a_periodic_edge_wraps(tmp_path):
    path = write_binary(tmp_path / "snap", Cloud([0, 2000 * KPC, 2000 * KPC], support=400 * KPC), 1.0)
    out = surface(path, tmp_path / "out")
    column = image(out, "surface_density").sum(0)
    assert map_mass(out) == pytest.approx(1e42, rel=1e-5)
    assert column[:32].sum() == pytest.approx(column[32:].sum(), rel=1e-3)


def assert_refused_whole(path, folder, naming):
    refused("observe", path, "-o", folder, *flags(frequencies="none", maps="surface_density"), naming=naming)
    assert not list(folder.glob("*.fits"))


def test_damaged_binary_files_are_refused(tmp_path):
    path = write_binary(tmp_path / "snap", CLOUD, version=1)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert_refused_whole(path, tmp_path / "out", ["snap", "truncated"])
    path.write_bytes(whole[:264] + (2**32 - 16).to_bytes(4, "little") + whole[268:])
    assert_refused_whole(path, tmp_path / "out", ["snap", "bytes"])
    pieces = write_binary(tmp_path / "pieces", CLOUD, pieces=3)
    (tmp_path / "pieces.1").unlink()
    assert_refused_whole(pieces, tmp_path / "out", "pieces.1")


def test_damaged_hdf5_files_are_refused(tmp_path):
    path = write_hdf5(tmp_path / "snap.hdf5", CLOUD, "gizmo")
    with h5py.File(path, "r+") as file:
        file["PartType0/Coordinates"][1234, 1] = np.nan
    assert_refused_whole(path, tmp_path / "out", ["1235", "NaN"])
    path.write_bytes(path.read_bytes()[:50_000])
    assert_refused_whole(path, tmp_path / "out", ["snap.hdf5", "truncated"])


def test_a_virtual_dataset_needs_its_source(tmp_path):
    source, path = (write_hdf5(tmp_path / name, CLOUD, "gizmo") for name in ["source.hdf5", "snap.hdf5"])
    with h5py.File(path, "r+") as file:
        layout = h5py.VirtualLayout((CLOUD.count,), "f8")
        layout[:] = h5py.VirtualSource("source.hdf5", "PartType0/Masses", (CLOUD.count,))
        del file["PartType0/Masses"]
        file.create_virtual_dataset("PartType0/Masses", layout)
    assert map_mass(surface(path, tmp_path / "whole")) == pytest.approx(CLOUD.mass.sum(), rel=1e-5)
    source.unlink()
    assert_refused_whole(path, tmp_path / "out", "source.hdf5")


def test_the_three_ways_agree_on_a_plane_shock(resolved_tube, tmp_path):
    ways = ["spectra", "dissipation", "shock_finder"]
    keys = [{}, {"efficiency": "ryu19"}, {"efficiency": "ryu19"}]
    fluxes = [
        flux(observe(resolved_tube, tmp_path / way, emission=way, redshift=0.1921, **more), 1.4e9)
        for way, more in zip(ways, keys, strict=True)
    ]
    view = {"emission": "dissipation", "pixels": 512}
    sharp, smooth = (
        summary(observe(resolved_tube, tmp_path / fronts, **view, fronts=fronts))["observations"][0]
        for fronts in ["sharp", "smooth"]
    )
    assert 3.5 < sharp["mach_from_injection_index"] < 5 and smooth["mach_from_injection_index"] is None
    assert fluxes[1:] == pytest.approx([fluxes[0]] * 2, rel=0.2)


# Each file's gas count and its mass in its own units, and the h that divides that mass.
REAL_FILES = [
    ("toycluster/sausage_80k", 40_000, 46167.4, False),
    ("swift/merger_2250myr.hdf5", 40_000, 46167.4, False),
    ("gadget2/gassphere_littleendian.dat", 1472, 1.0, False),
    ("gadget2/gassphere_bigendian.dat", 1472, 1.0, False),
    ("gadget-multifile/test_g2_snap", 4039, 33.1791471, True),
    ("gadgetio/snap_002", 400, 214.571026, False),
    ("arepo/reduced_snap_247.hdf5", 12_515, 17424.2112, True),
    ("extracts/SimSpin_example_IllustrisTNG.hdf5", 100, 0.0100169734, True),
    ("extracts/SimSpin_example_Magneticum.hdf5", 100, 0.0584665682, True),
]


@needs_data
@pytest.mark.parametrize(("name", "count", "mass", "is_comoving"), REAL_FILES)
def test_real_files(tmp_path, name, count, mass, is_comoving):
    found, raw = info(DATA / name), info(DATA / name, comoving="no", mass_unit="1Msun")
    assert (found["gas_particles"], found["comoving"]) == (count, is_comoving)
    assert raw["gas_mass_msun"] == pytest.approx(mass, rel=1e-5)
    assert map_mass(surface(DATA / name, tmp_path)) / MSUN == pytest.approx(found["gas_mass_msun"], rel=1e-5)


@needs_data
def test_a_real_file_without_gas(tmp_path):
    assert_refused_whole(DATA / "extracts/SimSpin_example_Gadget", tmp_path, "no gas")


@needs_data
@pytest.mark.parametrize(("front", "kernel"), [(-3700, 900), (1700, 500)])
def test_swifts_merger_has_relics_at_its_shocks(tmp_path, front, kernel):
    middle = 10452 + np.sign(front) * 3000
    view = {"center": f"{middle}kpc,10452kpc,10452kpc", "width": "6Mpc", "field": "1uG"}
    out = observe(DATA / "swift/merger_2250myr.hdf5", tmp_path, **view)
    brightest = image(out, "intensity_144MHz")[28:36].sum(0).argmax()
    assert abs(middle - 10452 + (brightest - 31.5) * 6000 / 64 - front) < kernel
    assert "shock finder" in summary(out)["observations"][0]["emission"]
