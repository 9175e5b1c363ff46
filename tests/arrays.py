"""Mocks through an array, and their files as Astropy, pyuvdata and WSClean read them."""

import os
import subprocess
import warnings

import numpy as np
from astropy.io import fits
from astropy.utils import data, iers
from astropy.wcs import WCS
from pyuvdata import UVData
from skies import ONE_JANSKY
from support import KPC, LIGHT, flags, observe, refused, summary
from writers import GRID, Cloud, write_binary

data.conf.allow_internet = False
iers.conf.auto_download = False

METRES_PER_SECOND = LIGHT / 100
# One jansky at 144 MHz is this much at 1400 MHz.
AT_1400 = (1400 / 144) ** -0.7
VIEW = {"center": "0,0,0", "ra": 150, "dec": 30, "frequencies": "1400MHz", "spectrum_frequencies": "none"}
SMALL = VIEW | {"array": "vla_d", "pixel_size": "12arcsec", "observing_time": "4h", "integration_time": "20min"}


def snapshot(folder, kpc=(600, 400, 0), support=0.01, flux=1.0, **more):
    """Particles that share this many janskys at 1400 MHz, with an index of −0.7."""
    kpc = np.atleast_2d(kpc)
    cloud = Cloud(kpc * KPC, support=np.array(support) * KPC, electrons=ONE_JANSKY * flux / AT_1400 / len(kpc), **more)
    folder.mkdir(exist_ok=True)
    return write_binary(folder / "snap", cloud, spectra=True, real="f8")


def arc(folder, flux):
    """A relic that is 1.5 Mpc long and 0.25 Mpc wide."""
    angles = np.linspace(-0.65, 0.65, 40)
    kpc = np.stack([1200 * np.sin(angles), 1200 * np.cos(angles) - 1000, 0 * angles], axis=1)
    return snapshot(folder, kpc, support=250, flux=flux)


def through(path, name="out", **keys):
    keys = {key: value for key, value in (SMALL | keys).items() if value is not None}
    return observe(path, path.parent / name, **GRID, **keys)


def is_refused(path, naming, **keys):
    keys = {key: value for key, value in ({"redshift": 0.2, "pixels": 64} | SMALL | keys).items() if value is not None}
    refused("observe", path, "-o", path.parent / "refused", *flags(**GRID, **keys), naming=naming)
    assert not (path.parent / "refused").exists()


def numbers(folder, key="arrays"):
    return summary(folder)["observations"][0][key]


def file_of(folder):
    (path,) = folder.glob("*.uvfits")
    return path


def groups(path):
    """u, v and w in wavelengths by row and channel; and the values and the weights by row, channel and product."""
    with fits.open(path, memmap=False) as file:
        rows, header = file[0].data, file[0].header
        seconds = np.stack([rows.par(name).astype(float) for name in ["UU", "VV", "WW"]], axis=1)
        frequencies = header["CRVAL4"] + header["CDELT4"] * np.arange(header["NAXIS4"])
        cells = rows.data.reshape(len(rows), len(frequencies), -1, 3).astype(float)
    return seconds[:, None, :] * frequencies[:, None], cells[..., 0] + 1j * cells[..., 1], cells[..., 2]


def cosines(ra, dec, centre):
    """l, m and n − 1 of places in degrees."""
    ra, dec, (ra_0, dec_0) = np.radians(ra), np.radians(dec), np.radians(centre)
    east = np.cos(dec) * np.sin(ra - ra_0)
    north = np.sin(dec) * np.cos(dec_0) - np.cos(dec) * np.sin(dec_0) * np.cos(ra - ra_0)
    return np.stack([east, north, np.sqrt(1 - east**2 - north**2) - 1])


def direct_sum(folder, uvw, stem="intensity_1400MHz", centre=(150, 30), response=1.0):
    """Over the pixels of a map, which Astropy places on the sky."""
    with fits.open(folder / f"{stem}.fits") as file:
        sky, wcs = file[0].data.squeeze().astype(float) * response, WCS(file[0].header).celestial
    rows, columns = np.nonzero(sky)
    return np.exp(2j * np.pi * uvw @ cosines(*wcs.wcs_pix2world(columns, rows, 0), centre)) @ sky[rows, columns]


def uvdata(path):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*uvw_array does not match.*")
        return UVData.from_file(path)


def wsclean(folder, *options):
    """The restored image, and its header."""
    tracks = folder / "tracks.ms"
    uvdata(file_of(folder)).write_ms(str(tracks), clobber=True)
    command = ["wsclean", "-j", "1", "-abs-mem", "1", "-use-wgridder", "-name", "ws", *map(str, options), tracks]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True, timeout=600)
    return fits.getdata(folder / "ws-image.fits").squeeze().astype(float), fits.getheader(folder / "ws-image.fits")


def pixels_per_beam(header):
    return np.pi * header["BMAJ"] * header["BMIN"] / (4 * np.log(2)) / header["CDELT2"] ** 2
