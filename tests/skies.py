"""Radio images with known sources, which Astropy alone places on the sky, and a mock of such a source."""

import numpy as np
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.wcs import WCS
from scipy.ndimage import gaussian_filter
from support import KPC, jansky_per_luminosity, observe, power_law_power, radiorelic, summary
from writers import GRID, Cloud, write_binary

ONE_JANSKY = 1e-27 / 1e42 / power_law_power(2.4, 3e-6, 1.2 * 144e6) / jansky_per_luminosity(0.2)
KPC_PER_ARCSEC = Planck18.kpc_proper_per_arcmin(0.2).to_value("kpc/arcsec")
CENTRE = SkyCoord(340.7, 53.0, unit="deg", frame="fk5")
PIXEL = 5 / 3600
SHAPE = (80, 96)
# Of the mock's point source, in kpc to the west and the north of its centre.
OFFSET = (200.0, 120.0)


def mock_of(folder, kpc, flux=1.0, support=0.01, **keys):
    """Particles that share this many janskys at 144 MHz, with an index of −0.7."""
    kpc = np.atleast_2d(kpc)
    cloud = Cloud(kpc * KPC, support=support * KPC, electrons=ONE_JANSKY * flux / len(kpc))
    snapshot = write_binary(folder / "snap", cloud, spectra=True, real="f8")
    view = {"center": "0,0,0", "width": "2Mpc", "frequencies": "144MHz", "spectrum_frequencies": "none"}
    return observe(snapshot, folder / "mock", **GRID, **{**view, **keys})


def header(**changes):
    """Of an ordinary image. A change to None removes the card."""
    cards = {"CTYPE1": "RA---SIN", "CRVAL1": CENTRE.ra.deg, "CRPIX1": 48.0, "CDELT1": -PIXEL}
    cards |= {"CTYPE2": "DEC--SIN", "CRVAL2": CENTRE.dec.deg, "CRPIX2": 41.0, "CDELT2": PIXEL}
    cards |= {"CTYPE3": "FREQ", "CRVAL3": 144e6, "CRPIX3": 1.0, "CDELT3": 1e6}
    cards |= {"CTYPE4": "STOKES", "CRVAL4": 1.0, "CRPIX4": 1.0, "CDELT4": 1.0}
    cards |= {
        "RADESYS": "FK5",
        "EQUINOX": 2000.0,
        "BUNIT": "Jy/beam",
        "BMAJ": 8 * PIXEL,
        "BMIN": 5 * PIXEL,
        "BPA": 30.0,
    }
    return fits.Header([(key, value) for key, value in (cards | changes).items() if value is not None])


def on_sky(cards, x, y):
    """Of pixels that count from 0."""
    wcs = WCS(cards).celestial
    world = wcs.pixel_to_world_values(x, y)
    frame = {"GLON": "galactic", "ELON": "barycentricmeanecliptic"}.get(wcs.wcs.lngtyp)
    if frame:
        return SkyCoord(world[wcs.wcs.lng], world[wcs.wcs.lat], unit="deg", frame=frame)
    return wcs.pixel_to_world(x, y)


def pixels_on_sky(cards, shape=SHAPE):
    return on_sky(cards, *np.indices(shape)[::-1])


def beside(centre, kpc):
    """The place so many kpc to the west and the north."""
    return centre.directional_offset_by(np.arctan2(-kpc[0], kpc[1]) * u.rad, np.hypot(*kpc) / KPC_PER_ARCSEC * u.arcsec)


def point_source(cards, place, support=0.0):
    """One jansky through the header's beam. A kernel of this support in kpc is nearly a Gaussian."""
    sky = pixels_on_sky(cards)
    place = place.transform_to(sky.frame.replicate_without_data(), merge_attributes=False)
    distance, angle = place.separation(sky).deg, place.position_angle(sky).rad - np.radians(cards["BPA"])
    own_width = support / KPC_PER_ARCSEC / 3600 * np.sqrt(8 * np.log(2) / 15)
    major, minor = np.hypot([cards["BMAJ"], cards["BMIN"]], own_width)
    peak = cards["BMAJ"] * cards["BMIN"] / (major * minor)
    return peak * 0.5 ** (4 * distance**2 * ((np.cos(angle) / major) ** 2 + (np.sin(angle) / minor) ** 2))


def round_beam(pixels, **changes):
    """The header of an image whose beam is so many pixels wide."""
    return header(BMAJ=pixels * PIXEL, BMIN=pixels * PIXEL, BPA=0.0, **changes)


def beam_noise(shape, pixels, seed=0):
    """Of unit rms, as a round beam that is so many pixels wide leaves it."""
    width = pixels / np.sqrt(8 * np.log(2))
    white = np.random.default_rng(seed).normal(size=shape)
    return gaussian_filter(white, width, mode="wrap") * np.sqrt(4 * np.pi) * width


def bar(shape, pixels, flux=0.1):
    """A relic of 40 by 2 pixels in the middle, in Jy/beam of such a beam."""
    sky = np.zeros(shape)
    row, column = shape[0] // 2, shape[1] // 2
    sky[row - 1 : row + 1, column - 20 : column + 20] = flux / 80
    return gaussian_filter(sky, pixels / np.sqrt(8 * np.log(2))) * np.pi * pixels**2 / (4 * np.log(2))


def write_mosaic(path, stamp, cards, side, corner):
    """A sparse file of `side` pixels a side, padded with zeros around a stamp at this column and row."""
    cards = fits.PrimaryHDU(stamp.astype("f4"), cards).header
    cards.update(NAXIS1=side, NAXIS2=side, CRPIX1=cards["CRPIX1"] + corner[0], CRPIX2=cards["CRPIX2"] + corner[1])
    cards.tofile(path)
    start = path.stat().st_size
    with path.open("r+b") as file:
        file.truncate(start + -(-4 * side**2 // 2880) * 2880)
        for row, values in enumerate(stamp.squeeze().astype(">f4"), corner[1]):
            file.seek(start + 4 * (row * side + corner[0]))
            file.write(values.tobytes())
    return path


def warnings_of(folder):
    """Of the latest `compare` in this folder."""
    return " ".join(summary(folder / "out")["warnings"])


def write(path, data, cards):
    fits.writeto(path, data if data.ndim == 4 else data[None, None], cards, overwrite=True)
    return path


def compare(mock, folder, *arguments):
    radiorelic("compare", mock, *arguments, "-o", folder / "out", "--force", "--threads=1")
    return summary(folder / "out")["comparison"]
