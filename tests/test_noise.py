"""The noise of images: its rms where the relic is, its correlation, and images that have lost it."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.stats import mad_std
from astropy.utils.masked import Masked
from scipy.ndimage import binary_dilation, maximum_filter
from skies import PIXEL, bar, beam_noise, compare, mock_of, round_beam, warnings_of, write
from support import DATA, image, needs_data, refused, summary

import radiorelic

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
SHAPE = (96, 96)
BEAM = 4
BOX = "--regions=image;box(48.5,48.5,60,20)"
CLEAN = bar(SHAPE, BEAM) + 1e-4 * beam_noise(SHAPE, BEAM)


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return mock_of(tmp_path_factory.mktemp("point"), (0, 0, 0), support=50)


def compared(mock, folder, data, *flags, beam=BEAM):
    return compare(mock, folder, write(folder / "real.fits", data, round_beam(beam)), *flags)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def boxes(columns, rows, width, height):
    return ";".join(
        ["image", *(f"box({x + 0.5},{y + 0.5},{width},{height})" for x, y in zip(columns, rows, strict=True))]
    )


def deviations(found):
    """Of regions that hold no source."""
    return [region["observed_flux_jy"] / region["observed_error_jy"] for region in found["regions"]]


@pytest.mark.parametrize("telescope", [{}, {"beam_minor": "20arcsec", "shortest_baseline": "2km"}])
def test_our_own_regions_scatter_by_their_errors(tmp_path, telescope):
    """One wide map holds 400 regions, which are too far apart to share their noise."""
    columns, rows = (20 + 36 * axis.ravel() for axis in np.indices((20, 20)))
    keys = {"width": "24Mpc", "pixels": 724, "beam": "30arcsec", "noise": "1mJy", **telescope}
    mock = mock_of(tmp_path, (0, 0, 0), flux=1e-9, regions=boxes(columns, rows, 24, 8), **keys)
    regions = summary(mock)["observations"][0]["regions"]
    assert rms([each["flux_density_jy"][0] / each["error_jy"][0] for each in regions]) == pytest.approx(1, abs=0.1)
    found = compare(mock, tmp_path, mock / "intensity_144MHz.fits", "--regions", boxes(columns, rows, 24, 8))
    assert found["regions"][0]["observed_error_jy"] == pytest.approx(regions[0]["error_jy"][0], rel=0.05)
    assert rms(deviations(found)) == pytest.approx(1, abs=0.1)


def test_errors_follow_noise_that_is_correlated_beyond_the_beam(mock, tmp_path):
    shape = (600, 600)
    noise = 1e-4 * (beam_noise(shape, 3) + 0.5 * beam_noise(shape, 9, seed=1))
    columns, rows = (15 + 30 * axis.ravel() for axis in np.indices((20, 20)))
    found = compared(mock, tmp_path, noise, "--regions", boxes(columns, rows, 20, 10), beam=3)
    assert rms(deviations(found)) == pytest.approx(1, abs=0.1)


@needs_data
@pytest.mark.parametrize("size", [(12, 12), (60, 14)])
def test_blank_places_of_nvss_scatter_by_their_errors(mock, tmp_path, size):
    found = []
    for path in sorted(DATA.glob("*/*_nvss.fits")):
        data = fits.getdata(path).squeeze()
        near_source = binary_dilation(data > 4.5 * mad_std(data), iterations=6)
        rows, columns = np.nonzero(~maximum_filter(near_source, size[::-1], mode="constant", cval=True))
        chosen = np.random.default_rng(1).choice(len(rows), 300)
        regions = boxes(columns[chosen], rows[chosen], *size)
        found += deviations(compare(mock, tmp_path, path, "--beam=45arcsec", "--regions", regions))
    assert rms(found) == pytest.approx(1, abs=0.1)


@pytest.fixture(scope="module")
def primary_beam():
    """The relic where the noise is 0.1 mJy, which rises twentyfold to the edge."""
    shape = (256, 256)
    radius = np.hypot(*(np.indices(shape) - 127.5)) / 128
    return np.where(radius < 1, bar(shape, BEAM) + 1e-4 * beam_noise(shape, BEAM) * 20**radius**2, np.nan)


@pytest.mark.parametrize("flags", [[], ["--regions=image;box(128.5,128.5,60,20)"]])
def test_noise_that_rises_outwards_is_measured_at_the_relic(mock, primary_beam, tmp_path, flags):
    found = compared(mock, tmp_path, primary_beam, *flags)
    assert found["noise_jy_beam"] == pytest.approx(1.03e-4, rel=0.15)
    assert found["observed_flux_jy"] == pytest.approx(0.1, rel=0.03)
    assert found["relics"][0]["observed"]["length_kpc"] == pytest.approx(44 * 5 * 3.4, rel=0.05)


def test_the_mock_s_noise_rises_as_the_image_s_does(mock, primary_beam, tmp_path):
    compared(mock, tmp_path, primary_beam)
    added = image(tmp_path / "out", "mock") - image(tmp_path / "out", "model")
    is_at_half_power = np.abs(np.hypot(*(np.indices(added.shape) - 127.5)) - 62) < 10
    assert rms(added[is_at_half_power]) == pytest.approx(rms(primary_beam[is_at_half_power]), rel=0.15)


@pytest.mark.parametrize(("level", "blank"), [(3e-4, np.nan), (3e-4, 0.0), (1e-4, np.nan)])
def test_a_clipped_image_needs_its_noise(mock, tmp_path, level, blank):
    path = write(tmp_path / "clipped.fits", np.where(level < CLEAN, CLEAN, blank), round_beam(BEAM))
    refused("compare", mock, path, naming=["clipped.fits", "where it is faint", "--noise"])
    found = compare(mock, tmp_path, path, "--noise=0.1mJy")
    assert found["observed_flux_jy"] == pytest.approx(CLEAN[CLEAN > 3e-4].sum() / found["pixels_per_beam"])


def test_an_image_without_its_negative_half_gets_a_warning(mock, tmp_path):
    compared(mock, tmp_path, CLEAN.clip(0))
    assert "--noise" in warnings_of(tmp_path)


@pytest.mark.parametrize(("pixels", "value"), [(np.s_[3, 5], 4e3), (np.s_[70, 5:7], -1e30), (np.s_[48, 40], 0.05)])
def test_stray_pixels_are_left_out(mock, tmp_path, pixels, value):
    data = CLEAN.copy()
    data[pixels] = value
    clean, found = (compared(mock, tmp_path, each) for each in [CLEAN, data])
    assert "stray pixel" in warnings_of(tmp_path)
    assert found["observed_flux_jy"] == pytest.approx(clean["observed_flux_jy"], rel=0.006)
    for key in ["length_kpc", "width_kpc"]:
        assert found["relics"][0]["observed"][key] == pytest.approx(clean["relics"][0]["observed"][key], rel=0.02)


@pytest.mark.parametrize("beam", [1.5, 2, 4])
def test_a_bright_point_source_is_no_stray_pixel(mock, tmp_path, beam):
    source = 0.5 ** (4 * ((np.indices(SHAPE) - 30) ** 2).sum(axis=0) / beam**2)
    compared(mock, tmp_path, source + 1e-4 * beam_noise(SHAPE, beam), beam=beam)
    assert "sharper" not in warnings_of(tmp_path) and "grain" not in warnings_of(tmp_path)


@pytest.mark.parametrize(("stated", "true"), [(1.5, 6), (9, 3)])
def test_a_beam_that_does_not_match_the_noise_s_grain_gets_a_warning(mock, tmp_path, stated, true):
    compared(mock, tmp_path, 1e-4 * beam_noise((200, 200), true), beam=stated)
    seen = float(warnings_of(tmp_path).split("grain of one of about ")[1].split("″")[0])
    assert seen == pytest.approx(true * PIXEL * 3600, rel=0.15)


def test_an_index_is_that_of_the_part_which_both_images_show(mock, tmp_path):
    second = (bar(SHAPE, BEAM) + 1e-4 * beam_noise(SHAPE, BEAM, seed=1)) * 10**-1.2
    second[:, 52:] = np.nan
    path = write(tmp_path / "second.fits", second, round_beam(BEAM, CRVAL3=1.44e9))
    (region,) = compared(mock, tmp_path, CLEAN, path, BOX)["regions"]
    assert [region["observed_index"]["index"], region["mock_index"]] == pytest.approx([-1.2, -0.7], abs=0.02)
    assert region["observed_flux_jy"] == pytest.approx(0.1, rel=0.03)
    assert "the part which all images show" in warnings_of(tmp_path)


@pytest.mark.parametrize("masked", [np.ma.masked_array, Masked])
def test_the_masked_pixels_of_an_hdu_are_blank(mock, masked):
    mask = np.indices(SHAPE)[1] > 52
    hdus = [
        fits.PrimaryHDU(data, round_beam(BEAM)) for data in [masked(CLEAN, mask=mask), np.where(mask, np.nan, CLEAN)]
    ]
    found, blanked = (radiorelic.compare(mock, hdu, quiet=True).summary for hdu in hdus)
    assert found == blanked
