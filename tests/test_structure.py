"""Uneven gas below the resolution, and views at a time between two snapshots."""

import pickle
import shutil

import h5py
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import flags, flux, image, observe, radiorelic, refused, run, summary
from writers import shocked_cloud, write_hdf5

import radiorelic as package

TUBE = """
base = "plane_shock"
observation = []
setup = { length = "12 Mpc", gas_particles = 6000 }
simulation = { end_time = "600 Myr", snapshot_times = ["500 Myr", "540 Myr", "595 Myr"] }
cosmic_rays.efficiency = 0.001
"""
# The shock from the tube's middle has come to x = 8340 kpc.
EDGE_ON = {"redshift": 0.1921, "center": "8200kpc,300kpc,300kpc", "width": "1.2Mpc", "pixels": 200}
FACE_ON = EDGE_ON | {"axis": "x", "depth": "1Mpc", "width": "400kpc", "pixels": 100}
UNEVEN = {"density_scatter": 0.4, "field_scatter": 0.4, "scatter_scale": "200kpc"}
HIGH = "intensity_1400MHz"

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return run(tmp_path_factory.mktemp("plane"), TUBE)


@pytest.fixture(scope="module")
def face(plane, tmp_path_factory):
    return observe(plane, tmp_path_factory.mktemp("face"), **FACE_ON, **UNEVEN)


def likeness(first, second):
    return np.corrcoef(np.log(first).ravel(), np.log(second).ravel())[0, 1]


def warnings_of(folder):
    return " ".join(summary(folder)["warnings"])


def test_a_front_is_patchy_and_its_map_adds_up_to_its_flux(face):
    assert np.log(image(face, HIGH)).std() > 0.25
    assert image(face, HIGH).sum() == pytest.approx(flux(face, 1.4e9), rel=1e-5)


def test_the_structure_has_no_grid_in_it(face):
    """The lattice that samples it lies 4.2 kpc apart, and would stand out at its own wavenumber."""
    values = np.log(image(face, HIGH))
    window = np.outer(*[np.hanning(100)] * 2)
    power = gaussian_filter(abs(np.fft.fftshift(np.fft.fft2((values - values.mean()) * window))) ** 2, 1)
    is_fine = np.hypot(*np.indices(power.shape) - 50) > 35
    assert power[is_fine].max() < 1e-3 * power.max()


def test_the_other_side_shows_the_mirror_image(plane, face, tmp_path):
    behind = observe(plane, tmp_path, **FACE_ON | {"axis": "-x", "north": "z"}, **UNEVEN)
    assert image(behind, HIGH)[:, ::-1] == pytest.approx(image(face, HIGH), rel=0.02)


def test_a_view_from_the_edge_has_the_same_flux_in_each_strip(plane, face, tmp_path):
    edge = observe(
        plane,
        tmp_path,
        **FACE_ON | {"axis": "y", "north": "z", "width": "1Mpc", "depth": "400kpc", "pixels": 250},
        **UNEVEN,
    )
    strips = image(edge, HIGH).sum(axis=1)[75:175]
    assert strips == pytest.approx(image(face, HIGH).sum(axis=1), rel=0.05)


def test_wide_pixels_are_the_sums_of_narrow_ones(plane, face, tmp_path):
    wide = image(observe(plane, tmp_path, **FACE_ON | {"pixels": 10}, **UNEVEN), HIGH)
    assert likeness(wide, image(face, HIGH).reshape(10, 10, 10, 10).sum(axis=(1, 3))) > 0.97


def test_another_seed_gives_another_structure(plane, face, tmp_path):
    assert abs(likeness(image(observe(plane, tmp_path, **FACE_ON, **UNEVEN, seed=2), HIGH), image(face, HIGH))) < 0.4


def test_the_structure_changes_smoothly_in_time(plane, face, tmp_path):
    soon, long = (image(observe(plane, tmp_path, **FACE_ON, **UNEVEN, time=f"{time}Myr"), HIGH) for time in (595, 500))
    assert likeness(soon, image(face, HIGH)) > 0.9 > 0.5 > likeness(long, image(face, HIGH))


def test_the_structure_moves_with_the_gas(plane, face, tmp_path):
    moved = shutil.copy(plane / "snapshots/snap_004.hdf5", tmp_path)
    with h5py.File(moved, "r+") as file:
        gas, box = file["PartType0"], np.ptp(file["PartType0/Coordinates"][:, 0])
        drift = 500 * file["Header"].attrs["Time"]
        gas["Coordinates"][:, 0] = (gas["Coordinates"][:, 0] + drift) % np.round(box, -2)
        gas["Velocities"][:, 0] += 500
    there = observe(moved, tmp_path / "there", **FACE_ON | {"center": f"{8200 + drift}kpc,300kpc,300kpc"}, **UNEVEN)
    assert likeness(image(there, HIGH), image(face, HIGH)) > 0.98


def test_the_structure_does_not_depend_on_the_threads(plane, face, tmp_path):
    assert np.array_equal(image(observe(plane, tmp_path, **FACE_ON, **UNEVEN, threads=1), HIGH), image(face, HIGH))


