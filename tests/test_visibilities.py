"""An array's visibilities, against direct sums, pyuvdata and the radiometer equation."""

import pickle
import subprocess

import numpy as np
import pytest
from arrays import (
    METRES_PER_SECOND,
    SMALL,
    cosines,
    direct_sum,
    file_of,
    groups,
    is_refused,
    numbers,
    snapshot,
    through,
    uvdata,
)
from astropy import units as u
from astropy.coordinates import AltAz, EarthLocation, SkyCoord
from astropy.time import Time
from support import image, radiorelic, summary
from writers import GRID

import radiorelic as package

OFFSETS = np.array([[0, 0, 0], [310, 40, 2], [-120, 450, -3], [60, -380, 1], [-400, -90, 0]])
SITE = EarthLocation.from_geodetic(74.05, 19.09, 0)


def layout(folder, head="# COFA=74.05,19.09\n# coordsys=LOC (local tangent plane)", rows=OFFSETS):
    lines = [" ".join(f"{number:.9f}" for number in row) + f" 45 C{place}" for place, row in enumerate(rows)]
    (folder / "mine.cfg").write_text("\n".join([head, "# x y z diam pad#", *lines]))
    return folder / "mine.cfg"


@pytest.fixture(scope="module")
def blobs(tmp_path_factory):
    return snapshot(tmp_path_factory.mktemp("blobs"), [[900, 700, 0], [-800, 300, 0], [50, -1000, 0]], [60, 200, 90])


@pytest.fixture(scope="module")
def quiet(blobs):
    return through(blobs, "quiet", sefd="0Jy")


@pytest.fixture(scope="module")
def noisy(blobs):
    return through(blobs, "noisy", sefd="500Jy", bandwidth="2MHz", seed=7)


def test_visibilities_are_the_direct_sum_within_the_primary_beam(quiet):
    uvw, values, _ = groups(file_of(quiet))
    expected = direct_sum(quiet, uvw, response=image(quiet, "primary_beam_1400MHz"))
    assert values.shape[2] == 2 and abs(values - expected[..., None]).max() < 2e-5


def test_a_field_of_degrees_has_its_w_term(blobs):
    wide = {"redshift": 0.005, "pixel_size": "400arcsec", "frequencies": "50MHz", "primary_beam": "no", "sefd": "0Jy"}
    out = through(blobs, array=layout(blobs.parent), **wide)
    uvw, values, _ = groups(file_of(out))
    flux = image(out, "intensity_50MHz").sum()
    assert abs(values[..., 0] - direct_sum(out, uvw, "intensity_50MHz")).max() < 2e-5 * flux
    assert abs(values[..., 0] - direct_sum(out, uvw * [1, 1, 0], "intensity_50MHz")).max() > 0.1 * flux


def test_the_vlas_primary_beam_is_42_arcminutes_wide_at_1_gigahertz(quiet):
    radius = np.hypot(31.5, 31.5) * 12 / 60
    assert image(quiet, "primary_beam_1400MHz")[0, 0] == pytest.approx(0.5 ** (2 * radius / (42 / 1.4)) ** 2, rel=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"array": "vla_d", "ra": 80, "dec": 80},
        {"array": "meerkat", "ra": 271, "dec": -62, "pixel_size": "2arcsec"},
        {"array": "lofar", "ra": 340.7, "dec": 53, "pixel_size": "1arcsec", "frequencies": "144MHz"},
    ],
)
def test_baselines_are_those_of_pyuvdata(blobs, keys):
    data = uvdata(file_of(through(blobs, observing_time="10h", integration_time="150min", **keys)))
    ours = data.uvw_array.copy()
    data.set_uvws_from_antenna_positions(update_vis=False)
    assert (np.linalg.norm(ours - data.uvw_array, axis=1) / np.linalg.norm(ours, axis=1)).max() < 3e-5


def test_the_track_is_centred_on_the_transit_and_keeps_above_the_limit(blobs):
    out = through(blobs, observing_time="12h", elevation_limit="40deg", integration_time="30min")
    data = uvdata(file_of(out))
    times = Time(np.unique(data.time_array), format="jd")
    frame = AltAz(obstime=times, location=data.telescope.location)
    elevations = SkyCoord(150, 30, unit="deg", frame="fk5").transform_to(frame).alt.deg
    assert elevations == pytest.approx(elevations[::-1], abs=0.002) and 40 < elevations.min() < 46.2
    assert numbers(out)[0]["time_on_source_hours"] == pytest.approx(len(times) / 2)
    assert any("elevation_limit" in warning for warning in summary(out)["warnings"])


