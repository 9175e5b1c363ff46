"""Of a large mosaic, only the part around the relic is read."""

import numpy as np
import pytest
from astropy.io import fits
from skies import bar, beam_noise, compare, mock_of, round_beam, write, write_mosaic
from support import image

import radiorelic

SHAPE = (80, 96)
STAMP = (bar(SHAPE, 4) + 1e-4 * beam_noise(SHAPE, 4)).astype("f4")
REGION = 'fk5;circle(340.7,53,132")'


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return mock_of(tmp_path_factory.mktemp("point"), (0, 0, 0), support=50)


@pytest.fixture(scope="module")
def mosaic(tmp_path_factory):
    """The stamp lies far from its middle."""
    return write_mosaic(tmp_path_factory.mktemp("mosaic") / "mosaic.fits", STAMP, round_beam(4), 20_000, (3000, 15_000))


@pytest.mark.parametrize("flags", [["--regions", REGION], ["--ra=340.7", "--dec=53"]])
def test_a_mosaic_gives_the_result_of_its_stamp(mock, mosaic, tmp_path, flags):
    stamp = compare(mock, tmp_path, write(tmp_path / "stamp.fits", STAMP, round_beam(4)), *flags)
    found = compare(mock, tmp_path, mosaic, *flags)
    for key in ["noise_jy_beam", "observed_flux_jy", "mock_model_flux_jy"]:
        assert found[key] == pytest.approx(stamp[key], rel=1e-6), key
    assert image(tmp_path / "out", "model").shape == SHAPE and "mosaic" in str(found["assumed"])


@pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
def test_an_open_mosaic_is_not_copied(mock, mosaic):
    with fits.open(mosaic) as hdus:
        found = radiorelic.compare(mock, hdus, regions=REGION, quiet=True)
        assert found.summary["image"] == "mosaic.fits"


@pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
@pytest.mark.parametrize("changed", ["header", "data"])
def test_an_open_file_is_compared_with_its_changes(mock, tmp_path, changed):
    path = write(tmp_path / "stamp.fits", STAMP, round_beam(4))
    with fits.open(path) as hdus:
        if changed == "header":
            hdus[0].header["BUNIT"] = "mJy/beam"
        else:
            hdus[0].data *= np.float32(1e-3)
        found, stored = (radiorelic.compare(mock, each, quiet=True).summary for each in [hdus, path])
    assert found["noise_jy_beam"] == pytest.approx(1e-3 * stored["noise_jy_beam"], rel=1e-5)
