"""The maps, as casacore, which is how CASA reads them, and WSClean see them."""

import shutil
import subprocess

import numpy as np
import pytest
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.wcs import WCS
from casacore import images, tables
from skies import ONE_JANSKY
from support import KPC, LIGHT, image, observe
from writers import GRID, Cloud, write_binary

UNEVEN = {"frequencies": "144MHz,600MHz,1.4GHz", "cube": "yes", "beam": "20arcsec"}
PLACE = {"center": "0,0,0", "ra": 150, "dec": 30, "pixel_size": "10kpc"}
# In radians; the source lies to the west and to the north.
WEST, NORTH = np.array([120, 50]) / Planck18.angular_diameter_distance(0.2).to_value("kpc")


def mock(folder, **keys):
    cloud = Cloud(np.array([120, 50, 0]) * KPC, support=30 * KPC, electrons=ONE_JANSKY)
    return observe(write_binary(folder / "snap", cloud, spectra=True), folder / "out", **GRID, **PLACE, **keys)


def test_casacore_keeps_the_coordinates_of_a_cube_of_uneven_frequencies(tmp_path):
    out = mock(tmp_path, **UNEVEN)
    cube = images.image(str(out / "intensity_channels.fits"))
    assert np.array_equal(cube.getdata(), image(out, "intensity_cube"))
    expected = WCS(fits.getheader(out / "intensity_144MHz.fits")).celestial.wcs_pix2world([[7, 40]], 0)[0]
    channel, dec, ra = cube.toworld([2, 40, 7])
    assert channel == 3 and np.degrees([ra, dec]) == pytest.approx(expected, abs=1e-9)


def test_the_channels_frequencies_are_in_the_header_and_in_a_list(tmp_path):
    out = mock(tmp_path, **UNEVEN)
    header = fits.getheader(out / "intensity_channels.fits")
    listed = list(np.loadtxt(out / "frequencies.txt"))
    assert listed == [header[f"FREQ{plane:04}"] for plane in (1, 2, 3)] == [144e6, 600e6, 1.4e9]


def test_casacore_names_the_stokes_axis_of_each_polarised_map(tmp_path):
    out = mock(tmp_path, polarisation="yes", frequencies="144MHz")
    for stem, name in [("stokes_u", "U"), ("polarised_fraction", "PFlinear"), ("polarisation_angle", "Pangle")]:
        assert images.image(str(out / f"{stem}_144MHz.fits")).coordinates()["stokes"].get_stokes() == [name]


@pytest.mark.parametrize("pixels", [64, 65])
def test_a_model_for_wsclean_is_the_sky_about_the_middle_pixel(tmp_path, pixels):
    out = mock(tmp_path, wsclean="yes", pixels=pixels, beam="20arcsec", noise="1mJy")
    model, header = image(out, "wsclean_144MHz-model"), fits.getheader(out / "wsclean_144MHz-model.fits")
    assert [header["CRPIX1"], header["CRPIX2"]] == pytest.approx([33, 33], abs=1e-9)
    assert header["BUNIT"] == "Jy/pixel" and model.sum() == pytest.approx(1, rel=0.005)
    assert [np.average(place, weights=model) for place in np.indices(model.shape)] == pytest.approx([37, 44], abs=0.01)


def measurement_set(path, uvw):
    """One channel at 144 MHz, with a baseline for each row of `uvw`, in metres."""
    count = len(uvw)
    data = tables.makearrcoldesc("DATA", 0j, shape=[1, 4], valuetype="complex")
    with tables.default_ms(str(path), tables.maketabdesc([data])) as main:
        main.addrows(count)
        columns = {"UVW": uvw, "ANTENNA2": np.ones(count, int), "TIME": 5e9 + np.arange(count, dtype=float)}
        columns |= {"DATA": np.zeros((count, 1, 4), complex), "FLAG": np.zeros((count, 1, 4), bool)}
        for name, values in (columns | {"WEIGHT": np.ones((count, 4)), "SIGMA": np.ones((count, 4))}).items():
            main.putcol(name, values)
    direction = np.radians([[150.0, 30.0]])
    band = {"NUM_CHAN": 1, "CHAN_FREQ": np.array([144e6]), "CHAN_WIDTH": np.array([1e5]), "REF_FREQUENCY": 144e6}
    rows = {
        "ANTENNA": [{"POSITION": np.array([3.8e6, 4.6e5 + offset, 5.1e6])} for offset in (0, 100)],
        "FIELD": [dict.fromkeys(["PHASE_DIR", "DELAY_DIR", "REFERENCE_DIR"], direction)],
        "SPECTRAL_WINDOW": [band],
        "POLARIZATION": [{"NUM_CORR": 4, "CORR_TYPE": np.array([9, 10, 11, 12])}],
        "DATA_DESCRIPTION": [{}],
        "OBSERVATION": [{"TELESCOPE_NAME": "test"}],
    }
    for name, entries in rows.items():
        with tables.table(str(path / name), readonly=False, ack=False) as table:
            table.addrows(len(entries))
            for row, entry in enumerate(entries):
                for column, value in entry.items():
                    table.putcell(column, row, value)
    return path


@pytest.mark.skipif(not shutil.which("wsclean"), reason="WSClean is not installed")
def test_wsclean_predicts_the_source_at_its_place(tmp_path):
    out = mock(tmp_path, wsclean="yes", frequencies="144MHz")
    uvw = np.random.default_rng(1).uniform(-8000, 8000, (50, 3)) * [1, 1, 0]
    path = measurement_set(tmp_path / "tracks.ms", uvw)
    command = ["wsclean", "-j", "1", "-predict", "-name", out / "wsclean_144MHz", path]
    subprocess.run(["env", "OPENBLAS_NUM_THREADS=1", *command], cwd=tmp_path, check=True, capture_output=True)
    with tables.table(str(path), ack=False) as table:
        predicted = table.getcol("MODEL_DATA")[:, 0, 0]
    turns = uvw[:, :2] * 144e6 / (LIGHT / 100) @ [-WEST, NORTH]
    # Half a pixel would turn the longest baselines by 0.3 radians.
    assert abs(np.angle(predicted * np.exp(-2j * np.pi * turns))).max() < 0.005