def test_the_file_is_sound_fits(quiet):
    assert "and 0 error(s)" in subprocess.run(["fitsverify", file_of(quiet)], capture_output=True, text=True).stdout


def test_each_hand_has_the_noise_of_the_radiometer_equation(quiet, noisy):
    _, values, weights = groups(file_of(noisy))
    noise = (values - groups(file_of(quiet))[1])[:, 0]
    expected = 500 / np.sqrt(2 * 2e6 * 1200)
    covariance = np.cov(np.concatenate([noise.real, noise.imag], axis=1).T) / expected**2
    assert covariance == pytest.approx(np.eye(4), abs=0.07)
    assert abs(weights) == pytest.approx(expected**-2, rel=1e-6)


def test_the_noise_depends_on_the_seed_alone(blobs, quiet, noisy):
    same = {"sefd": "500Jy", "bandwidth": "2MHz"}
    assert file_of(through(blobs, **same, seed=7, threads=3)).read_bytes() == file_of(noisy).read_bytes()
    noise = groups(file_of(noisy))[1] - groups(file_of(quiet))[1]
    other = {"pixels": 48, "polarisation": "yes", "field_scale": 1e-6, "robust": 2}
    assert groups(file_of(through(blobs, **same, seed=7, **other)))[1][..., :2] == pytest.approx(noise, abs=1e-6)
    assert abs(groups(file_of(through(blobs, **same, seed=8, **other)))[1][..., :2] - noise).mean() > 0.01


def test_four_products_hold_the_stokes_maps(tmp_path):
    path = snapshot(tmp_path, support=100, magnetic=(-1e-6, 3e-6, 0))
    out = through(path, polarisation="yes", sefd="0Jy", primary_beam="no")
    uvw, values, _ = groups(file_of(out))
    i, q, u = (direct_sum(out, uvw, f"stokes_{name}_1400MHz") for name in "iqu")
    assert min(abs(q).max(), abs(u).max()) > 0.2 and uvdata(file_of(out)).get_pols() == ["nn", "ee", "ne", "en"]
    assert abs(values - np.stack([i + q, i - q, u, u], axis=-1)).max() < 5e-5


def test_channels_follow_the_spectrum(blobs):
    out = through(blobs, channels=3, bandwidth="600MHz", sefd="0Jy", primary_beam="no")
    uvw, values, _ = groups(file_of(out))
    assert values[..., 0] == pytest.approx(direct_sum(out, uvw) * (np.array([12, 14, 16]) / 14) ** -0.7, abs=1e-4)


def test_compact_sources_have_their_places_and_spectra(blobs, quiet):
    table = blobs.parent / "sources.csv"
    rows = ["A,150.03,29.95,40,700,-1", "B,09:59:40,+30:02:00,5,1400,"]
    table.write_text("\n".join(["name,RA,Dec,flux [mJy],frequency [MHz],index", *rows]))
    uvw, values, _ = groups(file_of(through(blobs, sefd="0Jy", sources=table)))
    places = cosines(np.array([150.03, 150 - 20 / 240]), np.array([29.95, 30 + 2 / 60]), (150, 30))
    width = 1.02 * METRES_PER_SECOND / 1.4e9 / 25
    fluxes = np.array([0.02, 0.005]) * 0.5 ** ((2 * np.hypot(*places[:2]) / width) ** 2)
    added = values - groups(file_of(quiet))[1]
    assert added[..., 1] == pytest.approx(np.exp(2j * np.pi * uvw @ places) @ fluxes, abs=1e-6)


