"""Images from visibilities, against WSClean and against known skies."""

import shutil

import numpy as np
import pytest
from arrays import arc, cosines, file_of, groups, numbers, pixels_per_beam, snapshot, through, wsclean
from astropy.io import fits
from astropy.modeling import fitting, models
from astropy.wcs import WCS
from scipy.ndimage import gaussian_filter, zoom
from support import image, summary

needs_wsclean = pytest.mark.skipif(not shutil.which("wsclean"), reason="WSClean is not installed")

# As in the cookbook.
MULTISCALE = ["-multiscale", "-niter", 100000, "-mgain", 0.8, "-auto-mask", 4, "-auto-threshold", 0.5]
MEERKAT = {"array": "meerkat", "dec": -30, "observing_time": "8h", "pixel_size": "2.5arcsec", "pixels": 256}


def named(folder, stem):
    return file_of(folder).stem.replace("visibilities", stem)


def header(folder, stem):
    return fits.getheader(folder / f"{named(folder, stem)}.fits")


def sky_and_primary_beam(folder):
    return image(folder, named(folder, "intensity")) * image(folder, named(folder, "primary_beam"))


def fitted_place(values, cards):
    row, column = np.unravel_index(values.argmax(), values.shape)
    rows, columns = np.mgrid[row - 3 : row + 4, column - 3 : column + 4]
    start = models.Gaussian2D(values.max(), column, row, 1.5, 1.4)
    fit = fitting.TRFLSQFitter()(start, columns, rows, values[rows, columns])
    return WCS(cards).celestial.pixel_to_world(fit.x_mean.value, fit.y_mean.value), fit.amplitude.value


@pytest.fixture(scope="module")
def point(tmp_path_factory):
    """One jansky, 8 arcminutes from the centre."""
    path = snapshot(tmp_path_factory.mktemp("point"), [1300, -1000, 0])
    return through(path, pixels=96, pixel_size="10arcsec", wsclean="yes")


@needs_wsclean
def test_wsclean_finds_a_source_at_its_place_with_its_flux(point):
    options = ["-size", 192, 192, "-scale", "7asec", "-weight", "briggs", 0, "-niter", 2000, "-mgain", 0.8]
    values, cards = wsclean(point, *options)
    place, peak = fitted_place(values, cards)
    sky = sky_and_primary_beam(point)
    true = WCS(header(point, "intensity")).celestial.pixel_to_world(*np.unravel_index(sky.argmax(), sky.shape)[::-1])
    assert place.separation(true).deg < 0.01 * cards["BMIN"] and peak == pytest.approx(sky.sum(), rel=0.015)


@needs_wsclean
@pytest.mark.parametrize("robust, tolerance", [(5, 0.005), (0, 0.03)])
def test_the_dirty_image_and_its_beam_are_wscleans(point, robust, tolerance):
    """The two programs count Briggs's density in cells that lie half a cell apart."""
    out = through(point.parent / "snap", "weighted", pixels=96, pixel_size="10arcsec", wsclean="yes", robust=robust)
    wsclean(out, "-size", 96, 96, "-scale", "10asec", "-weight", "briggs", robust, "-make-psf")
    for ours, theirs in [("dirty", "ws-dirty"), ("dirty_beam", "ws-psf")]:
        assert abs(image(out, f"{ours}_1400MHz") - image(out, theirs))[8:-8, 8:-8].max() < tolerance
    above_half = (zoom(image(out, "ws-psf"), 8, grid_mode=True, mode="grid-constant") > 0.5).sum() / 8**2
    assert np.log(2) * pixels_per_beam(header(out, "restored")) == pytest.approx(above_half, rel=0.05)


