"""The sampling of a UVFITS file that pyuvdata wrote, and a mock added to its data."""

import numpy as np
import pytest
from arrays import METRES_PER_SECOND, direct_sum, file_of, is_refused, numbers, snapshot, through, uvdata
from astropy.coordinates import EarthLocation
from astropy.io import fits
from pyuvdata import Telescope, UVData
from support import image, summary

CENTRE = (201.3, -43.0)
FREQUENCIES = np.array([1390e6, 1394e6, 1406e6, 1410e6])
NOISE = 0.02
FROM_FILE = dict.fromkeys(["ra", "dec", "frequencies", "observing_time", "integration_time"])


@pytest.fixture(scope="module")
def blob(tmp_path_factory):
    return snapshot(tmp_path_factory.mktemp("blob"), [400, 300, 0], support=150)


@pytest.fixture(scope="module")
def own():
    """Noise in two windows and four circular products, with autocorrelations, uneven weights and flags."""
    random = np.random.default_rng(1)
    positions = dict(enumerate(random.uniform(-400, 400, (12, 3)), start=1))
    telescope = Telescope.new(
        name="mine",
        instrument="mine",
        location=EarthLocation.from_geodetic(149.55, -30.31, 237),
        antenna_positions=positions,
        antenna_diameters=np.full(12, 22.0),
        mount_type="alt-az",
        update_from_known=False,
    )
    centre = {"cat_name": "field", "cat_type": "sidereal", "cat_frame": "icrs", "cat_epoch": 2000.0}
    data = UVData.new(
        freq_array=FREQUENCIES,
        channel_width=4e6,
        flex_spw_id_array=np.array([0, 0, 1, 1]),
        polarization_array=np.array([-1, -2, -3, -4]),
        times=2459000.85 + np.arange(16) / 72,
        integration_time=1200.0,
        telescope=telescope,
        phase_center_catalog={1: centre | {"cat_lon": np.radians(CENTRE[0]), "cat_lat": np.radians(CENTRE[1])}},
        vis_units="Jy",
        empty=True,
    )
    data.data_array = NOISE * (random.normal(size=(*data.data_array.shape, 2)) @ [1, 1j])
    data.data_array[data.ant_1_array == data.ant_2_array] = 1
    data.nsample_array = random.uniform(0.5, 1.5, data.data_array.shape) / NOISE**2
    data.flag_array = random.random(data.data_array.shape) < 0.1
    return data


@pytest.fixture(scope="module")
def own_file(own, blob):
    own.write_uvfits(str(blob.parent / "own.uvfits"))
    return blob.parent / "own.uvfits"


def copied(blob, own_file, **keys):
    out = through(blob, array=own_file, **FROM_FILE | keys)
    return out, uvdata(file_of(out))


def crosses(data):
    return data.ant_1_array != data.ant_2_array


def of_sky(out, data, stem="intensity_1400MHz"):
    """pyuvdata's baselines and values are those of the file, both reversed."""
    uvw = data.uvw_array[:, None, :] * FREQUENCIES[:, None] / METRES_PER_SECOND
    return direct_sum(out, uvw, stem, CENTRE, image(out, "primary_beam_1400MHz")) * (FREQUENCIES / 1.4e9) ** -0.7


def test_the_sampling_the_flags_and_the_weights_are_copied(blob, own, own_file):
    out, data = copied(blob, own_file, sefd="0Jy")
    assert data.uvw_array == pytest.approx(own.uvw_array) and np.array_equal(data.flag_array, own.flag_array)
    assert data.nsample_array == pytest.approx(own.nsample_array, rel=1e-6)
    expected = of_sky(out, data)[..., None] * [1, 1, 0, 0]
    assert abs(data.data_array - expected)[crosses(data)].max() < 3e-5


def test_a_mock_is_added_to_the_data_away_from_their_centre(blob, own, own_file):
    out, data = copied(blob, own_file, add_to_data="yes", ra=201.5, dec=-42.9)
    added = data.data_array - own.data_array
    assert abs(added[..., 0] - of_sky(out, data))[crosses(data)].max() < 3e-5 and abs(added[~crosses(data)]).max() == 0
    (detection,) = numbers(out, "detections")
    assert detection["primary_beam_response"] < 0.9 and detection["measured_share"] == pytest.approx(1, abs=0.05)


def test_the_noise_of_the_data_is_measured(blob, own_file):
    faint = {"pixels": 256, "field_scale": 0.03}
    measured, stated = (numbers(copied(blob, own_file, **faint, add_to_data=adds)[0])[0] for adds in ["yes", "no"])
    assert measured["noise_jy_beam"] == pytest.approx(stated["noise_jy_beam"], rel=0.08)


def test_circular_feeds_get_q_and_u(tmp_path, own_file):
    path = snapshot(tmp_path, support=100, magnetic=(-1e-6, 3e-6, 0))
    out, data = copied(path, own_file, sefd="0Jy", polarisation="yes")
    q, u = (of_sky(out, data, f"stokes_{name}_1400MHz").conj() for name in "qu")
    in_file = data.data_array.conj()[crosses(data), :, 2:]
    assert abs(in_file - np.stack([q + 1j * u, q - 1j * u], axis=-1)[crosses(data)]).max() < 3e-5


@pytest.mark.parametrize("sefd", [None, "3000Jy"])
def test_noise_follows_the_sefd_or_else_the_weights(blob, own, own_file, sefd):
    out, data = copied(blob, own_file, sefd=sefd)
    expected = 3000 / np.sqrt(2 * 4e6 * 1200) if sefd else own.nsample_array**-0.5
    assert (data.data_array / expected)[crosses(data), :, 2:].real.std() == pytest.approx(1, abs=0.03)
    assert any("weights" in warning for warning in summary(out)["warnings"]) == (sefd is None)


def test_our_own_file_gives_itself_again(blob):
    first = through(blob, "first", seed=2)
    again = through(blob, "again", array=file_of(first), seed=2, **FROM_FILE)
    assert fits.getdata(file_of(again)).data == pytest.approx(fits.getdata(file_of(first)).data, abs=1e-8)


@pytest.mark.parametrize(
    "keys, naming",
    [
        ({"frequencies": "1GHz"}, "--frequencies"),
        ({"ra": 205, "dec": -43}, "--ra"),
        ({"add_to_data": "yes", "sefd": "400Jy"}, "--sefd"),
    ],
)
def test_what_does_not_fit_the_file_is_refused(blob, own_file, keys, naming):
    is_refused(blob, naming, array=own_file, **FROM_FILE | keys)


@pytest.mark.parametrize("share", [0.001, 0.5, 0.97, 0.99])
def test_a_file_that_is_cut_off_is_refused(blob, own_file, share):
    whole = own_file.read_bytes()
    (blob.parent / "cut.uvfits").write_bytes(whole[: int(share * len(whole))])
    is_refused(blob, ["--array", "cut.uvfits"], array=blob.parent / "cut.uvfits", **FROM_FILE)


def test_an_image_is_no_sampling(blob):
    fits.writeto(blob.parent / "image.fits", np.zeros((4, 4)))
    is_refused(blob, ["--array", "UVFITS"], array=blob.parent / "image.fits")
