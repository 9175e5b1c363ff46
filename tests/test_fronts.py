"""Sharp fronts: on any pixels, from any side, in slabs, in another field, and from other codes' files."""

import shutil

import h5py
import numpy as np
import pytest
from support import KPC, ROOT, flux, image, observe, radiorelic, run, summary
from writers import shocked_cloud, write_hdf5

TUBE = """
base = "plane_shock"
observation = []
setup = { length = "12 Mpc", gas_particles = 6000, magnetic_field = ["2 uG", "0 uG", "0 uG"] }
simulation.end_time = "600 Myr"
cosmic_rays.efficiency = 0.001
"""
# The shock from the tube's middle has come to x = 8340 kpc.
RELIC = {"redshift": 0.1921, "center": "8200kpc,300kpc,300kpc", "width": "2Mpc"}
BANDS = {144e6: "intensity_144MHz", 1.4e9: "intensity_1400MHz"}


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    return run(tmp_path_factory.mktemp("weak"), TUBE)


def observation(folder):
    return summary(folder)["observations"][0]


def test_flux_is_kept_on_any_pixels_from_any_side_and_in_slabs(weak, tmp_path):
    smooth = observe(weak, tmp_path / "smooth", fronts="smooth")
    assert observation(smooth)["bands"][0]["sharp_share"] is None
    for keys in [{"pixels": 3}, {"pixels": 300}, {"axis": "x"}, {"axis": "1,2,3"}]:
        sharp = observe(weak, tmp_path / "sharp", **keys)
        assert observation(sharp)["bands"][1]["sharp_share"] > 0.95
        for frequency, name in BANDS.items():
            assert image(sharp, name).sum() == pytest.approx(flux(sharp, frequency), rel=1e-5)
            assert flux(sharp, frequency) == pytest.approx(flux(smooth, frequency), rel=2e-3), keys


def test_slabs_along_a_front_show_its_profile_and_add_up(weak, tmp_path):
    def slab(x, depth):
        keys = RELIC | {"axis": "x", "center": f"{x}kpc,300kpc,300kpc", "depth": f"{depth}kpc", "pixels": 16}
        return flux(observe(weak, tmp_path / "slab", **keys), 1.4e9)

    parts = np.array([slab(x, 100) for x in range(8050, 8600, 100)])
    assert parts.sum() == pytest.approx(slab(8300, 600), rel=2e-3)
    assert np.sort(parts)[-2:].sum() > 0.95 * parts.sum() and parts[-1] == 0


def test_a_front_across_the_periodic_edge_is_the_same_front(weak, tmp_path):
    here = observe(weak, tmp_path / "here", **RELIC, pixels=200)
    moved = shutil.copy(weak / "snapshots/snap_001.hdf5", tmp_path)
    with h5py.File(moved, "r+") as file:
        coordinates = file["PartType0/Coordinates"]
        coordinates[:, 0] = (coordinates[:, 0] - 8320) % 12000
    there = observe(moved, tmp_path / "there", **RELIC | {"center": "-120kpc,300kpc,300kpc"}, pixels=200)
    for name in BANDS.values():
        profile = image(here, name).sum(0)
        assert image(there, name).sum(0) == pytest.approx(profile, abs=0.02 * profile.max())


@pytest.mark.parametrize("axis", ["z", "1,0.3,1"])
def test_pixels_that_sharp_edges_have_emptied_have_no_temperature(axis, weak, tmp_path):
    keys = {"frequencies": "none", "maps": "temperature,surface_density", "axis": axis}
    smooth = image(observe(weak, tmp_path / "smooth", **keys), "temperature")
    sharp = observe(weak, tmp_path / "sharp", **keys, gas_fronts="sharp")
    temperature = image(sharp, "temperature")
    assert 0.5 * np.nanmin(smooth) < np.nanmin(temperature) < np.nanmax(temperature) < 1.5 * np.nanmax(smooth)
    assert image(sharp, "surface_density").min() >= 0


def test_another_field_ages_the_electrons_again(weak, tmp_path):
    """Behind a steady Mach 4.6 shock the flux goes with B^2.1/U and the width with √B/U; U is the cooling."""
    own = observe(weak, tmp_path / "own", **RELIC, pixels=400)
    for field, keys in [(7, {"field": "7uG"}), (20, {"field_scale": 10}), (0.5, {"field": "0.5uG"})]:
        aged = observe(weak, tmp_path / "aged", **RELIC, **keys, pixels=800)
        haste = (field**2 + 4.6**2) / (2**2 + 4.6**2)
        for frequency in BANDS:
            assert flux(aged, frequency) / flux(own, frequency) == pytest.approx((field / 2) ** 2.1 / haste, rel=0.1)
        widths = [observation(folder)["relics"][0]["width_kpc"][1] for folder in (aged, own)]
        assert widths[0] / widths[1] == pytest.approx((field / 2) ** 0.5 / haste, rel=0.25)
    unaged = observe(weak, tmp_path / "unaged", **RELIC, field="7uG", fronts="smooth")
    assert flux(unaged, 1.4e9) / flux(own, 1.4e9) == pytest.approx(3.5**2.1, rel=0.1)