def test_each_kind_of_coordinates_gives_the_same_array(blobs):
    east, north, up = OFFSETS.T
    longitude, latitude = SITE.lon.rad, SITE.lat.rad
    outwards = up * np.cos(latitude) - north * np.sin(latitude)
    x = SITE.x.value + outwards * np.cos(longitude) - east * np.sin(longitude)
    y = SITE.y.value + outwards * np.sin(longitude) + east * np.cos(longitude)
    z = SITE.z.value + up * np.sin(latitude) + north * np.cos(latitude)
    places = EarthLocation.from_geocentric(x, y, z, "m")
    forms = [
        {},
        {"head": "#observatory = GMRT\n#coordsys = xyz", "rows": np.stack([x, y, z], axis=1)},
        {"head": "# coordsys=GEO", "rows": np.stack([places.lon.deg, places.lat.deg, places.height.value], axis=1)},
    ]
    local, *others = (
        groups(file_of(through(blobs, array=layout(blobs.parent, **form), sefd="0Jy")))[0] for form in forms
    )
    assert all(other == pytest.approx(local, abs=0.01) for other in others)


def test_a_pipeline_finds_its_files_beside_it(tmp_path):
    keys = 'array = "mine.cfg"\nsefd = "0 Jy"\nfrequencies = "50 MHz"\nobserving_time = "1 h"\npixels = 64'
    (tmp_path / "own.toml").write_text(f'base = "plane_shock"\n[[observation]]\nname = "relic"\n{keys}\n')
    (tmp_path / "mine.cfg").write_text("# coordsys=XYZ\n1 2 3 4\n5 6 7 8\n")
    message = radiorelic("run", tmp_path / "own.toml", "-o", tmp_path / "out", status=2).stderr
    assert f"{tmp_path / 'mine.cfg'}, which puts the antenna of line 2" in message


def test_python_hands_them_to_pyuvdata(blobs, quiet):
    keys = SMALL | {"observing_time": 4 * u.h, "sefd": 0 * u.Jy, "redshift": 0.2, "pixels": 64}
    with pytest.warns(package.RadiorelicWarning):
        mock = package.observe(blobs, **GRID, **keys)
    for each in [mock, pickle.loads(pickle.dumps(mock))]:
        data = each.visibilities["visibilities_1400MHz"]
        assert np.array_equal(data.data_array, groups(file_of(quiet))[1].conj())


@pytest.mark.parametrize(
    "keys, naming",
    [
        ({"array": "meerkat", "dec": 53}, ["--dec", "never rises"]),
        ({"frequencies": "700MHz"}, ["--frequencies", "1000 to 2000"]),
        ({"array": "vla_a"}, ["--pixel-size", "too coarse"]),
        ({"array": "vla_a", "pixel_size": None, "width": "2Mpc"}, ["--pixels", "too coarse"]),
        ({"array": "vla"}, ["--array", "vla_d"]),
        ({"integration_time": "0.1s"}, ["--integration-time", "limit is 2e7"]),
        ({"observing_time": "25h"}, "--observing-time"),
        ({"bandwidth": "2GHz"}, "--bandwidth"),
        ({"longest_baseline": "10m"}, "--longest-baseline"),
        ({"inner_cut": 1e5}, "--inner-cut"),
        ({"add_to_data": "yes"}, "--add-to-data"),
        ({"sources": "missing.csv"}, "--sources"),
        ({"sefd": "1Jy,2Jy"}, "--sefd"),
    ],
)
def test_what_cannot_be_observed_is_refused_by_its_key(blobs, keys, naming):
    is_refused(blobs, naming, **keys)


@pytest.mark.parametrize(
    "head, rows, naming",
    [
        ("", OFFSETS, "coordsys"),
        ("# coordsys=LOC\n# observatory=mine", OFFSETS, "COFA"),
        ("# coordsys=UTM", OFFSETS, "zone"),
        ("# coordsys=LOC\n# observatory=GMRT", OFFSETS[[0, 1, 1]], "line 6"),
        ("# coordsys=LOC\n# observatory=GMRT\n1 2 three 4", OFFSETS, "line 3"),
        ("# coordsys=LOC\n# observatory=GMRT", OFFSETS[:1], "from 2"),
    ],
)
def test_a_damaged_layout_is_refused(blobs, head, rows, naming):
    is_refused(blobs, ["--array", naming], array=layout(blobs.parent, head, rows), sefd="0Jy")


def test_a_layout_needs_its_sefd(blobs):
    is_refused(blobs, "--sefd", array=layout(blobs.parent))


def test_keys_that_do_nothing_are_named(blobs):
    warnings = " ".join(summary(through(blobs, array=None, seed=3))["warnings"])
    assert "`observing_time` has no effect" in warnings and "`seed` has no effect" in warnings
