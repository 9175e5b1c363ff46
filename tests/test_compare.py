"""Flux tables as people save them, and FITS images."""

import shutil

import numpy as np
import pytest
from astropy.io import fits
from astropy.stats import mad_std
from astropy.table import QTable
from astropy.units import GHz, mJy
from scipy.stats import chi2
from support import DATA, flux, needs_data, observe, radiorelic, refused, summary

TABLES = {
    "csv": b"frequency_ghz,flux_mjy,error_mjy\n0.144,3,0.5\n1.4,0.2,0.05\n",
    "spaces, other units": b"# nu[MHz] S[uJy] err[uJy]\n144 3000 500\n\n1400 200 50\n",
    "title, case, empty rows": b"My relic\nFREQUENCY (GHZ),Flux (mJy),Error (mJy)\n,,\n0.144,3,0.5\n1.4,0.2,0.05\n,,\n",
    "decimal commas": "\ufefffrequency [GHz];flux [mJy];error [mJy]\r\n0,144;3;0,5\r\n1,4;0,2;0,05\r\n".encode(),
    "utf-16, tabs": "frequency [Hz]\tflux [µJy]\terror [µJy]\n1.44e8\t3000\t500\n1.4e9\t200\t50\n".encode("utf-16"),
    "upper limit": b"frequency_ghz,flux_mjy,error_mjy\n0.144,3,0.5\n1.4,0.2,0.05\n5,<1,\n",
    "ecsv": None,
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_spelling_gives_the_same_figures(tube, tmp_path, kind):
    seen, errors, path = np.array([3, 0.2]), np.array([0.5, 0.05]), tmp_path / "fluxes.txt"
    if kind == "ecsv":
        columns = {"frequency": [0.144, 1.4] * GHz, "flux_density": seen * mJy, "error": errors * mJy}
        QTable(columns).write(path, format="ascii.ecsv")
    else:
        path.write_bytes(TABLES[kind])
    radiorelic("compare", tube / "relic", path, "-o", tmp_path / "out")
    mock = 1e3 * np.array([flux(tube / "relic", frequency) for frequency in [144e6, 1.4e9]])
    found, expected = summary(tmp_path / "out")["comparison"], (((mock - seen) / errors) ** 2).sum()
    assert found["chi_squared"] == pytest.approx(expected, rel=1e-6)
    assert found["probability"] == pytest.approx(chi2.sf(expected, 2), rel=1e-4)
    assert found["best_scale"] == pytest.approx((mock * seen / errors**2).sum() / (mock**2 / errors**2).sum())


def test_a_mock_from_a_later_version_is_refused(tube, tmp_path):
    record = shutil.copytree(tube / "relic", tmp_path / "mock") / "observation.toml"
    record.write_text(record.read_text().replace("format_version = 3", "format_version = 99"))
    refused("compare", record.parent, "sausage_loi", naming=["observation.toml", "99", "install a newer one"])


def test_a_grid_that_ends_too_low_is_reported_again(tube, tmp_path):
    mock = observe(tube, tmp_path / "mock", field_scale=0.02)
    assert "p_max" in radiorelic("compare", mock, "sausage_loi").stderr
    assert "p_max" not in radiorelic("compare", tube, "sausage_loi", "-o", tmp_path / "out").stderr


def test_the_noise_is_found_where_emission_fills_the_field(tube, tmp_path):
    view = {"center": "3.3Mpc,0.4Mpc,0", "width": "1.6Mpc", "pixels": 256}
    mock = observe(tube, tmp_path / "mock", beam="10arcsec", noise="1uJy", **view)
    radiorelic("compare", mock, mock / "intensity_144MHz.fits", "-o", tmp_path / "out")
    found = summary(tmp_path / "out")["comparison"]
    assert found["noise_jy_beam"] == pytest.approx(1e-6, rel=0.15)
    assert found["mock_flux_jy"] == pytest.approx(found["observed_flux_jy"], rel=0.05)


def test_a_table_without_units_is_refused(tube, tmp_path):
    (tmp_path / "bare.csv").write_text("frequency,flux,error\n0.144,3,0.5\n")
    refused("compare", tube / "relic", tmp_path / "bare.csv", "-o", tmp_path / "out", naming=["bare.csv", "unit"])


@pytest.mark.parametrize(("name", "detections"), [("sausage_stroe2016", 13), ("sausage_loi", 4)])
def test_the_built_in_tables(tube, tmp_path, name, detections):
    radiorelic("compare", tube, name, "-o", tmp_path)
    assert summary(tmp_path)["comparison"]["detections"] == detections


@needs_data
def test_the_mock_takes_on_a_real_image_s_grid_and_beam(tube, tmp_path):
    real = shutil.copy(DATA / "radio/lofar_144mhz.fits", tmp_path / "lofar [1].fits")
    pixels = fits.getdata(real)
    radiorelic("compare", tube / "relic", real, f"--noise={mad_std(pixels, ignore_nan=True)}Jy", "-o", tmp_path / "out")
    found = summary(tmp_path / "out")["comparison"]
    assert found["pixels_per_beam"] == pytest.approx(26.4275, rel=1e-4)
    bright = pixels[pixels > 3 * found["noise_jy_beam"]]
    assert found["observed_flux_jy"] == pytest.approx(bright.sum() / 26.4275, rel=1e-3)
    ours, theirs = fits.getheader(tmp_path / "out/mock.fits"), fits.getheader(real)
    for key in ["NAXIS1", "NAXIS2", "CDELT1", "CDELT2", "CRPIX1", "CRPIX2", "CRVAL2", "BMAJ", "BMIN", "BPA"]:
        assert ours[key] == pytest.approx(theirs[key], rel=1e-9), key