@pytest.mark.parametrize("emission", ["dissipation", "shock_finder"])
def test_another_code_s_shock_gets_the_steady_profile_behind_it(emission, tmp_path):
    cloud = shocked_cloud()
    write_hdf5(tmp_path / "snap.hdf5", cloud, "tng")
    front = cloud.position[cloud.mach > 0].mean(0) / KPC
    view = {"center": ",".join(f"{part}kpc" for part in front), "width": "1Mpc", "pixels": 500, "field": "10uG"}
    smooth = observe(tmp_path / "snap.hdf5", tmp_path / "smooth", **view, emission=emission)
    assert observation(smooth)["fronts"] == "smooth"
    sharp = observe(tmp_path / "snap.hdf5", tmp_path / "sharp", **view, emission=emission, fronts="sharp")
    assert flux(sharp, 1.4e9) == pytest.approx(flux(smooth, 1.4e9), rel=1e-3)
    assert observation(sharp)["bands"][1]["fallback_share"] < 0.01
    # The shock runs towards +x, and Mach 3 injects α = −0.75.
    x = np.arange(-499, 500, 2)
    low, high = (image(sharp, name).sum(0) for name in BANDS.values())
    assert abs(x[high.argmax()]) < 25 and low[x > 40].sum() < 0.01 * low.sum()
    (relic,) = observation(sharp)["relics"]
    assert relic["index_at_front"] == pytest.approx(-0.75, abs=0.1)
    assert relic["width_kpc"][0] > 2 * relic["width_kpc"][1] and relic["width_kpc"][1] < 30


@pytest.mark.parametrize(
    ("width", "depth", "tolerance"), [("12Mpc", None, 1e-5), ("12Mpc", "200kpc", 0.02), ("400kpc", None, 0.02)]
)
def test_the_spectrum_is_the_sum_of_the_map_that_is_not_made(width, depth, tolerance, tmp_path):
    """The first view holds all the gas behind the front. The others cut its tail, which is long at a low frequency."""
    cloud = shocked_cloud()
    write_hdf5(tmp_path / "snap.hdf5", cloud, "gadget4")
    with h5py.File(tmp_path / "snap.hdf5", "r+") as file:
        file["Header"].attrs["BoxSize"] = 0.0
    front = cloud.position[cloud.mach > 0].mean(0) / KPC
    view = {"center": ",".join(f"{part}kpc" for part in front), "width": width, "pixels": 200, "field": "2uG"}
    view |= {"emission": "shock_finder", "fronts": "sharp"} | ({"depth": depth, "axis": "x"} if depth else {})
    mapped = observe(tmp_path / "snap.hdf5", tmp_path / "mapped", **view, frequencies="20MHz")
    unmapped = observe(tmp_path / "snap.hdf5", tmp_path / "unmapped", **view, spectrum_frequencies="20MHz")
    assert observation(mapped)["bands"][0]["sharp_share"] > 0.9
    assert flux(unmapped, 2e7) == pytest.approx(image(mapped, "intensity_20MHz").sum(), rel=tolerance)


def test_a_shock_of_three_particles_falls_back_to_kernels_and_says_so(tmp_path):
    cloud = shocked_cloud()
    cloud.mach[np.flatnonzero(cloud.mach)[3:]] = 0
    write_hdf5(tmp_path / "snap.hdf5", cloud, "tng")
    done = radiorelic("observe", tmp_path / "snap.hdf5", "-o", tmp_path / "mock", "--redshift=0.2", "--fronts=sharp")
    assert "100% of the flux" in done.stderr
    assert observation(tmp_path / "mock")["bands"][0]["fallback_share"] == pytest.approx(1)


@pytest.mark.parametrize(("kernels", "share"), [(-3.5, 1), (1.75, 0.5), (3.5, 1)])
def test_flux_whose_front_is_recorded_beyond_its_kernel_is_counted_as_left_there(weak, tmp_path, kernels, share):
    snapshot = shutil.copy(weak / "snapshots/snap_001.hdf5", tmp_path / "snap.hdf5")
    with h5py.File(snapshot, "r+") as file:
        gas = file["PartType0"]
        gas["FrontDistance"][:] = kernels * gas["SmoothingLength"][:]
    band = observation(observe(snapshot, tmp_path / "mock", redshift=0.1921))["bands"][-1]
    assert band["fallback_share"] == pytest.approx(share, abs=0.01)


def test_format_1_is_smooth_unless_asked(tmp_path):
    snapshot = max((ROOT / "tests/fixtures/format_1").rglob("snap_*.hdf5"))
    usual, sharp = observe(snapshot, tmp_path / "usual"), observe(snapshot, tmp_path / "sharp", fronts="sharp")
    assert observation(usual)["fronts"] == "smooth" and observation(sharp)["bands"][1]["sharp_share"] > 0.2
    assert flux(sharp, 1.4e9) == pytest.approx(flux(usual, 1.4e9), rel=0.01)
