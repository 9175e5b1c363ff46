"""FITS images as they come: every grid against Astropy, and every spelling against its clean twin."""

import gzip
import subprocess
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits
from astropy.wcs import WCS
from radio_beam import Beam
from skies import (
    CENTRE,
    KPC_PER_ARCSEC,
    OFFSET,
    PIXEL,
    SHAPE,
    beside,
    compare,
    header,
    mock_of,
    on_sky,
    pixels_on_sky,
    point_source,
    warnings_of,
    write,
)
from support import DATA, image, needs_data, refused, summary

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
SUPPORT = 50
COS, SIN = np.cos(0.5), np.sin(0.5)
NO_STEPS = {"CDELT1": None, "CDELT2": None}
NO_FRAME = {"RADESYS": None, "EQUINOX": None}


def projection(code, longitude="RA--", latitude="DEC-"):
    return {"CTYPE1": f"{longitude}-{code}", "CTYPE2": f"{latitude}-{code}"}


# The reference pixel is a degree or two away, where projections differ.
FAR = {"CRPIX1": -900.0, "CRPIX2": 1100.0}
GRIDS = {
    **{code: projection(code) | FAR for code in ["TAN", "ARC", "ZEA", "STG", "CAR", "MER", "SFL", "AIT", "MOL"]},
    "CEA": projection("CEA") | FAR | {"PV2_1": 1.0},
    "NCP": projection("NCP") | {"CRPIX1": -50.0, "CRPIX2": 90.0},
    "GLS": projection("GLS") | FAR,
    "slanted SIN": {"PV2_1": 0.05, "PV2_2": -0.1, "CRPIX1": -200.0},
    "across RA = 0": {"CRVAL1": 0.01, "CRVAL2": -27.0},
    "north pole": {"CRVAL2": 90.0, "CRPIX1": 70.0},
    "north pole, LONPOLE": {"CRVAL2": 90.0, "CRPIX1": 200.0, "LONPOLE": 180.0},
    "south pole": projection("ZEA") | {"CRVAL2": -90.0, "CRPIX2": 20.0},
    "LONPOLE": projection("TAN") | FAR | {"LONPOLE": 140.0},
    "oblique CAR": projection("CAR") | FAR | {"CRVAL2": -20.0, "LONPOLE": 150.0, "LATPOLE": -90.0},
    "CAR from the equator": projection("CAR") | {"CRVAL2": 0.0, "CRPIX2": -40 / PIXEL},
    "CROTA2, oblong pixels": {"CROTA2": -65.0, "CDELT1": -0.7 * PIXEL},
    "PC as CASA had it": {"PC01_01": COS, "PC01_02": SIN, "PC02_01": -SIN, "PC02_02": COS},
    "CD, flipped": NO_STEPS
    | dict(zip(["CD1_1", "CD1_2", "CD2_1", "CD2_2"], PIXEL * np.array([COS, SIN, -SIN, COS]), strict=True)),
    "declination first": {"CTYPE1": "DEC--SIN", "CTYPE2": "RA---SIN", "CRVAL1": 53.0, "CRVAL2": 340.7},
    "ICRS": {"RADESYS": "ICRS", "EQUINOX": None},
    "FK5 1975": {"EQUINOX": 1975.0},
    "FK4": NO_FRAME | {"EPOCH": 1950.0},
    "galactic": projection("CAR", "GLON", "GLAT") | NO_FRAME | {"CRVAL2": -5.0},
    "ecliptic": projection("TAN", "ELON", "ELAT") | NO_FRAME,
}


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return mock_of(tmp_path_factory.mktemp("point"), (*OFFSET, 0), support=SUPPORT)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_mock_falls_where_astropy_puts_it(mock, tmp_path, grid):
    cards = header(**GRIDS[grid])
    middle = on_sky(cards, 47.5, 39.5).transform_to(FK5(), merge_attributes=False)
    source = beside(middle, OFFSET)
    # Near a pole north turns quickly, and a beam's angle is that in the image's middle.
    if "pole" in grid:
        cards["BMIN"] = cards["BMAJ"]
    path = write(tmp_path / "real.fits", point_source(cards, source, SUPPORT), cards)
    region = f'fk5; circle({source.ra.deg},{source.dec.deg},70")'
    found = compare(mock, tmp_path, path, "--regions", region, "--noise=1mJy")
    assert SkyCoord(*found["mock_center_deg"], unit="deg", frame="fk5").separation(middle).arcsec < 0.05
    assert found["regions"][0]["observed_flux_jy"] == pytest.approx(1, rel=2e-3)
    assert found["regions"][0]["mock_flux_jy"] == pytest.approx(1, rel=5e-3)
    assert np.abs(image(tmp_path / "out", "residual")).max() < 0.015
    ours = pixels_on_sky(fits.getheader(tmp_path / "out/residual.fits"))
    assert ours.separation(pixels_on_sky(cards)).arcsec.max() < 1e-4