def test_a_natural_dirty_image_is_the_direct_sum(point):
    out = through(point.parent / "snap", "natural", pixels=33, pixel_size="15arcsec", robust=5, sefd="1kJy")
    uvw, values, _ = groups(file_of(out))
    places = WCS(header(out, "dirty")).celestial.wcs_pix2world(*np.mgrid[:33, :33][::-1].reshape(2, -1), 0)
    expected = (values[:, 0].mean(axis=1) @ np.exp(-2j * np.pi * uvw[:, 0] @ cosines(*places, (150, 30)))).real / len(
        uvw
    )
    assert abs(image(out, "dirty_1400MHz").ravel() - expected).max() < 1e-4 * expected.max()


def test_a_restored_point_is_the_beam(point):
    restored, sky = image(point, "restored_1400MHz"), sky_and_primary_beam(point)
    assert restored.argmax() == sky.argmax() and restored.max() == pytest.approx(sky.sum(), rel=0.002)
    assert restored.sum() / pixels_per_beam(header(point, "restored")) == pytest.approx(sky.sum(), rel=0.01)


def recovered_shares(folder, **keys):
    """Of an arc: ours, and WSClean's."""
    folder.mkdir()
    out = through(arc(folder, 0.1), wsclean="yes", **{"integration_time": "10min"} | keys)
    sky, cards = sky_and_primary_beam(out), header(out, "restored")
    smoothed = gaussian_filter(sky, cards["BMAJ"] / cards["CDELT2"] / 2.355)
    falling = np.sort(smoothed.ravel())[::-1]
    relic = smoothed >= falling[np.searchsorted(falling.cumsum(), 0.99 * falling.sum())]
    grid = ["-size", keys["pixels"], keys["pixels"], "-scale", keys["pixel_size"].replace("arcsec", "asec")]
    theirs, their_cards = wsclean(out, *grid, "-weight", "briggs", 0, *MULTISCALE)
    expected = theirs[relic].sum() / pixels_per_beam(their_cards) / smoothed[relic].sum()
    ours = image(out, named(out, "restored"))[relic].sum() / pixels_per_beam(cards) / smoothed[relic].sum()
    assert numbers(out, "detections")[0]["recovered_share"] == pytest.approx(ours, abs=0.005)
    return ours, expected


@needs_wsclean
def test_meerkat_keeps_all_of_a_relic_as_with_wsclean(tmp_path):
    ours, theirs = recovered_shares(tmp_path / "arc", **MEERKAT, integration_time="40min")
    assert 0.97 < theirs < 1.02 and ours == pytest.approx(theirs, abs=0.01)


@needs_wsclean
def test_a_relic_that_is_resolved_out_keeps_the_flux_that_wsclean_recovers(tmp_path):
    """Ours is 0.05 to 0.10 higher, by the seed, and rounding alone moves WSClean's by 0.02. So seeds are averaged."""
    keys = {"array": "vla_b", "frequencies": "2GHz", "pixel_size": "1.3arcsec", "pixels": 448}
    ours, theirs = np.mean([recovered_shares(tmp_path / str(seed), **keys, seed=seed) for seed in (1, 2)], axis=0)
    assert 0.1 < theirs < 0.5 and ours == pytest.approx(theirs, abs=0.1)


@pytest.fixture(scope="module")
def faint(tmp_path_factory):
    return snapshot(tmp_path_factory.mktemp("faint"), [0, 0, 0], support=500, flux=1e-5)


def test_a_natural_image_has_the_noise_of_the_radiometer_equation(faint):
    out = through(faint, pixels=256, robust=5, sefd="400Jy", bandwidth="100MHz")
    expected = 400 / np.sqrt(2 * 27 * 26 * 1e8 * 4 * 3600)
    (array,) = numbers(out)
    assert [array["noise_jy_beam"], array["natural_noise_jy_beam"]] == pytest.approx([expected] * 2, rel=1e-3)
    assert image(out, "dirty_1400MHz").std() == pytest.approx(expected, rel=0.04)