def test_bright_pieces_are_flatter_because_their_shock_is_stronger(plane, tmp_path):
    folder = observe(plane, tmp_path, **FACE_ON, **UNEVEN | {"field_scatter": 0})
    assert np.corrcoef(np.log(image(folder, HIGH)).ravel(), image(folder, "spectral_index").ravel())[0, 1] > 0.7


def test_polarised_maps_have_the_structure_too(plane, tmp_path):
    view = EDGE_ON | {"pixels": 100, "polarisation": "yes", "faraday_rotation": "no"}
    even, uneven = (observe(plane, tmp_path / name, **view, **keys) for name, keys in [("a", {}), ("b", UNEVEN)])
    fractions = [
        image(each, "stokes_q_1400MHz").sum() / image(each, "stokes_i_1400MHz").sum() for each in (even, uneven)
    ]
    assert fractions[1] == pytest.approx(fractions[0], rel=0.02)
    total, q = (image(uneven, f"stokes_{part}_1400MHz") for part in "iq")
    assert np.corrcoef(total.ravel(), abs(q).ravel())[0, 1] > 0.99


def test_another_code_s_shock_gets_structure_without_more_keys(tmp_path):
    path = write_hdf5(tmp_path / "cloud.hdf5", shocked_cloud(), "arepo")
    view = {"axis": "x", "width": "200kpc", "emission": "shock_finder"}
    even, uneven = (
        image(observe(path, tmp_path / "out", **view, **keys), HIGH)
        for keys in [{"fronts": "sharp"}, UNEVEN | {"scatter_scale": "100kpc"}]
    )
    assert np.log(uneven / even).std() > 0.4


def test_smooth_fronts_take_the_mean_and_say_so(plane, tmp_path):
    mean = observe(plane, tmp_path / "mean", **UNEVEN, fronts="smooth")
    assert 1.15 < flux(mean, 1.4e9) / flux(observe(plane, tmp_path / "even"), 1.4e9) < 2
    assert "no structure is drawn" in warnings_of(mean)


@pytest.mark.parametrize(
    "keys",
    [
        {"density_scatter": 1.5},
        {"density_scatter": -0.1},
        {"field_scatter": 3},
        {"scatter_scale": "1kpc", "field_scatter": 0.3},
    ],
)
def test_a_scatter_that_cannot_be_drawn_is_refused(plane, tmp_path, keys):
    refused("observe", plane, "-o", tmp_path, *flags(**keys), naming=next(iter(keys)).replace("_", "-"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"density_scatter": 0.8}, "`density_scatter` is above"),
        ({"density_scatter": 0.3, "scatter_scale": "5Mpc"}, "`scatter_scale` is wider"),
        ({"density_scatter": 0.3, "scatter_scale": "40kpc", "pixels": 32}, "`scatter_scale` is finer"),
        ({"scatter_scale": "100kpc"}, "`scatter_scale` has no effect"),
    ],
)
def test_a_doubtful_scatter_is_named(plane, tmp_path, keys, words):
    assert words in warnings_of(observe(plane, tmp_path, **EDGE_ON | keys))


@pytest.fixture(scope="module")
def without_the_middle(plane, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sparse") / "snapshots"
    folder.mkdir()
    for number in (1, 4):
        shutil.copy(plane / f"snapshots/snap_00{number}.hdf5", folder)
    return folder


def test_a_time_between_two_snapshots_shows_the_front_that_was_there(plane, without_the_middle, tmp_path):
    true, between = (
        observe(source, tmp_path / source.name, **EDGE_ON, time="540Myr") for source in (plane, without_the_middle)
    )
    assert summary(between)["observations"][0]["time_gyr"] == pytest.approx(0.54)
    assert flux(between, 1.4e9) == pytest.approx(flux(true, 1.4e9), rel=0.05)
    profiles = [image(folder, HIGH).sum(axis=0) for folder in (true, between)]
    places = [np.average(np.arange(200) * 6, weights=profile) for profile in profiles]
    assert places[1] == pytest.approx(places[0], abs=10)
    assert profiles[1].max() == pytest.approx(profiles[0].max(), rel=0.1)


def test_a_mock_between_two_snapshots_is_made_again_as_it_was(without_the_middle, tmp_path):
    view = EDGE_ON | {"time": "540Myr", "beam": "20arcsec", "frequencies": "1.4GHz"}
    folder = observe(without_the_middle, tmp_path / "mock", **view)
    radiorelic("compare", folder, folder / f"{HIGH}.fits", "-o", tmp_path / "compared", "--noise=1uJy")
    # Near the map's edge the comparison also sees the sky beyond it.
    again, first = (each[20:-20, 20:-20] for each in (image(tmp_path / "compared", "model"), image(folder, HIGH)))
    assert again == pytest.approx(first, abs=0.02 * first.max())
    pickle.loads(pickle.dumps(package.observe(without_the_middle, **view))).write(tmp_path / "again")
    assert np.array_equal(image(tmp_path / "again", HIGH), image(folder, HIGH))


@pytest.mark.parametrize(
    ("keys", "words"), [({"time": "250Myr"}, "0.2 Gyr apart"), ({"time": "520Myr", "fronts": "smooth"}, "sharp fronts")]
)
def test_a_time_whose_fronts_cannot_be_moved_is_refused(plane, tmp_path, keys, words):
    refused("observe", plane, "-o", tmp_path, *flags(**keys), naming=["time", words])