@pytest.fixture(scope="module")
def sky():
    """Whole multiples of 0.1 mJy, which every form of file holds exactly, with a blank edge."""
    noise = np.random.default_rng(1).normal(0, 0.01, SHAPE)
    data = np.round(point_source(header(), beside(CENTRE, OFFSET), SUPPORT) + noise, 4)
    data[:, :30] = np.nan
    return data


@pytest.fixture(scope="module")
def clean(mock, sky, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    found = compare(mock, folder, write(folder / "clean.fits", sky, header()))
    bright = sky[sky > 3 * found["noise_jy_beam"]].sum() / (np.pi * 8 * 5 / (4 * np.log(2)))
    assert [found["noise_jy_beam"], found["observed_flux_jy"]] == pytest.approx([0.01, bright], rel=0.08)
    assert len(found["assumed"]) == 1
    return found


def with_cards(scale=1.0, history=(), **changes):
    def save(path, sky):
        cards = header(**changes)
        for line in history:
            cards.add_history(line)
        write(path, scale * sky, cards)

    return save


def as_integers(path, sky):
    hdu = fits.PrimaryHDU(np.where(np.isnan(sky), -32768, np.round(sky * 1e4)).astype("i2")[None, None], header())
    hdu.header.update(BSCALE=1e-4, BZERO=0.0, BLANK=-32768)
    hdu.writeto(path)


def in_tiles(path, sky):
    hdu = fits.CompImageHDU(sky.astype("f4")[None, None], header(), quantize_level=-1e-7)
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path)


def gzipped(path, sky):
    path.write_bytes(gzip.compress(write(path, sky, header()).read_bytes()))


def stokes_third(path, sky, first=4.0):
    cards = header(CTYPE3="STOKES", CRVAL3=first, CDELT3=-1.0, CTYPE4="FREQ", CRVAL4=0.144, CUNIT4="GHz")
    write(path, np.stack([0.1 * sky, -sky, 0.3 * sky, sky])[None], cards)


def parallel_hands(path, sky, first):
    cards = header(CTYPE3="STOKES", CRVAL3=first, CDELT3=-1.0, CTYPE4="FREQ", CRVAL4=0.144, CUNIT4="GHz")
    write(path, np.stack([1.3 * sky, 0.7 * sky])[None], cards)


def obit_cube(path, sky, fitted_planes=2, kind="SPECLNMF"):
    cards = header(CTYPE3=kind, CRVAL3=200e6, CDELT3=150e6, NTERM=2, NSPEC=3, **NO_BEAM)
    cards.update(CLEANBMJ=8 * PIXEL, CLEANBMN=5 * PIXEL, CLEANBPA=30.0)
    for band, hertz in enumerate([120e6, 144e6, 260e6], 1):
        cards.update({f"FREQ{band:04}": hertz, f"FREL{band:04}": hertz - 1e7, f"FREH{band:04}": hertz + 1e7})
    write(path, np.stack([0.7 * sky, 0 * sky - 0.7][:fitted_planes] + [2 * sky, sky, 0.5 * sky])[None], cards)


def cube_with_numbered_beams(path, sky):
    own = {"BMAJ1": 0.1, "BMIN1": 0.1, "BPA1": 0.0, "BMAJ2": 8 * PIXEL, "BMIN2": 5 * PIXEL, "BPA2": 30.0}
    write(path, np.stack([2 * sky, sky])[None], header(CRPIX3=2.0, BMAJ=0.1, **own))