def test_uniform_weights_and_a_taper_change_the_beam_and_the_noise(faint):
    natural, uniform, tapered = (
        through(faint, name, pixels=192, **keys)
        for name, keys in [("natural", {"robust": 2}), ("uniform", {"robust": -2}), ("taper", {"taper": "100arcsec"})]
    )
    arrays = [numbers(out)[0] for out in (uniform, natural, tapered)]
    beams, noises = ([array[key] for array in arrays] for key in ["beam_arcsec", "noise_jy_beam"])
    assert beams[0][0] < 0.8 * beams[1][0] and beams[2] == pytest.approx([110, 110], rel=0.15)
    assert noises[1] < min(noises[0], noises[2])
    assert image(uniform, "dirty_1400MHz").std() == pytest.approx(noises[0], rel=0.05)


def test_the_measured_share_scatters_over_seeds_as_its_error_says(faint):
    found = [numbers(through(faint, seed=seed, pixels=48, threads=1), "detections")[0] for seed in range(16)]
    scatter = np.std([each["measured_share"] - each["recovered_share"] for each in found])
    assert scatter == pytest.approx(found[0]["measured_share_error"], rel=0.35)


def test_the_time_for_five_sigma_gives_five_sigma(faint):
    (first,) = numbers(through(faint, sefd="400Jy"), "detections")
    (second,) = numbers(through(faint, sefd=f"{400 * np.sqrt(4 / first['time_for_5_sigma_hours'])}Jy"), "detections")
    assert first["significance"] < 3 and second["significance"] == pytest.approx(5, rel=1e-3)


def test_the_significance_of_a_point_is_its_flux_over_the_noise(point):
    flux, (array,), (detection,) = sky_and_primary_beam(point).sum(), numbers(point), numbers(point, "detections")
    assert detection["peak_significance"] == pytest.approx(flux / array["noise_jy_beam"], rel=1e-3)
    # No sum of pixels does better than natural weights.
    assert 0.7 < detection["significance"] / (flux / array["natural_noise_jy_beam"]) < 1


def test_confusion_has_the_stated_rms_and_can_forbid_a_detection(faint):
    out = through(faint, pixels=256, sefd="0Jy", confusion="100uJy", primary_beam="no")
    middle = image(out, "dirty_1400MHz")[32:-32, 32:-32]
    assert middle.std() == pytest.approx(numbers(out)[0]["confusion_jy_beam"], rel=0.08)
    (detection,) = numbers(out, "detections")
    assert detection["significance"] < 1 and detection["time_for_5_sigma_hours"] is None


def test_an_index_map_of_two_arrays_has_a_common_cut_and_the_true_index(tmp_path):
    keys = {"array": "vla_c,vla_d", "frequencies": "1400MHz,3GHz", "pixel_size": "5arcsec", "pixels": 128}
    out = through(snapshot(tmp_path, [300, 200, 0], support=200, flux=0.05), **keys)
    cuts = [array["baselines_wavelengths"][0] for array in numbers(out)]
    assert fits.getheader(out / "restored_index.fits")["UVMIN"] == pytest.approx(max(cuts))
    index, sky = image(out, "restored_index"), image(out, "intensity_1400MHz")
    assert index[sky > 0.2 * sky.max()] == pytest.approx(-0.7, abs=0.03) and np.isnan(index).mean() > 0.8


def test_images_do_not_depend_on_the_threads(tmp_path):
    path = arc(tmp_path, 0.1)
    one, three = (through(path, f"{threads}", threads=threads, confusion="1mJy") for threads in (1, 3))
    assert np.array_equal(image(one, "restored_1400MHz"), image(three, "restored_1400MHz"))


def test_the_report_has_the_coverage_and_the_numbers(point):
    report = (point / "report.html").read_text()
    assert all(words in report for words in ['alt="uv_coverage_1400MHz"', "Recovered share", "Time for 5σ"])


def test_a_map_within_the_beam_gets_visibilities_alone(faint):
    out = through(faint, pixel_size="1arcsec")
    assert len(groups(file_of(out))[0]) == 351 * 12 and not (out / "restored_1400MHz.fits").exists()
    assert any("no images" in warning for warning in summary(out)["warnings"])