def cube_with_beams(path, sky, **beam):
    cards = header(CTYPE3="FREQ-LOG", CRVAL3=72e6, CDELT3=72e6 * np.log(2), **(NO_BEAM | beam))
    rows = {"BMAJ": [60, 40, 20], "BMIN": [50, 25, 10], "BPA": [0, 30, 60], "CHAN": [0, 1, 2], "POL": [0, 0, 0]}
    units = ["arcsec", "arcsec", "deg", None, None]
    columns = [fits.Column(name, "E", unit, array=rows[name]) for name, unit in zip(rows, units, strict=True)]
    cube = fits.PrimaryHDU(np.stack([2 * sky, sky, 3 * sky])[None], cards)
    fits.HDUList([cube, fits.BinTableHDU.from_columns(columns, name="BEAMS")]).writeto(path)


BEAM = Beam(40 * u.arcsec, 25 * u.arcsec)
NO_BEAM = {"BMAJ": None, "BMIN": None, "BPA": None}
IN_ARCSEC = {"CUNIT1": "arcsec", "CUNIT2": "arcsec", "CRVAL1": 340.7 * 3600, "CRVAL2": 53 * 3600.0}
CLEANED = [
    "AIPS   CLEAN BMAJ=  2.0000E-02 BMIN=  2.0000E-02 BPA=   0.00",
    f"AIPS   CLEAN BMAJ= {8 * PIXEL:.7E} BMIN= {5 * PIXEL:.7E} BPA=  30.00",
    "IMAGR BMAJ= 45.0000 BMIN= 45.0000 BPA=   0.0",
]
CONVOLVED = [CLEANED[0], "CONVL BMAJ= 40.0000 BMIN= 25.0000 BPA=  30.0/Output beam"]
RESTORED = ["RESTOR: Beam =  4.000E+01 x  2.500E+01 arcsec, pa =  3.000E+01 degrees"]
# Each has its writer, its flags, and a word of the guess that must be listed.
TWINS = {
    "zeros for padding": (lambda path, sky: write(path, np.nan_to_num(sky), header()), [], "padding"),
    "−9999 for padding": (lambda path, sky: write(path, np.nan_to_num(sky, nan=-9999), header()), [], "padding"),
    "RR and LL": (partial(parallel_hands, first=-1.0), [], "mean"),
    "XX and YY": (partial(parallel_hands, first=-5.0), [], "mean"),
    "BLANK": (as_integers, [], None),
    "compressed tiles": (in_tiles, [], None),
    "gzip": (gzipped, [], None),
    "two axes": (lambda path, sky: fits.writeto(path, sky, header()), [], None),
    "IQUV": (stokes_third, [], None),
    "CASA's cube": (cube_with_beams, ["--frequency=150MHz"], None),
    "BMAJ beside BEAMS": (partial(cube_with_beams, BMAJ=0.02), ["--frequency=144MHz"], "plane's own"),
    "a BMAJ for each plane": (cube_with_numbered_beams, ["--frequency=144MHz"], "plane's own"),
    "Obit's cube": (obit_cube, ["--frequency=150MHz"], None),
    "Obit's sub-bands alone": (partial(obit_cube, fitted_planes=0), ["--frequency=144MHz"], None),
    "Obit's axis renamed": (partial(obit_cube, kind="FREQ"), ["--frequency=144MHz"], None),
    "CONVL after CLEAN": (with_cards(history=CONVOLVED, **NO_BEAM), [], "CONVL"),
    "MIRIAD's history": (with_cards(history=RESTORED, **NO_BEAM), [], "RESTOR"),
    "a wrong Stokes axis": (with_cards(CRVAL4=4.0), ["--stokes=I"], None),
    "a Stokes plane by number": (partial(stokes_third, first=9.0), ["--stokes=4"], None),
    "an X-ray image's header": (with_cards(TELESCOP="CHANDRA"), [], None),
    "CUNIT": (with_cards(CDELT1=-5.0, CDELT2=5.0, **IN_ARCSEC), [], None),
    "a tiny rotation": (with_cards(CROTA2=1e-13), [], None),
    "PC in frequency": (with_cards(CRVAL3=120e6, CRPIX3=-2.0, CDELT3=1.0, PC3_3=8e6), [], None),
    "a wavelength": (with_cards(CTYPE3="WAVE", CRVAL3=299792458 / 144e6), [], None),
    "RESTFRQ": (with_cards(CTYPE3=None, RESTFRQ=144e6), [], "RESTFRQ"),
    "beam in HISTORY": (with_cards(history=CLEANED, **NO_BEAM), [], "HISTORY"),
    "beam as text": (with_cards(BMAJ=str(8 * PIXEL), BMIN="25 arcsec"), [], None),
    "unit reversed": (with_cards(1e3, BUNIT="beam-1 mJy"), [], None),
    "kelvin": (with_cards(BEAM.jtok(144 * u.MHz).value, BUNIT="K"), [], "Rayleigh"),
    "MJy/sr": (with_cards(1e-6 / BEAM.sr.value, BUNIT="MJy/sr"), [], None),
    "a wrong header": (
        with_cards(1e3, BMAJ=40.0, CRVAL3=1e9),
        ["--beam=40arcsec", "--beam-minor=25arcsec", "--beam-angle=30deg", "--frequency=144MHz", "--unit=mJy/beam"],
        None,
    ),
}


@pytest.mark.parametrize("twin", TWINS)
def test_an_ordinary_file_gives_the_result_of_its_clean_twin(mock, sky, clean, tmp_path, twin):
    save, flags, guess = TWINS[twin]
    path = tmp_path / ("twin.fits.gz" if twin == "gzip" else "twin.fits")
    save(tmp_path / "twin.fits", sky)
    found = compare(mock, tmp_path, (tmp_path / "twin.fits").rename(path), *flags)
    for key in ["frequency_hz", "beam", "noise_jy_beam", "observed_flux_jy", "mock_model_flux_jy"]:
        assert found[key] == pytest.approx(clean[key], rel=2e-3 if "jy" in key else 1e-6), key
    guesses = [each for each in found["assumed"] if each not in clean["assumed"]]
    assert [guess in each for each in guesses] == [True] * bool(guess)
    assert np.isnan(image(tmp_path / "out", "mock")[:, :30]).all()


@pytest.mark.parametrize(
    ("changes", "naming"),
    [
        ({"CRVAL4": 2.0}, "Stokes Q"),
        ({"CRVAL4": 4.0}, "--stokes I"),
        ({"TELESCOP": "XMM", "BUNIT": None, "CTYPE3": None} | NO_BEAM, "is an X-ray image"),
        ({"BUNIT": "photons/cm**2/s", "CTYPE3": None} | NO_BEAM, "X-ray"),
        (NO_BEAM, "--beam"),
        ({"BMAJ": 40.0, "BMIN": 25.0}, "--beam"),
        ({"CRVAL3": 144.0}, "--frequency"),
        ({"BUNIT": "Jy"}, "--unit"),
        ({"BUNIT": None}, "--unit"),
        (projection("TAN-SIP"), "TAN-SIP"),
        (projection("TAN") | {"PV1_5": 0.01}, "PV1_5"),
        ({"RADESYS": "GAPPT"}, "GAPPT"),
        (NO_STEPS, "CDELT"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_remedy(mock, sky, tmp_path, changes, naming):
    path = write(tmp_path / "doubtful.fits", sky, header(**changes))
    refused("compare", mock, path, "-o", tmp_path / "out", naming=["doubtful.fits", naming])


def test_a_table_of_beams_with_uneven_columns_gives_no_beam(mock, sky, tmp_path):
    cube_with_beams(tmp_path / "cube.fits", sky)
    with fits.open(tmp_path / "cube.fits") as hdus:
        columns = [fits.Column("BMAJ", "2E", "arcsec", array=np.full((3, 2), 40.0))]
        columns.append(fits.Column("CHAN", "J", array=[7, 8, 9]))
        fits.HDUList([hdus[0], fits.BinTableHDU.from_columns(columns, name="BEAMS")]).writeto(tmp_path / "uneven.fits")
    refused("compare", mock, tmp_path / "uneven.fits", "--frequency=144MHz", naming=["uneven.fits", "--beam"])


def test_an_obit_cube_gives_its_fitted_plane_and_lists_its_others(mock, sky, clean, tmp_path):
    obit_cube(tmp_path / "cube.fits", sky)
    found = compare(mock, tmp_path, tmp_path / "cube.fits")
    assert [found["frequency_hz"], found["observed_flux_jy"]] == pytest.approx([200e6, 0.7 * clean["observed_flux_jy"]])
    refused("compare", mock, tmp_path / "cube.fits", "--frequency=400MHz", naming=["200, 120, 144, 260", "--frequency"])


def test_a_plane_of_zeros_is_refused(mock, sky, tmp_path):
    path = write(tmp_path / "cube.fits", np.stack([sky, 0 * sky])[None], header())
    refused("compare", mock, path, "--frequency=145MHz", naming=["cube.fits", "zeros at 145 MHz", "--frequency"])


def test_a_mock_s_own_x_ray_map_is_called_that(tmp_path):
    mock = mock_of(tmp_path, (0, 0, 0), support=SUPPORT, maps="xray")
    refused("compare", mock, mock / "xray.fits", naming=["X-ray", "only radio images"])


@pytest.mark.parametrize(("ra", "dec"), [(340.7, 23.0), (20.0, 60.0)])
def test_far_from_the_reference_point_of_sin_the_beam_follows_the_pixels(tmp_path, ra, dec):
    mock = mock_of(tmp_path, (0, 0, 0), ra=CENTRE.ra.deg, dec=CENTRE.dec.deg)
    cards = header(CRVAL1=ra, CRVAL2=dec)
    x, y = WCS(cards).celestial.world_to_pixel(CENTRE)
    cards.update(CRPIX1=cards["CRPIX1"] + 47 - float(x), CRPIX2=cards["CRPIX2"] + 40 - float(y))
    as_imaged = point_source(header(), CENTRE)
    found = compare(mock, tmp_path, write(tmp_path / "far.fits", as_imaged, cards), "--regions=image;box(48,41,60,60)")
    assert found["regions"][0]["mock_flux_jy"] == pytest.approx(1, rel=2e-3)
    assert np.abs(image(tmp_path / "out", "residual")).max() < 0.015


@pytest.mark.parametrize("flag", ["--index-range=-2,0", "--calibration-error=0.1", "--beam-angle=20deg"])
def test_a_key_without_effect_gets_a_warning(mock, sky, tmp_path, flag):
    compare(mock, tmp_path, write(tmp_path / "real.fits", sky, header()), flag, "--beam=30arcsec")
    assert f"`{flag[2:].split('=')[0].replace('-', '_')}` has no effect" in warnings_of(tmp_path)


def test_flags_that_cannot_apply_are_refused(mock, sky, tmp_path):
    cube_with_beams(tmp_path / "cube.fits", sky)
    refused("compare", mock, tmp_path / "cube.fits", naming=["3 planes", "--frequency"])
    refused("compare", mock, tmp_path / "cube.fits", "--frequency=144MHz", "--ra=10", "--dec=0", naming="--ra")
    refused("compare", mock, "sausage_loi", "--regions=circle(1,2,3)", naming=["--regions", "table"])


def test_a_part_of_an_image_keeps_its_place_and_its_pixels_numbers(mock, sky, tmp_path):
    path = write(tmp_path / "real.fits", sky, header(LTV1=-100.0, LTM1_1=1.0))
    regions = ["--regions=image; box(60.5,48.5,20,10)", "--regions=physical; box(160.5,48.5,20,10)"]
    found = compare(mock, tmp_path, path, *regions, "--ra=340.7", "--dec=53", "--width=4arcmin")
    expected = sky[43:53, 50:70].sum() / found["pixels_per_beam"]
    assert [region["observed_flux_jy"] for region in found["regions"]] == pytest.approx([expected] * 2)
    assert found["regions"][0]["mock_flux_jy"] == pytest.approx(expected, rel=0.02)
    assert image(tmp_path / "out", "model").shape == (48, 48) and not found["assumed"]
    subprocess.run(["fitsverify", "-q", *(tmp_path / "out").glob("*.fits")], check=True)


def test_a_mock_is_placed_far_from_the_image_s_middle(mock, tmp_path):
    cards = header(**GRIDS["PC as CASA had it"])
    centre = beside(CENTRE, (-480, -300))
    path = write(tmp_path / "real.fits", point_source(cards, beside(centre, OFFSET), SUPPORT), cards)
    found = compare(mock, tmp_path, path, f"--ra={centre.ra.deg}", f"--dec={centre.dec.deg}")
    assert found["mock_model_flux_jy"] == pytest.approx(1, rel=0.005)
    assert np.abs(image(tmp_path / "out", "residual")).max() < 0.015


def test_two_images_of_an_arc_give_its_shape_and_its_index(tmp_path):
    turns = np.linspace(-0.5, 0.5, 120)
    arc = np.stack([900 * np.sin(turns), 900 * np.cos(turns) - 800, 0 * turns], axis=1)
    mock = mock_of(tmp_path, arc, ra=340.7, dec=53, support=4)
    blob = beside(CENTRE, (0, -250))
    paths = []
    for frequency, beam, grid in [(144e6, 4, {}), (1.4e9, 7, GRIDS["CROTA2, oblong pixels"] | GRIDS["ICRS"])]:
        cards = header(CRVAL3=frequency, BMAJ=beam * PIXEL, BMIN=4 * PIXEL, BPA=90.0, **grid)
        sky = pixels_on_sky(cards).fk5
        x, y = (KPC_PER_ARCSEC * angle.arcsec for angle in CENTRE.spherical_offsets_to(sky))
        widths = np.array([beam, 4]) * 5 * KPC_PER_ARCSEC
        data = sum(0.5 ** (4 * (((x + at[0]) / widths[0]) ** 2 + ((y - at[1]) / widths[1]) ** 2)) for at in arc)
        data = data / len(arc) * (frequency / 144e6) ** -1.2 + point_source(cards, blob)
        paths.append(write(tmp_path / f"{beam}.fits", data, cards))
    regions = "kpc; box(0,0,1100,700) # text={arc}\n-circle(0,-250,200)"
    found = compare(mock, tmp_path, *paths, "--regions", regions, "--noise=0.1mJy", "--calibration-error=0.1")

    (region,) = found["regions"]
    assert [region["observed_flux_jy"], region["mock_flux_jy"]] == pytest.approx([1, 1], rel=0.02)
    assert region["observed_error_jy"] == pytest.approx(np.hypot(0.1, 1e-4 * region["beams"] ** 0.5), rel=0.02)
    assert [region["observed_index"]["index"], region["mock_index"]] == pytest.approx([-1.2, -0.7], abs=0.02)
    for shape in [found["relics"][0]["observed"], found["relics"][0]["mock"]]:
        assert shape["width_kpc"] == pytest.approx(20 * KPC_PER_ARCSEC, rel=0.04)
        # Its ends fall to a tenth 0.54 beams beyond the last particles.
        assert shape["length_kpc"] == pytest.approx(900 + 1.09 * 20 * KPC_PER_ARCSEC, rel=0.03)
        assert shape["curvature_radius_kpc"] == pytest.approx(900, rel=0.05)
    is_bright = image(tmp_path / "out", "model") > 0.03
    for kind, index in [("observed", -1.2), ("mock", -0.7)]:
        indices = image(tmp_path / "out", f"spectral_index_{kind}")[is_bright]
        assert np.isfinite(indices).mean() > 0.95 and np.nanmax(np.abs(indices - index)) < 0.02
    assert found["other_images"][0]["frequency_hz"] == 1.4e9


@needs_data
def test_the_real_sausage(mock, tmp_path):
    found = compare(mock, tmp_path, DATA / "radio/sausage_nvss.fits", "--regions", DATA / "radio/sausage.reg")
    assert found["regions"][0]["observed_flux_jy"] == pytest.approx(0.1238, abs=5e-5)
    assert found["beam"][:2] == pytest.approx([45, 45]) and found["noise_jy_beam"] == pytest.approx(5e-4, rel=0.1)
    assert any("none of the regions" in warning for warning in summary(tmp_path / "out")["warnings"])
